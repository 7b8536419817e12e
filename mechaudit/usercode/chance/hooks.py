"""Putting the stand-ins in place once for all audits, and taking them away after the last.

A hook replaces a function of `random`, `numpy.random` or `os` in its module. New processes,
connections and opened devices are reported by Python's audit events instead.
"""

import contextlib
import functools
import os
import random
import sys
import threading
from collections.abc import Iterator
from typing import Any

from mechaudit.usercode.chance import seeding
from mechaudit.usercode.chance.ledger import OPEN, note_unfixable
from mechaudit.usercode.chance.twins import DRAWS, Function, drawing
from mechaudit.usercode.generator_loan import GLOBAL_RANDOM, numpy_random

_ABSENT = object()
_PROCESSES = ("subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.posix_spawn")
_OUTSIDE = {
    **dict.fromkeys((*_PROCESSES, "os.spawn", "_winapi.CreateProcess"), "another process"),
    **dict.fromkeys(("socket.connect", "socket.sendto"), "the network"),
    "open": "the system's entropy",
}


class _Hooks:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders = 0
        self.numpy: Any = None
        self._undo: list[tuple[Any, str, Any]] = []
        self._made: dict[tuple[int, str], tuple[Any, Any]] = {}

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Inside a loan of the global generators, if there is one."""
        try:
            with self._lock:
                self._holders += 1
                if self._holders == 1:
                    self._hook_random()
                self.include_numpy()
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._unhook()

    def _unhook(self) -> None:
        self.numpy = None
        while self._undo:
            owner, name, before = self._undo.pop()
            if before is _ABSENT:
                delattr(owner, name)
            else:
                setattr(owner, name, before)

    def _hook(self, owner: Any, name: str, wrap: Function, *more: Any) -> None:
        if (original := getattr(owner, name, None)) is not None:
            made = self._made.get((id(owner), name))
            if made is None or made[0] != original:
                made = self._made[id(owner), name] = original, wrap(original, *more)
            self._undo.append((owner, name, vars(owner).get(name, _ABSENT)))
            setattr(owner, name, made[1])

    def _hook_draws(self, owner: Any, names: Any, generator: Any) -> None:
        for name in names:
            self._hook(owner, name, functools.partial(drawing, name), generator)

    def _hook_random(self) -> None:
        self._hook_draws(random, (*DRAWS, "getstate", "setstate"), GLOBAL_RANDOM)
        self._hook_draws(GLOBAL_RANDOM, ("random", "getrandbits", "_randbelow"), GLOBAL_RANDOM)
        self._hook(random, "seed", seeding.seed_function, GLOBAL_RANDOM)
        self._hook(random.Random, "seed", seeding.seed_method)
        for owner, name in ((random, "_urandom"), (os, "urandom"), (os, "getrandom")):
            self._hook(owner, name, seeding.system_entropy)

    def include_numpy(self) -> None:
        """Hook numpy too, if it has been loaded."""
        with self._lock:
            if self.numpy is not None or (numpy := numpy_random()) is None:
                return
            self.numpy, generator = numpy, numpy.mtrand._rand
            names = {
                *filter(functools.partial(hasattr, generator), numpy.__all__),
                "ranf",
                "sample",
            }
            self._hook_draws(numpy, names - {"seed"}, generator)
            self._hook(numpy, "seed", seeding.seed_function, generator)
            self._hook(numpy, "default_rng", seeding.making, "default_rng")
            self._hook(numpy, "RandomState", seeding.making_class)
            self._hook(numpy.bit_generator, "randbits", seeding.numpy_entropy)
            self._hook(numpy.bit_generator, "_coerce_to_uint32_array", seeding.numpy_seed)


HOOKS = _Hooks()


@functools.cache
def listen_to_the_system() -> None:
    """Python offers no way to remove an audit hook, so it stays, and idles between audits."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _OUTSIDE and OPEN:
        path = arguments[0] if event == "open" else "/dev/random"
        if type(path) is not int and os.fsdecode(path) in ("/dev/random", "/dev/urandom"):
            note_unfixable(_OUTSIDE[event])
