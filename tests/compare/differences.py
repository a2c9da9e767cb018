"""What two plays of a case must agree on, and the search for a smaller case on which they still differ.

Left out is what a version may choose: among equal paths, `via`, `link` and the nearest source; the counts of work and
of deltas; and the wording of messages.
"""

import json
import math
from itertools import zip_longest
from typing import NamedTuple

COUNTS = (
    *("events", "clock", "vertices", "edges", "new_edges", "unchanged", "ignored_rises", "rises", "deletions"),
    *("cut_offs", "unknown_links", "skipped", "late", "expired", "predicted", "unpredicted", "jumps"),
)


class Difference(NamedTuple):
    play: str
    step: int
    """Counted from 1. With 0, they differ from the start."""
    aspect: str
    earlier: object
    current: object
    messages: tuple

    def __str__(self):
        lines = [f"the versions differ in {self.aspect!r} at step {self.step}", f"  the earlier commit: {self.earlier}"]
        lines += [f"  {self.play}: {self.current}", *(f"  said: {each.strip()}" for each in self.messages if each)]
        return "\n".join(lines)


def first_difference(case, expected, plays):
    for play, outcomes in plays.items():
        pairs = zip_longest(_comparable(case, expected), _comparable(case, outcomes), fillvalue={})
        for number, (earlier, current) in enumerate(pairs):
            for aspect in earlier | current:
                if aspect != "message" and earlier.get(aspect) != current.get(aspect):
                    parts = _unequal_parts(earlier.get(aspect), current.get(aspect))
                    return Difference(play, number, aspect, *parts, (earlier.get("message"), current.get("message")))
    return None


def _unequal_parts(earlier, current):
    if not (isinstance(earlier, dict) and isinstance(current, dict)):
        return earlier, current
    keys = [key for key in earlier | current if earlier.get(key) != current.get(key)]
    return ({key: each[key] for key in keys if key in each} for each in (earlier, current))


def _comparable(case, outcomes):
    def key(record):
        tree = None if case["settings"].get("nearest") else record.get("source")
        return json.dumps([tree, record["vertex"]])

    latest = {}
    for outcome in outcomes:
        changes = []
        for delta in outcome.get("deltas", []):
            distance = math.inf if delta["distance"] is None else delta["distance"]
            if latest.get(key(delta)) != distance:  # Otherwise only its route or its nearest source has changed.
                changes.append((f"t={delta['t']} {key(delta)}", (distance, delta.get("time"))))
            latest[key(delta)] = distance
        distances = {key(record): record["distance"] for record in outcome.get("distances", [])}
        if case["front_end"] == "library" and not latest:  # It gives no deltas for its map.
            latest = dict(distances)
        yield {
            "crashed": outcome.get("crashed"),
            "refused": outcome.get("refused"),
            "deltas": dict(changes),
            "distances": distances,
            "queries": outcome.get("queries"),
            "counts": {name: count for name, count in outcome.get("counts", {}).items() if name in COUNTS},
            "message": outcome.get("message"),
        }


def shrunk(case, differs):
    """Drops steps, rows and the map's roads for as long as `differs` holds. Changes the case, and returns it."""
    _shrink_list(case["steps"], lambda: differs(case))
    tables = [step["rows"] if "rows" in step else step["arguments"][0] for step in case["steps"]]
    for table in [*tables, case["map"]]:
        if isinstance(table, list) and all(isinstance(row, dict) for row in table):
            _shrink_list(table, lambda: differs(case))
    return case


def _shrink_list(items, still_differs):
    """Tries to drop all, then each half, and so on down to single items."""
    size = 2 * len(items)
    while size := size // 2:
        for start in reversed(range(0, len(items), size)):
            dropped, items[start : start + size] = items[start : start + size], []
            if not still_differs():
                items[start:start] = dropped
