"""Writing to the terminal: results on standard output, and nothing else there.

So `--json` can be piped, whatever a rule prints. Errors, what was read and the progress bar go to
standard error. Either stream may be closed or full: the work goes on, and only a result that
cannot be written is an error.
"""

import contextlib
import io
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any, NoReturn, TextIO

import click

from mechaudit.model.errors import InputError

# --------------------------------------------------------------------------------------------------
# The standard streams of the command line, which may be closed or full.


def discard_stdout() -> None:
    """Drop what could not be written, or Python would try again as it exits, and complain."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)


class _Lossy(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def prepare_streams() -> None:
    """Let the work go on whatever state they are in. Only writing the result may then fail."""
    stdout: TextIO | None = sys.stdout
    stderr: TextIO | None = sys.stderr
    if stdout is None:
        _occupy(1, os.O_RDONLY)
        sys.stdout = io.TextIOWrapper(io.FileIO(1, "w", closefd=False), "utf-8")
    if stderr is None:
        _occupy(2, os.O_WRONLY)
    if stderr is sys.__stderr__ and not os.isatty(2):
        encoding, lossy = getattr(stderr, "encoding", None), _Lossy(2, "w", closefd=False)
        sys.stderr = io.TextIOWrapper(lossy, encoding, "backslashreplace", line_buffering=True)


def _occupy(descriptor: int, mode: int) -> None:
    """A closed one would be given to the next file that is opened."""
    opened = os.open(os.devnull, mode)
    if opened != descriptor:
        os.dup2(opened, descriptor)
        os.close(opened)
    os.set_inheritable(descriptor, True)


# --------------------------------------------------------------------------------------------------
# Results and errors.


_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    r"""`text` with control characters spelled out, so that a name cannot steer the terminal.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def show(text: str) -> None:
    """Print text as it is, with no markup, in whatever encoding the terminal has."""
    encoding = sys.stdout.encoding or "utf-8"
    _write(printable(text).encode(encoding, "backslashreplace").decode(encoding))


def show_json(value: Any) -> None:
    """Print one JSON value."""
    _write(json.dumps(value))


def complain(problem: object) -> None:
    """Say on standard error what went wrong."""
    print(f"error: {printable(str(problem))}", file=sys.stderr)


def _write(line: str) -> None:
    try:
        print(line, flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        discard_stdout()
        raise InputError(f"cannot write to standard output: {error.strerror}") from None


def deliver(
    result: Any,
    *,
    as_json: bool,
    save: Path | None = None,
    also_save: Callable[[], object] | None = None,
    text: str | None = None,
    after_save: str = "",
) -> NoReturn:
    """End a command: save its result, print it, and exit with its code.

    A result that cannot be saved is printed all the same, without `after_save`, and the code is 2.
    JSON is never followed by `after_save`.
    """
    failure = None
    try:
        if save is not None:
            result.save(save)
        if also_save is not None:
            also_save()
    except InputError as error:
        failure = error
    try:
        if as_json:
            show_json(result.to_json())
        else:
            show(text or str(result))
            if after_save and failure is None:
                show(after_save)
    finally:
        if failure is not None:
            complain(failure)
    raise click.exceptions.Exit((failure or result).exit_code)


@contextlib.contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Send whatever users' code writes to standard output, from C too, to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


# --------------------------------------------------------------------------------------------------
# A progress bar with an estimate, on standard error and on a terminal only.


_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def working() -> Iterator[Callable[[float, str], None] | None]:
    """Around long work that runs users' code. Gives the `progress` for the command's function."""
    with stdout_kept_clean(), _progress_bar() as progress:
        yield progress


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[float, str], None] | None]:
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
