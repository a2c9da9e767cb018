"""The flags that several commands share, and the objects made from them."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import click

from stream_sssp._edges.values import check_id, id_from_text
from stream_sssp._formats.formulas.weighing import Formulas
from stream_sssp._formats.rows import CHOICES, PREDICTION, ReadOptions, choice
from stream_sssp._pipeline.processor import BATCH_SIZE
from stream_sssp._stream.settings import (
    ENGINES,
    LARGEST_LIMIT,
    Section,
    check_engine,
    check_formula,
    check_limit,
    flag_of,
)
from stream_sssp._stream.spec import DEFAULTS, SETTINGS, SPANS, TYPES, Spec

Settings = dict[str, Any]
T = TypeVar("T")


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value that `parse` makes from a flag's text or a TOML value, or refuses with a `ValueError`."""

    reads_toml = True

    def __init__(self, name: str, parse: Callable[[Any], Any]) -> None:
        self.name = name
        self._parse = parse

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class Between(click.FloatRange):
    """A range that NaN does not slip through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail("nan is not a number", param, ctx) if math.isnan(number) else number


def _reading(option: str) -> Parsed:
    return Parsed(f"[{'|'.join(CHOICES[option])}]", partial(choice, option))


def words(value: Any) -> tuple[str, ...]:
    """A comma-separated text, or a list."""
    return tuple(str(word).strip() for word in (value if isinstance(value, list | tuple) else str(value).split(",")))


def vertex_id(value: Any) -> Any:
    return id_from_text(value) if isinstance(value, str) else check_id(value)


def _address(value: Any) -> tuple[str, int]:
    host, _, port = str(value).rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise ValueError("expected HOST:PORT, or a PORT on loopback")
    return host.strip("[]") or "127.0.0.1", int(port)


def _size(value: Any) -> int:
    if not (size := re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)B?", str(value).upper())):
        raise ValueError("expected a number of bytes, or one with K, M, G or T")
    return int(float(size[1]) * 1000 ** ("_KMGT".index(size[2] or "_")))


VERTEX = Parsed("ID", vertex_id)
COLUMNS = Parsed("FROM,TO[,WEIGHT]", words)
ADDRESS = Parsed("HOST:PORT", _address)


def combined(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def section(title: str, *decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Flags that a `Sectioned` command's help lists under one title."""

    def decorate(command: Any) -> Any:
        before = len(getattr(command, "__click_params__", ()))
        command = combined(*decorators)(command)
        for parameter in command.__click_params__[before:]:
            parameter.section = title
        return command

    return decorate


_FIRST = "Most often needed"


class Sectioned(click.Command):
    """Its help groups the flags, and leaves out the negative spelling of a flag that is off anyway."""

    def __init__(self, *arguments: Any, leading: tuple[str, ...] = (), **settings: Any) -> None:
        """`leading` names the flags that most people need."""
        super().__init__(*arguments, **settings)
        self.leading = leading

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                if parameter.secondary_opts and parameter.default is False:
                    record = parameter.opts[0], parameter.help or ""
                text = re.sub(r"(; )?\d[\d.]*<=?x(<=?[\d.]+)?|(; )?x>=?\d+", "", record[1]).removesuffix("  []")
                title = _FIRST if parameter.name in self.leading else getattr(parameter, "section", "Other")
                sections.setdefault(title, []).append((record[0], text))
        for title in sorted(sections, key=lambda title: (title == "Other") - (title == _FIRST)):
            with formatter.section(title):
                formatter.write_dl(sections[title])


def source_option(required: bool) -> Callable[[Any], Any]:
    return click.option(
        "--source", type=VERTEX, multiple=True, required=required, help="A vertex to measure from. May repeat."
    )


def setting_option(name: str) -> Callable[[Any], Any]:
    """The flag of one of a stream's `SETTINGS`."""
    setting, flag, default = SETTINGS[name], flag_of(name), DEFAULTS[name]
    if isinstance(default, bool):
        return click.option(
            f"{flag}/{setting.opposite_flag or flag_of('no_' + name)}", default=default, help=setting.help
        )
    kind: click.ParamType | None = None  # type: ignore[type-arg]
    if setting.check is check_engine:
        kind = click.Choice(ENGINES)
    elif setting.check is check_limit:
        kind = click.IntRange(1, LARGEST_LIMIT)
    elif setting.check:
        kind = Parsed(setting.metavar or "", partial(_checked_setting, name, setting.check))
    return click.option(flag, type=kind, metavar=setting.metavar, default=default, help=setting.help)


def _checked_setting(name: str, check: Callable[[Any, str], Any], value: Any) -> Any:
    """A flag gives text where the library takes a number, and TOML may give a number for a formula."""
    if check is check_formula:
        value = str(value)
    elif isinstance(value, str) and TYPES[name] in (float, float | None):
        value = float(value)
    return check(value, name)


def settings_section(title: Section, *others: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The flags of the settings that belong under a title, after some `others`."""
    names = [name for name, setting in SETTINGS.items() if setting.section is title]
    return section(title.value, *others, *map(setting_option, names))


output_option = click.option(
    "--output", metavar="FILE", help="Write here instead of to standard output; gzipped if it ends in .gz."
)
prediction_columns_option = click.option(
    "--prediction-columns", type=COLUMNS, help="The prediction's columns, where it is laid out unlike the stream."
)
engine_options = settings_section(
    Section.SPEED,
    click.option("--prediction", metavar="FILE", help="The expected edges: any edge file, or one made by `predict`."),
    prediction_columns_option,
    click.option(
        "--batch-size",
        type=click.IntRange(1),
        metavar="N",
        default=BATCH_SIZE,
        help="The most events in one batch. For one graph in `serve --packed`, the default is 200,000.",
    ),
)
monitor_options = section(
    "Monitoring",
    click.option("--http", type=ADDRESS, help="Serve metrics, queries and the live page. A bare port is on loopback."),
    click.option(
        "--map", metavar="FILE", help="Draw the graph on the live page, from a table of id, x and y, or a map."
    ),
    click.option(
        "--stall-seconds",
        type=Between(0, min_open=True),
        metavar="S",
        default=300,
        help="/healthz fails once one batch has taken this long, or a worker has kept failing at one offset.",
    ),
)

encoding_option = click.option(
    "--encoding", metavar="NAME", help="The text encoding, such as cp1252.  [default: UTF-8, 16 or 32]"
)
file_options = combined(
    click.option(
        "--columns",
        type=COLUMNS,
        help="The edge's columns, by name or by position from 1. Without WEIGHT, weights are 1.",
    ),
    click.option(
        "--header/--no-header", default=None, help="Whether a table starts with a header.  [default: detected]"
    ),
    click.option("--format", type=_reading("format"), help="The file's format.  [default: detected]"),
    click.option("--delimiter", type=_reading("delimiter"), help="A table's separator.  [default: detected]"),
    click.option("--decimal", type=_reading("decimal"), help="A table's decimal mark.  [default: detected]"),
    click.option("--layer", metavar="NAME", help="A GeoPackage's layer.  [default: edges, or the only one of lines]"),
    encoding_option,
)
max_memory_option = click.option(
    "--max-memory",
    type=Parsed("SIZE", _size),
    help="Refuse all pairs past this size, such as 500M or 8G.  [default: 80% of what is available]",
)
rejects_option = click.option(
    "--rejects", metavar="FILE", help="Append bad rows to this file, as JSON Lines, and go on instead of stopping."
)


@contextmanager
def as_usage_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def build(shape: type[T], settings: Settings, **overrides: Any) -> T:
    """A dataclass from the settings that are named like its fields."""
    names = {field.name for field in dataclasses.fields(shape)}  # type: ignore[arg-type]
    with as_usage_error():
        return shape(**{name: value for name, value in (settings | overrides).items() if name in names})


def formulas_of(settings: Settings) -> Formulas:
    return Formulas.of(settings.get("weight"), settings.get("back_weight"))


def spec_of(settings: Settings) -> Spec:
    for name in SPANS:
        if settings.get(name) is not None and not settings.get("time"):
            raise click.UsageError(f"{flag_of(name)} needs --time")
    return build(Spec, settings, sources=settings["source"])


def side_file_options(settings: Settings, own_columns: str) -> ReadOptions:
    """The stream's file options apply to another file too, unless the setting `own_columns` gives it its own."""
    if settings.get(own_columns):
        own = dict.fromkeys(("header", "format", "delimiter", "decimal"))
        return build(ReadOptions, settings, columns=settings[own_columns], **own)
    return build(ReadOptions, settings, format=None)


def prediction_options(settings: Settings) -> ReadOptions:
    reading = side_file_options(settings, "prediction_columns")
    formulas = Formulas() if settings.get("prediction_columns") else formulas_of(settings)
    return dataclasses.replace(reading, mode=PREDICTION, formulas=formulas, map_notes=None)
