"""The feasible set of a problem."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Generic, TypeVar

from mechaudit.model.market import Market, Outcome, Problem

# Pairs, members or stops; for a clustering, the sizes of the clusters, largest first.
Size = int | tuple[int, ...]
# Groups of left agents that nothing tells apart.
Twins = Sequence[Sequence[int]]
S = TypeVar("S", bound=Size)


class ListedProblem(Problem, Generic[S]):
    """A problem that can list its valid outcomes, by size. An optimum needs that."""

    @abstractmethod
    def sizes(self, market: Market) -> Iterable[S]:
        """Every size that an outcome can have."""

    @abstractmethod
    def outcomes(self, market: Market, size: S, twins: Twins = ()) -> Iterator[Outcome]:
        """Every outcome of that size, once; with `twins`, it may be once up to swapping twins."""

    @abstractmethod
    def count(self, market: Market, size: S) -> int:
        """How many `outcomes` there are; with capacities or quotas, at most how many."""

    @abstractmethod
    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> S:
        """The size that a user asks of the optimum, validated."""

    @abstractmethod
    def describe_size(self, market: Market, size: S) -> str:
        """The outcomes of that size in words, to follow "the best"."""

    def size_of(self, outcome: Outcome) -> Size:
        return len(outcome)

    def all_outcomes(self, market: Market) -> Iterator[Outcome]:
        return (outcome for size in self.sizes(market) for outcome in self.outcomes(market, size))


def partitions(agents: tuple[int, ...], sizes: tuple[int, ...]) -> Iterator[Outcome]:
    """Every way to split `agents` into groups of these sizes, once."""
    if len(sizes) <= 1:
        yield (agents,) if sizes else ()
        return
    for size in dict.fromkeys(sizes):
        place = sizes.index(size)
        for others in combinations(agents[1:], size - 1):
            rest = tuple(agent for agent in agents[1:] if agent not in others)
            for tail in partitions(rest, sizes[:place] + sizes[place + 1 :]):
                yield (agents[0], *others), *tail
