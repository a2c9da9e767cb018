"""The library's public classes. No asyncio, Kafka or HTTP."""
