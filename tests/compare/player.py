"""Plays cases on whichever `stream_sssp` it can import, through the public surface alone. It is run as a script.

Each line of standard input is a request: a case, a folder to work in, and perhaps the folder of another version's play
of the same case, whose stored states are then opened at each restart. Each line of output has the outcomes:
first that of the start, and then one for each step.
"""

import asyncio
import copy
import csv
import io
import json
import logging
import os
import runpy
import shutil
import signal
import sys
import traceback
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path

import stream_sssp
from stream_sssp import DistanceTable, FormatError, LocalPipeline, ShortestPaths

SECONDS_FOR_A_CASE = 60
ASKED_VERTICES = [0, 1, 2, 3, "v4", "never"]


def refusal(error):
    return {"refused": [type(error).__name__, getattr(error, "row", None)], "message": str(error)}


def records_of(deltas):
    names = "t", "source", "vertex", "distance", "time"
    return [{name: getattr(delta, name, None) for name in names} for delta in deltas]


def answers(paths):
    """What queries and counters say. The distances have the form of deltas."""
    if isinstance(paths, DistanceTable):
        trees = [(source, paths.distances(source)) for source in paths.sources]
    else:
        trees = [(None, paths.distances())]
    distances = [{"source": source, "vertex": v, "distance": d} for source, own in trees for v, d in own.items()]
    queries = {}
    for source, _ in trees:
        for vertex in ASKED_VERTICES:
            ends = [vertex] if source is None else [source, vertex]
            queries[f"distance and reachability of {ends}"] = paths.distance(*ends), paths.path(*ends) is not None
    if isinstance(paths, DistanceTable):
        queries["matrix"] = paths.matrix(ASKED_VERTICES).tolist()
    return {"distances": distances, "queries": queries, "counts": vars(paths.stats) | {"clock": paths.clock}}


def play_library(case, folder, states):
    settings = case["settings"] | {"edges": case["map"] or None, "prediction": case["prediction"]}
    sources = settings.pop("source")
    if settings.get("nearest"):
        paths = ShortestPaths(sources, **settings)
    elif len(sources) == 1 and case["seed"] % 2:  # Both classes can have a single source.
        paths = ShortestPaths(*sources, **settings)
    else:
        paths = DistanceTable(sources, **settings)
    yield answers(paths)
    for number, step in enumerate(case["steps"]):
        outcome = {}
        if step["call"] != "restart":
            try:
                outcome["deltas"] = records_of(getattr(paths, step["call"])(*step["arguments"], **step["options"]))
            except ValueError as error:
                outcome = refusal(error)
        elif step["arguments"] == ["copy"]:
            paths = copy.copy(paths)
        else:
            paths.save(folder / f"{number}.sssp")
            paths = paths.load(states / f"{number}.sssp")
        yield outcome | answers(paths)


def play_local(case, *_):
    """A refusal that the engine makes ends the pipeline, and so the case."""

    async def play():
        async with LocalPipeline(edges=case["map"] or None, prediction=case["prediction"], **case["settings"]) as line:
            for step in [None, *case["steps"]]:  # The first outcome has the map's deltas.
                outcome = {}
                try:
                    if step:
                        await getattr(line, step["call"])(*step["arguments"], **step["options"])
                except ValueError as error:
                    outcome = refusal(error)
                outcomes.append(outcome | {"deltas": records_of(await line.drain()), "counts": vars(line.stats)})

    outcomes = []
    try:
        asyncio.run(play())
    finally:
        yield from outcomes


def write_rows(path, rows, is_csv=False):
    with path.open("w", newline="") as file:
        if is_csv:
            writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
            writer.writeheader()
            writer.writerows(rows)
        else:
            file.writelines(json.dumps(row) + "\n" for row in rows)
    return str(path)


def file_flags(case, folder):
    files = {"--start-from": case["map"], "--prediction": case["prediction"]}
    return [word for flag, rows in files.items() if rows for word in (flag, write_rows(folder / flag[2:], rows))]


def command(arguments):
    sys.argv = ["stream-sssp", *map(str, arguments)]
    runpy.run_module("stream_sssp", run_name="__main__")


def in_a_child(work):
    """Returns its exit status. A fork has all modules imported already, and may crash or hang by itself."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    status = 70  # EX_SOFTWARE, which no command returns.
    try:
        signal.alarm(SECONDS_FOR_A_CASE)
        work()
        status = 0
    except SystemExit as stop:
        status = stop.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        os._exit(status)


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def play_run(case, folder, states):
    yield {}
    for number, step in enumerate(case["steps"]):
        state, output, rejects, log = (folder / f"{number}.{kind}" for kind in ("sssp", "deltas", "rejects", "log"))
        if (before := states / f"{number - 1}.sssp").exists():
            shutil.copy(before, state)
        arguments = ["run", write_rows(folder / "feed", step["rows"], step["is_csv"]), *step["flags"]]
        arguments += [*file_flags(case, folder), "--state", state, "--output", output]
        arguments += ["--rejects", rejects] * step["sets_bad_rows_aside"]

        def run(arguments=arguments, log=log):
            logging.disable(logging.NOTSET)
            os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), sys.stderr.fileno())
            command(arguments)

        status, lines = in_a_child(run), sorted(bad["line"] for bad in json_lines(rejects))
        outcome = {"deltas": json_lines(output), "message": log.read_text()}
        outcome |= {"refused": [status, lines]} if status or lines else {}
        for kind in (DistanceTable, ShortestPaths) if state.exists() else ():
            with suppress(FormatError):  # Each class opens only its own kind of state.
                outcome |= answers(kind.load(state))
        yield outcome


def play(case, folder, states):
    """Writes each outcome as it comes, so that those before a crash are kept."""
    steps = {"library": play_library, "local": play_local, "run": play_run}[case["front_end"]](case, folder, states)
    with (folder / "outcomes").open("w", buffering=1) as file:
        try:
            for outcome in steps:
                print(json.dumps(outcome), file=file)
        except ValueError as error:
            print(json.dumps(refusal(error)), file=file)


def main():
    logging.disable()
    with suppress(SystemExit), redirect_stdout(io.StringIO()):
        command(["--version"])  # This imports the command line, once for all the forks.
    print(json.dumps(stream_sssp.__file__), flush=True)
    for request in map(json.loads, sys.stdin):
        folder = Path(request["folder"])
        status = in_a_child(partial(play, request["case"], folder, Path(request["states"] or folder)))
        print(json.dumps(json_lines(folder / "outcomes") + [{"crashed": status}] * bool(status)), flush=True)


if __name__ == "__main__":
    main()
