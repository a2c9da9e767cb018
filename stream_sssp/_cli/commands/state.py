"""`stream-sssp run --state`: going on from the run before."""

import logging
import os
from pathlib import Path

from stream_sssp._errors import Failure
from stream_sssp._stream.restart import RestartCheck, question_of
from stream_sssp._stream.snapshot import Snapshot, load_snapshot
from stream_sssp._stream.spec import Spec

log = logging.getLogger(__name__)


def open_state(path: str, spec: Spec) -> Snapshot | None:
    """None on the first run. Fails now, not after the work, if the file could not be replaced."""
    folder = Path(path).resolve().parent
    if not os.access(folder, os.W_OK | os.X_OK):
        raise Failure(f"cannot write {path}: its folder is missing or read-only")
    if not Path(path).exists():
        return None
    snapshot = load_snapshot(path)
    assert snapshot.state.members is not None
    restart = RestartCheck(path, "this run", "start afresh with another --state")
    restart.check_sources(snapshot.state.members.listed, spec.sources)
    restart.check_question(question_of(snapshot.spec), question_of(spec))
    log.info("going on from t=%d in %s", snapshot.state.stats.events, path)
    return snapshot
