"""`stream-sssp run --state`: going on from the run before."""

import logging
import os
from pathlib import Path

from stream_sssp._cli.logs import plural
from stream_sssp._errors import Failure, brief
from stream_sssp._stream.first_deltas import check_sources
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
    check_sources(snapshot.state.members.listed, spec.sources, path, "this run", "start afresh with another --state")
    stored, own = _question(snapshot.spec), _question(spec)
    for name, was in stored.items():
        if was != own[name] and not (name == "changing" and spec.changing):
            raise Failure(
                f"{path} has {name}={brief(was)}, and this run has {name}={brief(own[name])}; "
                "restore that setting, or start afresh with another --state"
            )
    log.info("going on from t=%d in %s", snapshot.state.stats.events, path)
    return snapshot


def _question(spec: Spec) -> dict[str, object]:
    names = ("epsilon", "undirected", "nearest", "reverse", "max_distance", "routes", "changing")
    links = f"an id of {plural(len(spec.link), 'column')}" if spec.link else None
    own = {
        "link": links,
        "expire_after": spec.expire_after and spec.expire_after.length,
    }
    return own | {name: getattr(spec, name) for name in names}
