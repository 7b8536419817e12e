"""Pareto efficiency of an outcome, and ordinal efficiency of a lottery."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from mechaudit.audit.encoding import Support
from mechaudit.audit.task import Task
from mechaudit.model.market import Market
from mechaudit.model.phrases import some
from mechaudit.problems.listed import ListedProblem
from mechaudit.problems.pairs import Matching, OneSided, TwoSided
from mechaudit.properties.flaws import rematching, rivals, trades
from mechaudit.properties.flaws.situation import Situation, Trade
from mechaudit.properties.flaws.words import MOST_NAMED, bundle, named
from mechaudit.properties.one_profile import LazyProperty
from mechaudit.properties.truthful.gain import Change
from mechaudit.results.violation import Flaw

_DOUBT = Flaw((), "a lottery over listed outcomes is judged on whole profiles")


class Efficient(LazyProperty):
    """Nothing feasible is better for one who counts and no worse for any.

    Those who do not count may lose, but get no more of anyone whom they do not list. So what
    improves one outcome also improves a lottery that holds it. Where outcomes are pairs, any number
    of them is feasible. Elsewhere the rivals are the outcomes of the same size.
    """

    name = "efficient"
    statement = "the outcome is efficient"
    encoding = Support()

    def objection(self, market: Market) -> str | None:
        listed = isinstance(market.kind, ListedProblem)
        return None if listed else "it does not list its feasible outcomes"

    def coverage(self, task: Task, who: str) -> str:
        size = "of any size" if task.market.kind.paired else "of the same size"
        lotteries = " and lottery over them" * (task.settings.notion == "expectation")
        return f"the welfare of {who}, against every outcome {size}{lotteries}"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """With two sides, trades in which everyone who can gain does. They may exclude each other.

        Other problems give one improvement at most.
        """
        kind = type(situation.market.kind)  # A subclass may have a smaller feasible set.
        if kind in (OneSided, TwoSided):
            found = trades.improvements(situation)
        elif kind is Matching and situation.holdings.sure:
            found = rematching.improvements(situation)
        elif not situation.averaged:
            found = rivals.better_outcomes(situation)
        elif situation.known is not None:
            found = rivals.better_lotteries(situation)
        else:
            return iter([_DOUBT])
        return (improvement(situation, trade) for trade in found)


def improvement(situation: Situation, trade: Trade) -> Flaw:
    """A trade in words. Its pairs are the ones that it adds."""
    changes: dict[int, Change] = defaultdict(dict)
    for (a, b), amount in trade.items():
        changes[a][b] = changes[b][a] = amount
    moved = sorted(agent for agent in changes if agent in situation.agents)
    gainers = [a for a in moved if situation.tastes[a].may_gain(changes[a], 0)]
    told = [a for a in moved if a < situation.market.n] or moved
    swaps = some([_swap(situation, a, changes[a]) for a in told], "; ", MOST_NAMED)
    rest = "nobody" if len(situation.agents) == len(situation.tastes) else "nobody who counts"
    text = f"{named(situation, gainers)} can gain while {rest} loses: {swaps}"
    added = tuple(sorted(pair for pair, amount in trade.items() if amount > 0))
    listed = tuple((a, b, Fraction(amount)) for (a, b), amount in sorted(trade.items()))
    return Flaw(tuple(gainers), text, added, "improving trade", listed)


def _swap(situation: Situation, agent: int, d: Change) -> str:
    won = {x: amount for x, amount in d.items() if amount > 0}
    lost = {x: -amount for x, amount in d.items() if amount < 0}
    parts = [f"takes {bundle(situation, won)}"] * bool(won)
    parts += [f"gives up {bundle(situation, lost)}"] * bool(lost)
    return f"{situation.names[agent]} {' and '.join(parts)}"
