"""Running coroutines side by side."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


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


async def first_to_succeed(
    attempts: Sequence[Callable[[], Awaitable[T]]], head_start: float, failures: tuple[type[Exception], ...]
) -> T:
    """Start each attempt when one before it has failed, or has had its head start. If all fail, the last error."""
    waiting, running = list(attempts), set[asyncio.Future[T]]()
    try:
        while True:
            if waiting:
                running.add(asyncio.ensure_future(waiting.pop(0)()))
            timeout = head_start if waiting else None
            done, _ = await asyncio.wait(running, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                running.remove(task)
                if not (isinstance(task.exception(), failures) and (waiting or running)):
                    return task.result()
    finally:
        for task in running:
            task.cancel()
