"""The executions up to renaming: at each question or draw, one answer from each class."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from mechaudit.audit.case import Case
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle
from mechaudit.properties.symmetric.reach import may_pay
from mechaudit.properties.symmetric.trace import Stage, Step, Trace
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.properties.truthful.lie_search import LieSearch
from mechaudit.usercode.faults import ASKED_OTHERWISE, unsteady
from mechaudit.usercode.guard import CoinSequence, Guard

# The search is given up beyond the most, and after its first steps if it looks like going there.
MOST_EXECUTIONS, FIRST_STEPS = 200_000, 30_000
# How many lies are tried where one might pay.
MOST_LIES = 500


class Execution(NamedTuple):
    """One that stands for `alike` executions. `ending` is a hash of its outcome without names."""

    steps: Sequence[Step]
    ending: int
    alike: int
    by_name: tuple[int, int, int] | None


class ClassSearch:
    """Depth first. It keeps each execution, so that those it stands for can be tested.

    Attributes:
        doubt: once `clears` has failed, the reason, as a clause.
        case: then also a lie that pays, if one was at hand.
    """

    def __init__(self, stage: Stage, guard: Guard) -> None:
        self.stage, self.guard = stage, guard
        self.executions: list[Execution] = []
        self.doubt = ""
        self.case: Case | None = None
        self.trace = Trace(stage)

    def fraction_done(self) -> float:
        done, weight = 0.0, 1.0
        for step, choices in zip(self.trace.steps, self.trace.choices, strict=True):
            weight /= len(choices)
            done += weight * choices.index(step.answer)
        return done

    def walk(self) -> Iterator[tuple[Trace, tuple[Bundle, ...], int]]:
        """Each execution, and the first of its steps whose every answer has now been taken."""
        script: list[Step] | None = []
        while script is not None:
            sizes: list[int] = []
            trace = Trace(self.stage, script, partial(_first, sizes))
            bundles = self.guard.explore(trace, trace)[1]
            if trace.parted is not None:
                coins = CoinSequence(trace.numbers())
                raise self.guard.fault(unsteady(ASKED_OTHERWISE), trace.profile(), coins)
            by_name = trace.by_name or _uneven(trace, bundles)
            ending, count = ending_of(trace, bundles), math.prod(sizes)
            self.executions.append(Execution(trace.steps, ending, count, by_name))
            self.trace, script = trace, _next_script(trace)
            yield trace, bundles, len(script or ())

    def clears(self, liars: Sequence[int]) -> bool:
        """Whether the bundles behind the answers rule out a lie at every question to `liars`."""
        reach: dict[int, dict[int, dict[int, Sequence[Step]]]] = {}
        steps = 0
        for trace, bundles, finished in self.walk():
            steps += len(trace.steps)
            estimate = math.prod(map(len, trace.choices)) if steps > FIRST_STEPS else 0
            if max(estimate, len(self.executions)) > MOST_EXECUTIONS:
                return self._fail("even up to renaming it has too many executions")
            for number, asked in reversed(trace.asked.items()):
                bundle = bundles[asked.agent]
                if asked.agent not in liars or not isinstance(bundle, int):
                    continue
                reach.setdefault(number, {}).setdefault(asked.answer, {})[bundle] = trace.steps
                nobody = self.stage.nobody[asked.agent]
                if number >= finished and (pair := may_pay(asked, reach.pop(number), nobody)):
                    self.case = self._lie(asked.agent, *pair)
                    return self._fail(
                        "a lie can be ruled out only coin by coin, and a coin draws agents by name"
                    )
            if self.guard.lottery_seen:
                return self._fail("it both draws and returns lotteries")
        return True

    def _lie(self, agent: int, *scripts: Sequence[Step]) -> Case | None:
        """On the first run's profile, and the coins of either. Samples would miss rare coins."""
        traces = [Trace(self.stage, script) for script in scripts]
        for trace in traces:
            self.guard.run(trace, trace)
        profile, market = traces[0].profile(), self.stage.market
        if not market.may_omit(agent):  # Under a cap a report may be short, but no true list is.
            full = dict.fromkeys((*profile.rankings[agent], *market.options(agent)))
            profile = profile.with_report(agent, list(full))
        valuation = Valuation(agent, profile.rankings[agent], None)
        for numbers in dict.fromkeys(trace.numbers() for trace in traces):
            search = LieSearch(self.guard, profile, valuation)
            if case := search.on(CoinSequence(numbers), MOST_LIES):
                return case
        return None

    def _fail(self, doubt: str) -> bool:
        self.doubt = doubt
        return False


def _first(sizes: list[int], mask: int) -> int:
    sizes.append(mask.bit_count())
    return next(members(mask))


def _next_script(trace: Trace) -> list[Step] | None:
    for number in reversed(range(len(trace.steps))):
        step, choices = trace.steps[number], trace.choices[number]
        if step.answer != choices[-1]:
            following = choices[choices.index(step.answer) + 1]
            return [*trace.steps[:number], step._replace(answer=following)]
    return None


def ending_of(trace: Trace, bundles: tuple[Bundle, ...]) -> int:
    """A hash of who holds how many of which class."""
    classes = trace.classes
    tallies = {each: classes.tally(each) if isinstance(each, int) else () for each in set(bundles)}
    held = [
        (place, tallies[bundles[agent]])
        for place, mask in classes.at.items()
        for agent in members(mask)
        if agent < len(bundles)
    ]
    return hash(tuple(sorted(held)))


def _uneven(trace: Trace, bundles: tuple[Bundle, ...]) -> tuple[int, int, int] | None:
    """As `Trace.by_name`, if the outcome treats the first and the last of a class differently."""
    masks = [each if isinstance(each, int) else 0 for each in bundles]
    for shared in trace.classes.shared.values():
        a, b = next(members(shared)), shared.bit_length() - 1
        both = 1 << a | 1 << b
        swapped = [each ^ both if (each & both).bit_count() == 1 else each for each in masks]
        swapped[a], swapped[b] = swapped[b], swapped[a]
        if swapped != masks:
            return len(trace.steps), a, b
    return None
