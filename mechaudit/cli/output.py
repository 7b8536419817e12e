"""Writing to the terminal: results on standard output, and nothing else there."""

import contextlib
import json
import os
import re
import sys
from collections.abc import Iterator
from typing import Any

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
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


def show_json(value: Any) -> None:
    """Print one JSON value."""
    print(json.dumps(value))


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
