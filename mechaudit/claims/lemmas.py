"""The steps inside the papers' proofs, as inequalities about a rule's executions.

A lemma fails for a bad rule long before the ratio does. A random matching keeps greedy's ratio of 2
on perfect matchings, but at n=4 it already breaks "each pair weighs at least half of any pair that
is still free". `Lemma` lists every way for the coins to fall on each instance, so expectations are
exact. The instances are only a sample, and the row says so.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, product
from math import comb
from typing import Any, Self

from mechaudit.claims import blind
from mechaudit.claims.evidence import spans
from mechaudit.claims.ratio import RatioAtMost
from mechaudit.claims.record import Claim, Finding, stand_in
from mechaudit.engine.trials import coin_paths
from mechaudit.mechanisms import resolve
from mechaudit.mechanisms.matching import greedy_matching
from mechaudit.mechanisms.steps import ends, without
from mechaudit.model.goal import goal_of
from mechaudit.model.market import Edge, Outcome
from mechaudit.model.profile import Profile
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import Limits
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.rule import Rule
from mechaudit.welfare.families import named_instance

# --------------------------------------------------------------------------------------------------
# The evidence


# Two sides of an inequality: the first must be at most the second.
Sides = tuple[Fraction | int, Fraction | int]


class Executions:
    """Every way that a rule's coins can fall on one instance, with the pairs in the order made."""

    def __init__(self, rule: Rule, profile: Profile, weights: Any) -> None:
        self.profile, self.market, self._weights = profile, profile.market, weights
        with Guard(rule, Limits()) as guard:
            self.paths: list[tuple[Fraction, Any]] = [
                (p, outcome) for p, (outcome, _) in coin_paths(guard, profile)
            ]

    def weight(self, edges: Iterable[Edge]) -> int:
        return sum(self._weights[a][b] for a, b in edges)

    def welfare(self, outcome: Outcome) -> int:
        return self.weight(goal_of(self.market).edges_of(outcome))

    def mean(self, value: Callable[[Outcome], Fraction | int]) -> Fraction:
        return sum((p * value(outcome) for p, outcome in self.paths), Fraction(0))

    def optimum(self, size: int | None = None, without: Collection[int] = ()) -> int:
        """The best outcome of this size that leaves out `without`, by listing them all."""
        if size == 0:
            return 0
        goal = goal_of(self.market, size)
        outcomes = (list(goal.edges_of(each)) for each in goal.outcomes())
        return max(
            self.weight(edges)
            for edges in outcomes
            if not any(a in without or b in without for a, b in edges)
        )


@dataclass(frozen=True)
class Lemma:
    """Holds if each inequality that `states` gives is true on each instance, in exact arithmetic.

    Attributes:
        family: the generated instances, with whole weights.
    """

    mechanism: Mechanism | str
    states: Callable[[Executions], Iterable[Sides]]
    family: Sequence[str]
    params: Mapping[str, Any] = field(default_factory=dict)

    def with_rule(self, rule: Mechanism | str) -> Self:
        """The same inequalities for a control, which gets the parameters that it takes."""
        control = stand_in(rule, self.mechanism)
        taken = {each.name for each in control.parameters}
        params = {name: value for name, value in self.params.items() if name in taken}
        return replace(self, mechanism=control, params=params)

    def __call__(self) -> Finding:
        sizes, executions, tight = set(), 0, 0
        for name in self.family:
            runs = self._executions(name)
            sides = list(self.states(runs))
            for low, high in sides:
                if low > high:
                    witness = {"family": name, "needed": str(low), "found": str(high)}
                    return Finding(
                        False,
                        f"on {name}, a side that must reach {_text(low)} is only {_text(high)}",
                        "exact",
                        witness,
                    )
            sizes.add(runs.market.n)
            executions += len(runs.paths)
            tight += any(low == high for low, high in sides)
        searched = (
            f"all {executions:,} executions on {len(self.family)} structured and sampled metric "
            f"instances with n={spans(sizes)}"
        ) + f"; it holds with equality on {tight}" * bool(tight)
        return Finding(True, searched, "sampled", details={"executions": executions})

    def _executions(self, name: str) -> Executions:
        mechanism, instance = resolve(self.mechanism), named_instance(name)
        profile = instance.profile(mechanism.problem)
        return Executions(Rule(mechanism, profile.market, self.params), profile, instance.weights)


def _text(side: Fraction | int) -> str:
    return str(side) if side.denominator < 1_000 else f"{float(side):.5g}"


# --------------------------------------------------------------------------------------------------
# The lemmas. Each function gives the two sides of its inequalities, the lesser first.


# Rounded down, which asks a little more than the paper does.
_ONE_PLUS_ROOT_2 = Fraction("2.414213")


def _pools(*sizes: int, each: int = 20) -> list[str]:
    shaped = [f"{name}:{n}" for n in sizes for name in ("heavy-matching", "two-camps")]
    shaped += [f"hubs:{n},{count}" for n in sizes for count in range(1, n // 2 + 1)]
    return shaped + [f"random-metric:{n},{seed}" for n in sizes for seed in range(each)]


def _markets(*sizes: int) -> list[str]:
    shaped = [f"{name}:{n}" for name in ("heavy-assignment", "careless-dictator") for n in sizes]
    shaped += [f"staircase:{n},{steps}" for n in sizes for steps in range(1, n + 1)]
    return shaped + [f"random-sides:{n},{seed}" for n in sizes for seed in range(20)]


def _halves(runs: Executions, pairs: Sequence[Edge]) -> tuple[int, int]:
    """The weights of the heavier half of the pairs and of the lighter half."""
    weights = sorted((runs.weight([pair]) for pair in pairs), reverse=True)
    return sum(weights[: len(pairs) // 2]), sum(weights[len(pairs) // 2 :])


def _heavier_half(runs: Executions) -> Iterator[Sides]:
    yield runs.optimum(), 2 * runs.mean(lambda pairs: _halves(runs, pairs)[0])


def _random_makes_up(runs: Executions) -> Iterator[Sides]:
    best, greedy = runs.optimum(), greedy_matching(runs.profile.preferences(), runs.market.n, None)
    x = Fraction(_halves(runs, greedy)[1], best)
    slope = 2 if x <= Fraction(1, 8) else Fraction(3, 2)
    yield (Fraction(5, 8) - x * (1 - slope * x)) * best, runs.mean(runs.weight)


def _undominated(runs: Executions) -> Iterator[Sides]:
    for _, pairs in runs.paths:
        for step, pair in enumerate(pairs):
            free = combinations(without(runs.market.agents, ends(pairs[:step])), 2)
            yield max(runs.weight([(a, b)]) for a, b in free), 2 * runs.weight([pair])


def _after_first_pair(runs: Executions, size: int, factor: Fraction | int) -> Fraction:
    """The expected best `size` - 1 pairs that remain, plus `factor` times the first pair."""
    value: Callable[[Edge], Fraction | int] = cache(
        lambda pair: runs.optimum(size - 1, without=pair) + factor * runs.weight([pair])
    )
    return runs.mean(lambda pairs: value(pairs[0]))


def _dictator_step(runs: Executions) -> Iterator[Sides]:
    for size in range(1, runs.market.n // 2 + 1):
        yield runs.optimum(size), _after_first_pair(runs, size, 2)


def _house_step(runs: Executions) -> Iterator[Sides]:
    worst = min(map(runs.weight, goal_of(runs.market).outcomes()))
    step = _after_first_pair(runs, runs.market.n, _ONE_PLUS_ROOT_2)
    yield runs.optimum(), max(step, _ONE_PLUS_ROOT_2 * worst)


def _walk_step(runs: Executions) -> Iterator[Sides]:
    yield runs.optimum(), _after_first_pair(runs, runs.market.n, 2)


def _picks_beat_the_rest(runs: Executions) -> Iterator[Sides]:
    """For alpha = 1/2."""
    picks = runs.market.n // 2

    def average_left(pairs: Sequence[Edge]) -> Fraction:
        edges = list(product(*zip(*pairs[picks:], strict=True)))
        return Fraction(runs.weight(edges), len(edges))

    for pick in range(picks):
        picked = sum(p * runs.weight([pairs[pick]]) for p, pairs in runs.paths)
        yield runs.mean(average_left), picked


def _share_of_all(runs: Executions) -> Iterator[Sides]:
    """For two clusters. An equation is two inequalities."""
    n = runs.market.n
    share = Fraction(2 * comb(n // 2, 2), comb(n, 2)) * runs.weight(combinations(range(n), 2))
    found = runs.mean(lambda parts: sum(runs.weight(combinations(part, 2)) for part in parts))
    yield from ((share, found), (found, share))


def _every_tour(runs: Executions) -> Iterator[Sides]:
    yield runs.optimum(), 2 * min(runs.welfare(tour) for _, tour in runs.paths)


def _path_through_pairs(runs: Executions) -> Iterator[Sides]:
    pairs = runs.mean(lambda tour: runs.weight(zip(tour[::2], tour[1::2], strict=True)))
    path = runs.mean(lambda tour: runs.weight(pairwise(tour)))
    yield (Fraction(3, 2) - Fraction(2, runs.market.n)) * pairs, path


CLAIMS = (
    Claim(
        "ratio/truthful/lemma-b.7",
        "The heavier half of the greedy pairs alone weighs half of the optimum",
        Lemma("greedy", _heavier_half, _pools(4, 8)),
        control="random",
    ),
    Claim(
        "ratio/truthful/claim-3.4",
        "If greedy's lighter half weighs x of the optimum, a random matching gets "
        "5/8 - x(1 - 3x/2) of it, and 5/8 - x(1 - 2x) up to x = 1/8",
        Lemma("random", _random_makes_up, _pools(4, 8)),
        control=blind.fixed_matching,
    ),
    Claim(
        "ratio/truthful/claim-c.1",
        "On average, a random dictator's pair costs the best r pairs at most twice its weight",
        Lemma("rsd", _dictator_step, _pools(4, 5, 6)),
        control="random",
    ),
    Claim(
        "ratio/truthful/claim-4.2",
        "The hybrid's first two agents are within 4 of the heaviest edge",
        RatioAtMost("hybrid-densest", 4, 4, family=["hubs:9,1", "hubs:20,1"], params={"k": 2}),
        control=blind.random_set,
    ),
    Claim(
        "ratio/truthful/lemma-4.7",
        "Random clusters of g agents get exactly (g - 1)/(n - 1) of all weight",
        Lemma("random-clusters", _share_of_all, _pools(4, 6, 8), {"k": 2}),
        control=blind.fixed_clusters,
    ),
    Claim(
        "ratio/truthful/thm-e.1",
        "The serial tour gets half of the optimum however its coins fall, as the proof shows",
        Lemma("serial-tour", _every_tour, _pools(5, 6, 7)),
        control=blind.random_tour,
    ),
    Claim(
        "ratio/blind/lemma-2.1",
        "Each pair that greedy takes weighs at least half of any pair that is still free",
        Lemma("greedy", _undominated, _pools(4, 6, 8, 12)),
        control="random",
    ),
    Claim(
        "ratio/blind/lemma-4.2",
        "The path through k pairs weighs 3/2 - 1/k times as much as they do (also Truthful, "
        "Lemma 5.4)",
        Lemma("tour-from-matching", _path_through_pairs, _pools(4, 6, 8, 12)),
        control=blind.fixed_tour,
    ),
    Claim(
        "ratio/bipartite/lemma-2",
        "On average, a random dictator's pair costs the optimum at most sqrt 2 + 1 times its "
        "weight, or else every assignment is within that factor",
        Lemma("house-rsd", _house_step, _markets(3, 4, 5)),
        control="house-random",
    ),
    Claim(
        "ratio/bipartite/lemma-5",
        "On average, each dictator's pair outweighs the mean edge that is left at the end",
        Lemma("house-rsd", _picks_beat_the_rest, _markets(2, 4), {"alpha": Fraction(1, 2)}),
        control=blind.fixed_houses,
    ),
    Claim(
        "ratio/bipartite/lemma-9",
        "On average, the walk's first pair costs the optimum at most twice its weight",
        Lemma("bipartite-walk", _walk_step, _markets(2, 4), {"alpha": Fraction(1, 2)}),
        control=blind.random_assignment,
    ),
)
