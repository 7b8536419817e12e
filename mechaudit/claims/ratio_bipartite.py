"""The ratios of Anshelevich and Zhu, Tradeoffs Between Information and Ordinal Approximation for
Bipartite Matching. Each alpha has its own row, and so its own point in a report's chart.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from mechaudit.claims import blind
from mechaudit.claims.ratio import (
    INFORMED,
    BestAtLeast,
    Catalogued,
    RatioAtLeast,
    RatioAtMost,
    Setting,
)
from mechaudit.claims.record import Claim, Params

_ONE_SIDED = "Reading alpha={} of each left list, dictators are within 3 - (2 - sqrt 2) alpha"
_MIX = (
    "Reading alpha={} of both sides' lists, the mix is within "
    "(3 - 2 alpha)(3 - alpha)/(2 alpha^2 - 3 alpha + 3)"
)
_WALK = "Reading alpha={} of both sides' lists, the walk is within 3 - alpha"
_EDGES = (
    "Reading alpha={} of the order on edges, the mix is within "
    "(2 + sqrt(1 - alpha))/(2 - sqrt(1 - alpha))"
)


def _at_alpha(
    result: str,
    statement: str,
    mechanism: str,
    alpha: str,
    n: Sequence[int] = (),
    *,
    searched: Sequence[int] = (),
    thorough: bool = False,
    bites: str | None = None,
) -> Claim:
    """The row for one alpha. A thorough one settles what a default row only searches.

    `bites` is an instance on which a random assignment breaks the bound. If there is none this
    small, the control is a fixed one, and a row of `ratio_large` has the random one.
    """
    fixed = blind.fixed_houses if mechanism == "house-rsd" else blind.fixed_assignment
    bound, family = Catalogued(mechanism), bites or ()
    params = {"alpha": Fraction(alpha)}
    return Claim(
        f"ratio/bipartite/{result}/alpha-{float(params['alpha']):.2g}{'/exact' * thorough}",
        statement.format(alpha),
        RatioAtMost(mechanism, bound, n, searched=searched, family=family, params=params),
        thorough=thorough,
        control=blind.random_assignment if bites else fixed,
    )


def _every_k(n: int) -> list[Params]:
    return [{"k": k} for k in range(1, n + 1)]


def _up_to_half(n: int) -> list[Params]:
    return _every_k(n // 2)


def _perfect(n: int) -> list[int]:
    return [n]


def _lemma_7_as_printed(setting: Setting) -> Fraction:
    gamma = Fraction(setting.params["k"], setting.n)
    return (3 - 2 * gamma) / gamma


# Greedy with each number of pairs, against the best perfect matching.
_greedy_within = partial(RatioAtMost, "bipartite-greedy", params=_every_k, size=_perfect)


def _within_beta(beta: int) -> Claim:
    return Claim(
        f"ratio/bipartite/thm-7/beta-{beta}",
        f"If no weight is over beta={beta} times another, random dictators are within "
        "sqrt(beta - 3/4) + 1/2, without a metric",
        RatioAtMost(
            "house-rsd",
            math.sqrt(beta - 3 / 4) + 1 / 2,
            (2, 3),
            family=f"heavy-assignment:5,{beta}",
            beta=beta,
        ),
        control="house-random",
    )


CLAIMS = (
    Claim(
        "ratio/bipartite/section-3/sd",
        "Serial dictatorship is a 3-approximation",
        RatioAtMost("house-sd", 3, (2, 3, 4)),
        control=blind.no_better_than_chance(blind.fixed_houses),
    ),
    Claim(
        "ratio/bipartite/section-3/sd-tight",
        "Serial dictatorship is no better than 3, in small and large markets",
        RatioAtLeast("house-sd", 3, family=["careless-dictator:2", "careless-dictator:50"]),
        control="house-random",
    ),
    Claim(
        "ratio/bipartite/section-3/top-trading-cycles",
        "Top trading cycles is no better than 3",
        RatioAtLeast("top-trading-cycles", 3, (2, 3)),
        control="house-random",
    ),
    Claim(
        "ratio/bipartite/thm-1",
        "Random serial dictatorship is a (sqrt 2 + 1)-approximation",
        RatioAtMost("house-rsd", math.sqrt(2) + 1, (2, 3, 4), params={"alpha": 1}),
        control=blind.fixed_houses,
    ),
    Claim(
        "ratio/bipartite/thm-2",
        "A random assignment is a 3-approximation",
        RatioAtMost("house-random", 3, (2, 3, 4, 5)),
        control=blind.fixed_houses,
    ),
    Claim(
        "ratio/bipartite/thm-2/tight",
        "A random assignment is no better than 3n/(n + 2), which tends to 3",
        RatioAtLeast(
            "house-random",
            lambda at: Fraction(3 * at.n, at.n + 2),
            family=["heavy-assignment:3", "heavy-assignment:6"],
        ),
        control="house-sd",
    ),
    *(_at_alpha("thm-3", _ONE_SIDED, "house-rsd", a, [4]) for a in ("0", "1/4", "1/2", "3/4")),
    Claim(
        "ratio/bipartite/lemma-6",
        "An undominated edge weighs at least a third of the heaviest",
        RatioAtMost("bipartite-greedy", 3, (2, 3), params={"k": 1}, family="careless-dictator:5"),
        control=blind.random_assignment,
    ),
    Claim(
        "ratio/bipartite/lemma-7/as-printed",
        "Greedy with gamma * n pairs is within (3 - 2 gamma)/gamma of the best perfect matching",
        _greedy_within(_lemma_7_as_printed, 2),
        expected="refuted",
        control=blind.random_assignment,
    ),
    Claim(
        "ratio/bipartite/lemma-7/corrected",
        "Greedy with gamma * n pairs is within max(2, (3 - 2 gamma)/gamma)",
        _greedy_within(Catalogued("bipartite-greedy"), (2, 3), family="heavy-assignment:5"),
        control=blind.random_assignment,
    ),
    Claim(
        "ratio/bipartite/lemma-7/corrected/n-4",
        "Greedy is within max(2, (3 - 2 gamma)/gamma) at n=4 too",
        _greedy_within(Catalogued("bipartite-greedy"), 4),
        thorough=True,
        control=blind.random_assignment,
    ),
    _at_alpha("thm-4", _MIX, "bipartite-mix", "1/2", [2], searched=[4]),
    _at_alpha("thm-4", _MIX, "bipartite-mix", "1/2", [4], thorough=True),
    _at_alpha("thm-4", _MIX, "bipartite-mix", "2/3", [3], bites="heavy-assignment:6"),
    _at_alpha("thm-4", _MIX, "bipartite-mix", "3/4", searched=[4], bites="heavy-assignment:4"),
    _at_alpha(
        "thm-4", _MIX, "bipartite-mix", "3/4", [4], thorough=True, bites="heavy-assignment:4"
    ),
    _at_alpha("thm-5", _WALK, "bipartite-walk", "0", [4]),
    _at_alpha("thm-5", _WALK, "bipartite-walk", "1/4", [4]),
    _at_alpha("thm-5", _WALK, "bipartite-walk", "1/3", [3]),
    _at_alpha("thm-5", _WALK, "bipartite-walk", "1/2", [2], searched=[4]),
    Claim(
        "ratio/bipartite/lemma-11",
        "The gamma * n heaviest free edges get gamma of the best perfect matching, up to 1/2",
        RatioAtMost(
            "edge-greedy", Catalogued("edge-greedy"), (2, 3, 4), params=_up_to_half, size=_perfect
        ),
        control=blind.random_assignment,
    ),
    _at_alpha("thm-6", _EDGES, "edge-mix", "0", [4]),
    _at_alpha("thm-6", _EDGES, "edge-mix", "7/16", [4]),
    _at_alpha("thm-6", _EDGES, "edge-mix", "5/9", [3], bites="heavy-assignment:6"),
    _at_alpha("thm-6", _EDGES, "edge-mix", "3/4", [2, 4], bites="heavy-assignment:4"),
    _within_beta(2),
    _within_beta(4),
    Claim(
        "ratio/bipartite/thm-7/as-printed",
        "With beta=5/4, random dictators are within sqrt(beta - 3/4 + 1/2), as printed",
        RatioAtMost("house-rsd", math.sqrt(5 / 4 - 3 / 4 + 1 / 2), 2, beta=Fraction(5, 4)),
        expected="refuted",
        control="house-random",
    ),
    Claim(
        "ratio/bipartite/section-7.1",
        "With both sides' lists, no ordinal mechanism is better than 4/3",
        BestAtLeast("bipartite-greedy", Fraction(4, 3), family="two-by-two"),
        control=INFORMED,
    ),
    Claim(
        "ratio/bipartite/section-7.2",
        "With the left side's lists, no ordinal mechanism is better than 1.62",
        BestAtLeast("probabilistic-serial", Fraction("1.62"), family="staircase:10,6"),
        control=INFORMED,
    ),
)
