"""An exhaustive search as parts, which may run anywhere."""

import dataclasses
import math
import time
from collections.abc import Generator, Iterable, Sequence
from typing import Protocol

from mechaudit.audit.part import Part, PartResult
from mechaudit.audit.task import Task, Walk
from mechaudit.explore.draws import WHOLE, Box, Draw
from mechaudit.explore.explorer import Explorer
from mechaudit.model.errors import MechauditError
from mechaudit.model.lottery import TOLERANCE
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.guard import STOPPING, Guard, Stop, Stopped, stop_reason

ENOUGH_PARTS = 32
MOST_PARTS = 1_000


class Pool(Protocol):
    """Somewhere else to run parts."""

    @property
    def workers(self) -> int:
        """How many parts can run at once."""

    def search(
        self, task: Task, parts: Sequence[Part], here: "PartSearcher"
    ) -> Generator[tuple[int, PartResult] | None, None, None]:
        """`(i, the result of parts[i])` in any order, and None about ten times a second.

        The caller may append to `parts` whenever it is given a result. Early parts should start
        first. Closing the generator must end the work. A part that is not reported exactly once
        counts as lost, and rules out a proof. `here` runs a part in the caller's process.
        """


class PartSearcher:
    """Runs parts in this process, one after another."""

    def __init__(self, task: Task, guard: Guard) -> None:
        self._task, self._guard = task, guard
        self.judge = task.asked.judge(task, guard)
        self._current: Walk | None = None
        self._profile = self.judge.pinned

    def fraction_done(self) -> float:
        """Of the part in progress."""
        return 0.0 if self._current is None else self._current.fraction_done()

    def search(self, part: Part, seconds: float = math.inf) -> PartResult:
        """Within the guard's limits, and within `seconds`."""
        guard, deadline = self._guard, time.monotonic() + seconds
        usual = guard.on_tick

        def on_tick() -> None:
            if time.monotonic() >= deadline:
                raise Stopped(Stop.TIME)
            if usual is not None:
                usual()

        guard.on_tick = on_tick
        try:
            return self._search(part)
        finally:
            guard.on_tick = usual

    def _search(self, part: Part) -> PartResult:
        guard, before = self._guard, self._guard.runs
        case = stopped = error = replan = None
        product, finished = b"", ""
        guard.tolerance = TOLERANCE if part.inexact else guard.tolerance
        try:
            self._current = self.judge.walk(part)
            case = self._current.run()
            if case is None:
                product = getattr(self._current, "product", b"")
                guard.close(times=2)
                finished = part.key
        except STOPPING as stop:
            stopped = stop_reason(stop)
        except Replan as change:
            replan = change.plan
        except MechauditError as fault:
            error = fault
        done = self.fraction_done() if stopped else 1.0
        self._current = None
        flags = guard.seed_used, guard.lottery_seen, bool(guard.tolerance)
        chance = guard.chance.entropy, dict(guard.chance.seeds), replan
        runs = 0 if part.needs else guard.runs - before  # The parts that it needs have counted.
        return PartResult(runs, case, stopped, error, done, *flags, *chance, product, finished)

    def vouched(self, result: PartResult) -> PartResult:
        """A worker's result, once its specimens have come out the same in this process."""
        for specimen in result.specimens:
            self._guard.specimens.check_worker(specimen)
        return dataclasses.replace(result, specimens=())

    def _first_path(self, box: Box, seed: int) -> Explorer:
        if self._profile is None:
            explorer = self.judge.explorer(box, seed)
        else:
            explorer = Explorer(self._task.market, box=box, seed=seed)
        self._guard.explore(self._profile or explorer, self._task.pinned_coins() or explorer)
        return explorer

    def looks_huge(self) -> bool:
        """Whether the walk may never get as far as a lie that sampling would find at once."""
        if self._task.market.size > (12 if self._profile is None else 7):
            return True
        forks = self._first_path((), self._task.settings.seed).forks
        return math.prod(len(fork.split.answers) for fork in forks) > 10**7

    def plan(self, agents: Sequence[int], seed: int, expectation: bool) -> Iterable[Part]:
        """Parts that cover the task. They are the same for any number of workers."""
        whole = Part(tuple(agents), (), seed, expectation, self._guard.chance.plan)
        if (own := self.judge.parts(whole)) is not None:
            return own
        if self._profile is not None and self._task.asked.by_agent:
            return [dataclasses.replace(whole, agents=(x,), share=1 / len(agents)) for x in agents]
        boxes = [()] if expectation else self._coin_prefixes(seed)
        return [dataclasses.replace(whole, box=box, share=1 / len(boxes)) for box in boxes]

    def _coin_prefixes(self, seed: int) -> list[Box]:
        """Boxes that tile the coins, cut only by draws that come before any question."""
        boxes: list[Box] = [()]
        while len(boxes) < ENOUGH_PARTS:
            finer = [each for box in boxes for each in self._cut(box, seed)]
            if len(finer) == len(boxes) or len(finer) > MOST_PARTS:
                break
            boxes = finer
        return boxes

    def _cut(self, box: Box, seed: int) -> list[Box]:
        explorer = self._first_path(box, seed)
        draw = explorer.forks[0].split if explorer.forks else None
        if not isinstance(draw, Draw) or len(draw.answers) > MOST_PARTS:
            return [box]
        before, after = (*box, *[WHOLE] * draw.index)[: draw.index], box[draw.index + 1 :]
        return [(*before, draw.interval(branch), *after) for branch in range(len(draw.answers))]
