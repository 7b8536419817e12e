"""What a function's runs have left behind, and running it as if they had not.

A memo that outlives a run can make every later run repeat the first, so repeating a run never
shows it. Undoing the memo does.
"""

import contextlib
import functools
import operator
import weakref
from collections import deque
from collections.abc import Iterator
from types import CellType
from typing import Any

from mechaudit.usercode.fresh_copies import note_first_run
from mechaudit.usercode.origins import Names, cell_contents, generators_among, reachable_objects

# A larger container is taken for data, and is not watched.
LARGEST_WATCHED = 10_000

_ABSENT = object()
_COLLECTIONS = (list, set, deque)
# For each function: (id of the owner, key) -> (owner, what it held before a run first changed it).
# It outlasts an audit, or a second audit would take the first one's leftovers for settings.
_Changes = dict[tuple[int, Any], tuple[Any, Any]]
_CHANGES: weakref.WeakKeyDictionary[Any, _Changes] = weakref.WeakKeyDictionary()


class Leftovers:
    """Watches what `function`, and any `more`, keep between calls. Make it before the runs."""

    def __init__(self, function: Any, *more: object) -> None:
        note_first_run(function)
        self._changes = _changes_of(function)
        self.reach = kept = reachable_objects(function, *more)
        self._caches = [each for each in kept if type(each) is functools._lru_cache_wrapper]
        self._generators = generators_among(kept)
        self._before = [(each, _contents(each)) for each in kept if _watched(each)]

    def note(self) -> bool:
        """Record what the runs have changed so far. Gives whether anything is left over."""
        for holder, before in self._before:
            owner, now = holder.namespace if type(holder) is Names else holder, _contents(holder)
            for key in before.keys() | now.keys():
                old = before.get(key, _ABSENT)
                if not _same(owner, old, now.get(key, _ABSENT)):
                    self._changes.setdefault((id(owner), key), (owner, old))
        return bool(self._changes) or any(each.cache_info().currsize for each in self._caches)

    @contextlib.contextmanager
    def undone(self) -> Iterator[None]:
        """Without the noted changes. They return afterwards, but `lru_cache`s stay emptied."""
        changes = self._changes.copy()  # Another thread's audit may add to them.
        owners = {id(owner): owner for owner, _ in changes.values()}
        kept = [(each, _contents(each)) for each in owners.values()]
        try:
            for (_, key), (owner, old) in changes.items():
                _put(owner, key, old)
            for cache in self._caches:
                cache.cache_clear()
            yield
        finally:
            for owner, contents in kept:
                now = _contents(owner)
                for key in [*contents, *(now.keys() - contents.keys())]:
                    if not _same(owner, contents.get(key, _ABSENT), now.get(key, _ABSENT)):
                        _put(owner, key, contents.get(key, _ABSENT))

    def generator_states(self) -> list[str]:
        """These differ after any draw from a random generator that the function keeps."""
        return [repr(_state(each)) for each in self._generators]


@contextlib.contextmanager
def watching_first_call(function: Any) -> Iterator[None]:
    """So that an audit can undo what an ordinary call before it has left."""
    with contextlib.suppress(TypeError):
        if function in _CHANGES:
            function = None
    leftovers = function and Leftovers(function)
    try:
        yield
    finally:
        if leftovers:
            leftovers.note()


def _changes_of(function: Any) -> _Changes:
    try:
        return _CHANGES.setdefault(function, {})
    except TypeError:  # Not every callable can be a weak key.
        return {}


def _watched(each: Any) -> bool:
    kind = type(each)
    if issubclass(kind, dict) or kind in _COLLECTIONS:
        return len(each) <= LARGEST_WATCHED
    return kind in (Names, CellType) or issubclass(kind, type)


def _contents(holder: Any) -> dict[Any, Any]:
    """A copy by key. A cell, a list or a set has one key, 0."""
    kind = type(holder)
    if kind is Names:
        return {name: holder.namespace[name] for name in holder.names if name in holder.namespace}
    if kind is CellType:
        return dict(enumerate(cell_contents(holder)))
    if kind in _COLLECTIONS:
        return {0: tuple(holder)}
    if issubclass(kind, type):  # Python itself adds dunder attributes to classes as it goes.
        return {name: each for name, each in vars(holder).items() if not name.startswith("__")}
    return dict(dict.items(holder))


def _same(owner: Any, one: Any, other: Any) -> bool:
    if type(owner) in _COLLECTIONS:
        return len(one) == len(other) and all(map(operator.is_, one, other))
    return one is other


def _put(owner: Any, key: Any, value: Any) -> None:
    kind = type(owner)
    if kind in _COLLECTIONS:
        owner.clear()
        (owner.update if kind is set else owner.extend)(value)
    elif issubclass(kind, dict):
        if value is _ABSENT:
            owner.pop(key, None)
        else:
            owner[key] = value
    else:
        name = "cell_contents" if kind is CellType else key
        if value is not _ABSENT:
            setattr(owner, name, value)
        elif key in _contents(owner):
            delattr(owner, name)


def _state(generator: Any) -> object:
    if hasattr(generator, "getstate"):
        return hash(generator.getstate()[1])
    if hasattr(generator, "get_state"):
        _, words, *rest = generator.get_state()
        return words.tobytes(), rest
    return generator.bit_generator.state
