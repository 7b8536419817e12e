"""One agent's true list, held against what it gets: the rank, and what it could still want."""

import math
from collections.abc import Sequence
from fractions import Fraction

from mechaudit.inputs.instance import Instance
from mechaudit.model.lottery import TOLERANCE, Bundle, Shares, shares_of
from mechaudit.model.market import Market
from mechaudit.problems.pairs import Matching, OneSided, TwoSided
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.results.agent_rows import Holding


def as_shares(bundle: Bundle) -> Shares:
    return tuple((option, Fraction(share)) for option, share in shares_of(bundle))


def most_partners(market: Market, agent: int) -> int:
    """A bound that every valid outcome keeps. Of most problems, only the trivial one is known."""
    if type(market.kind) in (Matching, OneSided, TwoSided):
        return market.capacity(agent)
    return 2 if market.kind.cyclic else market.size


class Wishes:
    """What `agent` wants. Tied options share a rank: 1 plus the number of better ones."""

    def __init__(self, market: Market, instance: Instance, agent: int) -> None:
        self.ranking = ranking = instance.rankings[agent]
        self.valuation = Valuation(agent, ranking, instance)
        self.room = most_partners(market, agent)
        tiers: Sequence[int] = instance.tiers[agent] if instance.tiers else range(len(ranking))
        starts: dict[int, int] = {}
        self._rank = {
            option: starts.setdefault(tier, place)
            for place, (option, tier) in enumerate(zip(ranking, tiers, strict=True), start=1)
        }
        self._available = [option for option in ranking if most_partners(market, option)]

    def fulfilled(self, held: Shares) -> bool:
        """Whether no outcome at all would be a gain: not even the top of the list, in full."""
        ideal = tuple((option, Fraction(1)) for option in sorted(self._available[: self.room]))
        return not self.valuation.pays(held, ideal, 0)

    def wanted(self, held: Shares) -> list[int]:
        """The options of which more would be a gain, best first."""
        shares = {option: share for option, share in held if option in self._rank}
        lacking = [option for option in self._available if shares.get(option, 0) < 1]
        if sum(shares.values()) < self.room:
            return lacking
        worst = max(map(self._rank.__getitem__, shares), default=0)
        return [option for option in lacking if self._rank[option] < worst]

    def holding(self, held: Shares) -> Holding:
        """The bundle best first, with its rank."""
        ordered = sorted(held, key=lambda each: self._rank.get(each[0], math.inf))
        return Holding(tuple(ordered), self._mean_rank(held))

    def _mean_rank(self, held: Shares) -> Fraction | None:
        listed = [(self._rank[option], share) for option, share in held if option in self._rank]
        total = sum(share for _, share in listed)
        places = math.ceil(total - TOLERANCE)
        if places < 1:
            return None
        unplaced = max(0, places - total) * (len(self.ranking) + 1)
        return max(Fraction(1), Fraction(sum(r * share for r, share in listed) + unplaced, places))
