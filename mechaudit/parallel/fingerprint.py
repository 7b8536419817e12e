"""Telling one state of the code from another."""

import functools
import hashlib
import sys

from mechaudit.model.errors import InputError
from mechaudit.model.version import VERSION
from mechaudit.usercode.origins import PACKAGE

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
