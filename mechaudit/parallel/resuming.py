"""`check --resume`: a `Pool` that saves each part, and answers from those saved earlier."""

import contextlib
import os
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from pathlib import Path

from mechaudit.audit.part import Part, PartResult
from mechaudit.audit.part_search import PartSearcher, Pool
from mechaudit.audit.task import Task
from mechaudit.model.phrases import counted
from mechaudit.parallel.journal import PARTS, SYNC_SECONDS, Journal, writing
from mechaudit.parallel.proof_name import name_of, texts_of
from mechaudit.results.report import Report
from mechaudit.usercode.guard import Stopped
from mechaudit.usercode.mechanism import Mechanism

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
                        item = item[0], here.vouched(item[1])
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
