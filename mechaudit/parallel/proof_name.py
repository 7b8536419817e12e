"""What tells one proof from another, so that saved parts serve only the proof that made them."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mechaudit.audit.task import Judge, Task
from mechaudit.model.errors import MechauditError
from mechaudit.options.check import Settings
from mechaudit.options.declaration import LIMITS
from mechaudit.parallel.fingerprint import digest, platform
from mechaudit.parallel.shipping import FILE_MODULE, Parcel, annotations_of, pack, pack_params
from mechaudit.parallel.sources import gather
from mechaudit.parallel.spelling import spelled
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.guard import CoinSequence, Limits
from mechaudit.usercode.host import TURN
from mechaudit.usercode.loading import split_reference
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.origins import is_own, own_modules

TRIAL_RUNS = 32
# For each trial in progress, the paths that have been opened for reading.
_READ: list[set[str]] = []


def texts_of(mechanism: Mechanism) -> str:
    """A digest of the source of its modules. Take it at once: they may be edited during a proof."""
    home = str(getattr(mechanism.function, "__module__", ""))
    sources = *pack(mechanism).sources, *gather([home], also=home.partition(".")[0])
    return digest(*(piece for each in sources for piece in (each.name, each.text)))


def name_of(task: Task, judge: Judge, texts: str) -> str:
    """A digest of all that the result of a part depends on, apart from what its key says.

    Besides the question and the rule's source, that is what the rule holds, what it returns in
    some trial runs, and the files that it reads in them. What earlier runs left is set aside.
    """
    leftovers = judge.guard.specimens.leftovers
    leftovers.note()
    with TURN, leftovers.undone():
        question = _question(task)
        with _noting_reads() as paths:
            outcomes = spelled([_trial(judge, number) for number in range(TRIAL_RUNS)])
        leftovers.note()
    files = sorted(map(_content, {*filter(_is_data, paths), *_loaded_beside(task.mechanism)}))
    return digest(platform(), texts, question, outcomes, *files)


def _question(task: Task) -> str:
    declared = Settings.declared().items()
    aside = {name: option.default for name, option in declared if option.group == LIMITS}
    settings = dataclasses.replace(task.settings, **aside)
    named = {name: each for name, each in task.params.items() if isinstance(each, str)}
    packed = pack_params(named, annotations_of(task.mechanism))  # Some name a mechanism.
    code = [each.code for each in packed.values() if isinstance(each, Parcel)]
    return spelled([dataclasses.replace(task, settings=settings, limits=Limits()), code])


def _trial(judge: Judge, number: int) -> object:
    """One run within the scope. If it goes wrong, the search will come to that in its turn."""
    explorer = judge.explorer((), judge.task.settings.seed)
    explorer.wander(number)
    coins = judge.task.pinned_coins() or CoinSequence(seed=number)
    try:
        with judge.guard.uncounted():
            _, bundles = judge.guard.run(judge.pinned or explorer, coins)
    except (MechauditError, Replan):
        return None
    return bundles, [fork.mark for fork in explorer.forks]


@contextlib.contextmanager
def _noting_reads() -> Iterator[set[str]]:
    _listen()
    _READ.append(set())
    try:
        yield _READ[-1]
    finally:
        _READ.pop()


@functools.cache
def _listen() -> None:
    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if _READ and event == "open" and type(arguments[0]) is not int:
            path, _, flags = arguments
            if not flags & (os.O_WRONLY | os.O_RDWR):
                _READ[-1].add(os.path.abspath(os.fsdecode(path)))

    sys.addaudithook(on_event)


def _is_data(path: str) -> bool:
    """A module is opened only on its first import, and the system's files have no size."""
    imported = path.endswith(".pyc") or any(path == each.__file__ for each in own_modules())
    return not imported and is_own(path) and os.path.isfile(path) and os.path.getsize(path) > 0


def _loaded_beside(mechanism: Mechanism) -> list[str]:
    """These include the modules that the rule imports by a computed name, but no other rule."""
    home = split_reference(mechanism.reference)[0]
    if home is None:
        return []
    files = [str(x.__file__) for x in own_modules() if not x.__name__.startswith(FILE_MODULE)]
    return [each for each in files if Path(each).is_relative_to(home.resolve().parent)]


def _content(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.path.basename(path) + hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
