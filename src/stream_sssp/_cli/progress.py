"""Progress bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, total: float | None, done: Callable[[], float], always: bool = False) -> Iterator[None]:
    """Show `done()` out of `total` on a terminal. With `always`, the finished bar stays, and is printed to logs too."""
    if not always and not (total and sys.stderr.isatty()):
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console)
    task = bar.add_task(label, total=total)

    def render() -> Progress:
        bar.update(task, completed=done())
        return bar

    with Live(
        console=console, get_renderable=render, refresh_per_second=10, transient=not always, redirect_stdout=False
    ):
        yield
    if not console.is_terminal:
        console.line()
