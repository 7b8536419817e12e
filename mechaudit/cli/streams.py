"""The standard streams of the command line, which may be closed or full."""

import io
import os
import sys
from typing import Any, TextIO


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
