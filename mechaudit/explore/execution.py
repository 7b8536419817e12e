"""One execution: the forks on the way to it, and a concrete input that leads there."""

import zlib
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from mechaudit.explore.draws import WHOLE, Box, Draw
from mechaudit.explore.lazy import EDGES
from mechaudit.explore.orders import Order, Question, report_of
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile

# The way to a subtree: for each fork above it, the fork's `mark` and the branch taken.
Path = tuple[tuple[int, int], ...]


class Fork:
    """A step with several possible answers, of which number `branch` is being explored."""

    __slots__ = ("branch", "children", "context", "contexts", "draws", "position", "split")

    def __init__(self, split: Question | Draw, position: int, draws: int) -> None:
        self.split, self.position, self.draws = split, position, draws
        self.branch = 0
        self.context: Any = None
        self.contexts: Sequence[Any] | None = None
        # For the explorer's caller: what it made of the branches that are done.
        self.children: list[Any] = []

    @property
    def mark(self) -> int:
        """A checksum of what is asked or drawn here, which is the same in every process."""
        return zlib.crc32(repr(self.split.label).encode())


class Execution:
    """Where an `Explorer` stands. Its arguments are explained there."""

    def __init__(
        self,
        market: Market,
        known: Profile | None,
        open_agents: tuple[int, ...],
        box: Box,
        any_reports: bool,
    ) -> None:
        self.market = market
        self.orders: dict[int, Order] = {}
        self.forks: list[Fork] = []
        self.draws = 0
        self._known, self._open, self._box = known, open_agents, box
        self._any_reports = any_reports or known is not None
        self._preferred: dict[int, tuple[int, ...]] = {}

    def preferred(self, agent: int) -> tuple[int, ...]:
        """The agent's options in the order in which they are tried, with "nobody" if it is one."""
        if agent not in self._preferred:
            options = self.market.options(agent)
            listed = options if self._known is None else self._known.rankings[agent]
            may_stop = self.market.may_report_fewer if self._any_reports else self.market.may_omit
            nobody = (self.market.size,) if may_stop(agent) and options else ()
            unlisted = sorted(set(options).difference(listed))
            self._preferred[agent] = (*listed, *nobody, *unlisted)
        return self._preferred[agent]

    def report(self, agent: int) -> tuple[int, ...]:
        """One ranking of an open agent that leads to the current execution."""
        order = self.orders.get(agent) or Order()
        if order.completed is None:
            order.completed = report_of(order, self.preferred(agent), self.market.size)
        return self.market.form(agent, order.completed) if self._any_reports else order.completed

    def profile(self) -> Profile:
        """One profile that leads to the current execution."""
        if self._known is not None:
            profile = self._known
            for agent in self._open:
                profile = profile.with_report(agent, self.report(agent))
            return profile
        edge_key = None
        if EDGES in self.orders:
            below, number = self.orders[EDGES].below, self.market.edge_number

            def edge_key(a: int, b: int) -> tuple[object, ...]:
                return (below.get(number((a, b)), 0).bit_count(),)

        return Profile(self.market, map(self.report, self.market.agents), edge_key)

    def box(self) -> Box:
        """The coin sequences that lead to the current execution."""
        intervals = [*self._box, *[WHOLE] * (self.draws - len(self._box))]
        for fork in self.forks:
            if isinstance(fork.split, Draw):
                intervals[fork.split.index] = fork.split.interval(fork.branch)
        return tuple(intervals)

    def numbers(self) -> tuple[Fraction, ...]:
        """One coin sequence that leads to the current execution."""
        return tuple(low for low, _ in self.box())
