"""Testing what a class search assumes: any agent of a class would have led to the same run."""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, islice

from mechaudit.model.exact import members
from mechaudit.model.labels import labels_of
from mechaudit.model.phrases import counted
from mechaudit.properties.symmetric.class_search import Execution, ending_of
from mechaudit.properties.symmetric.renaming import Breach, swap
from mechaudit.properties.symmetric.trace import AGENT_DRAW, NUMBER_DRAW, Stage, Trace
from mechaudit.usercode.faults import brief
from mechaudit.usercode.guard import Guard

Pick = Callable[[int], int]
_ADVICE = (
    "If it draws agents by an index or by flips, draw them with coins.choice from those of prefs."
)


class Reruns:
    """Runs the executions of a search again with other agents: all of them, if `most` allows.

    Otherwise each execution gets its turn, however unlikely its coins are.
    """

    def __init__(
        self, stage: Stage, executions: Sequence[Execution], most: int, seed: int = 0
    ) -> None:
        self._stage, self._executions = stage, executions
        self._most, self._rng = most, random.Random(seed)
        self.total = sum(each.alike for each in executions)
        self.in_full = self.total <= most
        self.count = 0

    def breach(self, guard: Guard) -> Breach | None:
        for execution, pick in self._every() if self.in_full else self._sampled():
            trace = Trace(self._stage, execution.steps, pick)
            outcome, bundles = guard.run(trace, trace)
            self.count += 1
            same = trace.parted is None and len(trace.steps) == len(execution.steps)
            if not same or ending_of(trace, bundles) != execution.ending:
                return self._parting(guard, execution, trace, outcome)
        return None

    def by_name(self, guard: Guard) -> Breach | None:
        """In a run that asks anything, a step that parts two agents whom nothing had parted."""
        asking = (each for each in self._executions if any(step.what >= 0 for step in each.steps))
        execution = next((each for each in asking if each.by_name), None)
        if execution is None or execution.by_name is None:
            return None
        (number, a, b), (trace, _) = execution.by_name, self._again(guard, execution)
        name = labels_of(trace.stage.market)
        text = (
            f"On both it {_doing(trace, number)} after {counted(number, 'step')}, and there treats "
            f"{name[a]} and {name[b]} by their names: no question or draw had told them apart. "
            + _ADVICE
        )
        renaming = swap(trace.stage.market.size, a, b)
        return Breach(trace.profile(), renaming, text, (trace.numbers(), trace.numbers()))

    def _every(self) -> Iterator[tuple[Execution, Pick]]:
        for execution in self._executions:
            for number in range(1, execution.alike):
                yield execution, _digits_of(number)

    def _sampled(self) -> Iterator[tuple[Execution, Pick]]:
        executions = [each for each in self._executions if each.alike > 1]
        for execution in islice(cycle(executions), max(self._most, len(executions))):
            yield execution, _digits_of(self._rng.randrange(1, execution.alike))

    def _again(self, guard: Guard, execution: Execution) -> tuple[Trace, object]:
        trace = Trace(self._stage, execution.steps)
        return trace, guard.run(trace, trace)[0]

    def _parting(self, guard: Guard, execution: Execution, other: Trace, outcome: object) -> Breach:
        first, expected = self._again(guard, execution)
        new_names = dict(zip(first.classes.row(), other.classes.row(), strict=True))
        number = len(first.steps) if other.parted is None else other.parted
        one, two = _doing(first, number, expected), _doing(other, number, outcome)
        text = (
            f"The two runs are each other renamed for {counted(number, 'step')}. Then the first "
            f"{one}, and the second {two}, which is not the same renamed. {_ADVICE}"
        )
        renaming = [new_names[agent] for agent in sorted(new_names)]
        return Breach(first.profile(), renaming, text, (first.numbers(), other.numbers()))


def _digits_of(number: int) -> Pick:
    """Each pick reads one more digit of `number`, in the base of its class's size."""

    def pick(mask: int) -> int:
        nonlocal number
        number, digit = divmod(number, mask.bit_count())
        for _ in range(digit):
            mask &= mask - 1
        return next(members(mask))

    return pick


def _doing(trace: Trace, number: int, outcome: object = None) -> str:
    if number >= len(trace.steps):
        return "returns" if outcome is None else f"returns {brief(outcome)}"
    what, offered, _ = trace.steps[number]
    if what == NUMBER_DRAW:
        return f"draws one of {offered}" if type(offered) is int else f"flips with p={offered}"
    assert isinstance(offered, tuple)
    options = counted(sum(count for _, count in offered), "option")
    if what == AGENT_DRAW:
        return f"draws from {options}"
    return f"asks {labels_of(trace.stage.market)[trace.classes.row()[what]]} about {options}"
