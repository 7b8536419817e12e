"""One piece of work for a runner, and what came of it."""

import functools
import hashlib
import sys
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.version import VERSION
from mechaudit.usercode.host import Counted
from mechaudit.usercode.origins import PACKAGE

# --------------------------------------------------------------------------------------------------
# One piece of work for a runner, and what came of it.


def run_limit_of(limit: float | None, agents: int) -> float:
    """The limit on one run that a guard applies: `limit`, or its default for so many agents."""
    return limit or 10 + agents**2 // 20_000


class Call(NamedTuple):
    """`function(*arguments)`, where `function` is one of mechaudit's own.

    Attributes:
        code: a digest of the user's code in the arguments. A runner serves one digest only, so
            that one mechanism's modules and leftovers never meet another's.
        run_limit: the seconds after which one run of the mechanism has hung.
        timeout: the seconds after which the function should end of its own accord.
        resident: whether it goes on with the search that the runner keeps open.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    code: str = ""
    run_limit: float = 10
    timeout: float | None = None
    resident: bool = False

    @property
    def patience(self) -> float:
        """How long a run may last. The guard inside has had its chance well before that."""
        return 1.5 * self.run_limit + 3

    @property
    def deadline(self) -> float | None:
        """How long the call may last, with room to write out a witness that came late."""
        return None if self.timeout is None else 1.25 * self.timeout + self.patience + 2


class Reply(NamedTuple):
    """The function's `value`, or else an `error`.

    `lost` means that the process went for a reason that may not be the mechanism's doing.
    `bloated` means that it holds much memory, which would count against its next call.
    """

    value: Any = None
    error: MechauditError | None = None
    seconds: float = 0.0
    lost: bool = False
    bloated: bool = False
    warnings: tuple[Counted, ...] = ()


# A chunk of calls on its way. It gives replies to the first of them, or None if its worker was
# lost. Cancelling it stops the work.
Sent = Future[list[Reply] | None]


# --------------------------------------------------------------------------------------------------
# Telling one state of the code from another.


# No audit's result depends on these packages. What `inputs` reads is compared on its own.
_ASIDE = ("claims", "cli", "inputs", "maxmin", "render")


def digest(*pieces: bytes | str) -> str:
    """Twenty hexadecimal digits that change with any piece, and with where pieces meet.

    >>> digest("ab", "c") == digest("a", "bc")
    False
    """
    whole = hashlib.sha256()
    for piece in pieces:
        raw = piece.encode("utf-8", "backslashreplace") if isinstance(piece, str) else piece
        whole.update(hashlib.sha256(raw).digest())
    return whole.hexdigest()[:20]


@functools.cache
def release() -> str:
    """The version, and a digest of the source that results depend on."""
    names = sorted(path.relative_to(PACKAGE).parts for path in PACKAGE.rglob("*.py"))
    files = [PACKAGE.joinpath(*name) for name in names if name[0] not in _ASIDE]
    texts = [path.read_bytes().replace(b"\r\n", b"\n") for path in files]
    return f"mechaudit {VERSION} (code {digest(*texts)[:12]})"


def platform() -> str:
    """What a client and its workers must share. Functions travel as one Python's bytecode."""
    return f"{release()} on Python {sys.version_info.major}.{sys.version_info.minor}"


def require_platform(client: str) -> None:
    """Refuse to work for a client whose code differs from this process's."""
    if client != platform():
        import socket

        raise InputError(
            f"a worker on {socket.gethostname()} has {platform()}, but this run began with "
            f"{client}: install the same code everywhere, then restart the workers and the run"
        )
