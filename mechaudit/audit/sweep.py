"""Going through the parts of an exhaustive search, here or on a pool, with the same result."""

import contextlib
import dataclasses
from collections.abc import Iterable

from mechaudit.audit.agenda import Agenda
from mechaudit.audit.case import Case
from mechaudit.audit.part import Part, PartResult
from mechaudit.audit.part_search import PartSearcher, Pool
from mechaudit.audit.task import Task
from mechaudit.model.lottery import TOLERANCE
from mechaudit.usercode.guard import STOPPING, Guard, Stop, stop_reason
from mechaudit.usercode.host import rare_full_collections

# How many parts a pool is given at a time, for each of its workers.
AHEAD = 128


class Sweep:
    """The outcome is that of taking the parts in order, and stopping at the first that decides.

    Attributes, once `run` returns:
        cases: the lie that was found; with `every_liar`, one for each agent who has one.
        stopped: why some part was not covered, if that is so.
        undecided: the liars in those parts.
        cleared: the liars all of whose parts were finished without a case.
        runs: the executions in the parts that count.
    """

    def __init__(
        self, task: Task, guard: Guard, searcher: PartSearcher, parts: Iterable[Part]
    ) -> None:
        self._task, self._guard, self._searcher = task, guard, searcher
        self._agenda = Agenda(parts, task.every_liar)
        self._done = self._share_here = 0.0
        self.runs_so_far = 0
        self.cases: list[Case] = []
        self.stopped: Stop | None = None
        self.undecided: set[int] = set()
        self.cleared: set[int] = set()
        self.runs = 0

    def fraction_done(self) -> float:
        return min(1.0, self._done + self._share_here * self._searcher.fraction_done())

    def run(self, pool: Pool | None) -> None:
        interrupted = None
        try:
            with rare_full_collections():
                if pool is None:
                    self._here()
                else:
                    self._on(pool)
        except STOPPING as stop:
            interrupted = stop_reason(stop)
        self._conclude(interrupted)
        self.cleared = self._agenda.cleared()

    def _here(self) -> None:
        while started := self._agenda.start():
            if self._search(*started).stopped:
                return

    def _search(self, number: int, part: Part) -> PartResult:
        self._share_here = part.share
        result = self._searcher.search(part)
        self._finish(number, result)
        return result

    def _finish(self, number: int, result: PartResult) -> None:
        self._agenda.finish(number, result)
        self.runs_so_far += result.runs
        self._done += self._agenda.parts[number].share * result.fraction_done

    def _on(self, pool: Pool) -> None:
        sent: list[Part] = []
        numbers: list[int] = []  # Of the parts in `sent`.
        out: set[int] = set()  # The places in `sent` that are not back.

        def send_more() -> None:
            while len(out) < AHEAD * pool.workers and (started := self._agenda.start()):
                if started[1].local:
                    self._search(*started)
                else:
                    out.add(len(sent))
                    numbers.append(started[0])
                    sent.append(started[1])

        send_more()
        if not sent:
            return
        limits = dataclasses.replace(self._task.limits, timeout=self._guard.seconds_left())
        task = dataclasses.replace(self._task, limits=limits)
        with contextlib.closing(pool.search(task, sent, self._searcher)) as news:
            for item in news:
                if item is not None:
                    out.discard(item[0])
                    self._finish(numbers[item[0]], self._searcher.vouched(item[1]))
                    send_more()
                    if self._agenda.decided or not out:
                        break
                if item is None or self._guard.due:
                    self._guard.tick()

    def _conclude(self, interrupted: Stop | None) -> None:
        guard, agenda = self._guard, self._agenda
        missing = PartResult(stopped=interrupted or Stop.LOST)
        for number, part in enumerate(agenda.parts):
            result = agenda.results.get(number, missing)
            self.runs += result.runs
            guard.chance.learn(result.seed_used, result.entropy, result.seeds, result.replan)
            guard.lottery_seen |= result.lottery_seen
            guard.tolerance = TOLERANCE if result.inexact else guard.tolerance
            if result.error is not None:
                raise result.error
            if result.stopped:
                self.stopped = self.stopped or result.stopped
                self.undecided.update(part.agents)
            if result.case is not None:
                self.cases.append(result.case)
                if number == agenda.end:
                    return
        if not agenda.listed:
            self.stopped = self.stopped or missing.stopped
            self.undecided.update(self._task.agents)
