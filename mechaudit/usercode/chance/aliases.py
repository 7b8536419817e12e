"""The names under which a rule holds a source of chance, as after `from os import urandom`."""

import os
import random
import sys
import time
from collections.abc import Iterator, Sequence
from types import BuiltinFunctionType, CellType, MethodType, ModuleType
from typing import Any, NamedTuple

from mechaudit.usercode.chance.clock import CLOCKS
from mechaudit.usercode.generator_loan import GLOBAL_RANDOM
from mechaudit.usercode.reachable import Names, cell_contents

# What no hook can stand in for. To name one of these is taken for using it.
_UNSEEN = {
    "datetime": (("now", "utcnow", "today"), "the clock"),
    "pandas": (("now", "utcnow", "today"), "the clock"),
    "numpy": (("datetime64",), "the clock"),
    "_random": (("Random",), "the system's entropy"),
    "ssl": (("RAND_bytes",), "the system's entropy"),
    "uuid": (("uuid1",), "the clock"),
}
_PROCESSES = ("multiprocessing", "concurrent.futures.process", "subprocess", "socket")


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
    names, slots = names_in(reach), list(slots_in(reach))
    modules = names | {_module_of(each) for each in (*reach, *(slot.value for slot in slots))}
    for module, (functions, what) in _UNSEEN.items():
        if module in modules and (named := sorted(names.intersection(functions))):
            return f"{what} (`{named[0]}`)"
    if any(type(each).__module__.startswith(_PROCESSES) for each in reach):
        return "another process"
    packed = [x for each in reach if type(each) in (tuple, list) for x in each[:50]]
    for each in reach:
        home = home_of(each)
        if home is None or home[0] not in (os, time):
            continue
        if any(x is each for x in packed) or not any(slot.value is each for slot in slots):
            return f"`{home[0].__name__}.{home[1]}`"
    return ""


def _module_of(value: Any) -> str:
    kind = type(value)
    if kind is BuiltinFunctionType and type(value.__self__) in (ModuleType, type):
        return _module_of(value.__self__)
    if kind is ModuleType:
        return str(vars(value).get("__name__"))
    return str(value.__module__) if kind is type else ""
