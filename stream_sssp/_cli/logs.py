"""Logs on standard error: plain lines for people, or one JSON object a line for machines."""

import json
import logging
import sys
from datetime import UTC, datetime


def _fields(record: logging.LogRecord) -> dict[str, object]:
    return getattr(record, "fields", {})


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        fields = "".join(f" {name}={value!r}" for name, value in _fields(record).items())
        return prefix + super().format(record) + fields


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {"time": time, "level": record.levelname.lower(), "message": record.getMessage(), **_fields(record)}
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class _StandardError(logging.Handler):
    """Looks `sys.stderr` up each time, because a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


def start_logging(style: str, level: str) -> None:
    handler = _StandardError()
    handler.setFormatter(_Json() if style == "json" else _Text())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("stream_sssp").setLevel(level.upper())
    # The client logs every retry; and below INFO it prints whole requests, with their credentials.
    client = logging.getLogger("aiokafka")
    client.setLevel(logging.INFO)
    client.propagate = level == "debug"
    client.addHandler(logging.NullHandler())


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
