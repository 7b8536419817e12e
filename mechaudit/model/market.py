"""The six problems, and the shape of a market: who is there, who reports, who ranks whom."""

from dataclasses import dataclass
from functools import cached_property

from mechaudit.model.errors import InputError, unknown, whole_number

BIPARTITE = ("one-sided", "two-sided")
PROBLEMS = ("matching", "subgraph", "clustering", "tour", *BIPARTITE)
MAX_AGENTS = 100_000


def known_problem(problem: str) -> str:
    """`problem` itself, if it is one of the six."""
    if problem not in PROBLEMS:
        raise unknown("problem", problem, PROBLEMS)
    return problem


@dataclass(frozen=True)
class Market:
    """Everything about an input but the reports. All of it is known to the mechanism.

    `n` counts the left side of a bipartite problem and `m` the right; otherwise `n` counts
    everyone and `m` is 0. `capacities` has one entry for each right agent, or none if all are 1.
    """

    problem: str
    n: int
    m: int = 0
    capacities: tuple[int, ...] = ()
    incomplete: bool = False

    def __post_init__(self) -> None:
        known_problem(self.problem)
        least = 1 if self.bipartite else 3 if self.problem == "tour" else 2
        whole_number(f"n for a {self.problem} problem", self.n, least, MAX_AGENTS)
        if self.bipartite:
            whole_number("m", self.m, 1, MAX_AGENTS)
        elif self.m or self.capacities:
            raise InputError(f"a {self.problem} problem has no right side: drop m and capacities")
        if self.capacities and len(self.capacities) != self.m:
            raise InputError(f"{len(self.capacities)} capacities for {self.m} agents on the right")
        for capacity in self.capacities:
            whole_number("a capacity", capacity)

    @cached_property
    def bipartite(self) -> bool:
        return self.problem in BIPARTITE

    @cached_property
    def size(self) -> int:
        return self.n + self.m

    @cached_property
    def _range(self) -> range:
        return range(self.size)

    @cached_property
    def agents(self) -> tuple[int, ...]:
        return tuple(range(self.size))

    @cached_property
    def left(self) -> tuple[int, ...]:
        return self.agents[: self.n]

    @cached_property
    def right(self) -> tuple[int, ...]:
        return self.agents[self.n :]

    @cached_property
    def reporters(self) -> tuple[int, ...]:
        """The agents who hand in a ranking."""
        return self.left if self.problem == "one-sided" else self.agents

    @cached_property
    def bits(self) -> dict[int, int]:
        """Each agent's bit. Looking an agent up here also checks that it is one."""
        return {agent: 1 << agent for agent in self.agents}

    def options(self, agent: int) -> tuple[int, ...]:
        """Those whom `agent` may rank."""
        self.require(agent)
        if not self.bipartite:
            return self.agents[:agent] + self.agents[agent + 1 :]
        if agent < self.n:
            return self.right
        return self.left if self.problem == "two-sided" else ()

    def capacity(self, agent: int) -> int:
        self.require(agent)
        return self.capacities[agent - self.n] if self.capacities and agent >= self.n else 1

    def require(self, agent: int) -> None:
        if agent not in self._range:
            raise ValueError(f"{agent!r} is not an agent: they are 0 to {self.size - 1}")

    def edge_number(self, edge: tuple[int, int]) -> int:
        """One number for an unordered pair; `divmod(number, size)` gives the pair back."""
        low, high = sorted(edge)
        self.require(low)
        self.require(high)
        return low * self.size + high
