"""Settings from a TOML file and the environment, as defaults for the flags: flag over variable over file."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PREFIX = "STREAM_SSSP_"
SECRETS = ("sasl_password", "tls_key_password", "schema_registry_password")
"""These have no flag and no key, so they stay out of process lists and shared files."""

_SERVICE_LINK = re.compile(r"(.*_)?(service_host|service_port.*|port|port_\d+_.*)")  # Set by Kubernetes.


def config_option() -> Callable[[Any], Any]:
    return click.option(
        "--config",
        metavar="FILE",
        envvar=PREFIX + "CONFIG",
        is_eager=True,
        expose_value=False,
        callback=_load,
        help="A TOML file of settings, keyed like the flags. STREAM_SSSP_* variables override it.",
    )


def config_path() -> str | None:
    path: str | None = click.get_current_context().meta.get("config")
    return path


def parameters(command: click.Command) -> dict[str, click.Parameter]:
    """The settings of a command and all below it."""
    found = {parameter.name: parameter for parameter in command.params if parameter.name and parameter.expose_value}
    for child in getattr(command, "commands", {}).values():
        found |= parameters(child)
    return found


def _load(context: click.Context, _: click.Parameter, path: str | None) -> None:
    known = parameters(context.find_root().command)
    own = parameters(context.command)
    context.meta["config"] = path
    given = [(f"{path}: {key}", key.replace("-", "_"), value) for key, value in _read(path).items()]
    for variable, text in os.environ.items():
        name = variable.removeprefix(PREFIX).lower()
        if variable.startswith(PREFIX) and text and name not in ("config", *SECRETS):  # noqa: SIM102
            if name in known or not _SERVICE_LINK.fullmatch(name):
                given.append((variable, name, _from_text(text, own.get(name))))
    context.default_map = {}
    for place, name, value in given:
        if name in SECRETS:
            raise click.UsageError(f"{place}: a secret comes from {PREFIX}{name.upper()} or from {name}_file")
        if name not in known:
            hint = "".join(f"; did you mean {close}?" for close in difflib.get_close_matches(name, known, 1))
            raise click.UsageError(f"{place} is not a setting{hint}")
        if name in own:
            context.default_map[name] = _checked(context, own[name], place, value)


def _read(path: str | None) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).read_text("utf-8-sig")) if path else {}
    except OSError as error:
        raise click.UsageError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise click.UsageError(f"{path} is not valid UTF-8 TOML: {error}") from None


def _is_list(parameter: click.Parameter) -> bool:
    return parameter.multiple or parameter.nargs == -1


def _from_text(text: str, parameter: click.Parameter | None) -> Any:
    """A variable's value. A setting that repeats takes one value, or a JSON array."""
    if parameter and _is_list(parameter) and text.startswith("["):
        try:
            return json.loads(text)
        except ValueError:
            pass
    return text


def _checked(context: click.Context, parameter: click.Parameter, place: str, value: Any) -> Any:
    """A value as it would have been typed, so that a wrong one is refused by the flag's own rules."""

    def typed(item: Any) -> Any:
        if getattr(parameter.type, "reads_toml", False):
            return item
        if not isinstance(item, str | int | float):
            raise click.UsageError(f"{place} takes a single value")
        return str(item)

    if _is_list(parameter):
        value = [typed(item) for item in (value if isinstance(value, list) else [value])]
    else:
        value = typed(value)
    if parameter.nargs > 1 and not all(isinstance(item, list) for item in value):
        raise click.UsageError(f'{place} takes an array of pairs, as in [["a", "b"]]')
    try:
        parameter.type_cast_value(context, value)
    except click.BadParameter as error:
        raise click.UsageError(f"{place}: {error.message}") from None
    return value
