"""Three ways to get a copy of a rule that has never run. None looks for where it keeps state.

| copy | as it was | serves |
|---|---|---|
| `Checkpoint` | before this audit, with the whole process | any rule, on a platform with `fork` |
| `Reloader` | when its file and the user's other modules were loaded | a module's rule |
| `before_first_run` | before it was ever called | a rule that can be pickled |
"""

import contextlib
import gc
import importlib.abc
import io
import os
import pickle
import selectors
import signal
import stat
import sys
import warnings
import weakref
from collections.abc import Callable
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, BinaryIO, NoReturn, Self

from mechaudit.usercode import host
from mechaudit.usercode.chance.stand_ins import HOOKS
from mechaudit.usercode.host import LOAN
from mechaudit.usercode.origins import PACKAGE, own_modules, reachable_objects

# A rule that holds more bytes than this is not pickled.
LARGEST_PICKLE = 2_000_000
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

        The idle child serves the `last` request itself, which saves a fork.
        """
        if self._pipes is not None:
            requests, answers = self._pipes
            with contextlib.suppress(OSError, EOFError), selectors.DefaultSelector() as waiting:
                pickle.dump((request, last), requests)
                requests.flush()
                waiting.register(answers, selectors.EVENT_READ)
                if waiting.select(seconds):
                    return pickle.load(answers)
        self.__exit__()
        return None

    def _start(self) -> None:
        (incoming, requests), (answers, outgoing) = self._pipe(), self._pipe()
        with incoming, outgoing:
            if not (pid := _fork()):
                self._serve_all(incoming, outgoing)
        self._undo.callback(_end, pid)
        self._pipes = requests, answers

    def _pipe(self) -> tuple[BinaryIO, BinaryIO]:
        reading, writing = os.pipe()
        keep = self._undo.enter_context
        return keep(open(reading, "rb")), keep(open(writing, "wb"))

    def _serve_all(self, incoming: BinaryIO, outgoing: BinaryIO) -> NoReturn:
        """The idle child's whole life. It ends with the host, or with a copy that fails."""
        try:
            _leave_host(keep={incoming.fileno(), outgoing.fileno()})
            while True:
                request, last = pickle.load(incoming)
                if last or not (pid := _fork()):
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
    with host.TURN, host._lock, LOAN._lock, HOOKS._lock, quiet:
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


def _end(pid: int) -> None:
    for kill in (os.kill, os.killpg):
        with contextlib.suppress(OSError):
            kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)


class Reloader(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Inside its `with` block, to import `home` or a module of the user's runs that file again.

    It runs each file itself, so that a draw made there counts as the rule's. One that is made
    under Python's own loader is taken for a library's.
    """

    def __init__(self, home: ModuleType | None) -> None:
        self._old = {each.__name__: each for each in (home, *own_modules()) if each}

    def __enter__(self) -> None:
        for name in self._old:
            sys.modules.pop(name, None)
        sys.meta_path.insert(0, self)

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)
        sys.modules.update(self._old)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (old := self._old.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=old.__file__)
        spec.has_location, spec.submodule_search_locations = True, vars(old).get("__path__")
        return spec

    def exec_module(self, module: ModuleType) -> None:
        old, file = self._old[module.__name__], str(module.__file__)
        module.__loader__, module.__spec__ = old.__loader__, old.__spec__
        if isinstance(old.__loader__, SourceFileLoader):
            code: Any = old.__loader__.get_code(module.__name__)
        else:
            code = compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
        exec(code, vars(module))


# For each function that has been called: the code within its reach then, and its pickle.
_FIRST: weakref.WeakKeyDictionary[Any, tuple[set[CodeType], bytes]] = weakref.WeakKeyDictionary()


def is_built_in(function: Any) -> bool:
    """Whether it is mechaudit's own code, and can hold nobody else's."""
    if type(function) is not FunctionType or function.__closure__:
        return False
    return Path(function.__code__.co_filename).is_relative_to(PACKAGE)


def note_first_run(function: Any) -> None:
    """Call before any run. Only the first call for a function does anything."""
    with contextlib.suppress(Exception):  # Not every callable can be a weak key, or be pickled.
        if function not in _FIRST and not is_built_in(function):
            _FIRST[function] = set(), b""
            import cloudpickle

            cloudpickle.dump(function, pickled := _SmallStream())
            _FIRST[function] = _code_in_reach(function), pickled.getvalue()


def before_first_run(function: Any) -> bytes:
    """Its pickle from then. Empty if it has not run, or if a helper of its has been redefined."""
    with contextlib.suppress(TypeError, KeyError):
        code, pickled = _FIRST[function]
        if code <= _code_in_reach(function):
            return pickled
    return b""


def _code_in_reach(function: Any) -> set[CodeType]:
    return {each.__code__ for each in reachable_objects(function) if type(each) is FunctionType}


class _SmallStream(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > LARGEST_PICKLE:
            raise OverflowError
        return super().write(data)
