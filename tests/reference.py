"""Writes docs/reference.md from the commands' flags and the metrics' descriptions: `python -m tests.reference`."""

from pathlib import Path

import click

from stream_sssp._cli.main import cli
from stream_sssp._monitor import metrics

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"

INTRODUCTION = """# Settings and metrics

## Settings

A flag overrides a variable, which overrides the `--config` file. `--batch-size 100` is `STREAM_SSSP_BATCH_SIZE=100` in
the environment, and `batch_size = 100` in TOML. A setting that repeats takes an array in TOML, and one value or a JSON
array in a variable. One file may serve several commands; a key or variable that no command knows is an error. Paths
are relative to the working directory. A password has no flag or key: it comes from its file, or from the variable that
the file's flag names.

The exit status is 0 when done, 1 for bad data or a failure, and 2 for bad usage. A switch is off unless
it says so, and `--no-` before its name turns it off.

| Flag | Commands | Meaning (default) |
| --- | --- | --- |
"""


def commands(group=cli, prefix=""):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def render():
    users = {}
    for name, command in commands():
        for option in command.params:
            if isinstance(option, click.Option):
                flag, text = option.get_help_record(click.Context(command))
                meaning, _, default = option.help.partition("  [default: ")
                if option.secondary_opts == [option.opts[0].replace("--", "--no-", 1)]:
                    flag = option.opts[0]
                if not default and option.default is not False and isinstance(option.default, str | int | float):
                    default = f"`{str(option.default).lower()}`"
                users.setdefault(
                    (flag, meaning, "required" if "required]" in text else default.rstrip("]")), []
                ).append(name)
    lines = [
        f"| `{flag.replace('|', chr(92) + '|')}` | {', '.join(names)} | {meaning}{default and f' ({default})'} |\n"
        for (flag, meaning, default), names in sorted(users.items())
    ]
    lines.append(
        "\n## Metrics\n\nEach name starts with `stream_sssp_`. They cover all of a worker's graphs together,"
        " so no label comes from the\ndata. The standard `process_*` metrics are served too.\n"
    )
    kinds = [
        ("Counter", "_total", metrics.COUNTERS),
        ("Gauge", "", metrics.GAUGES),
        ("Histogram", "", metrics.HISTOGRAMS),
    ]
    for kind, suffix, described in kinds:
        lines.append(f"\n| {kind} | Meaning |\n| --- | --- |\n")
        lines += [f"| `{name}{suffix}` | {text} |\n" for name, text in described.items()]
    return INTRODUCTION + "".join(lines)


if __name__ == "__main__":
    PAGE.write_text(render())
