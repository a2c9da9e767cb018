"""What a row's or record's `op` may say, which depends on who reads it."""

from typing import NamedTuple

from stream_sssp._errors import EdgeError, quoted

_INSERTS, _UPDATES, _DELETIONS = ("insert", "add"), ("update", "set"), ("delete", "remove")


class Ops(NamedTuple):
    keeping: tuple[str, ...]
    """Those whose row is read as it stands."""
    deleting: tuple[str, ...] = ()
    """Those whose row needs no weight, and gets an infinite one."""
    advice: str = ""
    """What to do about a refused update or deletion."""

    def deletes(self, op: object) -> bool:
        """Raises `EdgeError` for an `op` that is not read here."""
        name = op.lower() if isinstance(op, str) else None
        if name in self.keeping or name in self.deleting:
            return name in self.deleting
        shown = quoted(op) if isinstance(op, str) else f"of type {type(op).__name__}"
        *most, last = map(repr, self.keeping + self.deleting)
        advice = f"; {self.advice}" if self.advice and name in _UPDATES + _DELETIONS else ""
        raise EdgeError(f"op {shown} is refused: only {', '.join(most)} and {last} are read here{advice}")


CHANGES = Ops(_INSERTS + _UPDATES, _DELETIONS)
INSERTS = Ops(_INSERTS, advice="pass --changing to let weights rise and edges go")
"""For a command that has `--changing`, and was not given it."""
INSERTS_ONLY = Ops(_INSERTS, advice="this takes inserts only, unlike `run`, `send` and `serve` with --changing")
DELETIONS = Ops(_DELETIONS)
"""For `--delete-from`, where a deletion's weight tells parallel edges apart."""
