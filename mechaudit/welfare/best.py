"""The best that any ordinal mechanism can do on one profile.

It is a zero-sum game: one player picks a lottery over outcomes, the other picks weights that
follow the profile. The game is solved on the weights met so far, the worst weights for its lottery
are added, and so on until there are none worse. Its two strategies then prove the value from both
sides: the lottery achieves it, and against the mixture of weights no outcome does better.

Take two agents who both prefer item x to item y. Either may be the only one who cares, so whoever
gets x for sure may be the wrong one. An even lottery hedges, and is the best.

A round solves one linear program with a variable for each outcome, and the last round asks the
adversary about every outcome. Hence `MOST_OUTCOMES`.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import mul

from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import InputError
from mechaudit.model.goal import Goal, WeightClass
from mechaudit.model.linear_program import LinearProgram, solve_exactly
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.problems import Interchangeable
from mechaudit.model.profile import Rankings
from mechaudit.results.ratio import BestLottery, quotient
from mechaudit.results.values import Ratio
from mechaudit.welfare.adversary import (
    Adversary,
    Chances,
    LocalSearch,
    RatioAndWeights,
    comparisons,
    interchangeable_agents,
    matrix_of,
    plain_weights,
    unlisted,
)
from mechaudit.welfare.optimum import optimum

MOST_OUTCOMES = 5_000


def best_possible(
    goal: Goal,
    rankings: Rankings,
    weights: WeightClass,
    tiers: Rankings | None = None,
    tick: Callable[[], None] = lambda: None,
) -> BestLottery:
    """Solve the game. `tick` is called now and then, and may raise to stop."""
    game = _Game(goal, rankings, weights, tiers, tick)
    chances, mixture, value, exact = game.best_lottery()
    mixed = tuple((q, matrix_of(goal, game.pool[j])) for j, q in sorted(mixture.items()))
    lottery = game.lottery(chances)
    return BestLottery(quotient(1, value), lottery, mixed, exact, *game.best_outcome())


def outcomes_of_game(goal: Goal, alike: Interchangeable = ()) -> list[Outcome]:
    """The outcomes that a lottery is made of, or an error if they are too many."""
    outcomes = goal.few_outcomes(MOST_OUTCOMES, alike)
    if outcomes is None:
        raise InputError(
            f"the best lottery takes at most {MOST_OUTCOMES:,} outcomes, and a "
            f"{goal.describe()} among {goal.market.size} agents has more; use fewer agents"
        )
    return outcomes


class _Game:
    """Interchangeable agents get equal chances. That loses nothing: the ratio is quasi-convex."""

    def __init__(
        self,
        goal: Goal,
        rankings: Rankings,
        weights: WeightClass,
        tiers: Rankings | None,
        tick: Callable[[], None],
    ) -> None:
        self.goal, self.alike = goal, interchangeable_agents(goal, rankings, tiers)
        self.outcomes = outcomes_of_game(goal, self.alike)
        self.columns = [self._spread(outcome) for outcome in self.outcomes]
        zeros = unlisted(goal, rankings)
        self.adversary = Adversary(goal, weights, tick, zeros)
        self.adversary.know(comparisons(goal, rankings, tiers))
        self._local = LocalSearch(self.adversary, SearchRandom(0))
        self.pool: list[list[int]] = []
        self.optima: list[int] = []
        self.payoffs: list[list[Fraction]] = []
        # A variable for each outcome, and last the share of the optimum that is guaranteed.
        self.value = len(self.outcomes)
        self.program = LinearProgram([0.0] * self.value + [1.0], upper=math.inf)
        self.program.add_rows([[(j, 1) for j in range(self.value)]], 1, 1)
        self._meet(plain_weights(self.adversary, zeros))

    def best_lottery(self) -> tuple[dict[int, Fraction], dict[int, Fraction], Fraction, bool]:
        """Chances by outcome, chances by weights, the share that those allow, and whether tight."""
        while True:
            chances, mixture = self._strategies()
            columns = zip(*(self.payoffs[j] for j in mixture), strict=True)
            value = Fraction(max(sum(map(mul, mixture.values(), column)) for column in columns))
            worse = self._worse(self._edge_chances(chances), 1 / value, self.outcomes)
            if worse is None or worse[1] in self.pool:
                return chances, mixture, value, worse is None
            self._meet(worse[1])

    def best_outcome(self) -> tuple[Ratio, Outcome, bool]:
        """Take the outcome that looks best on the weights met, until none make it look worse."""
        every = self.goal.few_outcomes(MOST_OUTCOMES)
        places = [self.goal.places(outcome) for outcome in self.outcomes]
        ratios: list[Ratio] = [Fraction(0)] * len(places)
        fresh = list(zip(self.pool, self.optima, strict=True))
        while True:
            for weights, best in fresh:
                seen = (quotient(best, sum(weights[e] for e in edges)) for edges in places)
                ratios = list(map(max, ratios, seen))
            j = ratios.index(min(ratios))
            sure = Chances.of(int(edge in places[j]) for edge in range(self.goal.edge_count))
            worse = self._worse(sure, ratios[j], every or ())
            if worse is None:
                return ratios[j], self.outcomes[j], ratios[j] == math.inf or bool(every)
            fresh = [(worse[1], self._optimum(worse[1]))]

    def lottery(self, chances: dict[int, Fraction]) -> Lottery:
        if not self.alike:
            return Lottery((p, self.outcomes[j]) for j, p in sorted(chances.items()))
        numerators, denominator = self._edge_chances(chances)
        shares = zip(self.goal.edges, numerators, strict=True)
        return Lottery.from_shares({edge: Fraction(p, denominator) for edge, p in shares if p})

    def _worse(
        self, chances: Chances, ratio: Ratio, outcomes: Sequence[Outcome]
    ) -> RatioAndWeights | None:
        """Weights that beat `ratio`: by climbing if that finds some, else against all outcomes."""
        start = max(self.pool, key=lambda w: chances.ratio(self._local.good(w), w))
        *_, found = self._local.climb(chances, start, 3 if outcomes else 20)
        worse = self.adversary.sweep(chances, map(self.goal.places, outcomes), ratio)
        return found if found[0] > ratio else next(worse, None)

    def _spread(self, outcome: Outcome) -> dict[int, Fraction | int]:
        """The chance of each edge, once interchangeable agents have drawn lots for their items."""
        if not self.alike:
            return dict.fromkeys(self.goal.places(outcome), 1)
        chances: dict[int, Fraction | int] = {}
        for a, b in outcome:
            group = next(group for group in self.alike if a in group)
            for edge in (self.goal.index[member, b] for member in group):
                chances[edge] = chances.get(edge, 0) + Fraction(1, len(group))
        return chances

    def _edge_chances(self, chances: dict[int, Fraction]) -> Chances:
        totals = [Fraction(0)] * self.goal.edge_count
        for j, p in chances.items():
            for edge, share in self.columns[j].items():
                totals[edge] += p * share
        return Chances.of(totals)

    def _optimum(self, weights: list[int]) -> int:
        return int(optimum(self.goal, matrix_of(self.goal, weights)).value)

    def _meet(self, weights: list[int]) -> None:
        best = self._optimum(weights)
        totals = (sum(weights[e] * p for e, p in column.items()) for column in self.columns)
        row = [Fraction(total) / best if best else Fraction(1) for total in totals]
        self.pool.append(weights)
        self.optima.append(best)
        self.payoffs.append(row)
        self.program.add_rows([[*enumerate(row), (self.value, -1)]], 0)

    def _strategies(self) -> tuple[dict[int, Fraction], dict[int, Fraction]]:
        """Both players' strategies in the game so far, solved exactly on the solver's basis."""
        self.program.solve()
        basic, tight = self.program.basis()
        outcomes, weights = sorted(basic - {self.value}), [row - 1 for row in tight if row]
        table = self.payoffs
        chances = _indifferent(outcomes, [{j: table[i][j] for j in outcomes} for i in weights])
        mixture = _indifferent(weights, [{i: table[i][j] for i in weights} for j in outcomes])
        return chances, mixture


def _indifferent(own: list[int], replies: list[dict[int, Fraction]]) -> dict[int, Fraction]:
    """A distribution over `own` against which all replies pay the same."""
    equations = [(reply | {-1: Fraction(-1)}, 0) for reply in replies]
    solution = solve_exactly([(dict.fromkeys(own, Fraction(1)), 1), *equations])
    positive = {j: solution[j] for j in own if solution.get(j, 0) > 0}
    return {j: p / sum(positive.values()) for j, p in positive.items()}
