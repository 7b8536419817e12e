"""An exhaustive search as independent parts, which may run in any order and anywhere."""

import dataclasses
import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from mechaudit.audit.task import Case, Task
from mechaudit.explore.draws import Box, Draw
from mechaudit.explore.explorer import Explorer
from mechaudit.model.errors import InputError, MechanismError, MechauditError, ParameterError
from mechaudit.properties.truthful.gain import Judge
from mechaudit.properties.truthful.lie_search import LieSearch
from mechaudit.properties.truthful.profile_search import Groundwork, ProfileSearch
from mechaudit.usercode.guard import STOPPING, Guard, Stop, stop_reason
from mechaudit.usercode.sample_runs import Specimen

ENOUGH_PARTS = 32
MOST_PARTS = 1_000


@dataclass(frozen=True)
class Part:
    """The lies of `liars` on the coins in `box`, or in expectation.

    `seed` feeds the chance that cannot be enumerated.
    """

    liars: tuple[int, ...]
    box: Box = ()
    seed: int = 0
    expectation: bool = False

    @property
    def key(self) -> str:
        """Text that tells this part from every other part of the same task."""
        coins = "expectation" if self.expectation else ",".join(f"{a}-{b}" for a, b in self.box)
        return f"liars={','.join(map(str, self.liars))} coins={coins} seed={self.seed}"


@dataclass(frozen=True)
class PartResult:
    """What came of a part. It is cleared only if `case`, `stopped` and `error` are all None."""

    runs: int = 0
    case: Case | None = None
    stopped: Stop | None = None
    error: MechauditError | None = None
    fraction_done: float = 1.0
    seed_used: bool = False
    lottery_seen: bool = False
    inexact: bool = False
    entropy_used: bool = False
    # From a worker, for the caller to run too. They are not stored.
    specimens: Sequence[Specimen] = dataclasses.field(default=(), compare=False)

    def to_json(self) -> dict[str, Any]:
        stored = {each.name: getattr(self, each.name) for each in _STORED}
        stored["case"] = self.case and self.case.to_json()
        if self.error is not None:
            shown = getattr(self.error, "input", None)
            stored["error"] = [type(self.error).__name__, str(self.error), shown]
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "PartResult":
        fields = {each.name: stored[each.name] for each in _STORED}
        fields["case"] = stored["case"] and Case.from_json(stored["case"])
        fields["stopped"] = stored["stopped"] and Stop(stored["stopped"])
        if stored["error"]:
            kind, message, shown = stored["error"]
            refusal = ParameterError if kind == "ParameterError" else InputError
            fields["error"] = refusal(message) if shown is None else MechanismError(message, shown)
        return cls(**fields)


_STORED = [each for each in dataclasses.fields(PartResult) if each.compare]


class Pool(Protocol):
    """Somewhere else to run parts."""

    @property
    def workers(self) -> int:
        """How many parts can run at once."""

    def search(
        self, task: Task, parts: Sequence[Part]
    ) -> Generator[tuple[int, PartResult] | None, None, None]:
        """`(i, search_part(task, parts[i]))` in any order, and None about ten times a second.

        Early parts should start first. Closing the generator must end the work. A part that is
        never reported counts as lost, and rules out a proof.
        """


class PartSearcher:
    """Runs parts in this process, one after another."""

    def __init__(self, task: Task, guard: Guard) -> None:
        self._task, self._guard = task, guard
        self._groundwork: Groundwork | None = None
        self._current: ProfileSearch | LieSearch | None = None
        self._profile = task.instance.reports(task.market.problem) if task.instance else None

    def fraction_done(self) -> float:
        """Of the part in progress."""
        return 0.0 if self._current is None else self._current.fraction_done()

    def search(self, part: Part) -> PartResult:
        guard, before = self._guard, self._guard.runs
        case = stopped = error = None
        try:
            case = self._find(part)
            if case is None:
                guard.close(times=2)
        except STOPPING as stop:
            stopped = stop_reason(stop)
        except MechauditError as fault:
            error = fault
        done = self.fraction_done() if stopped else 1.0
        self._current = None
        flags = guard.seed_used, guard.lottery_seen, bool(guard.tolerance), guard.entropy_used
        return PartResult(guard.runs - before, case, stopped, error, done, *flags)

    def _find(self, part: Part) -> Case | None:
        task, profile = self._task, self._profile
        if profile is None:
            self._current = search = ProfileSearch(
                task, self._guard, self._shared(), part.liars, part.box, part.seed, part.expectation
            )
            return search.run()
        (agent,) = part.liars
        judge = Judge(agent, profile.rankings[agent], task.instance)
        self._current = lies = LieSearch(self._guard, profile, judge)
        if part.expectation or task.coins is not None:
            return lies.on(None if part.expectation else task.pinned_coins())
        return lies.on_all_coins(part.box, part.seed)

    def _shared(self) -> Groundwork:
        self._groundwork = self._groundwork or Groundwork(self._task)
        return self._groundwork

    def _first_path(self, box: Box, seed: int) -> Explorer:
        if self._profile is None:
            explorer = self._shared().explorer(box, seed)
        else:
            explorer = Explorer(self._task.market, box=box, seed=seed)
        self._guard.explore(self._profile or explorer, self._task.pinned_coins() or explorer)
        return explorer

    def looks_huge(self) -> bool:
        """Whether the walk may never get as far as a lie that sampling would find at once."""
        if self._task.market.size > (12 if self._profile is None else 7):
            return True
        forks = self._first_path((), self._task.seed).forks
        return math.prod(len(fork.split.answers) for fork in forks) > 10**7

    def plan(self, liars: Sequence[int], seed: int, expectation: bool) -> list[Part]:
        """Parts that cover the task. They are the same for any number of workers."""
        if self._profile is not None:
            return [Part((liar,), (), seed, expectation) for liar in liars]
        boxes = [()] if expectation else self._coin_prefixes(seed)
        return [Part(tuple(liars), box, seed, expectation) for box in boxes]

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
        before = explorer.box()[: draw.index]
        return [(*before, draw.interval(branch)) for branch in range(len(draw.answers))]


def search_part(task: Task, part: Part, *, specimens: bool = False) -> PartResult:
    """Run one part on its own: what a worker calls."""
    with Guard(task.rule(), task.limits) as guard:
        result = PartSearcher(task, guard).search(part)
    return dataclasses.replace(result, specimens=guard.specimens.kept) if specimens else result
