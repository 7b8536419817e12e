"""Writing to the terminal: results on standard output, and nothing else there."""

import contextlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import click

from mechaudit.cli.streams import discard_stdout
from mechaudit.model.errors import InputError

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
