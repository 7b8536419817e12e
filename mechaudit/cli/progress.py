"""A progress bar with an estimate, on standard error and on a terminal only."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None] | None]:
    """Gives `update(fraction_done, text)`, or None off a terminal. Short work shows no bar."""
    if not sys.stderr.isatty():
        yield None
        return
    start = time.monotonic()
    bar: Any = None

    def update(done: float, text: str) -> None:
        nonlocal bar
        elapsed = time.monotonic() - start
        if elapsed < _QUIET_SECONDS:
            return
        if bar is None:
            bar = _start()
        note = f"{text}, {_time_left(elapsed, done)}"
        bar.update(bar.task_ids[0], completed=done, description=note, refresh=True)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()


def _time_left(elapsed: float, done: float) -> str:
    if done <= 0:
        return "no estimate yet"
    seconds = elapsed * (1 - done) / done
    return "over a year left" if seconds > 3e7 else f"about {timedelta(seconds=int(seconds))} left"


def _start() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    bar = Progress(
        BarColumn(bar_width=24),
        TaskProgressColumn(),
        TextColumn("{task.description}", markup=False),
        console=Console(file=sys.stderr),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1.0)
    bar.start()
    return bar
