"""`stream-sssp score`: whether a prediction is worth using."""

import json
from dataclasses import asdict, replace
from typing import Any

import click

from stream_sssp._cli import options
from stream_sssp._cli.outputs import open_output, open_rejects, refuse_overwrite
from stream_sssp._cli.settings import config_option
from stream_sssp._errors import Failure
from stream_sssp._formats.reader import read_all, read_prediction
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._prediction.plot import plot_positions, require_matplotlib
from stream_sssp._prediction.score import Errors, Work, measure_errors, measure_work, predicted_positions
from stream_sssp._stream.settings import ENGINES

_WORTHWHILE = 1.5  # A smaller saving of steps goes to the warm start, the pairing and the extra deltas.


@click.command()
@click.argument("prediction")
@click.argument("actual")
@click.option(
    "--source",
    type=options.VERTEX,
    multiple=True,
    help="Measure the engine's work from this vertex. May repeat.  [default: the start of the first edge]",
)
@options.setting_option("epsilon")
@options.setting_option("engine")
@options.setting_option("undirected")
@click.option("--json/--no-json", default=False, help="Print one JSON object instead of a table.")
@click.option("--plot", metavar="FILE", help="Draw predicted against actual position, as PNG, SVG or PDF.")
@options.file_options
@options.prediction_columns_option
@options.rejects_option
@config_option()
def score(**settings: Any) -> None:
    """Tell how close PREDICTION came to the stream ACTUAL, and how much work it saved."""
    refuse_overwrite([settings["plot"], settings["rejects"]], [settings["prediction"], settings["actual"]])
    if settings["plot"]:
        require_matplotlib()
    with open_rejects(settings["rejects"]) as set_aside:
        given = read_prediction(settings["prediction"], options.prediction_options(settings), set_aside)
        actual = read_all(settings["actual"], options.build(ReadOptions, settings), set_aside)
    prediction = given.edges
    if not actual.size:
        raise Failure(f"{settings['actual']} has no edges to score against")
    spec = options.spec_of(settings | {"source": settings["source"] or actual.tails[:1].tolist()})
    positions = predicted_positions(prediction, actual, spec.undirected)
    errors = measure_errors(positions, prediction.size)
    learned, plain = measure_work(spec, given, actual), measure_work(replace(spec, engine=ENGINES[0]), None, actual)
    worth_using = learned.finished and plain.vertices_settled >= _WORTHWHILE * max(learned.vertices_settled, 1)
    if settings["json"]:
        work = {"with_prediction": asdict(learned), "without_prediction": asdict(plain)}
        report = json.dumps({**asdict(errors), "sources": spec.sources, **work, "worth_using": worth_using})
    else:
        report = _table(errors, learned, plain, spec.sources) + _verdict(learned, plain, worth_using)
    with open_output(None) as output:
        output.write(report.encode() + b"\n")
    if settings["plot"]:
        plot_positions(positions, prediction.size, settings["plot"])


def _table(errors: Errors, learned: Work, plain: Work, sources: tuple[int | str, ...]) -> str:
    def work(run: Work) -> str:
        return f"{'' if run.finished else 'over '}{run.vertices_settled:,} steps in {run.seconds:.3f} s"

    rows = {
        "edges, predicted / actual": f"{errors.predicted_edges:,} / {errors.actual_edges:,}",
        "unpredicted": f"{errors.unpredicted_share:.1%} of the actual edges",
        "never arrived": f"{errors.never_arrived_share:.1%} of the predicted edges",
        "largest displacement (η)": f"{errors.eta:,}",
        "edit distance": f"{errors.edit_distance:,}",
        "least τ + |HIGH(τ)|": f"{errors.tau_plus_high:,}, at τ = {errors.tau:,}",
        "source": ", ".join(map(repr, sources)),
        "work without it": work(plain),
        "work with it": f"{work(learned)}, after a warm start of {learned.warm_start_seconds:.3f} s",
        "deltas, without / with it": " / ".join(
            f"{'' if run.finished else 'over '}{run.deltas:,}" for run in (plain, learned)
        ),
    }
    return "".join(f"{name:27}{value}\n" for name, value in rows.items())


def _verdict(learned: Work, plain: Work, worth_using: bool) -> str:
    if not plain.vertices_settled:
        return "No verdict: nothing is reachable from the source. Name another with --source."
    if not worth_using:
        return f"Not worth using: it does not cut the work by a factor of {_WORTHWHILE}."
    factor = plain.vertices_settled / max(learned.vertices_settled, 1)
    return f"Worth using: it cuts the work by a factor of {'' if plain.finished else 'over '}{factor:,.1f}."
