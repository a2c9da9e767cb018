"""Time against prediction error, for the three engines: one run a point."""

from matplotlib.figure import Figure

from benchmarks.measure import Setup, Truth, engine_trial, interleaved
from benchmarks.streams import Flaws

AXES = {
    "shuffle": ("Edges out of place by up to (positions)", [0, 100, 10_000, 100_000, 1_000_000], 100),
    "unpredicted": ("Share of edges that are unpredicted", [0, 1e-4, 1e-3, 1e-2, 1e-1], 1e-4),
}


def plot(setup: Setup) -> None:
    name, stream = setup.network()
    truth = Truth(stream)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (flaw, (label, errors, linear_up_to)) in zip(panels, AXES.items(), strict=True):
        predictions = {error: Flaws(**{flaw: error}).predict(setup.rng(), stream) for error in errors}
        trials = {
            (engine, error): engine_trial(stream, truth, engine, None if engine == "exact" else predictions[error])
            for error in errors
            for engine in ("exact", "lookahead", "tree")
        }
        found = interleaved(1, trials)
        for engine in ("exact", "lookahead", "tree"):
            panel.plot(errors, [found[engine, error]["seconds"] for error in errors], marker="o", label=engine)
        panel.set_xscale("symlog", linthresh=linear_up_to)
        panel.set(xlabel=label, yscale="log")
        panel.set_yticks([0.2, 0.5, 1, 2, 5, 10], ["0.2", "0.5", "1", "2", "5", "10"])
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Seconds, warm start apart")
    panels[0].legend()
    figure.suptitle(f"{name}: {stream.size:,} events")
    setup.plot.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(setup.plot, dpi=110)
    print(f"\nWrote {setup.plot}")
