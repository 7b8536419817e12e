"""A mechanism as a decision diagram, and the walk over its lotteries.

The mechanism is run once for each execution, with coins and preferences both open. What remains
of it is a diagram of questions and mixtures, in which equal parts are shared, a question that
changes nothing is dropped, and coins that no question follows are summed up. Walking that diagram
with one set of answers for all coins gives each lottery of the mechanism without running it again.

A node stands for the vector of edge chances times its `denominator`, which makes it whole.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from mechaudit.explore.execution import Fork
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.lazy import EDGES
from mechaudit.explore.orders import Order, Question
from mechaudit.model.exact import members
from mechaudit.model.linear_program import in_whole_numbers
from mechaudit.model.lottery import Bundle
from mechaudit.usercode.rule import Result
from mechaudit.welfare.adversary import Chances
from mechaudit.welfare.expectation import Runner
from mechaudit.welfare.goal import Goal


@dataclass(frozen=True, eq=False, slots=True)
class Mix:
    """`settled` (edge, amount) pairs, plus a whole multiple of each question's vector."""

    denominator: int
    settled: tuple[tuple[int, int], ...]
    asked: tuple[tuple["Ask", int], ...]


@dataclass(frozen=True, eq=False, slots=True)
class Ask:
    """The agent's best of `among`; each winner leads to a whole multiple of another vector."""

    denominator: int
    agent: int
    among: int
    next: dict[int, tuple[Mix, int]]


class Builder:
    """Makes the diagram. Nodes are interned, so equal nodes are the same object."""

    def __init__(self, runner: Runner) -> None:
        self.explorer = Explorer(runner.goal.market, edges=True)
        self._runner = runner
        self._leaves: dict[tuple[Bundle, ...], Mix] = {}
        self._joined: dict[object, Mix] = {}
        self._mixes: dict[object, Mix] = {}

    def build(self) -> Mix | None:
        """The root, or None if the mechanism has chance that cannot be listed."""
        explorer, guard = self.explorer, self._runner.guard
        while True:
            node = self._leaf(guard.explore(explorer, explorer))
            if guard.seed_used:
                return None
            while explorer.forks:
                fork = explorer.forks[-1]
                fork.children.append(node)
                if explorer.next_branch():
                    break
                node = self._join(fork)
            else:
                return node

    def _leaf(self, result: Result) -> Mix:
        if result[1] not in self._leaves:
            at = self._runner.goal.index
            chances = [(at[edge], p) for edge, p in self._runner.edges(result)]
            scale = math.lcm(*(p.denominator for _, p in chances))
            settled = Counter({edge: int(p * scale) for edge, p in chances})
            self._leaves[result[1]] = self._mix(scale, settled, Counter())
        return self._leaves[result[1]]

    def _join(self, fork: Fork) -> Mix:
        split, children = fork.split, tuple(fork.children)
        if len(set(children)) == 1:
            return children[0]  # type: ignore[no-any-return]
        if isinstance(split, Question):
            key: object = split.agent, split.among, split.winners, children
        else:
            key = split.size, children
        if key not in self._joined:
            if isinstance(split, Question):
                self._joined[key] = self._ask(split, children)
            else:
                chances = [high - low for low, high in map(split.interval, range(len(children)))]
                self._joined[key] = self._draw(chances, children)
        return self._joined[key]

    def _ask(self, question: Question, children: tuple[Mix, ...]) -> Mix:
        scale = math.lcm(*(child.denominator for child in children))
        following = [(child, scale // child.denominator) for child in children]
        branches = dict(zip(question.winners, following, strict=True))
        return Mix(scale, (), ((Ask(scale, question.agent, question.among, branches), 1),))

    def _draw(self, chances: list[Fraction], children: tuple[Mix, ...]) -> Mix:
        parts = (p / child.denominator for p, child in zip(chances, children, strict=True))
        multiples, scale = in_whole_numbers(parts)
        settled: Counter[int] = Counter()
        asked: Counter[Ask] = Counter()
        for times, child in zip(multiples, children, strict=True):
            settled.update({edge: times * amount for edge, amount in child.settled})
            asked.update({ask: times * amount for ask, amount in child.asked})
        return self._mix(scale, settled, asked)

    def _mix(self, denominator: int, settled: Counter[int], asked: Counter[Ask]) -> Mix:
        common = math.gcd(denominator, *settled.values(), *asked.values())
        amounts = tuple(sorted((edge, amount // common) for edge, amount in settled.items()))
        asks = tuple((ask, times // common) for ask, times in asked.items())
        key = denominator // common, amounts, frozenset(asks)
        return self._mixes.setdefault(key, Mix(denominator // common, amounts, asks))


class Leaf(NamedTuple):
    """A class of profiles on which the mechanism has one lottery.

    Attributes:
        amounts: the edge chances, packed; `Walk.chances` unpacks them.
        heavier: bit e * edge_count + f says that w(e) >= w(f) on all these profiles.
        orders: what is known of each agent's ranking, and of the order on edges.
    """

    amounts: int
    heavier: int
    orders: dict[int, Order]


# Questions that wait for an answer, each with its multiple.
Pending = dict[Ask, int]


class Walk:
    """Lists the leaves of a diagram. They are disjoint, and cover every profile."""

    def __init__(self, goal: Goal, root: Mix, tick: Callable[[], None]) -> None:
        self.done = 0.0
        self._goal, self._root, self._tick = goal, root, tick
        self._lane = root.denominator.bit_length() + 1
        self._packed: dict[Mix, int] = {}
        self._winners: dict[tuple[Order, int], tuple[int, ...]] = {}
        self._after: dict[tuple[Order, int, int], Order] = {}
        self._orders: dict[frozenset[tuple[int, int]], Order] = {}
        self._places: dict[tuple[int, int], dict[int, int]] = {}
        width = goal.edge_count
        self._row_starts = sum(1 << edge * width for edge in range(width))
        self._diagonal = sum(1 << edge * (width + 1) for edge in range(width))

    def chances(self, amounts: int) -> Chances:
        lane, mask = self._lane, (1 << self._lane) - 1
        unpacked = (amounts >> lane * edge & mask for edge in range(self._goal.edge_count))
        return Chances(tuple(unpacked), self._root.denominator)

    def leaves(self) -> Iterator[Leaf]:
        orders = dict.fromkeys((*self._goal.market.agents, EDGES), Order())
        pending: Pending = {}
        amounts = self._settle(self._root, 1, orders, pending)
        stack = [(Leaf(amounts, self._diagonal, orders), pending, 1.0)]
        while stack:
            self._tick()
            state, pending, share = stack.pop()
            if not pending:
                self.done += share
                yield state
                continue
            ask = next(iter(pending))
            winners = self._possible(state.orders[ask.agent], ask.among)
            for winner in reversed(winners):
                stack.append((*self._answer(state, pending, ask, winner), share / len(winners)))

    def _answer(self, state: Leaf, pending: Pending, ask: Ask, winner: int) -> tuple[Leaf, Pending]:
        agent, amounts = ask.agent, state.amounts
        orders = state.orders | {agent: self._with_best(state.orders[agent], winner, ask.among)}
        left = {other: times for other, times in pending.items() if other.agent != agent}
        for other, times in pending.items():
            if other.agent == agent:
                amounts += self._follow(other, times, orders, left)
        return Leaf(amounts, self._learn(state.heavier, ask, winner), orders), left

    def _settle(self, mix: Mix, times: int, orders: dict[int, Order], pending: Pending) -> int:
        """The amounts that the known answers decide. The questions still open join `pending`."""
        packed = self._packed.get(mix)
        if packed is None:
            packed = self._packed[mix] = sum(n << self._lane * edge for edge, n in mix.settled)
        amounts = times * packed
        for ask, multiple in mix.asked:
            amounts += self._follow(ask, times * multiple, orders, pending)
        return amounts

    def _follow(self, ask: Ask, times: int, orders: dict[int, Order], pending: Pending) -> int:
        winners = self._possible(orders[ask.agent], ask.among)
        if len(winners) > 1:
            pending[ask] = pending.get(ask, 0) + times
            return 0
        mix, multiple = ask.next[winners[0]]
        return self._settle(mix, times * multiple, orders, pending)

    def _possible(self, order: Order, among: int) -> tuple[int, ...]:
        winners = self._winners.get((order, among))
        if winners is None:
            winners = self._winners[order, among] = tuple(members(among & ~order.beneath(among)))
        return winners

    def _with_best(self, order: Order, winner: int, among: int) -> Order:
        after = self._after.get((order, winner, among))
        if after is None:
            new = order.with_best(winner, among)
            after = self._orders.setdefault(frozenset(new.below.items()), new)
            self._after[order, winner, among] = after
        return after

    def _learn(self, heavier: int, ask: Ask, winner: int) -> int:
        """Add an answer, and close transitively. A cycle means that its edges tie."""
        places = self._places.get((ask.agent, ask.among))
        if places is None:
            places = self._places[ask.agent, ask.among] = dict(self._edges(ask))
        if winner not in places:
            return heavier
        width, lighter = self._goal.edge_count, 0
        for edge in places.values():
            lighter |= heavier >> edge * width
        above = heavier >> places[winner] & self._row_starts
        return heavier | above * (lighter & (1 << width) - 1)

    def _edges(self, ask: Ask) -> Iterable[tuple[int, int]]:
        at, size = self._goal.index, self._goal.market.size
        for option in members(ask.among):
            pair = divmod(option, size) if ask.agent == EDGES else (ask.agent, option)
            if pair in at:
                yield option, at[pair]
