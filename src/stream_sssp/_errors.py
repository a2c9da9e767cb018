"""The errors that users see. Each names the place and the cause."""


class EdgeError(ValueError):
    """An edge was refused, and nothing was changed. In a batch, `row` is its index, from 0."""

    def __init__(self, reason: str, row: int | None = None) -> None:
        super().__init__(reason if row is None else f"row {row}: {reason}")
        self.reason = reason
        self.row = row


class TooLargeError(EdgeError):
    """The work was refused because it would pass a limit on size or memory."""


class FormatError(ValueError):
    """A file or stored record cannot be read."""


class Failure(Exception):
    """The program cannot go on, and trying again would not help. The message says what would."""
