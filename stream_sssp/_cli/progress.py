"""Progress bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Count = tuple[float, float | None]


@contextmanager
def progress_bar(label: str, count: Callable[[], Count], always: bool = False) -> Iterator[None]:
    """Show `count()`, done and total, on a terminal. With `always` the finished bar stays, in a log too."""
    if not always and not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console)
    task = bar.add_task(label, total=None)

    def render() -> Progress:
        done, total = count()
        bar.update(task, completed=done, total=total)
        return bar

    with Live(
        console=console, get_renderable=render, refresh_per_second=10, transient=not always, redirect_stdout=False
    ):
        yield
    if not console.is_terminal:
        console.line()


@contextmanager
def counted_progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar, and a function that sets its done and total."""
    latest: list[Count] = [(0, None)]

    def update(done: int, total: int) -> None:
        latest[0] = done, total

    with progress_bar(label, lambda: latest[0], always=True):
        yield update
