"""Going through the parts of an exhaustive search, here or on a pool, with the same result."""

import contextlib
import dataclasses
from collections.abc import Sequence

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part, PartResult
from mechaudit.audit.part_search import PartSearcher, Pool
from mechaudit.audit.task import Task
from mechaudit.model.lottery import TOLERANCE
from mechaudit.usercode.guard import STOPPING, Guard, Stop, stop_reason


class Sweep:
    """The outcome is that of taking the parts in order, and stopping at the first that decides.

    Attributes, once `run` returns:
        cases: the lie that was found; with `every_liar`, one for each agent who has one.
        stopped: why some part was not covered, if that is so.
        undecided: the liars in those parts.
        runs: the executions in the parts that count.
    """

    def __init__(
        self, task: Task, guard: Guard, searcher: PartSearcher, parts: Sequence[Part]
    ) -> None:
        self._task, self._guard, self._searcher, self._parts = task, guard, searcher, parts
        self._results: dict[int, PartResult] = {}
        self._pooled_fraction = 0.0
        self.pooled_runs = 0
        self.cases: list[Case] = []
        self.stopped: Stop | None = None
        self.undecided: set[int] = set()
        self.runs = 0

    def fraction_done(self) -> float:
        done = sum(result.fraction_done for result in self._results.values())
        return max(
            self._pooled_fraction, (done + self._searcher.fraction_done()) / len(self._parts)
        )

    def run(self, pool: Pool | None) -> None:
        try:
            if pool is None:
                self._here()
            else:
                self._on(pool)
        except STOPPING as stop:
            self.stopped = stop_reason(stop)
        self._conclude()

    def _decides(self, result: PartResult) -> bool:
        void = result.error is not None or result.replan is not None
        return void or (result.case is not None and not self._task.every_liar)

    def _here(self) -> None:
        for number, part in enumerate(self._parts):
            result = self._results[number] = self._searcher.search(part)
            if result.stopped or self._decides(result):
                return

    def _on(self, pool: Pool) -> None:
        """With too few parts for the workers, each also splits by liar: all the pieces of a part
        explore the same tree, and share out its walks."""
        most = len(self._parts[0].agents) if self._task.asked.by_agent else 1
        ways = max(1, min(pool.workers // len(self._parts), most))
        pieces = [
            dataclasses.replace(part, agents=part.agents[offset::ways])
            for part in self._parts
            for offset in range(ways)
        ]
        limits = dataclasses.replace(self._task.limits, timeout=self._guard.seconds_left())
        task = dataclasses.replace(self._task, limits=limits)
        arrived: dict[int, dict[int, PartResult]] = {}
        with contextlib.closing(pool.search(task, pieces)) as news:
            for item in news:
                if item is not None:
                    for specimen in item[1].specimens:
                        self._guard.specimens.check_worker(specimen)
                    item = item[0], dataclasses.replace(item[1], specimens=())
                    number, offset = divmod(item[0], ways)
                    arrived.setdefault(number, {})[offset] = item[1]
                    self._take(number, list(arrived[number].values()), ways)
                    self.pooled_runs += item[1].runs // ways
                    self._pooled_fraction += item[1].fraction_done / len(pieces)
                    if self._settled():
                        break
                self._guard.tick()
        first = min((n for n, each in self._results.items() if self._decides(each)), default=None)
        if ways > 1 and first is not None:
            # Another liar's lie may come earlier in the walk. The search here finds the first.
            again = self._searcher.search(self._parts[first])
            if again.stopped is None and self._decides(again):
                self._results[first] = again

    def _take(self, number: int, pieces: list[PartResult], ways: int) -> None:
        deciding = [each for each in pieces if self._decides(each)]
        if deciding or len(pieces) == ways:
            stopped = [each for each in pieces if each.stopped]
            doubtful = [each for each in pieces if each.seed_used]
            self._results[number] = (deciding or stopped or doubtful or pieces)[0]

    def _settled(self) -> bool:
        for number in range(len(self._parts)):
            if number not in self._results:
                return False
            if self._decides(self._results[number]):
                break
        return True

    def _conclude(self) -> None:
        guard, interrupted = self._guard, self.stopped
        self.stopped = None
        for number, part in enumerate(self._parts):
            result = self._results.get(number) or PartResult(stopped=interrupted or Stop.LOST)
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
                if self._decides(result):
                    return
