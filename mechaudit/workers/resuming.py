"""Saving the finished parts of a proof, so that a run which was stopped can go on.

`check --resume FOLDER` and a batch both keep a `Journal`: for each proof one file
`FOLDER/parts/ID.jsonl`, with one line for each part that ran to its end. `ResumingPool` answers
from those lines, and runs and saves the other parts. Under `--all`, one agent's turn in a round of
engine/per_agent.py is a part too.

Invariants: a saved part serves only the proof that made it, since the ID is a digest of all that a
part's result depends on. Lines are only appended, and each carries a checksum. A kill may tear a
line and a disk may damage one, but then its part merely runs again: it is never taken as cleared.

Cost: the ID takes `TRIAL_RUNS` runs of the rule. A kill loses the parts in progress, and those
that ended in the last few seconds.
"""

import contextlib
import dataclasses
import hashlib
import json
import os
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from mechaudit.engine.parts import Part, PartResult
from mechaudit.engine.scheduling import PartResults, PartSearcher, Pool
from mechaudit.engine.task import Judge, Task
from mechaudit.inputs.files import require_writable
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.phrases import counted
from mechaudit.options.check import Settings
from mechaudit.options.declaration import LIMITS
from mechaudit.results.batch_lines import lines_of
from mechaudit.results.report import Report
from mechaudit.usercode.chance.hooks import files_read
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.digests import digest, digest_of_value, platform
from mechaudit.usercode.limits import Limits, Stopped
from mechaudit.usercode.mechanism import FILE_MODULE, Mechanism, split_reference
from mechaudit.usercode.origins import is_own, own_modules
from mechaudit.usercode.rule import CoinSequence
from mechaudit.workers.pool import skip_known
from mechaudit.workers.serialize import (
    PickledRule,
    annotations_of,
    own_sources,
    pack,
    pack_params,
)

# --------------------------------------------------------------------------------------------------
# The journal of finished parts


PARTS = "parts"
# Raise it when a saved part changes its meaning. A line of any other format is passed over.
PARTS_FORMAT = 1
SYNC_SECONDS = 1.0
_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write into an `InputError` that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; nothing that was saved is lost, "
            "so mend that and run the same command again"
        ) from None


class Appender:
    """A file that grows by whole lines. A line that does not fit is taken back."""

    def __init__(self, path: Path) -> None:
        self._path, self._unsynced = path, 0.0
        with writing(path):
            self._file = path.open("a+b", buffering=0)
            self._file.seek(max(0, self._file.seek(0, os.SEEK_END) - 1))
            self._torn = self._file.read(1) not in (b"", b"\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with self._file:
            if failure is None:
                self.sync()

    def append(self, line: bytes) -> None:
        rest = b"\n" * self._torn + line.rstrip(b"\n") + b"\n"
        with writing(self._path):
            size = self._file.seek(0, os.SEEK_END)
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except BaseException:
                self._file.truncate(size)
                raise
        self._torn, self._unsynced = False, self._unsynced or time.monotonic()

    def sync(self, after: float = 0.0) -> None:
        """Force lines to the disk, once the oldest has waited so many seconds."""
        if self._unsynced and time.monotonic() - self._unsynced >= after:
            with writing(self._path):
                os.fsync(self._file.fileno())
            self._unsynced = 0.0


class Journal:
    """The parts of proofs that ran to their end, whether or not they held a lie."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / PARTS
        self._begun = {path.stem for path in self._folder.glob("*.jsonl")}

    def read(self, job: str) -> tuple[dict[str, PartResult], float]:
        """The parts by key, and the seconds that they took."""
        parts, seconds = {}, 0.0
        for line in lines_of(self._path(job)) if job in self._begun else ():
            with contextlib.suppress(*_DAMAGE):
                stored = json.loads(line)
                whole = stored.pop("check") == _checksum(stored)
                if whole and stored["format"] == PARTS_FORMAT and stored["job"] == job:
                    seconds += stored["seconds"]
                    # Earlier releases did not say `finished`, and saved only parts that were.
                    result = {"finished": stored["part"]} | stored["result"]
                    parts[stored["part"]] = PartResult.from_json(result)
        return parts, seconds

    def write(self, job: str, parts: Mapping[str, PartResult], seconds: float) -> None:
        ended = {key: each for key, each in parts.items() if not each.stopped and not each.error}
        if not ended:
            return
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
        self._begun.add(job)
        with Appender(self._path(job)) as file:
            for key, result in ended.items():
                stored: dict[str, object] = {"format": PARTS_FORMAT, "job": job, "part": key}
                stored |= {"result": result.to_json(), "seconds": seconds / len(parts)}
                file.append(json.dumps(stored | {"check": _checksum(stored)}).encode())

    def is_empty(self) -> bool:
        return not self._begun

    def holds(self, job: str) -> bool:
        return job in self._begun

    def drop(self, job: str) -> None:
        self._begun.discard(job)
        with contextlib.suppress(OSError):
            self._path(job).unlink()
            self._folder.rmdir()

    def _path(self, job: str) -> Path:
        return self._folder / f"{job}.jsonl"


def _checksum(stored: Mapping[str, object]) -> str:
    """Damage may leave a line readable, and turn an undecided part into a cleared one."""
    return digest(json.dumps(stored))


# --------------------------------------------------------------------------------------------------
# The id of a proof


# Under `--all` the market is pinned and may be large, so that runs are much alike, and dear.
TRIAL_RUNS, TRIAL_RUNS_FOR_ALL = 32, 4


def _source_digest(mechanism: Mechanism) -> str:
    """A digest of the source of its modules. Take it at once: they may be edited during a proof."""
    home = str(getattr(mechanism.function, "__module__", ""))
    sources = *pack(mechanism).sources, *own_sources([home], also=home.partition(".")[0])
    return digest(*(piece for each in sources for piece in (each.name, each.text)))


def _proof_id(task: Task, judge: Judge, rule: str, read: set[str]) -> str:
    """A digest of all that the result of a part depends on, apart from what its key says.

    Besides the question and `rule`, a digest of its source and of what it holds, that is what it
    returns in some trial runs, and the files that it reads in them. Those are added to `read`,
    since a rule may read a file only once.
    """
    trials = range(TRIAL_RUNS_FOR_ALL if task.every_liar else TRIAL_RUNS)
    no_files = contextlib.nullcontext(set[str]())
    with no_files if task.rule().only_computes else files_read() as paths:
        outcomes = digest_of_value([_trial(judge, number) for number in trials])
    read.update(filter(_is_data, paths))
    files = sorted(map(_content, {*read, *_loaded_beside(task.mechanism)}))
    return digest(platform(), rule, _question(task), outcomes, *files)


def _question(task: Task) -> str:
    declared = Settings.declared().items()
    aside = {name: option.default for name, option in declared if option.group == LIMITS}
    settings = dataclasses.replace(task.settings, **aside)
    named = {name: each for name, each in task.params.items() if isinstance(each, str)}
    packed = pack_params(named, annotations_of(task.mechanism))  # Some name a mechanism.
    code = [each.code for each in packed.values() if isinstance(each, PickledRule)]
    asked = dataclasses.replace(task, settings=settings, limits=Limits())
    # Runs may change what the rule holds, so that was digested before the first of them.
    return digest_of_value([asked, code], without=task.rule().callables)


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
# The pool


class ResumingPool:
    """What is not saved in `folder` runs on `pool`, or else here."""

    def __init__(
        self, folder: str | os.PathLike[str], mechanism: Mechanism, pool: Pool | None
    ) -> None:
        self._folder = Path(folder)
        with writing(self._folder):
            (self._folder / PARTS).mkdir(parents=True, exist_ok=True)
        require_writable(self._folder / PARTS / "part.jsonl")
        self._journal, self.pool = Journal(self._folder), pool
        self._source, self._used_before = _source_digest(mechanism), not self._journal.is_empty()
        self._opened: list[_SavedParts] = []
        self._held = ""  # A digest of what the rule held before the first search.
        self._read: set[str] = set()

    @property
    def workers(self) -> int:
        return self.pool.workers if self.pool else 1

    def notes(self, report: Report) -> Iterator[str]:
        if reused := sum(each.reused for each in self._opened):
            yield f"Resumed with {counted(reused, 'saved part')} from {self._folder}."
        elif self._used_before and self._opened:
            yield (
                f"Started afresh: nothing in {self._folder} was saved by this very rule, question "
                "and version of mechaudit."
            )
        if report.stopped:
            yield f"The finished parts are in {self._folder}: run the same command to go on."

    def saved_parts(self, judge: Judge) -> "_SavedParts":
        """Those of the judge's task. Close it at the end, however that comes."""
        self._held = self._held or digest_of_value(judge.task.rule().callables)
        name = _proof_id(judge.task, judge, self._source + self._held, self._read)
        self._opened.append(saved := _SavedParts(self._journal, name))
        return saved

    def search(self, task: Task, parts: Sequence[Part], here: PartSearcher) -> PartResults:
        def run(missing: Sequence[Part]) -> PartResults:
            return self.pool.search(task, missing, here) if self.pool else _in_turn(missing, here)

        with (
            contextlib.closing(self.saved_parts(here.judge)) as saved,
            contextlib.closing(skip_known(parts, saved.earlier, run)) as results,
        ):
            for item in results:
                if item is not None and not saved.reuse(key := parts[item[0]].key):
                    item = item[0], item[1].verify_worker_result(here.judge.guard)
                    saved.add(key, item[1])
                saved.sync()
                yield item


class _SavedParts:
    """One search's share of a journal: what `earlier` runs finished, and what this one adds."""

    def __init__(self, journal: Journal, name: str) -> None:
        self._journal, self._name = journal, name
        self.earlier, self.reused = journal.read(name)[0], 0
        self._unsaved: dict[str, PartResult] = {}
        self._since = time.monotonic()

    def reuse(self, key: str) -> PartResult | None:
        self.reused += key in self.earlier
        return self.earlier.get(key)

    def add(self, key: str, result: PartResult) -> None:
        self._unsaved[key] = result

    def sync(self, after: float = SYNC_SECONDS) -> None:
        """Write what was added, if the last write is so many seconds ago."""
        if (seconds := time.monotonic() - self._since) >= after:
            self._journal.write(self._name, self._unsaved, seconds)
            self._unsaved, self._since = {}, time.monotonic()

    def close(self) -> None:
        self.sync(after=0)
        self.earlier = {}


def _in_turn(parts: Sequence[Part], here: PartSearcher) -> PartResults:
    for number, part in enumerate(parts):
        result = here.search(part)
        yield number, result
        if result.stopped:
            raise Stopped(result.stopped)
