"""Running coroutines side by side."""

import asyncio
from collections.abc import Awaitable
from typing import Any


async def first_to_end(*work: Awaitable[Any]) -> None:
    """Run all until one ends, and raise its error if it has one. The others are cancelled and awaited."""
    tasks = [asyncio.ensure_future(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
