"""Digests that tell one state of the code, or of a value, from another.

They decide whether work done elsewhere or earlier may be trusted: a worker must have the client's
`platform`, and a saved part or a batch's result is reused only under the digest that it was saved
with. So a digest must be the same in every process, and must change with all that it covers.
A pickle would not do, since that of a set or a class differs from one process to the next.
"""

import functools
import hashlib
import random
import sys
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.model.version import VERSION
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.origins import PACKAGE, cached_by, cell_contents, codes_in, is_own

# No audit's result depends on these packages. What `inputs` reads is compared on its own.
_IRRELEVANT = ("claims", "cli", "inputs", "maxmin", "render")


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
    files = [PACKAGE.joinpath(*name) for name in names if name[0] not in _IRRELEVANT]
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


# --------------------------------------------------------------------------------------------------
# A value as it is now, with all the user's code and data that it leads to


_ATOMS = (type(None), bool, float, complex, str, bytes)
# Where a thing was loaded from, and what Python notes on it as it goes.
_INCIDENTAL = frozenset({
    "__builtins__", "__cached__", "__doc__", "__file__", "__firstlineno__", "__loader__",
    "__module__", "__name__", "__path__", "__slotnames__", "__spec__", "__warningregistry__",
})  # fmt: skip


def digest_of_value(value: object, without: Iterable[object] = ()) -> str:
    """Text that is the same for equal values in every process.

    An installed package counts by its version. A random generator, or an object that cannot be
    pickled, counts by its type. The objects in `without` count for nothing, wherever they are met.

    >>> digest_of_value({"a", "b"}) == digest_of_value({"b", "a"})
    True
    >>> digest_of_value(lambda: 1) == digest_of_value(lambda: 2)
    False
    """
    try:
        return _ValueDigester(without).text_of(value)
    except RecursionError:
        raise InputError(
            "the rule holds data that is nested too deeply to tell whether it has changed: "
            "drop --resume"
        ) from None


class _ValueDigester:
    def __init__(self, without: Iterable[object]) -> None:
        # Each object is kept beside its text, so that its id is not used again.
        self._seen = {id(each): ("", each) for each in without}
        self._depth = 0

    def text_of(self, value: Any) -> str:
        kind = type(value)
        if kind is int or kind in _ATOMS:
            return hex(value) if kind is int else repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = f"ancestor {self._depth}", value
            self._depth += 1
            pieces = [self.text_of(each) for each in _pieces(value)]
            self._depth -= 1
            pieces = sorted(pieces) if kind in (set, frozenset) else pieces
            self._seen[id(value)] = digest(kind.__qualname__, repr(pieces)), value
        return self._seen[id(value)][0]


def _pieces(value: Any) -> Iterable[object]:
    kind = type(value)
    if kind in (list, tuple, set, frozenset):
        return list(value)
    if kind is dict:
        return [*value, *value.values()]
    if kind is CellType:
        return cell_contents(value)
    if kind is CodeType:
        names = value.co_names, value.co_varnames, value.co_freevars
        return value.co_code, value.co_consts, value.co_exceptiontable, *names
    if kind is FunctionType:
        return _of_function(value)
    if kind in (staticmethod, classmethod):
        return [value.__func__]
    if kind is property:
        return value.fget, value.fset
    if issubclass(kind, ModuleType):
        return [_members(value)] if _is_users(value.__name__) else [_version_of(value.__name__)]
    if issubclass(kind, type):
        own = _is_users(value.__module__)
        inside = (value.__bases__, _members(value)) if own else _version_of(value.__module__)
        return value.__qualname__, inside
    return _of_object(value)


def _of_function(function: FunctionType) -> Iterable[object]:
    code, known = function.__code__, function.__globals__
    held = function.__defaults__, function.__kwdefaults__, function.__closure__, vars(function)
    if not is_own(code.co_filename) or code.co_filename.startswith("<frozen"):
        return _version_of(known.get("__name__", "")), code, *held
    names = {name for each in codes_in(code) for name in each.co_names} - _INCIDENTAL
    return code, {name: known[name] for name in sorted(names) if name in known}, *held


def _of_object(value: Any) -> Iterable[object]:
    kind = type(value)
    if isinstance(value, Mechanism):
        return value.function, value.kind, value.plain, value.labels, value.tables
    if isinstance(value, random.Random) or kind.__module__.startswith("numpy.random"):
        return [kind]
    if is_dataclass(value) and kind.__module__.startswith("mechaudit."):
        return kind, *(getattr(value, each.name) for each in fields(value))
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:
        return [kind]
    if isinstance(recipe, str):  # It goes by its name, as a built-in or a cached function does.
        home = _version_of(str(getattr(value, "__module__", "")))
        wrapped = getattr(value, "__wrapped__", None)
        return recipe, home if wrapped is None else wrapped, cached_by(value)
    return *recipe[:3], *(list(items or ()) for items in recipe[3:5])


def _members(holder: Any) -> dict[str, object]:
    return {name: each for name, each in vars(holder).items() if name not in _INCIDENTAL}


def _is_users(module: str) -> bool:
    """A notebook has no file, and a class may outlive its module."""
    loaded = sys.modules.get(module)
    return loaded is None or module == "__main__" or is_own(vars(loaded).get("__file__"))


def _version_of(module: str) -> str:
    package = sys.modules.get(module.partition(".")[0])
    return f"{module} {package and vars(package).get('__version__')}"
