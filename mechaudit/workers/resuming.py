"""`check --resume`: a `Pool` that saves each part, and answers from those saved earlier."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import sys
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mechaudit.engine.parts import Part, PartResult
from mechaudit.engine.scheduling import PartSearcher, Pool
from mechaudit.engine.task import Judge, Task
from mechaudit.model.errors import MechauditError
from mechaudit.model.phrases import counted
from mechaudit.options.check import Settings
from mechaudit.options.declaration import LIMITS
from mechaudit.results.report import Report
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.host import TURN
from mechaudit.usercode.limits import Limits, Stopped
from mechaudit.usercode.mechanism import Mechanism, split_reference
from mechaudit.usercode.origins import is_own, own_modules
from mechaudit.usercode.rule import CoinSequence
from mechaudit.workers.digests import digest, digest_of_value, platform
from mechaudit.workers.journal import PARTS, SYNC_SECONDS, Journal, writing
from mechaudit.workers.serialize import (
    FILE_MODULE,
    PickledRule,
    annotations_of,
    gather,
    pack,
    pack_params,
)

# --------------------------------------------------------------------------------------------------
# A digest of a value as it is now, with all the user's code and data that it leads to.
#
# A pickle would not do: that of a set or a class differs from one process to the next.


# --------------------------------------------------------------------------------------------------
# What tells one proof from another, so that saved parts serve only the proof that made them.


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
    leftovers = judge.guard.recorded.leftovers
    leftovers.note()
    with TURN, leftovers.undone():
        question = _question(task)
        with _noting_reads() as paths:
            outcomes = digest_of_value([_trial(judge, number) for number in range(TRIAL_RUNS)])
        leftovers.note()
    files = sorted(map(_content, {*filter(_is_data, paths), *_loaded_beside(task.mechanism)}))
    return digest(platform(), texts, question, outcomes, *files)


def _question(task: Task) -> str:
    declared = Settings.declared().items()
    aside = {name: option.default for name, option in declared if option.group == LIMITS}
    settings = dataclasses.replace(task.settings, **aside)
    named = {name: each for name, each in task.params.items() if isinstance(each, str)}
    packed = pack_params(named, annotations_of(task.mechanism))  # Some name a mechanism.
    code = [each.code for each in packed.values() if isinstance(each, PickledRule)]
    return digest_of_value([dataclasses.replace(task, settings=settings, limits=Limits()), code])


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


# --------------------------------------------------------------------------------------------------
# `check --resume`: a `Pool` that saves each part, and answers from those saved earlier.


News = Generator[tuple[int, PartResult] | None, None, None]


class Resuming:
    """What is not saved in `folder` runs on `pool`, or else here."""

    def __init__(
        self, folder: str | os.PathLike[str], mechanism: Mechanism, pool: Pool | None
    ) -> None:
        self._folder, self._reused = Path(folder), 0
        with writing(self._folder):
            (self._folder / PARTS).mkdir(parents=True, exist_ok=True)
        self._journal, self._pool = Journal(self._folder), pool
        self._texts, self._used_before = texts_of(mechanism), not self._journal.is_empty()
        self._searched = False

    @property
    def workers(self) -> int:
        return self._pool.workers if self._pool else 1

    def notes(self, report: Report) -> Iterator[str]:
        if self._reused:
            yield f"Resumed with {counted(self._reused, 'saved part')} from {self._folder}."
        elif self._used_before and self._searched:
            yield (
                f"Started afresh: nothing in {self._folder} was saved by this very rule, question "
                "and version of mechaudit."
            )
        if report.stopped:
            yield f"The finished parts are in {self._folder}: run the same command to go on."

    def search(self, task: Task, parts: Sequence[Part], here: PartSearcher) -> News:
        name = name_of(task, here.judge, self._texts)
        saved, self._searched = self._journal.read(name)[0], True
        unsaved: dict[str, PartResult] = {}
        since = time.monotonic()
        try:
            with contextlib.closing(self._results(task, parts, here, saved)) as news:
                for item in news:
                    if item is not None and (key := parts[item[0]].key) not in saved:
                        item = item[0], item[1].verify_worker_result(here.judge.guard)
                        unsaved[key] = item[1]
                    if (seconds := time.monotonic() - since) >= SYNC_SECONDS:
                        self._journal.write(name, unsaved, seconds)
                        unsaved, since = {}, time.monotonic()
                    yield item
        finally:
            self._journal.write(name, unsaved, time.monotonic() - since)

    def _results(
        self, task: Task, parts: Sequence[Part], here: PartSearcher, saved: Mapping[str, PartResult]
    ) -> News:
        missing: list[Part] = []
        numbers: list[int] = []
        seen = 0
        news = self._pool.search(task, missing, here) if self._pool else _in_turn(missing, here)
        with contextlib.closing(news):
            while True:
                while seen < len(parts):
                    number, seen = seen, seen + 1
                    if result := saved.get(parts[number].key):
                        self._reused += 1
                        yield number, result
                    else:
                        numbers.append(number)
                        missing.append(parts[number])
                try:
                    item = next(news)
                except StopIteration:
                    return
                yield item and (numbers[item[0]], item[1])


def _in_turn(parts: Sequence[Part], here: PartSearcher) -> News:
    for number, part in enumerate(parts):
        result = here.search(part)
        yield number, result
        if result.stopped:
            raise Stopped(result.stopped)
