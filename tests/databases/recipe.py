"""The manual's recipe, read from its page, so that what is tested is what users copy."""

import re
import shlex
from pathlib import Path

_PAGE = (Path(__file__).parents[2] / "docs" / "databases.md").read_text()


def _blocks(language):
    return [block.replace("\\\n", "") for block in re.findall(rf"```{language}\n(.*?)```", _PAGE, re.DOTALL)]


def _settings(block):
    return dict(line.strip().split("=", 1) for line in block.strip().splitlines())


LINKS_TABLE, DISTANCES_TABLE = _blocks("sql")
SOURCE, SINK = map(_settings, _blocks("properties"))
FLAGS = shlex.split(_blocks("sh")[0].partition("--output-topic distances")[2])
CLOSING_FLAGS = shlex.split(re.search(r"`(--fields \S+ --weight .*?)`", _PAGE)[1])
STEPS = [
    (statement, {vertex: float(distance) for vertex, distance in re.findall(r"`(\w+)` at (\d+)", distances)})
    for statement, distances in re.findall(r"(?m)^   \| (?:The snapshot|`(.*?)`) \| (.*) \|$", _PAGE)
]
"""Each statement, of which the first is empty, and the distances after it."""
