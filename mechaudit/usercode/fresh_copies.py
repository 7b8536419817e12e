"""Three ways to get a copy of a rule that has never run. None looks for where it keeps state.

A memo that outlives a run can make every later run repeat the first, so repeating a run never shows
it. A copy that has never run, and starts on another input, does. The rule in use is never touched:
to undo its state in place would undo only the part that we found, and corrupt the rest.

| copy | as it was | serves | costs |
|---|---|---|---|
| `Checkpoint` | before this audit, with the whole process | any rule | a `fork` |
| `Reloader` | when the user's modules were loaded | a module's rule | running its file |
| `before_first_run` | before it was ever called | a script's rule, or a closure | a pickle |

A copy may lack what the rule needs, such as a thread of the host's. So a copy that fails shows
nothing, and is no fault of the rule.

Loading a file again also shows whether it draws or reads the clock as it loads: see `load_on` and
`chance_kept_at_load`. With `ReorderedSets` it shows what would differ in another process.
"""

import __future__

import ast
import builtins
import contextlib
import functools
import gc
import importlib
import io
import opcode
import os
import pickle
import re
import selectors
import signal
import stat
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Sized
from importlib.machinery import ModuleSpec, SourceFileLoader
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, BinaryIO, NamedTuple, NoReturn, Self

from mechaudit.model.coins import FixedCoins
from mechaudit.usercode import host
from mechaudit.usercode.chance.hooks import HOOKS, KeptGenerators, with_fixed_seeds
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.chance.state import RandomnessState, current
from mechaudit.usercode.chance.watch import CLOCKS, calls_watched, is_users_code, names_in
from mechaudit.usercode.host import GLOBAL_RANDOM, GLOBAL_RNGS, numpy_random, silenced
from mechaudit.usercode.origins import (
    LOADED_HERE,
    PACKAGE,
    cached_by,
    code_to_reload,
    codes_in,
    generator_state,
    generators_among,
    reachable_objects,
    slots_in,
    text_to_reload,
)

# --------------------------------------------------------------------------------------------------
# A copy of the process.


# A copy may take so many seconds to answer, beyond so many times what its work takes here.
GRACE_SECONDS, SLOWDOWN = 20.0, 24
# The exit code of a copy that has answered. A rule that ends its process is unlikely to use it.
SERVED = 86


class Checkpoint:
    """This process as it is on entering the `with` block, kept as an idle child.

    Each request is served by a new fork of that child, so no request sees what another one did,
    nor anything that has happened here since. The copies have no pipes, sockets or threads of the
    host's. A rule that needs those may fail or hang there, which is no fault: see `ask`.
    """

    def __init__(self, serve: Callable[..., Any]) -> None:
        self._serve = serve
        self._pipes: tuple[BinaryIO, BinaryIO] | None = None
        self._undo = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if hasattr(os, "fork"):
            with contextlib.suppress(OSError, RuntimeError):  # Out of memory or of processes.
                self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._pipes = None
        with contextlib.suppress(OSError):
            self._undo.close()

    def ask(self, seconds: float, *request: Any, last: bool = False) -> Any:
        """What `serve(*request)` gives in a copy. None from the first time that a copy fails to.

        `seconds` is what such work takes here. The idle child serves the `last` request itself,
        which saves a fork.
        """
        if self._pipes is not None:
            requests, answers = self._pipes
            with contextlib.suppress(OSError, EOFError), selectors.DefaultSelector() as waiting:
                pickle.dump((request, last), requests)
                requests.flush()
                waiting.register(answers, selectors.EVENT_READ)
                if waiting.select(GRACE_SECONDS + SLOWDOWN * seconds):
                    return pickle.load(answers)
        self.__exit__()
        return None

    def _start(self) -> None:
        (incoming, requests), (answers, outgoing) = self._pipe(), self._pipe()
        with incoming, outgoing:
            positions = dict(_read_positions())
            if not (pid := _fork()):
                self._serve_all(incoming, outgoing, positions)
        self._undo.callback(_end, pid)
        self._pipes = requests, answers

    def _pipe(self) -> tuple[BinaryIO, BinaryIO]:
        reading, writing = os.pipe()
        keep = self._undo.enter_context
        return keep(open(reading, "rb")), keep(open(writing, "wb"))

    def _serve_all(
        self, incoming: BinaryIO, outgoing: BinaryIO, positions: dict[int, int]
    ) -> NoReturn:
        """The idle child's whole life. It ends with the host, or with a copy that fails."""
        try:
            _leave_host(keep={incoming.fileno(), outgoing.fileno()})
            while True:
                request, last = pickle.load(incoming)
                if last or not (pid := _fork()):
                    _reopen(positions)
                    outgoing.write(pickle.dumps(self._serve(*request)))
                    outgoing.flush()
                    os._exit(SERVED)
                if os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) != SERVED:
                    break
        finally:
            os._exit(1)


def _fork() -> int:
    """While no other audit holds a lock. One of the host's may hang the child, as Python warns."""
    quiet: Any = contextlib.nullcontext()
    if sys.version_info >= (3, 12):
        quiet = warnings.catch_warnings(action="ignore", category=DeprecationWarning)
    with host.RUN_LOCK, host._lock, GLOBAL_RNGS._lock, HOOKS._lock, quiet:
        return os.fork()


def _leave_host(keep: set[int]) -> None:
    """Take no part in the host's signals, garbage, output or connections.

    A pipe that stayed open here would keep its reader waiting for as long as the proof takes.
    """
    os.setpgid(0, 0)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in set(map(int, os.listdir("/dev/fd"))) - keep:
        with contextlib.suppress(OSError):
            if descriptor <= 2 or not stat.S_ISREG(os.fstat(descriptor).st_mode):
                os.dup2(nowhere, descriptor)


def _read_positions() -> Iterator[tuple[int, int]]:
    """For each file that is open only for reading, its descriptor and how far it has been read."""
    import fcntl

    for descriptor in map(int, os.listdir("/dev/fd")):
        with contextlib.suppress(OSError):
            reading = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
            if reading and stat.S_ISREG(os.fstat(descriptor).st_mode):
                yield descriptor, os.lseek(descriptor, 0, os.SEEK_CUR)


def _reopen(positions: dict[int, int]) -> None:
    """A fork shares its position in a file with the host, whose rule may have read on since."""
    import fcntl

    for descriptor, position in positions.items():
        with contextlib.suppress(OSError):
            path = f"/proc/self/fd/{descriptor}".encode()
            if get_path := getattr(fcntl, "F_GETPATH", None):  # macOS has no /proc.
                path = fcntl.fcntl(descriptor, get_path, bytes(1024)).rstrip(b"\0")
            os.dup2(os.open(path, os.O_RDONLY), descriptor)
            os.lseek(descriptor, position, os.SEEK_SET)


def _end(pid: int) -> None:
    for kill in (os.kill, os.killpg):
        with contextlib.suppress(OSError):
            kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)


# --------------------------------------------------------------------------------------------------
# A second load of the user's files.


class Home(NamedTuple):
    """A module of the user's that offers a function, or a mechanism, under `name`."""

    module: ModuleType
    name: str

    def imported(self) -> Any:
        """Inside a `Reloader`, a new one."""
        return getattr(importlib.import_module(self.module.__name__), self.name)


class Reloader:
    """Inside its `with` block, to import one of `modules` runs its file again.

    It runs each file itself, so that a draw made there counts as the rule's. One that is made
    under Python's own loader is taken for a library's. It leaves that to `run(file, variables)`,
    if given. It is a finder and a loader by its methods alone: `importlib.abc` is slow to import.

    Attributes:
        files: those that it has run.
    """

    def __init__(
        self, modules: list[ModuleType], run: Callable[[Path, dict[str, Any]], None] | None = None
    ) -> None:
        self.files: list[Path] = []
        self._run = run
        self._old = {each.__name__: each for each in modules}

    def __enter__(self) -> Self:
        for name in self._old:
            sys.modules.pop(name, None)
        sys.meta_path.insert(0, self)
        return self

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)
        sys.modules.update(self._old)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (old := self._old.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=old.__file__)  # type: ignore[arg-type]
        spec.has_location, spec.submodule_search_locations = True, vars(old).get("__path__")
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes the module as usual."""

    def exec_module(self, module: ModuleType) -> None:
        old, file = self._old[module.__name__], Path(str(module.__file__))
        module.__loader__, module.__spec__ = old.__loader__, old.__spec__
        self.files.append(file)
        if self._run:
            self._run(file, vars(module))
        elif isinstance(old.__loader__, SourceFileLoader):
            exec(old.__loader__.get_code(module.__name__), vars(module))  # type: ignore[arg-type]
        else:
            exec(code_to_reload(file), vars(module))


class _LoadsByThread(threading.local):
    loading = False


_this_thread = _LoadsByThread()


def is_reloading() -> bool:
    """A file that audits its rule as it loads must not be loaded without end."""
    return _this_thread.loading


def load_on(seed: int, load: Callable[[], Any], clock: bool) -> tuple[Any, bool]:
    """`load()`, with every generator started from `seed`, also in place of a constant seed.

    Gives what was loaded, and whether it used chance. With `clock` that counts too, at some cost.
    """
    coins, randomness = FixedCoins(seed=seed), RandomnessState(Plan(open_seeds=True, final=True))
    outer, clocks = current.randomness, calls_watched(CLOCKS) if clock else contextlib.nullcontext()

    def watched() -> Any:
        with clocks:
            return load()

    with silenced(), GLOBAL_RNGS.held(), HOOKS.held():
        current.randomness, randomness.coins, _this_thread.loading = randomness, coins, True
        try:
            loaded = with_fixed_seeds(watched, coins, KeptGenerators(load_on))
        finally:
            current.randomness, _this_thread.loading = outer, False
    return loaded, coins._seed_used or bool(randomness.entropy)


DRAW, TIME = "draw made", "time read"
# numpy and pandas read the clock in compiled code, where no call can be seen.
_ASKS_THE_DATE = re.compile(r"""\.(now|utcnow|today)\(|\(["'](now|today)["']""")


def may_ask_the_date(files: list[Path]) -> bool:
    return any(_ASKS_THE_DATE.search(text_to_reload(file).decode("latin-1")) for file in files)


def chance_kept_at_load(home: Home, modules: list[ModuleType]) -> str:
    """`DRAW` or `TIME` if the function there can read something that its files got by chance.

    Comparing loads is not enough: after `PILOT = random() < 0.02` nearly all agree, and after
    `TODAY = date.today()` they all do. So the files run once more, and we follow where such values
    go. A constant seed is no chance here, since it gives every load the same.
    """

    def load() -> str:
        taint = _Taint()
        with Reloader(modules, taint.run):
            reach = reachable_objects(home.imported())
            return taint.among({home.name, *names_in(reach)})

    return str(load_on(0, load, clock=True)[0])


class _Taint:
    """The names whose values may stem from chance, as files run a statement at a time.

    A statement that uses chance, or mentions a tainted name, taints every name that it assigns and
    all data that it mentions, which it may have changed: `shuffle(ORDER)` taints `ORDER`. Names are
    not told apart by file. So it errs only towards narrowing a scope.
    """

    def __init__(self) -> None:
        self._tainted: dict[str, str] = {}
        # The state of each generator that no constant has seeded. Make this inside `load_on`.
        numpy = numpy_random()
        shared = (GLOBAL_RANDOM, numpy.mtrand._rand) if numpy else (GLOBAL_RANDOM,)
        self._states = {each: generator_state(each) for each in shared}
        self._unseeded = self._seeded = 0  # How many the load had made, at the last look.

    def among(self, names: set[str]) -> str:
        return min((self._tainted[name] for name in names & self._tainted.keys()), default="")

    def run(self, file: Path, variables: dict[str, Any]) -> None:
        flags = code_to_reload(file).co_flags & __future__.annotations.compiler_flag
        for statement in ast.parse(text_to_reload(file)).body:
            exec(compile(ast.Module([statement], []), file, "exec", flags, True), variables)
            self._after(statement, variables)

    def _after(self, statement: ast.stmt, variables: dict[str, Any]) -> None:
        mentioned, written = _names_of(statement, variables)
        used = self._chance_used([variables.get(name) for name in written])
        defines = isinstance(statement, ast.FunctionDef | ast.ClassDef)
        if not defines and _ASKS_THE_DATE.search(ast.unparse(statement)):
            used = used or TIME
        if used := used or self.among(mentioned):
            self._tainted.update(dict.fromkeys(written, used))

    def _chance_used(self, values: list[Any]) -> str:
        """Since the last look. To make a generator and keep it among `values` is not to draw."""
        randomness = current.randomness
        assert randomness is not None
        assert randomness.run is not None
        moved = {each for each, old in self._states.items() if generator_state(each) != old}
        if (seeded := randomness.visits.total()) > self._seeded:  # As by `random.seed(1)`.
            self._states, moved = {x: s for x, s in self._states.items() if x not in moved}, set()
        made, kept = randomness.run.unseeded - self._unseeded, []
        if made:
            held = generators_among(reachable_objects(None, *values))
            kept = [each for each in held if each not in self._states]
        self._states.update((each, generator_state(each)) for each in (*moved, *kept))
        self._unseeded, self._seeded = randomness.run.unseeded, seeded
        entropy, randomness.entropy = randomness.entropy, ""
        if entropy.startswith("the clock"):
            return TIME
        return DRAW if entropy or moved or made > len(kept) else ""


def _names_of(statement: ast.stmt, variables: dict[str, Any]) -> tuple[set[str], set[str]]:
    """The names that it mentions, and those among them whose values it may have changed."""
    mentioned, written = set(), set()
    for node in ast.walk(statement):
        match node:
            case ast.alias(name, alias):
                mentioned.add(name)
                written.add(alias or name)
            case ast.Name(name, use) | ast.Attribute(attr=name, ctx=use):
                mentioned.add(name)
                if isinstance(use, ast.Store) or isinstance(variables.get(name), Sized):
                    written.add(name)
            case ast.FunctionDef(name) | ast.ClassDef(name):
                written.add(name)
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):  # Its body's names are its own.
        written = {statement.name}
    return mentioned, written


# --------------------------------------------------------------------------------------------------
# A load with its sets in another order.
#
# Python hashes strings differently in each process, and a fork keeps the hashes of its parent. A
# new interpreter would cost more than most proofs, and list two strings as before half of the time.


SET_ORDER = "order that sets of strings had"
_HASHES_TEXT = re.compile(r"""\bhash\(|\{["'][^"']*["'] *,|^[^\s#].*\bset\(""", re.MULTILINE)


def may_hash_text(files: list[Path], reach: list[Any], named: bool) -> bool:
    """A quick look, to spare most rules the load below. `named` rules are handed strings."""
    if any(_HASHES_TEXT.search(text_to_reload(file).decode("latin-1")) for file in files):
        return True
    functions = filter(is_users_code, reach)
    codes = [code for each in functions for code in codes_in(each.__code__)]
    held = [*reach, *(x.value for x in slots_in(reach)), *(x for c in codes for x in c.co_consts)]
    held += [x for each in held if type(each) in (list, tuple, set, frozenset, dict) for x in each]
    kinds, names = set(map(type, held)), names_in(reach)
    builds = any(opcode.opmap["BUILD_SET"] in code.co_code[::2] for code in codes)
    sets = builds or kinds & {set, frozenset} or names & {"set", "frozenset", "keys"}
    return bool(sets and (named or str in kinds or "str" in names))


class ReorderedSets(ast.NodeTransformer):
    """Runs files so that their sets list strings in order number `salt`, and `hash` varies too.

    Order 0 is this process's own, 1 is its reverse, and the others are random. Each expression
    that can make a set is wrapped, and what it gives is turned into a subclass. Sets of numbers are
    left in order, since that is the same in every process. A set inside a library is not reached.

    Attributes:
        used: whether anything has depended on the salt.
    """

    def __init__(self) -> None:
        self.salt, self.used = 0, False
        self._codes: dict[Path, CodeType] = {}
        self._kinds = {base: self._subclass(base) for base in (set, frozenset)}

    def run(self, file: Path, variables: dict[str, Any]) -> None:
        if file not in self._codes:
            self.visit(tree := ast.parse(text_to_reload(file)))
            self._codes[file] = compile(tree, file, "exec", dont_inherit=True)
        ours = {base.__name__: kind for base, kind in self._kinds.items()}
        helpers = {"hash": self._hash, "_reordered": self._reordered}
        variables["__builtins__"] = {**vars(builtins), **ours, **helpers}
        exec(self._codes[file], variables)

    def visit(self, node: ast.AST) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node, ast.Set | ast.SetComp | ast.Call | ast.BinOp):
            return node
        name = ast.copy_location(ast.Name("_reordered", ast.Load()), node)
        return ast.copy_location(ast.Call(name, [node], []), node)

    def _reordered(self, value: Any) -> Any:
        return self._kinds[type(value)](value) if type(value) in self._kinds else value

    def _hash(self, value: Any) -> int:
        return hash((self.salt, value) if self._varies(value) else value)

    def _varies(self, value: Any) -> bool:
        if isinstance(value, tuple | frozenset):
            return any(map(self._varies, value))
        self.used |= (varies := not isinstance(value, Number))
        return varies

    def _subclass(self, base: Any) -> type:
        def listed(items: Any) -> Iterator[Any]:
            order = list(base.__iter__(items))
            if any(map(self._varies, order)) and self.salt:
                order = order[::-1] if self.salt == 1 else sorted(order, key=self._hash)
            return iter(order)

        def pop(items: Any) -> Any:
            base.remove(items, first := next(listed(items), None))
            return first

        return type(base.__name__, (base,), {"__iter__": listed, "pop": pop})


# --------------------------------------------------------------------------------------------------
# A pickle from before the first run.


# A pickle is given up beyond so many bytes. In a second attempt, whatever has more than so many
# items is taken for data and shared.
LARGEST_PICKLE, LARGEST_COPIED = 2_000_000, 10_000


class Pickled(NamedTuple):
    """A function, with every `lru_cache` in it emptied.

    Attributes:
        code: all that was within its reach.
        shared: by id, what is too large or cannot be pickled, as an open file. Copies use the
            original, so they must then run in another process.
    """

    code: set[CodeType]
    data: bytes
    shared: dict[int, Any]

    def load(self) -> Any:
        reader: Any = _Unpickler(io.BytesIO(self.data))
        reader.shared = self.shared
        return reader.load()


class _Unpickler(pickle.Unpickler):
    shared: dict[int, Any]

    def persistent_load(self, key: int) -> Any:
        return self.shared[key]


# For each function that has been called, its pickle from before that, if it could be made.
_FIRST: weakref.WeakKeyDictionary[Any, Pickled | None] = weakref.WeakKeyDictionary()


def is_built_in(function: Any) -> bool:
    """Whether it is mechaudit's own code, and can hold nobody else's."""
    if type(function) is not FunctionType or function.__closure__:
        return False
    return Path(function.__code__.co_filename).is_relative_to(PACKAGE)


def note_first_run(function: Any) -> None:
    """Call before any run. Only the first call for a function does anything.

    A function at the top of a file that mechaudit has run needs no pickle: the file is run again.
    Nor does a copy that is being loaded.
    """
    with contextlib.suppress(Exception):  # Not every callable can be a weak key, or be pickled.
        if function not in _FIRST and not is_built_in(function):
            _FIRST[function] = None
            module = str(getattr(function, "__module__", ""))
            at_top = getattr(function, "__qualname__", "").isidentifier() and module in sys.modules
            if is_reloading() or (at_top and module.startswith(LOADED_HERE)):
                return
            try:
                _FIRST[function] = _pickled(function, sharing=False)
            except Exception:
                _FIRST[function] = _pickled(function, sharing=True)


def may_have_run(function: Any) -> bool:
    """Whether it has been called through mechaudit, or some cache within its reach is not empty."""
    with contextlib.suppress(TypeError):
        if function in _FIRST:
            return True
    return not is_built_in(function) and any(map(cached_by, reachable_objects(function)))


def before_first_run(function: Any) -> Pickled | None:
    """Its pickle from then, unless a helper of its has been redefined since."""
    with contextlib.suppress(TypeError):
        if (pickled := _FIRST.get(function)) and pickled.code <= _code_in_reach(function):
            return pickled
    return None


def _pickled(function: Any, sharing: bool) -> Pickled:
    import cloudpickle

    shared: dict[int, Any] = {}
    locks = {type(make()): make for make in (threading.Lock, threading.RLock)}

    class Copier(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, each: Any) -> Any:
            if type(each) in locks:
                return locks[type(each)], ()
            cached = type(each) is functools._lru_cache_wrapper
            if cached and (each.__module__ == "__main__" or "<locals>" in each.__qualname__):
                return _cached_anew, (each.__wrapped__, each.cache_parameters())
            return super().reducer_override(each)

    class Sharer(Copier):
        def persistent_id(self, each: Any) -> int | None:
            special = type(each) in (*locks, FunctionType) or type(each) in self.dispatch_table
            if special or isinstance(each, type) or _is_copied(each):
                return None
            shared[id(each)] = each
            return id(each)

    (Sharer if sharing else Copier)(stream := _SmallStream()).dump(function)
    return Pickled(_code_in_reach(function), stream.getvalue(), shared)


def _cached_anew(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _is_copied(each: Any) -> bool:
    """Whether it is small, and can itself be pickled."""
    try:
        if isinstance(each, Sized):
            return max(len(each), getattr(each, "nbytes", 0) // 8) <= LARGEST_COPIED
        return type(each) in (type(None), bool, int, float) or bool(each.__reduce_ex__(4))
    except Exception:
        return False


def _code_in_reach(function: Any) -> set[CodeType]:
    return {each.__code__ for each in reachable_objects(function) if type(each) is FunctionType}


class _SmallStream(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > LARGEST_PICKLE:
            raise OverflowError
        return super().write(data)
