"""The weights on which an outcome or a lottery does worst at a profile."""

from collections.abc import Mapping
from fractions import Fraction

from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Weighting
from mechaudit.synthesis.space import Space
from mechaudit.synthesis.symmetry import orbits, renamings
from mechaudit.welfare.adversary import Adversary, Chances, Ratio
from mechaudit.welfare.case import comparisons

Worst = tuple[Ratio, Weighting]


class WorstWeights:
    """The adversary of `ratio`, for the outcomes of a space."""

    def __init__(self, space: Space) -> None:
        assert space.demands.weights is not None
        self._space, self._goal = space, space.demands.goal
        self._adversary = Adversary(self._goal, space.demands.weights, space.effort.tick)
        self._rivals = list(map(self._goal.places, self._goal.outcomes()))
        self._places = list(map(self._goal.places, space.outcomes))

    def even(self, profile: Rankings) -> Weighting:
        """Equal weights follow every profile."""
        return Weighting(profile, (1,) * self._goal.edge_count)

    def welfare(self, weighting: Weighting, outcome: int) -> int:
        return sum(weighting.weights[edge] for edge in self._places[outcome])

    def optimum(self, weighting: Weighting) -> int:
        return max(sum(weighting.weights[edge] for edge in rival) for rival in self._rivals)

    def worse(
        self, profile: Rankings, lottery: Mapping[int, Fraction], ratio: Ratio
    ) -> Worst | None:
        """The lottery's worst ratio with its weights, if that is above `ratio`."""
        shares = [Fraction(0)] * self._goal.edge_count
        for outcome, chance in lottery.items():
            for edge in self._places[outcome]:
                shares[edge] += chance
        self._adversary.know(comparisons(self._goal, profile))
        found = list(self._adversary.sweep(Chances.of(shares), self._rivals, ratio))
        return (found[-1][0], Weighting(profile, tuple(found[-1][1]))) if found else None

    def of_every_outcome(self) -> dict[Rankings, dict[int, Worst]]:
        """By profile and outcome. Renaming the agents changes no ratio, whatever the rule does."""
        space, group = self._space, renamings(self._space)
        firsts = orbits(space.profiles(), group, space.effort.tick)
        table: dict[Rankings, dict[int, Worst]] = {}
        for done, (first, images) in enumerate(firsts.items()):
            space.effort.begin("finding each outcome's worst weights", done / len(firsts))
            for o in range(len(space.outcomes)):
                worst = self.worse(first, {o: Fraction(1)}, Fraction(0))
                assert worst is not None
                for each, image in zip(group, images, strict=True):
                    moved = each.outcomes[o] if len(group) > 1 else o
                    table.setdefault(image, {})[moved] = worst[0], each.weighting(worst[1])
        return table
