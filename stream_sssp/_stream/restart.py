"""Whether a run or a worker may go on from stored state. Snapshots and changelogs are held to the same check."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from stream_sssp._edges.types import Vertex
from stream_sssp._errors import Failure, brief
from stream_sssp._stream.settings import Restart, flag_of
from stream_sssp._stream.spec import DEFAULTS, SETTINGS, Spec

_KEPT = {name: setting for name, setting in SETTINGS.items() if setting.restart is not Restart.MAY_CHANGE}
# State from before a setting existed was computed as its default would have it.
_DEFAULT_QUESTION = {name: setting.compared_by(DEFAULTS[name]) for name, setting in _KEPT.items()}


def question_of(spec: Spec) -> dict[str, Any]:
    """What a restart must keep of the settings, as plain values."""
    return {name: setting.compared_by(getattr(spec, name)) for name, setting in _KEPT.items()}


class RestartCheck(NamedTuple):
    """Raises `Failure`, in a message that is made of these three phrases."""

    state: str
    """As in "roads.sssp"."""
    starter: str
    """As in "this run"."""
    way_out: str

    def check_sources(self, stored: Sequence[Vertex], own: Sequence[Vertex]) -> None:
        """Sources may come and go with the settings. But if none stays, the state is more likely somebody else's."""
        if stored and set(map(str, stored)).isdisjoint(map(str, own)):
            raise Failure(
                f"{self.state} has source={brief(list(stored))}, and {self.starter} has source={brief(list(own))}; "
                f"keep one of those sources for one start, or {self.way_out}"
            )

    def check_question(self, stored: Mapping[str, Any], own: Mapping[str, Any]) -> None:
        """Each holds a `question_of`. Any further entry must stay as it is."""
        for name, now in own.items():
            was, setting = stored.get(name, _DEFAULT_QUESTION.get(name)), _KEPT.get(name)
            if now == was or (setting and setting.restart is Restart.MAY_TURN_ON and now):
                continue
            if setting and setting.why_not_later and was == _DEFAULT_QUESTION[name]:
                raise Failure(f"{self.state} {setting.why_not_later}; leave out {flag_of(name)}, or {self.way_out}")
            difference = f"{self.state} has {name}={brief(was)}, and {self.starter} has {name}={brief(now)}"
            if name == "link":
                fields = f"{was} field{'s' * (was != 1)}"
                difference = f"{self.state}'s link ids have {fields}, and {self.starter}'s --link names {now}"
            raise Failure(f"{difference}; restore that setting, or {self.way_out}")
