"""Which of a header's columns, or a record's fields, hold the edge."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.rows import EDGES, FEED, MAP, NO_OP_COLUMN, NO_ROLES, Roles

_NOUN = "(node|vertex|station|stop|point|city|location|airport)?(id|name|no|number|code|index)?"
_TAIL = re.compile(f"u|(from|source|src|start|origin|orig|tail){_NOUN}|(node|vertex|id|v|n)(1|from)|nodea")
_HEAD = re.compile(f"v|(to|target|tgt|dst|dest|destination|end|head){_NOUN}|(node|vertex|id|v|n)(2|to)|nodeb")
_UNIT = "(m|km|mi|miles|meters|metres|s|ms|sec|secs|seconds|min|mins|minutes|h|hours)?"
_WEIGHT = re.compile(f"(edge|trip)?(weight|cost|length|len|distance|dist|duration|traveltime|latency){_UNIT}")

# Columns that say whether a row deletes its edge.
OPERATION = re.compile("(metadata|cdc)?(operation|action|change|event|command|cmd)(type|kind)?|op(type|code)|rowkind")
DELETED = re.compile("(is|was|fivetran|peerdbis)?(deleted?|removed?|deletion|retracted|retraction|tombstone)(flag)?")
DELETED_AT = re.compile("(sdc|abcdc)?(deleted|removed)(at|on|time|date)")
COUNT = re.compile("(mz)?diff|multiplicity")
# Columns that say which ways a row leads.
DIRECTED = re.compile("(is)?(directed|oneway)|dirflag")
UNDIRECTED = re.compile("(is)?(undirected|bidirectional|twoway|bothways|symmetric)")
KIND = re.compile("(edge)?(type|direction)")
_COST = f"(?:w|weight|cost|length|distance|duration|traveltime|time){_UNIT.replace('(', '(?:')}"
REVERSE = re.compile(f"(?:reverse|rev|r|backward)({_COST})|({_COST})(?:reverse|rev|backward)")
OSMNX = frozenset({"key", "osmid", "reversed"})
_MEASURES = {"length": "length|len$|dist", "time": "time|duration|latency|delay"}
_UNITS = {
    "m": "m|meters|metres",
    "km": "km",
    "mi": "mi|miles",
    "ms": "ms",
    "s": "s|sec|secs|seconds",
    "min": "min|mins|minutes",
    "h": "h|hours",
}

_NO_WEIGHT = re.compile(
    "|op|ts|t|label|.*(timestamp|date|datetime|id)|(created|updated|started|ended)at|(start|end)time|"
    + "|".join(role.pattern for role in (OPERATION, DELETED, DELETED_AT, COUNT, DIRECTED, UNDIRECTED, KIND))
)


class EdgeColumns(NamedTuple):
    tail: int | None
    head: int | None
    weight: int | None
    op: int | None = None
    link: tuple[int, ...] = ()
    time: int | None = None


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


def may_be_weight(name: str) -> bool:
    """False for an id, a date and the like."""
    return not _NO_WEIGHT.fullmatch(plain(name))


def measure_of(name: str) -> tuple[str | None, str | None]:
    """What a weight's name says that it measures, and in which unit."""
    last = "".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)[-1:]).lower()
    measure = next((each for each, pattern in _MEASURES.items() if re.search(pattern, plain(name))), None)
    return measure, next((each for each, pattern in _UNITS.items() if re.fullmatch(pattern, last)), None)


def choose(
    names: Sequence[str],
    wanted: tuple[str, ...] | None,
    warn: Callable[[str], None] | None = None,
    roles: Roles = NO_ROLES,
) -> EdgeColumns:
    """The edge's columns. Raises `EdgeError` rather than guess between candidates.

    With `warn`, these are a record's fields, which may be any. Unknown names where no weight is found then get a
    warning instead, and a time or an operation may be missing.
    """
    is_feed, has_header = roles.mode == FEED, warn is None
    if has_header and lists_sources(names, roles):
        return choose_loosely(names, None, roles)
    link = tuple(_named(names, each, "--link", roles.mode in (FEED, MAP)) for each in roles.link)
    time = _named(names, roles.time, "--time", is_feed and has_header)
    op = _op(names, roles, roles.mode in (FEED, EDGES) and has_header)
    # No other role may have these, but a link's id of several columns often includes its ends.
    free = ["" if at in (time, op) or (at,) == link else name for at, name in enumerate(names)]
    tail: int | None = None
    head: int | None = None
    may_lack_ends = is_feed and bool(link)
    if wanted:
        ends = {_named(names, column, "", False) for column in wanted[:2]}
        if not (may_lack_ends and None in ends and ends <= {None, *link}):  # One end may be there for the id alone.
            tail, head = (_position(names, column) for column in wanted[:2])
    elif {"u", "v", "from", "to"} <= set(names) and not OSMNX.isdisjoint(names):
        tail, head = names.index("from"), names.index("to")  # OSMnx's undirected graphs keep the direction there.
    elif not may_lack_ends or names_an_edge(free, None):
        tail, head = _only(names, free, _TAIL, "u", "starts"), _only(names, free, _HEAD, "v", "ends")
    elif op is not None and "u" in names:  # Beside links without ends, it names sources.
        tail = names.index("u")
    found = EdgeColumns(tail, head, None, op, tuple(at for at in link if at is not None), time)
    if roles.formulas[0]:
        return found
    if wanted:
        return found._replace(weight=_position(names, wanted[2]) if wanted[2:] else None)
    return found._replace(weight=_weight(names, free, {tail, head, *link}, roles, warn))


def lists_sources(names: Sequence[str], roles: Roles) -> bool:
    """Whether a feed has just `u`, an operation and perhaps the time, so that its rows can only move sources."""
    if roles.mode != FEED or "u" not in names:
        return False
    found = choose_loosely(names, None, roles)
    return found.op not in (None, found.tail) and set(range(len(names))) <= {found.tail, found.op, found.time}


def choose_loosely(names: Sequence[str], wanted: tuple[str, ...] | None, roles: Roles) -> EdgeColumns:
    """For a record that names no edge: the columns that it needs to name a source, or only a time."""
    tails = [_named(names, wanted[0], "", False)] if wanted else _matching(names, _TAIL)
    tail = names.index("u") if "u" in names else next(iter(tails), None)
    return EdgeColumns(tail, None, None, _op(names, roles, False), (), _named(names, roles.time, "", False))


def _weight(
    names: Sequence[str], free: list[str], taken: set[int | None], roles: Roles, warn: Callable[[str], None] | None
) -> int | None:
    weights = _matching(free, re.compile("w|weight")) or _matching(free, _WEIGHT)
    others = [at for at, name in enumerate(free) if at not in taken and may_be_weight(name)]
    if roles.formulas[1]:
        others = [at for at in others if names[at] not in roles.cells]
    if any(COUNT.fullmatch(plain(name)) for name in names):  # Beside a count, `time` is when the row came or went.
        others = [at for at in others if plain(names[at]) != "time"]
    flag = "--start-weight" if roles.mode == MAP else "--weight"
    advice = f"name it with {flag}, which takes a formula too, or give {flag} 1"
    if not roles.link:
        advice = "name it with --columns FROM,TO,WEIGHT, or give --columns FROM,TO for weights of 1"
        advice += f", or a formula with {flag}" * (roles.mode in (FEED, MAP))
    if warn and others and not weights:
        unknown = _listed([names[at] for at in others], "and")
        warn(f"a record has {unknown} but no field named like a weight, so its weight is 1; {advice}")
    if len(weights) == 1 or (not weights and (warn or not others)):
        return weights[0] if weights else None
    candidates = _listed([names[at] for at in weights or others], "or")
    raise EdgeError(f"cannot tell whether the weight is {candidates}; {advice}")


def _op(names: Sequence[str], roles: Roles, is_needed: bool) -> int | None:
    if roles.op_column is None:
        return next(iter(_matching(names, re.compile("op"))), None)
    return None if roles.op_column == NO_OP_COLUMN else _named(names, roles.op_column, "--op-column", is_needed)


def _named(names: Sequence[str], column: str | None, flag: str, is_needed: bool) -> int | None:
    if column is not None and is_needed:
        return _position(names, column, flag)
    with suppress(EdgeError):
        return None if column is None else _position(names, column)
    return None


def _matching(names: Sequence[str], pattern: re.Pattern[str]) -> list[int]:
    return [at for at, name in enumerate(names) if pattern.fullmatch(plain(name))]


def _only(names: Sequence[str], free: list[str], pattern: re.Pattern[str], own_name: str, role: str) -> int:
    found = _matching(free, re.compile(own_name)) or _matching(free, pattern)
    if len(found) == 1:
        return found[0]
    candidates = _listed([names[at] for at in found] or names, "and")
    raise EdgeError(
        f"cannot tell where an edge {role}, among {candidates}; name the columns with --columns FROM,TO,WEIGHT"
    )


def _position(names: Sequence[str], column: str, flag: str = "--columns") -> int:
    if column.isdecimal():
        if not 0 < int(column) <= len(names):
            raise EdgeError(f"{flag} asks for column {column}, but there are only {len(names)}")
        return int(column) - 1
    found = [at for at, name in enumerate(names) if name == column]
    found = found or [at for at, name in enumerate(names) if plain(name) == plain(column)]
    if len(found) != 1:
        count, role = "more than one" if found else "no", f", for {flag}," * (flag != "--columns")
        raise EdgeError(f"there is {count} column {quoted(column)}{role} among {_listed(names, 'and')}")
    return found[0]


def _listed(names: Sequence[str], joiner: str) -> str:
    shown = [quoted(name) for name in names[:12]] + (["more"] if len(names) > 12 else [])
    return f"{', '.join(shown[:-1])} {joiner} {shown[-1]}" if len(shown) > 1 else "".join(shown) or "no names"
