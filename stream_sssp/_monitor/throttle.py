"""Keeps queries from starving the stream, with which they share the event loop and the GIL.

Requests take turns. After one has worked, the next waits long enough to hold their share of the time. One that cannot
have its turn soon is refused; not at once, because a client that tries again straight away would be load too.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager

from stream_sssp._monitor.queries import Refusal

_BUSY_SHARE, _IDLE_SHARE = 0.1, 0.8  # Of the time, while input is being processed and while none is.
_BURST_SECONDS = 0.2  # How far ahead of their share requests may get, so that an occasional one never waits.
_REQUEST_SECONDS = 0.0003  # What parsing a request and sending its answer costs, outside its turn.
_MOST_REQUESTS = 64  # Waiting or being answered. Each may hold a large answer in memory.
_PATIENCE_SECONDS = 1


class Throttle:
    def __init__(self, is_busy: Callable[[], bool]) -> None:
        self._is_busy = is_busy
        self._turn = asyncio.Lock()
        self._requests = 0
        self._paid_until = 0.0

    @asynccontextmanager
    async def admitted(self) -> AsyncIterator[None]:
        if self._requests >= _MOST_REQUESTS:
            await asyncio.sleep(_PATIENCE_SECONDS)
            raise _too_many()
        self._requests += 1
        try:
            yield
        finally:
            self._requests -= 1

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await self._turn.acquire()
        except TimeoutError:
            raise _too_many() from None
        try:
            await self.rest()
            self._charge(_REQUEST_SECONDS)
            yield
        finally:
            self._turn.release()

    @contextmanager
    def working(self) -> Iterator[None]:
        started = time.thread_time()
        try:
            yield
        finally:
            self._charge(time.thread_time() - started)

    async def rest(self) -> None:
        """Between two pieces of work. It lets probes through in any case."""
        await asyncio.sleep(max(0, self._paid_until - time.monotonic() - _BURST_SECONDS))

    def _charge(self, seconds: float) -> None:
        share = _BUSY_SHARE if self._is_busy() else _IDLE_SHARE
        self._paid_until = max(self._paid_until, time.monotonic()) + seconds / share


def _too_many() -> Refusal:
    return Refusal(429, "too_many_queries", "queries are using all of their share of this worker; try again shortly")
