"""The errors that users see. Each names the place and the cause."""


class _Refusal(ValueError):
    """Nothing was changed. In a batch, `row` is the index of the edge at fault, from 0."""

    def __init__(self, reason: str, row: int | None = None) -> None:
        super().__init__(reason if row is None else f"row {row}: {reason}")
        self.reason = reason
        self.row = row


class EdgeError(_Refusal):
    """A bad edge."""


class TooLargeError(_Refusal):
    """The work would pass a limit on size or memory. It is no `EdgeError`, so skipping bad edges drops no good ones."""


class FormatError(ValueError):
    """A file or stored record cannot be read."""


class Failure(Exception):
    """The program cannot go on, and trying again would not help. The message says what would."""


def quoted(text: str) -> str:
    """Users' text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def brief(setting: object) -> str:
    """A setting for a message. It may be a list of thousands of sources."""
    text = repr(setting)
    return text if len(text) <= 200 else text[:197] + "..."


class Once(set[object]):
    """The kinds of warning that have been given, so that each is given once."""

    def is_first(self, kind: object = None) -> bool:
        """True only the first time that it is asked about a kind."""
        is_new = kind not in self
        self.add(kind)
        return is_new
