"""The names under which a rule holds a source of chance, as after `from os import urandom`.

`reach` is the list of objects that the rule's code can name. Where one of its variables holds a
source that has a stand-in, the stand-in takes its place for each run. A source that is held in any
other way, or that has no stand-in, could be used unseen: to hold it rules out a proof.
"""

import gc
import os
import random
import sys
import time
from collections.abc import Iterator, Sequence
from types import BuiltinFunctionType, CellType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from mechaudit.usercode.chance.clock import CLOCKS, DATE_READERS, reads_the_date
from mechaudit.usercode.generator_loan import GLOBAL_RANDOM
from mechaudit.usercode.origins import codes_in
from mechaudit.usercode.reachable import MOST_ITEMS, MOST_OBJECTS, Names, cell_contents

# What no hook can stand in for. To name one of these is taken for using it.
_UNSEEN = {
    "datetime": (DATE_READERS, "the clock"),
    "pandas": (DATE_READERS, "the clock"),
    "os": (("times",), "the clock"),
    "_random": (("Random",), "the system's entropy"),
    "ssl": (("RAND_bytes",), "the system's entropy"),
    "uuid": (("uuid1",), "the clock"),
}
_PROCESSES = ("multiprocessing", "concurrent.futures.process", "subprocess", "socket")
# How far to look into a library's objects, and where to stop.
_DEPTH, _CODE = 3, (ModuleType, FunctionType, BuiltinFunctionType, type)


class Slot(NamedTuple):
    """A variable, and what it holds between runs."""

    holder: Any
    key: Any
    value: Any

    def replace(self, old: Any, new: Any) -> None:
        """Whatever else the rule has put there stays."""
        holder = self.holder
        if type(holder) is CellType:
            if any(each is old for each in cell_contents(holder)):
                holder.cell_contents = new
        elif dict.get(holder, self.key) is old:
            dict.__setitem__(holder, self.key, new)


def slots_in(reach: Sequence[Any]) -> Iterator[Slot]:
    for each in reach:
        if type(each) is Names:
            held = each.namespace
            yield from (Slot(held, name, held[name]) for name in each.names if name in held)
        elif type(each) is CellType:
            yield from (Slot(each, None, value) for value in cell_contents(each))
        elif type(each) is dict and len(each) < 100:
            yield from (Slot(each, key, value) for key, value in list(each.items()))


def home_of(value: Any) -> tuple[ModuleType, str] | None:
    """The module in which a hook stands in for `value`, and its name there."""
    kind, numpy = type(value), sys.modules.get("numpy.random")
    if kind in (MethodType, BuiltinFunctionType):
        owner, name = value.__self__, getattr(value, "__name__", "")
        if owner is GLOBAL_RANDOM and name in random.__all__:
            return random, name
        if owner is time and name in CLOCKS:
            return time, name
        if owner is sys.modules[os.name] and name in ("urandom", "getrandom"):
            return os, name
    if numpy is None or not hasattr(numpy, "test"):
        return None
    if kind in (MethodType, BuiltinFunctionType) and value.__self__ is numpy.mtrand._rand:
        return (numpy, value.__name__) if value.__name__ in numpy.__all__ else None
    made = (numpy._generator.default_rng, numpy.mtrand.RandomState, numpy.mtrand.seed)
    return (numpy, value.__name__) if any(value is each for each in made) else None


def names_in(reach: Sequence[Any]) -> set[str]:
    return {name for each in reach if type(each) is Names for name in each.names}


def needs_numpy(reach: Sequence[Any]) -> bool:
    """Whether the rule may import `numpy.random`, or touch it for the first time."""
    names = names_in(reach)
    has_numpy = "numpy" in sys.modules or "numpy" in names
    return "numpy.random" in names or (has_numpy and "random" in names)


def asks_for_types(reach: Sequence[Any]) -> bool:
    """Whether the rule may tell a ticket from a float in a way that no hook sees."""
    names = names_in(reach)
    floats = {"float", "float64", "floating", "__name__"}
    unbound = "float" in names and not names.isdisjoint(vars(float))
    return (
        unbound
        or not names.isdisjoint({"dtype", "TypeError"})
        or ("type" in names and not names.isdisjoint(floats))
    )


def unseen_source(reach: Sequence[Any]) -> str:
    """Chance within the rule's reach whose use could not be noticed, in words; or nothing."""
    names, slots, packed = names_in(reach), list(slots_in(reach)), _packed_in(reach)
    values = [*reach, *(slot.value for slot in slots), *packed]
    modules = names | set(map(_package_of, values))
    for module, (functions, what) in _UNSEEN.items():
        if module in modules and (named := sorted(names.intersection(functions))):
            return f"{what} (`{named[0]}`)"
    if not modules.isdisjoint(("numpy", "pandas", "datetime")):  # As in `np.datetime64("now")`.
        texts = {each.lower() for each in values if type(each) is str and len(each) < 7}
        if named := sorted(texts.intersection(DATE_READERS)):
            return f'the clock (`"{named[0]}"`)'
    if any(type(each).__module__.startswith(_PROCESSES) for each in reach):
        return "another process"
    replaced = {id(slot.value) for slot in slots} - set(map(id, packed))
    for each in values:
        if reads_the_date(each):
            return f"the clock (`{each.__name__}`)"
        if (home := home_of(each)) and home[0] in (os, time) and id(each) not in replaced:
            return f"`{home[0].__name__}.{home[1]}`"
    return ""


def _packed_in(reach: Sequence[Any]) -> list[Any]:
    """What is held where no stand-in can be put: in a constant, a tuple or a library's object.

    The collector knows what any object holds, be it a `partial` or a `defaultdict`.
    """
    functions = (each for each in reach if is_users_code(each))
    found = [x for each in functions for code in codes_in(each.__code__) for x in code.co_consts]
    holders = [each for each in reach if type(each) not in (Names, CellType, dict)]
    followed = set(map(id, reach))
    for _ in range(_DEPTH):
        holders = [each for each in holders if not issubclass(type(each), _CODE)]
        parts = [part for each in holders for part in gc.get_referents(each)[:MOST_ITEMS]]
        found += parts
        holders = [each for each in parts if id(each) not in followed][:MOST_OBJECTS]
    return found


def is_users_code(each: Any) -> bool:
    return type(each) is FunctionType and not str(each.__module__).startswith("mechaudit.")


def _package_of(value: Any) -> str:
    kind = type(value)
    if kind is BuiltinFunctionType and type(value.__self__) in (ModuleType, type):
        return _package_of(value.__self__)
    if kind is ModuleType:
        return str(vars(value).get("__name__")).partition(".")[0]
    return str((value if issubclass(kind, type) else kind).__module__).partition(".")[0]
