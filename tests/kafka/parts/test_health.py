"""When a streak of failures ends, in a tick that is too long to show progress by a commit."""

import asyncio
from contextlib import suppress
from types import SimpleNamespace

import pytest

from stream_sssp._kafka import health
from stream_sssp._pipeline.processor import Processor
from stream_sssp._pipeline.telemetry import Telemetry


async def attempt(streak, offset, is_committing=False, backlog=0):
    """A shard reads up to `offset` of 100, is looked at a few times, and fails."""
    processor = Processor(None, Telemetry(), coalesce=True)
    held = SimpleNamespace(backlog=backlog, between_batches=processor.between_batches)
    watch = asyncio.create_task(
        streak.end_within_tick(held, lambda: {0: offset}, lambda: {0: 100}, lambda: is_committing)
    )
    for _ in range(10):
        await asyncio.sleep(0)
    watch.cancel()
    with suppress(asyncio.CancelledError):
        await watch
    processor.close()
    streak.add({0: 0})


@pytest.mark.parametrize(
    ("second", "is_stalled"),
    [
        ({"offset": 60}, False),
        ({"offset": 50}, True),
        ({"offset": 40}, True),
        ({"offset": 60, "is_committing": True}, True),
        ({"offset": 60, "backlog": 5}, True),
    ],
    ids=["further", "as-far", "less-far", "commit-fails", "not-taken"],
)
async def test_two_failures_in_one_tick_fail_health_only_without_progress(monkeypatch, second, is_stalled):
    monkeypatch.setattr(health, "WATCH_SECONDS", 0)
    telemetry = Telemetry(stall_seconds=0)
    streak = health.FailureStreak(telemetry, 0)
    await attempt(streak, 50)
    await attempt(streak, **second)
    assert telemetry.stalled == is_stalled
