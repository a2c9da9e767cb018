"""Which of a header's columns, or a record's fields, hold the edge."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from stream_sssp._errors import EdgeError, quoted

_NOUN = "(node|vertex|station|stop|point|city|location|airport)?(id|name|no|number|code|index)?"
_TAIL = re.compile(f"u|(from|source|src|start|origin|orig|tail){_NOUN}|(node|vertex|id|v|n)(1|from)|nodea")
_HEAD = re.compile(f"v|(to|target|tgt|dst|dest|destination|end|head){_NOUN}|(node|vertex|id|v|n)(2|to)|nodeb")
_UNIT = "(m|km|mi|miles|meters|metres|s|ms|sec|secs|seconds|min|mins|minutes|h|hours)?"
_WEIGHT = re.compile(f"(edge|trip)?(weight|cost|length|len|distance|dist|duration|traveltime|latency){_UNIT}")

# EdgeColumns that say whether a row deletes its edge.
OPERATION = re.compile("(metadata|cdc)?(operation|action|change|event|command|cmd)(type|kind)?|op(type|code)|rowkind")
DELETED = re.compile("(is|was|fivetran|peerdbis)?(deleted?|removed?|deletion|retracted|retraction|tombstone)(flag)?")
DELETED_AT = re.compile("(sdc|abcdc)?(deleted|removed)(at|on|time|date)")
COUNT = re.compile("(mz)?diff|multiplicity")
# EdgeColumns that say which ways a row leads.
DIRECTED = re.compile("(is)?(directed|oneway)|dirflag")
UNDIRECTED = re.compile("(is)?(undirected|bidirectional|twoway|bothways|symmetric)")
KIND = re.compile("(edge)?(type|direction)")
_COST = f"(?:w|weight|cost|length|distance|duration|traveltime|time){_UNIT.replace('(', '(?:')}"
REVERSE = re.compile(f"(?:reverse|rev|r|backward)({_COST})|({_COST})(?:reverse|rev|backward)")

_NO_WEIGHT = re.compile(
    "|op|ts|t|label|.*(timestamp|date|datetime|id)|(created|updated|started|ended)at|(start|end)time|"
    + "|".join(role.pattern for role in (OPERATION, DELETED, DELETED_AT, COUNT, DIRECTED, UNDIRECTED, KIND))
)


class EdgeColumns(NamedTuple):
    tail: int
    head: int
    weight: int | None
    op: int | None = None


@lru_cache(maxsize=256)
def plain(name: str) -> str:
    """A name without its case, spacing, punctuation or bracketed unit."""
    return re.sub(r"[\W_]+", "", re.sub(r"\(.*\)|\[.*\]", "", name)).casefold()


def names_an_edge(names: Sequence[str], wanted: tuple[str, ...] | None) -> bool:
    """Whether these look like the names of an edge's columns."""
    named = [column for column in wanted or () if not column.isdecimal()]
    if named:
        return any(plain(column) in map(plain, names) for column in named)
    return bool(_matching(names, _TAIL) and _matching(names, _HEAD))


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain(name)))


def choose(
    names: Sequence[str], wanted: tuple[str, ...] | None, warn: Callable[[str], None] | None = None
) -> EdgeColumns:
    """The edge's columns. Raises `EdgeError` rather than guess between candidates.

    With `warn`, unknown names where no weight is found get a warning instead: records may carry any fields.
    """
    op = next(iter(_matching(names, re.compile("op"))), None)
    if wanted:
        tail, head, *weight = (_position(names, column) for column in wanted)
        return EdgeColumns(tail, head, weight[0] if weight else None, op)
    tail, head = _only(names, _TAIL, "u", "an edge starts"), _only(names, _HEAD, "v", "an edge ends")
    weights = _matching(names, re.compile("w|weight")) or _matching(names, _WEIGHT)
    others = [at for at in range(len(names)) if at not in (tail, head) and not _NO_WEIGHT.fullmatch(plain(names[at]))]
    if any(COUNT.fullmatch(plain(name)) for name in names):  # Beside a count, `time` is when the row came or went.
        others = [at for at in others if plain(names[at]) != "time"]
    if warn and others and not weights:
        warn(
            f"a record has {_listed([names[at] for at in others], 'and')} but no field named like a weight, so its "
            "weight is 1; name one with --columns FROM,TO,WEIGHT, or confirm with --columns FROM,TO"
        )
    if len(weights) == 1 or (not weights and (warn or not others)):
        return EdgeColumns(tail, head, weights[0] if weights else None, op)
    raise EdgeError(
        f"cannot tell whether the weight is {_listed([names[at] for at in weights or others], 'or')}; "
        "name it with --columns FROM,TO,WEIGHT, or give --columns FROM,TO for weights of 1"
    )


def _matching(names: Sequence[str], pattern: re.Pattern[str]) -> list[int]:
    return [at for at, name in enumerate(names) if pattern.fullmatch(plain(name))]


def _only(names: Sequence[str], pattern: re.Pattern[str], own_name: str, role: str) -> int:
    found = _matching(names, re.compile(own_name)) or _matching(names, pattern)
    if len(found) == 1:
        return found[0]
    candidates = _listed([names[at] for at in found] or names, "and")
    raise EdgeError(f"cannot tell where {role}, among {candidates}; name the columns with --columns FROM,TO,WEIGHT")


def _position(names: Sequence[str], column: str) -> int:
    if column.isdecimal():
        if int(column) > len(names):
            raise EdgeError(f"--columns asks for column {column}, but there are only {len(names)}")
        return int(column) - 1
    found = [at for at, name in enumerate(names) if name == column]
    found = found or [at for at, name in enumerate(names) if plain(name) == plain(column)]
    if len(found) != 1:
        count = "more than one" if found else "no"
        raise EdgeError(f"there is {count} column {quoted(column)} among {_listed(names, 'and')}")
    return found[0]


def _listed(names: Sequence[str], joiner: str) -> str:
    shown = [quoted(name) for name in names[:12]] + (["more"] if len(names) > 12 else [])
    return f"{', '.join(shown[:-1])} {joiner} {shown[-1]}" if len(shown) > 1 else "".join(shown) or "no names"
