"""The table's cells: one axis for each agent who reports, and one place on it for each report."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations, product
from operator import eq, itemgetter

from mechaudit.audit.task import Task
from mechaudit.model.profile import Rankings
from mechaudit.properties.truthful.table.scope import report_lengths

Report = tuple[int, ...]

# A block is filled and judged at once. It has at most so many calls, unless one axis has more.
BLOCK_CALLS = 20_000
LEAST_BLOCKS = 16


class Grid:
    """Cells are numbered with the last axis changing fastest. Those who never lie come first.

    A block is the cells that share their places on the first `leading` axes. It holds every lie
    of the other axes' agents, while those of the first cross from block to block.

    Attributes:
        agents: each axis's agent.
        reports: each axis's reports.
    """

    def __init__(self, task: Task, layers: int) -> None:
        self.market = market = task.market
        self.agents = sorted(market.reporters, key=lambda agent: agent in task.agents)
        self.reports = [_reports(task, agent) for agent in self.agents]
        self.shape = [len(each) for each in self.reports]
        self.cells = math.prod(self.shape)
        self.leading, self.blocks = 0, 1
        for length in self.shape[:-1]:
            if self.blocks >= LEAST_BLOCKS and self.cells * layers <= self.blocks * BLOCK_CALLS:
                break
            self.leading, self.blocks = self.leading + 1, self.blocks * length
        self.block_cells = self.cells // self.blocks
        # Whoever reports nothing is given the empty list, which is put after the last axis.
        axes = {agent: axis for axis, agent in enumerate(self.agents)}
        self._by_agent: Callable[[Sequence[Report]], Rankings]
        self._by_agent = itemgetter(*[axes.get(agent, len(axes)) for agent in market.agents])

    def stride(self, axis: int) -> int:
        """How far apart two cells are that differ by one place on `axis`."""
        return math.prod(self.shape[axis + 1 :])

    def profile(self, cell: int) -> Rankings:
        return self._by_agent([*self._at(cell), ()])

    def block(self, number: int) -> Iterator[Rankings]:
        """Its profiles, in the order of their cells."""
        shared = [[report] for report in self._at(number * self.block_cells)[: self.leading]]
        return map(self._by_agent, product(*shared, *self.reports[self.leading :], [()]))

    def _at(self, cell: int) -> list[Report]:
        backwards = []
        for reports in reversed(self.reports):
            cell, place = divmod(cell, len(reports))
            backwards.append(reports[place])
        return backwards[::-1]


def _reports(task: Task, agent: int) -> list[Report]:
    options, lengths = task.market.options(agent), report_lengths(task.market, agent)
    chains = [chain for who, chain in task.chains if who == agent]
    every = (report for length in lengths for report in permutations(options, length))
    return [report for report in every if all(_follows(report, chain) for chain in chains)]


def _follows(report: Report, chain: Sequence[int]) -> bool:
    """Whether what it lists of `chain` is the start of that."""
    return all(map(eq, (x for x in report if x in chain), chain))
