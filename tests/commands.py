"""Runs the command line, in this process or in one of its own, and talks to it."""

import json
import os
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager

from prometheus_client.parser import text_string_to_metric_families

from tests.broker.ports import spare_port
from tests.internals import in_process

COMMAND = [sys.executable, "-m", "stream_sssp"]


def environment(**variables):
    return {name: value for name, value in os.environ.items() if not name.startswith("STREAM_SSSP_")} | variables


def cli(*arguments, stdin="", status=0, cwd=None, **variables):
    """Runs a command to its end, in this process if it can be."""
    if "--brokers" in arguments:  # Such a command leaves its Kafka clients and its event loop to the process's exit.
        return cli_process(*arguments, stdin=stdin, status=status, cwd=cwd, **variables)
    return _checked(in_process.run(list(map(str, arguments)), stdin, cwd, environment(**variables)), status)


def cli_process(*arguments, stdin="", status=0, cwd=None, **variables):
    """The same in a process of its own, where its start or its exit matters."""
    options = {"input": stdin, "cwd": cwd, "env": environment(**variables), "timeout": 120}
    return _checked(subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options), status)


def _checked(done, status):
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def start(*arguments, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **{"text": True, "env": environment()} | pipes | options)


def flags_of(settings):
    """The flags for settings that have their Python names. A list repeats its flag."""
    flags = []
    for name, value in settings.items():
        flag = "--" + {"targets": "target"}.get(name, name).replace("_", "-")
        if value is True:
            flags.append(flag)
        elif value is not None and value is not False:
            flags += [word for each in (value if isinstance(value, list) else [value]) for word in (flag, each)]
    return flags


def write_records(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def write_csv(path, edges):
    path.write_text("u,v,w\n" + "".join(f"{u},{v},{w!r}\n" for u, v, w in edges))
    return path


def write_changes(path, changes):
    rows = (f"{u},{v},{w!r},\n" if w < float("inf") else f"{u},{v},,delete\n" for u, v, w in changes)
    path.write_text("u,v,w,op\n" + "".join(rows))
    return path


def eventually(check, seconds=60, what="the condition"):
    """The first true result of `check`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(0.05)
    return result


def get(port, path):
    """The status and body from a local server; status 0 if it does not answer."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://127.0.0.1:{port}{path}", timeout=5) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return 0, ""


def get_json(port, path):
    status, body = get(port, path)
    return status, json.loads(body)


def metrics(port):
    families = text_string_to_metric_families(get(port, "/metrics")[1])
    return {s.name.removeprefix("stream_sssp_"): s.value for family in families for s in family.samples if not s.labels}


@contextmanager
def serving(*arguments, **options):
    """A command that stays up with --http, once it is ready. Yields the process and the port."""
    port = spare_port()
    with start(*arguments, "--http", port, **{"stdout": subprocess.DEVNULL} | options) as process:
        try:
            eventually(lambda: process.poll() is not None or get(port, "/readyz")[0] == 200)
            assert process.poll() is None, process.stderr.read()
            yield process, port
        finally:
            process.kill()


def _record(u, v, w, **fields):
    if w == float("inf"):
        return {"u": u, "v": v, "op": "delete", **fields}
    return {"u": u, "v": v, "w": w, **fields} if fields else [u, v, w]


def feed(process, port, edges, **fields):
    """Write edges to a running command as JSON Lines, and wait until it has processed them."""
    target = metrics(port)["events_total"] + len(edges)
    process.stdin.write("".join(json.dumps(_record(*edge, **fields)) + "\n" for edge in edges))
    process.stdin.flush()
    eventually(lambda: metrics(port)["events_total"] == target)
