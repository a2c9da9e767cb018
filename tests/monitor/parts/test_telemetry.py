from stream_sssp._pipeline.telemetry import RECENT_BATCHES, RecentShare


def test_a_recent_share_forgets_old_batches_and_skips_idle_ones():
    share = RecentShare()
    share.note(0, 10)
    for batch in range(1, RECENT_BATCHES + 1):
        assert share.value == (batch - 1) / batch
        share.note(10 * batch, 10 * batch + 10)
        share.note(10 * batch, 10 * batch + 10)
    assert share.value == 1
