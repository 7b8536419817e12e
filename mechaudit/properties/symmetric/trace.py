"""One run on open preferences and coins, told without names.

A draw from agents can be renamed, and a draw from numbers cannot, though both are integers. So the
rule is handed agents of a type of their own, and whatever else it draws from counts as numbers.
"""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

from mechaudit.explore.draws import Draw
from mechaudit.explore.explorer import MOST_DRAWS
from mechaudit.explore.orders import Order, report_of
from mechaudit.model.capped_preferences import CappedPreferences
from mechaudit.model.coins import Coins, _in_order
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of
from mechaudit.model.market import Market
from mechaudit.model.preferences import Listener, Preferences
from mechaudit.model.profile import NOBODY_REPORTS_EDGES, Profile
from mechaudit.properties.symmetric.classes import Classes
from mechaudit.properties.symmetric.declaration import Groups
from mechaudit.usercode.faults import Misbehaviour

T = TypeVar("T")
# What happens at a step that is no question. At a question it is the place of whoever is asked.
AGENT_DRAW, NUMBER_DRAW = -1, -2


class Agent(int):
    """An agent as `prefs` gave it. Arithmetic on it gives a plain number."""

    __slots__ = ()


class Step(NamedTuple):
    """A question or a draw. `offered` and `answer` are places of classes, or else numbers."""

    what: int
    offered: object
    answer: int


class Asked(NamedTuple):
    """A question with several possible answers. `shared` are the classes before the answer."""

    agent: int
    among: int
    before: Order
    shared: tuple[int, ...]
    answer: int


class Stage:
    """What the traces of one market share."""

    def __init__(self, market: Market, groups: Groups) -> None:
        self.market, self.groups, self.marked = market, groups, dataclasses.replace(market)
        vars(self.marked)["agents"] = tuple(map(Agent, market.agents))
        self.nobody = [market.size if market.may_report_fewer(a) else None for a in market.agents]
        self.elements = [
            (*market.options(agent), *([] if nobody is None else [nobody]))
            for agent, nobody in enumerate(self.nobody)
        ]
        self.masks = list(map(mask_of, self.elements))


def lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


class Trace(Listener):
    """A source of preferences and coins for one run. It follows `script`, then takes first answers.

    `pick` chooses an agent from the class, a bit mask, that a step answers with.

    Attributes:
        choices: for each step, the answers that it could have had.
        asked: the questions that leave room for a lie, by the number of their step.
        parted: the first step that was not the script's, if there was one.
        by_name: the first step to treat two agents of one class differently, and those two.
    """

    seed = 0

    def __init__(
        self, stage: Stage, script: Sequence[Step] = (), pick: Callable[[int], int] = lowest
    ) -> None:
        self.stage, self._script, self._pick = stage, script, pick
        self.classes = Classes(stage.groups, stage.market.size)
        self.steps: list[Step] = []
        self.choices: list[Sequence[int]] = []
        self.asked: dict[int, Asked] = {}
        self.parted: int | None = None
        self.by_name: tuple[int, int, int] | None = None
        self.draws: list[tuple[int | Fraction, int]] = []
        self._orders: dict[int, Order] = {}

    def preferences(self) -> Preferences:
        whole = _TracedPreferences(self)
        return whole if self.stage.market.max_list is None else CappedPreferences(whole)

    def coins(self) -> Coins:
        return _TracedCoins(self)

    def finish(self) -> None:
        self._require_an_end()
        if len(self.steps) < len(self._script):
            self.parted = len(self.steps)

    def profile(self) -> Profile:
        """One profile that leads to this run."""
        market, orders = self.stage.market, self._orders
        elements = enumerate(self.stage.elements)
        return Profile(
            market, [report_of(orders.get(a) or Order(), each, market.size) for a, each in elements]
        )

    def numbers(self) -> tuple[Fraction, ...]:
        """One coin sequence that leads to this run."""
        draws = ((Draw(0, size), answer) for size, answer in self.draws)
        return tuple(draw.interval(draw.answers.index(answer))[0] for draw, answer in draws)

    def ask(self, agent: int, among: int) -> int | None:
        nobody = self.stage.market.size
        among = (among | 1 << nobody) & self.stage.masks[agent]
        if not among:
            return None
        self._split(1 << agent)
        self._split(among)
        before, number = self._orders.get(agent) or Order(), len(self.steps)
        winners, shared = among & ~before.beneath(among), tuple(self.classes.shared.values())
        best = self._choose(self.classes.single_out(agent), among, winners)
        if winners & winners - 1:
            self._orders[agent] = before.with_best(best, among)
            self.asked[number] = Asked(agent, among, before, shared, best)
        return None if best == nobody else self.stage.marked.agents[best]

    def draw_agent(self, pool: Sequence[Any]) -> int:
        """The index in `pool` of a drawn agent."""
        offered = sum(map(self.stage.market.bits.__getitem__, set(pool)))
        self._split(offered)
        if offered.bit_count() < len(pool):  # Whoever is listed more often is likelier.
            counts = Counter(pool)
            for times in sorted(set(counts.values())):
                self._split(mask_of(agent for agent in counts if counts[agent] == times))
        return self._drawn(len(pool), pool.index(self._choose(AGENT_DRAW, offered, offered)))

    def draw_number(self, size: int | Fraction) -> int:
        return self._drawn(size, self._step(NUMBER_DRAW, size, Draw(0, size).answers))

    def _drawn(self, size: int | Fraction, answer: int) -> int:
        self.draws.append((size, answer))
        self._require_an_end()
        return answer

    def _require_an_end(self) -> None:
        if len(self.draws) > (most := MOST_DRAWS + self.stage.market.size**2):
            raise Misbehaviour(f"drew more than {most:,} coins in one run, and seems never to end")

    def _split(self, some: int) -> None:
        if (parted := self.classes.split(some)) and self.by_name is None:
            self.by_name = len(self.steps), *parted

    def _choose(self, what: int, offered: int, possible: int) -> int:
        classes = self.classes
        place = self._step(what, classes.tally(offered), classes.within(possible))
        chosen = self._pick(classes.at[place])
        classes.single_out(chosen)
        return chosen

    def _step(self, what: int, offered: object, answers: Sequence[int]) -> int:
        number = len(self.steps)
        step = self._script[number] if number < len(self._script) else None
        if step is not None and (step.what != what or step.offered != offered):
            self.parted, self._script, step = number, (), None
        self.steps.append(step or Step(what, offered, answers[0]))
        self.choices.append(answers)
        return self.steps[-1].answer


class _TracedPreferences(Preferences):
    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.stage.marked)
        self._trace = trace

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        self._market.require(agent)
        bits: Any = self._trace.stage.market.bits
        return self._trace.ask(int(agent), sum(map(bits.get, set(among), repeat(0))))

    def _top_edge(self, among: frozenset[int]) -> int | None:
        raise InputError(NOBODY_REPORTS_EDGES)


class _TracedCoins(Coins):
    def __init__(self, trace: Trace) -> None:
        self._trace = trace

    def choice(self, items: Iterable[T]) -> T:
        pool: Sequence[T] = _in_order(items)
        return pool[self._trace.draw_agent(pool)] if _are_agents(pool) else super().choice(pool)

    def sample(self, items: Iterable[T], k: int) -> list[T]:
        pool = list(_in_order(items))
        if not _are_agents(pool) or not 0 <= k <= len(pool):
            return super().sample(pool, k)
        return [pool.pop(self._trace.draw_agent(pool)) for _ in range(k)]

    def _below(self, count: int) -> int:
        return self._trace.draw_number(count)

    def _under(self, p: Fraction) -> bool:
        return bool(self._trace.draw_number(p))

    def _count(self) -> int:
        return len(self._trace.draws)


def _are_agents(pool: Sequence[Any]) -> bool:
    return type(pool) is not range and set(map(type, pool)) == {Agent}
