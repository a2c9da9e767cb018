"""A version of the package, in a process of its own, and the ways to play a case on a pair of versions."""

import json
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests import commands
from tests.compare import player
from tests.kafka.rig import Rig

_COUNTERS_ON_KAFKA = {"graph_edges": "edges", "graph_vertices": "vertices"}


class Version:
    """`root` is a folder with the package in it, compiled."""

    def __init__(self, root):
        # With a safe path, Python does not look for the package in the current folder first.
        self.environment = commands.environment(PYTHONPATH=str(root), PYTHONSAFEPATH="1")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._player = subprocess.Popen([sys.executable, player.__file__], text=True, env=self.environment, **pipes)
        imported = Path(json.loads(self._player.stdout.readline()))
        assert imported.parent == Path(root, "stream_sssp"), f"{imported} was imported, and not the one in {root}"

    def play(self, case, folder, states=None):
        folder.mkdir()
        request = {"case": case, "folder": str(folder), "states": states and str(states)}
        print(json.dumps(request), file=self._player.stdin, flush=True)
        return json.loads(self._player.stdout.readline())

    def close(self):
        self._player.communicate()


def play_on_both(case, earlier, current, broker=None):
    """The outcomes on the earlier version, and by name, those of each play that should be equal to them."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if case["front_end"] == "serve":
            expected, alone, upgraded = (
                _serve(case, broker, folder / name, first, later)
                for name, first, later in [("a", earlier, earlier), ("b", current, current), ("c", earlier, current)]
            )
        else:
            expected, alone = earlier.play(case, folder / "a"), current.play(case, folder / "b")
            has_states = any((folder / "a").glob("*.sssp"))
            upgraded = current.play(case, folder / "c", states=folder / "a") if has_states else alone
    return expected, {"this checkout": alone, "this checkout, going on from the earlier commit's state": upgraded}


def _serve(case, broker, folder, first, later):
    """Each step's records are in the topic before its worker starts, so that no pause can end a tick."""
    folder.mkdir()
    outcomes, sent, deltas_read, letters_read = [{}], 0, 0, 0
    with closing(Rig(broker, folder).create()) as rig:
        rig.create(rig.output, **{"retention.ms": "-1"}).create(rig.dead_letters)
        for number, step in enumerate(case["steps"]):
            rig.send([json.dumps(row).encode() for row in step["rows"]])
            sent += len(step["rows"])
            flags = [*step["flags"], *player.file_flags(case, folder), "--input-format", "json", "--no-check-start"]
            worker = rig.serve(*flags, source=None, env=(later if number else first).environment)
            commands.eventually(lambda end=sent, own=worker: own.process.poll() or rig.committed() == [end], 120)
            if status := worker.process.poll():  # What it had committed by then depends on where batches ended.
                return [*outcomes, {"refused": [status, []], "message": worker.text()}]
            counts = _counts(worker.wait_until("running"))
            worker.stop()
            deltas, letters = rig.deltas()[deltas_read:], rig.read(rig.dead_letters)[letters_read:]
            deltas_read, letters_read = deltas_read + len(deltas), letters_read + len(letters)
            offsets = sorted(json.loads(letter.value())["offset"] for letter in letters)
            outcomes.append({"deltas": deltas, "counts": counts} | ({"refused": [0, offsets]} if offsets else {}))
    return outcomes


def _counts(worker):
    """From the metrics, under the names that `Stats` has."""

    def caught_up():
        metrics = commands.metrics(worker.port)
        return metrics.get("consumer_lag") == 0 and metrics

    metrics = commands.eventually(caught_up, what=worker.text)
    return {_COUNTERS_ON_KAFKA.get(name, name.removesuffix("_total")): value for name, value in metrics.items()}
