"""Where code comes from, and what it can reach.

Code is the user's own unless it is Python's, mechaudit's or an installed package's. Only the user's
code is loaded again, sent to workers, and named in errors.

`reachable_objects` lists what a function keeps between calls. It follows defaults, closures and
named globals through the user's own functions, classes, modules and containers. For
`def rule(...): return RNG.choice(ORDER)` it finds `RNG` and `ORDER`, but no other variable of the
module. It stops at other packages and after 2,000 objects, so it may miss things: it serves to find
generators and aliases, and never to show that a rule keeps nothing. `only_computes` relies on it,
so it says no wherever the walk may have stopped short.
"""

import dis
import functools
import gc
import glob
import importlib.util
import os
import random
import site
import sys
import sysconfig
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

# --------------------------------------------------------------------------------------------------
# Whose code it is, and what it imports.


PACKAGE = Path(__file__).resolve().parent.parent
# The name of each module that mechaudit makes for a user's file starts with this.
LOADED_HERE = "_mechaudit_"


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[key] for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def is_own(path: object) -> bool:
    """Whether a file is the user's, and not Python's, mechaudit's or an installed package's."""
    if not isinstance(path, str):
        return False
    real = os.path.realpath(path) + os.sep
    if real.startswith(_installed_folders()) or "site-packages" in real.split(os.sep):
        return False
    return not _is_installed(Path(real).parent)


# The same, remembered: for the file of a frame or a function, which is asked about in each run.
is_users = functools.lru_cache(maxsize=1024)(is_own)


@functools.lru_cache(maxsize=1024)
def _is_installed(folder: Path) -> bool:
    """Whether it lies in a package that was installed elsewhere, as by `pip install --target`."""
    if not os.path.isfile(folder / "__init__.py") or folder == folder.parent:
        return False
    records = folder.parent.glob(f"{glob.escape(folder.name)}-*.dist-info")
    return any(records) or _is_installed(folder.parent)


def own_modules() -> list[ModuleType]:
    """The user's Python modules that are loaded now."""
    found = []
    for name, module in list(sys.modules.items()):
        if isinstance(module, ModuleType) and vars(module).get("__name__") == name != "__main__":
            file = str(vars(module).get("__file__"))
            # Most lie plainly among the installed ones, and links are slow to follow.
            if file.endswith(".py") and not file.startswith(_installed_folders()) and is_own(file):
                found.append(module)
    return found


def compiled(file: Path) -> CodeType:
    """The file's present text. Python's cached bytecode could be stale after a quick edit."""
    return _compiled(file.read_bytes(), str(file))


# By path, the modules that a worker was sent as text. Its own disk may lack them, or differ.
SENT_TEXTS: dict[Path, bytes] = {}


def text_to_reload(file: Path) -> bytes:
    """What a second load of a module's file runs."""
    return SENT_TEXTS[file] if file in SENT_TEXTS else file.read_bytes()


def code_to_reload(file: Path) -> CodeType:
    return _compiled(text_to_reload(file), str(file))


@functools.lru_cache(maxsize=32)
def _compiled(text: bytes, file: str) -> CodeType:
    return compile(text, file, "exec", dont_inherit=True)


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """`code`, and that of every function and class inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def imports_in(code: CodeType, package: str | None) -> Iterator[str]:
    """Every name that an import statement may load, also one inside a function.

    >>> list(imports_in(compile("def f(): from .b import c", "", "exec"), "a"))
    ['a.b', 'a.b.c']
    """
    for each in codes_in(code):
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for level, wanted, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                try:
                    name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                except ImportError:
                    continue
                yield name
                yield from (f"{name}.{member}" for member in wanted.argval or ())


# --------------------------------------------------------------------------------------------------
# What a function can reach.


MOST_OBJECTS = 2_000
# How many items of one container are followed.
MOST_ITEMS = 50


class Names(NamedTuple):
    """Those variables of a module that some function names."""

    namespace: dict[str, Any]
    names: frozenset[str]


def reachable_objects(function: object, *more: object) -> list[Any]:
    """The objects within reach, nearest first. Globals come as `Names`, and closures as cells."""
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    walk = _Walk("" if package == "mechaudit" else package)
    found = {id(each): each for each in (function, *more)}
    waiting = deque(found.values())
    while waiting and len(found) < MOST_OBJECTS:
        for each in walk.parts(waiting.popleft()):
            if id(each) not in found and type(each) not in (int, float, str, bool, type(None)):
                found[id(each)] = each
                waiting.append(each)
    return list(found.values())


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


def generators_among(objects: Iterable[Any]) -> list[Any]:
    """The random generators, each once, but for the two global ones."""
    numpy = sys.modules.get("numpy.random")
    legacy = getattr(numpy, "mtrand", None)
    kinds = (random.Random, getattr(numpy, "Generator", None), getattr(legacy, "RandomState", None))
    shared = vars(random)["_inst"], getattr(legacy, "_rand", None)
    found = {id(each): each for each in objects if type(each) in kinds and each not in shared}
    return list(found.values())


def generator_state(generator: Any) -> str:
    """Text that changes with every draw from one of those."""
    if hasattr(generator, "getstate"):
        return str(hash(generator.getstate()[1]))
    if hasattr(generator, "get_state"):
        _, words, *rest = generator.get_state()
        return repr((words.tobytes(), rest))
    return repr(generator.bit_generator.state)


class _Walk:
    def __init__(self, package: str) -> None:
        self._package = package

    def follows(self, module: object, file: object) -> bool:
        if self._package and str(module).partition(".")[0] == self._package:
            return True
        return isinstance(file, str) and not file.startswith("<frozen") and is_users(file)

    def follows_module(self, name: object) -> bool:
        module = sys.modules.get(str(name))
        return name == "__main__" or self.follows(name, module and vars(module).get("__file__"))

    def parts(self, each: Any) -> Iterable[Any]:
        kind = type(each)
        if kind is Names:
            return self._named(each)
        if kind is FunctionType:
            return self._of_function(each)
        if kind is CellType:
            return cell_contents(each)
        if kind is MethodType:
            return each.__func__, each.__self__
        if kind is functools.partial:
            return each.func, each.args, each.keywords
        if issubclass(kind, dict):
            return list(islice(dict.values(each), MOST_ITEMS))
        if kind in (list, tuple, deque):
            return list(islice(each, MOST_ITEMS))
        if issubclass(kind, type):
            own = self.follows_module(each.__module__)
            return [*vars(each).values(), *each.__bases__] if own else ()
        if kind is SimpleNamespace or self.follows_module(kind.__module__):
            return kind, getattr(each, "__dict__", None)
        return _wrapped(each)

    def _of_function(self, function: FunctionType) -> Iterable[Any]:
        if not self.follows(function.__module__, function.__code__.co_filename):
            return _wrapped(function)
        names = frozenset(name for code in codes_in(function.__code__) for name in code.co_names)
        kept = function.__defaults__, function.__kwdefaults__, vars(function)
        return *kept, *(function.__closure__ or ()), Names(function.__globals__, names)

    def _named(self, named: Names) -> Iterator[Any]:
        """A module among the values is searched for the same names: `settings.limit`."""
        for name in sorted(named.names):
            value = named.namespace.get(name)
            if type(value) is not ModuleType:
                yield value
            elif self.follows_module(value.__name__):
                yield Names(vars(value), named.names - {name})


def _wrapped(each: object) -> tuple[Any, ...]:
    """What a decorator, `@mechanism` among them, was put on. No attribute hook is run."""
    if type(each) in (staticmethod, classmethod):
        return (each.__func__,)  # type: ignore[attr-defined]
    try:
        return (object.__getattribute__(each, "__dict__").get("__wrapped__"),)
    except AttributeError:
        return ()


def cell_contents(cell: CellType) -> tuple[Any, ...]:
    """The value of a closure's variable, or nothing if it has none yet."""
    try:
        return (cell.cell_contents,)
    except ValueError:
        return ()


def cached_by(each: Any) -> list[Any]:
    """If it is an `lru_cache` of the user's that is not empty, what it holds. Otherwise nothing."""
    if type(each) is not functools._lru_cache_wrapper or not each.cache_info().currsize:
        return []
    return gc.get_referents(each) if _Walk("").follows_module(each.__module__) else []


# --------------------------------------------------------------------------------------------------
# Code that can only compute.


_PURE_MODULES = frozenset({
    "bisect", "collections", "copy", "decimal", "fractions", "functools", "graphlib", "heapq",
    "itertools", "math", "operator", "statistics",
})  # fmt: skip
_PURE_PACKAGES = "mechaudit.mechanisms", "mechaudit.model"
_WAYS_OUT = frozenset({
    "attrgetter", "eval", "exec", "getattr", "globals", "locals", "methodcaller", "open", "os",
    "sys", "vars",
})  # fmt: skip


def only_computes(*roots: object) -> bool:
    """Whether it is plain from the code that these open no file, connection or process.

    Everything within reach must be of a kind that is known to be harmless, and be followed to its
    end. So any library but a few of Python's, or an object of the user's own class, means no.

    >>> import math
    >>> only_computes(math.comb), only_computes(print), only_computes(Path("x"))
    (True, False, False)
    """
    reach = reachable_objects(roots)
    return len(reach) < MOST_OBJECTS and all(map(_is_harmless, reach))


def _is_harmless(each: Any) -> bool:
    kind = type(each)
    if kind is Names:
        # A private name that is no global is a way into something's insides, as `__globals__` is.
        private = (
            x for x in each.names if x[0] == "_" and (x[:2] == "__" or x not in each.namespace)
        )
        modules = (x for x in map(each.namespace.get, each.names) if type(x) is ModuleType)
        pure = all(_is_pure(x.__name__) for x in modules)
        return pure and not any(private) and each.names.isdisjoint(_WAYS_OUT)
    if kind in (list, tuple, dict):
        plain_keys = kind is not dict or all(type(key) in (int, str) for key in each)
        return len(each) <= MOST_ITEMS and plain_keys
    if kind is FunctionType and _Walk("").follows(each.__module__, each.__code__.co_filename):
        imported = imports_in(each.__code__, each.__globals__.get("__package__"))
        return all(name.partition(".")[0] in _PURE_MODULES for name in imported)
    if kind in (FunctionType, BuiltinFunctionType) or issubclass(kind, type):
        pure = _is_pure(str(each.__module__)) and each.__name__ not in _WAYS_OUT
        return pure and not (kind is FunctionType and each.__closure__)
    return kind in (CellType, functools.partial, Fraction, range)


def _is_pure(module: str) -> bool:
    return module.lstrip("_") in _PURE_MODULES or module.startswith(_PURE_PACKAGES)
