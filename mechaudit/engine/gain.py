"""When a lie pays.

Write d for the lying bundle minus the truthful one. With weights at hand, the lie pays if their
sum over d is positive. Otherwise it pays if some weights that follow the true ranking make it so:
exactly if d sums to more than 0 over a top segment, or sheds someone whom the liar does not list.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from mechaudit.engine.orders import Knowledge
from mechaudit.inputs.instance import Instance
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle, shares_of

Amount = Fraction | int
Change = dict[int, Amount]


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
    if nobody is not None:
        d = {**d, nobody: -sum(d.values())}
    return order.paying_split(d, tolerance)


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


class Valuation:
    """What one agent values: its whole true ranking, and its ties and weights if known."""

    def __init__(
        self,
        agent: int,
        ranking: Sequence[int],
        instance: Instance | None = None,
    ) -> None:
        self.agent, self.ranking = agent, ranking
        tiers = instance.tiers[agent] if instance and instance.tiers else range(len(ranking))
        self._tier: Mapping[int, int] = dict(zip(ranking, tiers, strict=False))
        self._weighted = instance if instance and instance.weights is not None else None

    def pays(self, truthful: Bundle, lying: Bundle, tolerance: Amount) -> bool:
        return truthful != lying and self.lever(change(truthful, lying), tolerance) is not None

    def lever(self, d: Change, tolerance: Amount) -> tuple[int, list[int]] | None:
        """(sign, options): moving these options' values far enough that way makes the lie pay.

        The sign is 0 if the agent's own weights do. None if the lie does not pay.
        """
        listed = sorted((x for x in d if x in self._tier), key=self._tier.__getitem__)
        if self._weighted is not None:
            weight = self._weighted.weight
            slack = tolerance * weight(self.agent, listed[0]) if tolerance and listed else 0
            if sum(weight(self.agent, x) * d[x] for x in listed) > slack:
                return 0, []
        else:
            total: Amount = 0
            for x, following in zip(listed, [*listed[1:], None], strict=False):
                total += d[x]
                tier = self._tier[x]
                if total > tolerance and (following is None or self._tier[following] != tier):
                    return 1, [y for y in self.ranking if self._tier[y] <= tier]
        shed = [x for x in d if x not in self._tier and d[x] < 0]
        return (-1, shed) if -sum(d[x] for x in shed) > tolerance else None

    def plain_values(self, options: Sequence[int], size: int) -> list[Amount]:
        """Values by agent that follow the ranking: the known weights, or small whole numbers."""
        values: list[Amount] = [0] * size
        steps = {tier: place for place, tier in enumerate(sorted(set(self._tier.values())))}
        for x in options:
            if x not in self._tier:
                values[x] = -1
            elif self._weighted is not None:
                values[x] = self._weighted.weight(self.agent, x)
            else:
                values[x] = len(steps) - steps[self._tier[x]]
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
