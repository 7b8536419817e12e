"""What a coalition is after, and which coalitions there are."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from mechaudit.audit.task import Task
from mechaudit.model.lottery import Bundle
from mechaudit.properties.truthful.gain import Amount, change

Coalition = tuple[int, ...]
Allocation = Sequence[Bundle]


@dataclass(frozen=True)
class Aim:
    """Each member `gains` or `keeps` what it has, as far as these are allowed.

    If members may gain, one must, and the rest may move to bundles that are just as good. If not,
    they keep the very same bundles, and the bundle of someone else must change.
    """

    gains: bool
    keeps: bool

    def met(
        self,
        members: Coalition,
        runs: tuple[Allocation, Allocation],
        prefers: Callable[[int, Bundle, Bundle], bool],
        tolerance: Amount,
    ) -> bool:
        """`runs` are the truthful and the lying one.

        `prefers(member, old, new)` says whether a member may gain by that change. One who gains
        neither by it nor by its reverse is indifferent, as within a tie.
        """
        movers, (before, after) = self.movers(members, runs, tolerance), runs
        if not movers:
            return movers is not None
        rest = [x for x in movers if not prefers(x, before[x], after[x])]
        if rest and not self.keeps:
            return False
        return len(rest) < len(movers) and not any(prefers(x, after[x], before[x]) for x in rest)

    def movers(
        self, members: Coalition, runs: tuple[Allocation, Allocation], tolerance: Amount
    ) -> Coalition | None:
        """The members who, if their lists are strict, must gain. None if no gains would do."""
        movers = changed(members, runs, tolerance)
        if not self.gains:
            return () if not movers and changed(range(len(runs[0])), runs, tolerance) else None
        return movers if movers and (self.keeps or movers == members) else None


def same(truthful: Bundle, lying: Bundle, tolerance: Amount) -> bool:
    """Whether no share differs by more than rounding could explain."""
    if truthful == lying:
        return True
    if not tolerance and type(truthful) is type(lying):
        return False
    return all(-tolerance <= x <= tolerance for x in change(truthful, lying).values())


def changed(
    agents: Sequence[int], runs: tuple[Allocation, Allocation], tolerance: Amount
) -> Coalition:
    before, after = runs
    return tuple([agent for agent in agents if not same(before[agent], after[agent], tolerance)])


def most_members(task: Task) -> int:
    return min(task.settings.coalition or 1, len(task.agents))


def coalitions(agents: Sequence[int], most: int) -> Iterator[Coalition]:
    """The smallest first.

    >>> list(coalitions((0, 1, 2), 2))
    [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2)]
    """
    for size in range(1, most + 1):
        yield from combinations(agents, size)
