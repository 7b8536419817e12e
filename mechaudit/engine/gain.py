"""When a change of bundle is a gain: for one agent, and for a coalition.

Write d for the new bundle minus the old one. If the agent's weights are known, it gains if their
sum over d is positive. If only its ranking is known, it gains if some weights that follow the
ranking make that sum positive. That is so exactly if d adds up to more than 0 over a top segment of
the list, or sheds someone whom the agent does not list. So "no gain" means that the old bundle
stochastically dominates the new one.

For example, an agent ranks 0, 1, 2 and holds 1. An even chance of 0 and 2 is a gain, since it adds
1/2 to the top segment {0}. Going back is a gain too, since it adds 1/2 to {0, 1}:

>>> half = Fraction(1, 2)
>>> sure, gamble, agent = 1 << 1, ((0, half), (2, half)), Preference((0, 1, 2))
>>> agent.pays(sure, gamble, 0), agent.pays(gamble, sure, 0), agent.pays(sure, 1 << 2, 0)
(True, True, False)

`Preference` makes this test on a whole list, for the liar of a search and for envy or efficiency
alike, at the cost of sorting d. `paying_split` makes it on a partial order. A `tolerance` is 0
unless the rule gave probabilities as floats; then smaller sums count as rounding.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import pairwise

from mechaudit.engine.orders import Knowledge
from mechaudit.inputs.instance import Instance
from mechaudit.model.domains import TiedList
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle, Shares, shares_of
from mechaudit.model.profile import Tiers

Amount = Fraction | int
Change = dict[int, Amount]
# (worse, better, whether strictly). None stands for an empty seat.
TradeStep = tuple[int | None, int | None, bool]


def as_shares(bundle: Bundle) -> Shares:
    return tuple((option, Fraction(share)) for option, share in shares_of(bundle))


def change(truthful: Bundle, lying: Bundle) -> Change:
    """d, without its zeros."""
    if isinstance(truthful, int) and isinstance(lying, int):
        return {x: 1 if lying >> x & 1 else -1 for x in members(truthful ^ lying)}
    d: Change = dict(shares_of(lying))
    for option, share in shares_of(truthful):
        d[option] = d.get(option, 0) - share
    return {option: amount for option, amount in d.items() if amount}


def paying_split(
    order: Knowledge, d: Change, nobody: int | None, tolerance: Amount
) -> tuple[int, int] | None:
    """Two masks, such that the lie pays once the first is ranked above the second.

    None if it pays under no ranking that agrees with `order`. With incomplete lists, `nobody` is
    an element like any other that holds the balance of d, which covers unlisted options too.
    """
    return order.paying_split(balanced(d, nobody), tolerance)


def balanced(d: Change, nobody: int | None) -> Change:
    """`d` with the change in the chance of staying unmatched, where that is an element."""
    return d if nobody is None else {**d, nobody: -sum(d.values())}


def utility(values: Sequence[Amount], bundle: Bundle) -> Fraction:
    return Fraction(sum(values[option] * share for option, share in shares_of(bundle)))


def magnitude(values: Sequence[Amount]) -> Amount:
    return max(*values, -min(values))


def exceeds(values: Sequence[Amount], d: Change, tolerance: Amount) -> bool:
    """Whether these values favour the lie, by more than rounding could explain."""
    slack = tolerance and tolerance * magnitude([0, *(values[option] for option in d)])
    return sum(values[option] * amount for option, amount in d.items()) > slack


def least_bonus(gain: Amount, rate: Amount, largest: Amount, tolerance: Amount) -> int:
    """The least whole b >= 0 with gain + b * rate > tolerance * (largest + b)."""
    return max(0, math.floor(Fraction(tolerance * largest - gain) / (rate - tolerance)) + 1)


# --------------------------------------------------------------------------------------------------
# One agent


class Preference:
    """What one agent wants: its whole true list, with its ties and its weights if those are known.

    An empty seat, None, ranks below everyone listed and above the rest.

    Attributes:
        ranking: the list, best first.
        tier: for each listed option, how many are better. Tied options share a tier.
    """

    def __init__(
        self,
        ranking: tuple[int, ...],
        ties: Tiers | None = None,
        weight: Callable[[int], Fraction] | None = None,
    ) -> None:
        """`ties` is the list in groups of equal options, for a `ranking` without its own."""
        self.ranking, self._weight = ranking, weight
        self.tier: dict[int | None, int] = {}
        if isinstance(ranking, TiedList):
            for tied in ranking.tiers:
                self.tier.update(dict.fromkeys(tied, len(self.tier)))
        elif ties is None:
            self.tier.update(zip(ranking, range(len(ranking)), strict=True))
        else:
            self.ranking = tuple(x for tied in ties for x in tied)
            for tied in ties:
                self.tier.update(dict.fromkeys(tied, len(self.tier)))

    @classmethod
    def of(cls, agent: int, ranking: tuple[int, ...], instance: Instance | None) -> "Preference":
        """With what the instance, if there is one, knows of the agent's ties and weights."""
        if instance is None:
            return cls(ranking)
        ties = instance.tiered(agent) if instance.tiers else None
        weight = None if instance.weights is None else partial(instance.weight, agent)
        return cls(ranking, ties, weight)

    def lists(self, option: int) -> bool:
        return option in self.tier

    def omits(self, option: int) -> bool:
        return option not in self.tier

    def place(self, option: int | None) -> int:
        """Its tier, if it is listed; an empty seat comes next, and the rest after that."""
        return self.tier.get(option, len(self.tier) + (option is not None))

    def above(self, options: Iterable[int | None], tied: bool = False) -> Collection[int]:
        """The listed options that beat one of `options`; with `tied`, or are as good."""
        limit, found = max((self.place(x) + tied for x in options), default=0), {}
        for option in self.ranking:
            if self.tier[option] >= limit:
                break
            found[option] = True
        return found

    def firsts(self) -> Collection[int]:
        """Its first choice, unless that is tied."""
        top = self.above(self.ranking[:1], tied=True)
        return top if len(top) == 1 else ()

    def steps(self, held: Collection[int], wanted: Collection[int]) -> Iterator[TradeStep]:
        """Steps that lead from each of `held`, and from None, to all of these that is no worse.

        They form one chain, so that a school with many seats and applicants takes few steps.
        """
        yield from ((option, None, True) for option in held if self.omits(option))
        rising = sorted(filter(self.lists, {*held, *wanted}), key=self.place, reverse=True)
        for worse, better in pairwise([None, *rising]):
            strictly = self.place(better) < self.place(worse)
            yield worse, better, strictly
            if not strictly:
                yield better, worse, False

    def may_gain(self, d: Change, tolerance: Amount) -> bool:
        """Whether `d` is a gain, under some weights that agree with what is known."""
        return self.lever(d, tolerance) is not None

    def may_not_lose(self, d: Change, tolerance: Amount) -> bool:
        """Whether `d` takes from no top segment, and adds nobody who is not listed."""
        return not self.may_gain({x: -amount for x, amount in d.items()}, tolerance)

    def pays(self, truthful: Bundle, lying: Bundle, tolerance: Amount) -> bool:
        return truthful != lying and self.may_gain(change(truthful, lying), tolerance)

    def lever(self, d: Change, tolerance: Amount) -> tuple[int, list[int]] | None:
        """(sign, options): moving these options' values far enough that way makes the lie pay.

        The sign is 0 if the agent's own weights do. None if the lie does not pay.
        """
        listed = sorted((x for x in d if x in self.tier), key=self.tier.__getitem__)
        if (weight := self._weight) is not None:
            slack = tolerance * weight(listed[0]) if tolerance and listed else 0
            if sum(weight(x) * d[x] for x in listed) > slack:
                return 0, []
        else:
            total: Amount = 0
            for x, following in zip(listed, [*listed[1:], None], strict=False):
                total += d[x]
                tier = self.tier[x]
                if total > tolerance and (following is None or self.tier[following] != tier):
                    return 1, list(self.above([x], tied=True))
        shed = [x for x in d if x not in self.tier and d[x] < 0]
        return (-1, shed) if -sum(d[x] for x in shed) > tolerance else None

    def plain_values(self, options: Sequence[int], size: int) -> list[Amount]:
        """Values by agent that follow the ranking: the known weights, or small whole numbers."""
        values: list[Amount] = [0] * size
        steps = {tier: place for place, tier in enumerate(sorted(set(self.tier.values())))}
        for x in options:
            if x not in self.tier:
                values[x] = -1
            elif self._weight is not None:
                values[x] = self._weight(x)
            else:
                values[x] = len(steps) - steps[self.tier[x]]
        return values

    def values(
        self, d: Change, tolerance: Amount, options: Sequence[int], size: int
    ) -> list[Amount]:
        """`plain_values`, moved just enough for the lie to pay."""
        lever = self.lever(d, tolerance)
        assert lever is not None
        sign, moved = lever
        values = self.plain_values(options, size)
        if sign == 0:
            while not exceeds(values, d, tolerance):  # Only unlisted partners stand in the way.
                values = [Fraction(value) / 2 if value < 0 else value for value in values]
            return values
        gain = sum(values[x] * amount for x, amount in d.items())
        rate = sign * sum(d.get(x, 0) for x in moved)
        bonus = least_bonus(gain, rate, magnitude(values), tolerance)
        for x in moved:
            values[x] += sign * bonus
        return values


# --------------------------------------------------------------------------------------------------
# A coalition


Coalition = tuple[int, ...]
Allocation = Sequence[Bundle]


@dataclass(frozen=True)
class CoalitionGoal:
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
