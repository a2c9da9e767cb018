"""The library: checks, ids and results around the compiled engines. No asyncio, Kafka or HTTP."""
