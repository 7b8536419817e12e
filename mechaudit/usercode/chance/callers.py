"""Whose code is behind a use of chance.

Hooks are called by the rule, by mechaudit and by modules that are being imported. The stack tells
them apart, and gives the line that a note names.
"""

import functools
import os
import sys
from collections.abc import Iterator
from types import FrameType

from mechaudit.usercode.origins import is_own

_GO_BETWEENS = ("mechaudit.usercode.chance.", "mechaudit.usercode.generator_loan")
_GENERATORS = ("random", "secrets", "uuid", "numpy")

is_users = functools.lru_cache(maxsize=1024)(is_own)


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def callers() -> Iterator[FrameType]:
    """The frames from the nearest one that asked for chance, outwards to mechaudit's own.

    There are none if it was mechaudit that asked.
    """
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        module = module_of(frame)
        package = module.partition(".")[0]
        if not module.startswith(_GO_BETWEENS) and package not in _GENERATORS:
            if package == "mechaudit":
                return
            yield frame
        frame = frame.f_back


def by_the_rule() -> bool:
    """Whether the running code is the rule's, and not mechaudit's or a module's import."""
    files = [frame.f_code.co_filename for frame in callers()]
    return bool(files) and not any(file.startswith("<frozen importlib") for file in files)


def place(frame: FrameType) -> str:
    """A function that was sent to a worker by value has kept its file only among its globals."""
    file = frame.f_globals.get("__file__") or frame.f_code.co_filename
    return f"{os.path.basename(file)}, line {frame.f_lineno}"


def at_users_line(what: str) -> str:
    """`what`, with the user's innermost line, or else a library's."""
    frames = list(callers())
    own = [frame for frame in frames if is_users(frame.f_code.co_filename)] or frames
    return f"{what} ({place(own[0])})" if own else what
