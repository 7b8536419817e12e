"""The tree of executions, with the bundles that each subtree can give each agent."""

from collections.abc import Sequence
from typing import Any

from mechaudit.explore.draws import Draw
from mechaudit.explore.orders import Order, Question
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle
from mechaudit.model.market import Market
from mechaudit.properties.truthful.gain import change, paying_split

# A table that only saves time is emptied at this size.
MOST_CACHED = 400_000


class Node:
    """A finished subtree. A leaf has `bundles`; any other node has a `split` and `children`.

    Attributes:
        reach: one bit for each (agent, bundle) that some leaf below holds.
        suspect: whether the reach alone leaves room for a lie at this very question.
        views: this subtree as each `Viewer` sees it, filled on demand.
    """

    __slots__ = ("bundles", "children", "reach", "split", "suspect", "views")

    def __init__(
        self,
        split: Question | Draw | None,
        children: Sequence["Node"],
        reach: int,
        bundles: tuple[Bundle, ...] = (),
    ) -> None:
        self.split, self.children, self.reach, self.bundles = split, children, reach, bundles
        self.suspect = False
        self.views: dict[object, Any] | None = None


class Bundles:
    """Numbers each (agent, bundle), and remembers which sets of them rule out a gain."""

    def __init__(self, market: Market) -> None:
        # By agent: the element of its order that stands for staying unmatched, if there is one.
        self.nobody = [market.size if market.may_report_fewer(a) else None for a in market.agents]
        self._owners: list[int] = []
        self.by_number: list[Bundle] = []
        self._bits: list[dict[Bundle, int]] = [{} for _ in market.agents]
        self._masks = [0] * market.size
        self._suspect: dict[tuple[object, ...], bool] = {}
        self._gains: dict[tuple[Order, int, int], bool] = {}

    def reach(self, bundles: tuple[Bundle, ...]) -> int:
        try:
            return sum(map(dict.__getitem__, self._bits, bundles))
        except KeyError:
            return sum(self.bit(agent, bundle) for agent, bundle in enumerate(bundles))

    def bit(self, agent: int, bundle: Bundle) -> int:
        bits = self._bits[agent]
        if bundle not in bits:
            bits[bundle] = 1 << len(self.by_number)
            self.by_number.append(bundle)
            self._owners.append(agent)
            self._masks[agent] |= bits[bundle]
        return bits[bundle]

    def of(self, agent: int, reach: int) -> int:
        """The part of a reach that is one agent's."""
        return reach & self._masks[agent]

    def of_all(self, agents: Sequence[int], reach: int) -> int:
        """The part of a reach that is these agents'."""
        mask = 0
        for agent in agents:
            mask |= self._masks[agent]
        return reach & mask

    def suspect(self, question: Question, children: Sequence[Node]) -> bool:
        """False only if no bundle behind one answer can beat a bundle behind the true answer.

        This ignores the other agents and the coins, and settles nearly every dictatorship.
        """
        mask = self._masks[question.agent]
        reaches = [child.reach & mask for child in children]
        key = (question, *reaches)
        verdict = self._suspect.get(key)
        if verdict is None:
            if len(self._suspect) > MOST_CACHED:
                self._suspect.clear()
            verdict = self._suspect[key] = self._any_pair(question, reaches)
        return verdict

    def _any_pair(self, question: Question, reaches: Sequence[int]) -> bool:
        for branch, truthful in enumerate(reaches):
            lying = 0
            for reach in (*reaches[:branch], *reaches[branch + 1 :]):
                lying |= reach
            # With many lotteries this test costs more than the walk that it might save.
            if truthful.bit_count() * lying.bit_count() > 20_000:
                return True
            order = question.after(branch)
            if any(self.may_gain(order, number, lying) for number in members(truthful)):
                return True
        return False

    def may_gain(self, order: Order, truthful: int, lying: int) -> bool:
        """Whether a bundle in the set `lying` can beat bundle number `truthful` under `order`."""
        held, gains = self.by_number[truthful], self._gains
        if len(gains) > MOST_CACHED:
            gains.clear()
        for number in members(lying & ~(1 << truthful)):
            gain = gains.get((order, truthful, number))
            if gain is None:
                d = change(held, self.by_number[number])
                gain = paying_split(order, d, self.nobody[self._owners[truthful]], 0) is not None
                gains[order, truthful, number] = gain
            if gain:
                return True
        return False
