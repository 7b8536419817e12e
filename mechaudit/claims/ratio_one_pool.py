"""The ratios of Anshelevich and Sekar's two papers on one pool of agents.

`ratio/truthful/` is "Truthful Mechanisms for Matching and Clustering in an Ordinal World", and
`ratio/blind/` is "Blind, Greedy, and Random". A result that is in both has one row, which names
both. A bound usually has one row for the exact worst case at small sizes, and one for a search at
larger ones. Each row has a control that breaks its bound.
"""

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
from mechaudit.claims.record import Claim, Control, Finding, Params

# --------------------------------------------------------------------------------------------------
# Parameters and bounds of both papers


_FIXED_TOUR = blind.no_better_than_chance(blind.fixed_tour)
_FIXED_CLUSTERS = blind.no_better_than_chance(blind.fixed_clusters)


def _pairs(n: int) -> range:
    return range(1, n // 2 + 1)


def _every_k(n: int) -> list[Params]:
    return [{"k": k} for k in _pairs(n)]


def _even_k(n: int) -> list[Params]:
    return [{"k": k} for k in range(2, n, 2)]


def _equal_clusters(n: int) -> list[Params]:
    return [{"k": k} for k in range(2, n) if n % k == 0]


def _one_hidden_group(setting: Setting, members: int) -> Fraction:
    groups = setting.n // members
    return Fraction(2 * groups, groups + 1)


# --------------------------------------------------------------------------------------------------
# Truthful Mechanisms for Matching and Clustering in an Ordinal World


_MIX, _STITCHED = Fraction("1.7638"), Catalogued("stitched-tour")


def _hybrid_k(n: int) -> list[Params]:
    """Past n=8, only the coins of one round are few enough to list."""
    return [{"k": k} for k in range(2, n if n <= 8 else 3) if k % 2 == 0 or 2 * k > n]


def _large_k(n: int) -> list[Params]:
    return [{"k": k} for k in range((n + 1) // 2, n)]


def _stretched(n: int) -> list[Params]:
    """Each k with each beta that makes beta * k an even number below n."""
    sizes = ((k, size) for k in range(2, n) for size in range(2, n, 2) if k <= size <= 2 * k)
    return [{"k": k, "beta": Fraction(size, k)} for k, size in sizes]


_TRUTHFUL = (
    Claim(
        "ratio/truthful/thm-3.1",
        "The mix of greedy and random is a 1.7638-approximation",
        RatioAtMost("greedy-random-mix", _MIX, (4, 6), family="heavy-matching:10"),
        control="random",
    ),
    Claim(
        "ratio/truthful/thm-3.1/search",
        "The mix stays within 1.7638 at n=8",
        RatioAtMost("greedy-random-mix", _MIX, searched=8),
        control=blind.fixed_matching,
    ),
    Claim(
        "ratio/truthful/thm-3.9",
        "Random serial dictatorship is a 2-approximation for every k",
        RatioAtMost("rsd", 2, 4, params=_every_k, family="hubs:6,1"),
        control="random",
    ),
    Claim(
        "ratio/truthful/thm-3.9/n-5",
        "Random serial dictatorship is a 2-approximation at n=5 too",
        RatioAtMost("rsd", 2, 5),
        thorough=True,
        control=blind.fixed_matching,
    ),
    Claim(
        "ratio/truthful/thm-3.9/search",
        "Random serial dictatorship stays within 2 at n=6 and 8",
        RatioAtMost("rsd", 2, searched=(6, 8), params=_every_k, samples=15),
        control="random",
    ),
    Claim(
        "ratio/truthful/thm-4.1",
        "The hybrid densest subgraph is a 6-approximation",
        RatioAtMost("hybrid-densest", 6, 4, params=_hybrid_k, family="hubs:14,1"),
        control=blind.random_set,
    ),
    Claim(
        "ratio/truthful/thm-4.1/search",
        "The hybrid stays within 6 at n=6",
        RatioAtMost("hybrid-densest", 6, searched=6, params=_hybrid_k),
        control=blind.fixed_set,
    ),
    Claim(
        "ratio/truthful/thm-4.1/n-8",
        "The hybrid stays within 6 at n=8, where it first takes two rounds",
        RatioAtMost("hybrid-densest", 6, searched=8, params={"k": 4}),
        thorough=True,
        control=blind.fixed_set,
    ),
    Claim(
        "ratio/truthful/claim-d.1",
        "A random set of at least n/2 agents is a 6-approximation",
        RatioAtMost("random-densest", 6, (4, 5, 6), params=_large_k),
        control=blind.fixed_set,
    ),
    Claim(
        "ratio/truthful/thm-4.6",
        "Random clusters are a 2-approximation (also Blind, Theorem 5.1)",
        RatioAtMost("random-clusters", 2, (4, 6), params=_equal_clusters),
        control=blind.fixed_clusters,
    ),
    Claim(
        "ratio/truthful/thm-4.9",
        "The tour by serial dictatorship is a 2-approximation",
        RatioAtMost("serial-tour", 2, 4, family="two-camps:6"),
        control=_FIXED_TOUR,
    ),
    Claim(
        "ratio/truthful/thm-4.9/search",
        "The serial tour stays within 2 at n=5 and 6",
        RatioAtMost("serial-tour", 2, searched=(5, 6)),
        control=_FIXED_TOUR,
    ),
    Claim(
        "ratio/truthful/thm-4.9/no-metric",
        "Without a metric, the serial tour is within 2n/(n - 2), which tends to 2",
        RatioAtMost(
            "serial-tour",
            lambda at: Fraction(2 * at.n, at.n - 2),
            4,
            searched=6,
            weights="any",
            family="lone-pair:8",
        ),
        control=blind.random_tour,
    ),
    Claim(
        "ratio/truthful/section-5",
        "The agents of k/2 pairs from random serial dictatorship are a 4-approximation",
        RatioAtMost("rsd-densest", 4, 4, searched=6, params=_even_k, family="hubs:9,1"),
        control=blind.random_set,
    ),
    Claim(
        "ratio/truthful/thm-5.1",
        "A greedy set of beta * k agents is within 4/beta^2 of the best k (also Blind, "
        "Theorem 5.10)",
        RatioAtMost(
            "greedy-densest", Catalogued("greedy-densest"), 5, params=_stretched, family="hubs:9,1"
        ),
        control=blind.random_set,
    ),
    Claim(
        "ratio/truthful/thm-5.1/n-6",
        "The greedy set is within 4/beta^2 at n=6 too",
        RatioAtMost("greedy-densest", Catalogued("greedy-densest"), 6, params=_stretched),
        thorough=True,
        control=blind.fixed_set,
    ),
    Claim(
        "ratio/truthful/thm-5.3",
        "The stitched tour is within 32n/(17n - 24), which tends to 32/17 (also Blind, "
        "Theorem 5.4(2))",
        RatioAtMost("stitched-tour", _STITCHED, searched=6, family="two-camps:6"),
        control=blind.fixed_tour,
    ),
    Claim(
        "ratio/truthful/thm-5.3/n-12",
        "The stitched tour stays within its bound at n=12",
        RatioAtMost("stitched-tour", _STITCHED, searched=12, samples=10, family="two-camps:12"),
        thorough=True,
        control=blind.fixed_tour,
    ),
    Claim(
        "ratio/truthful/claim-h.1",
        "With M groups of k agents, no ordinal mechanism finds a subgraph within less than "
        "2M/(M + 1), which tends to 2",
        BestAtLeast(
            "greedy-densest",
            lambda at: _one_hidden_group(at, 3),
            family=[f"hidden-clique:{groups},3" for groups in (2, 3, 4)],
            params={"k": 3},
        ),
        control=INFORMED,
    ),
)


# --------------------------------------------------------------------------------------------------
# Blind, Greedy, and Random


_BY_1_6 = {"matcher": "greedy-then-random"}
_tour_keeps_its_bound = partial(RatioAtMost, "tour-from-matching", Catalogued("tour-from-matching"))


def _unequal_sizes(setting: Setting) -> Fraction:
    """Blind, Lemma 2.2, where each size is a share of n/2."""
    own, best = (Fraction(2 * size, setting.n) for size in (setting.params["k"], setting.size or 0))
    return max(Fraction(2), 2 * best / own if best + own < 1 else (best + 1) / own - 1)


def _with_error_term(setting: Setting) -> Fraction:
    """Blind, Appendix B. Of the ways to apply its error term, this gives the largest bound."""
    return 1 / (Fraction(5, 8) - Fraction(7, 8 * (2 * setting.n - 3)))


def friendship_is_metric(rule: Fraction = Fraction(1, 3)) -> Finding:
    """`rule` is alpha. Both properties speak of three agents, so one triangle settles every n."""
    from mechaudit.model.goal import WeightClass, goal_of
    from mechaudit.model.problems import market_of
    from mechaudit.welfare.adversary import Adversary

    friends = WeightClass(metric=False, friendship=rule)
    weights = Adversary(goal_of(market_of("matching", 3)), friends).beat([1, -1, -1])
    searched = f"all weights on a triangle with alpha={rule}, by linear programming"
    return Finding(weights is None, searched, witness={"triangle": weights} if weights else None)


_BLIND = (
    Claim(
        "ratio/blind/lemma-2.2",
        "Greedy with k pairs is within max(2, min(2j/k, (j + n/2)/k - 1)) of the best j pairs",
        RatioAtMost("greedy", _unequal_sizes, 4, params=_every_k, size=_pairs, family="hubs:6,1"),
        control="random",
    ),
    Claim(
        "ratio/blind/lemma-2.2/n-6",
        "Greedy is within that factor for every two sizes at n=6 too",
        RatioAtMost("greedy", _unequal_sizes, 6, params=_every_k, size=_pairs),
        thorough=True,
        control="random",
    ),
    Claim(
        "ratio/blind/cor-2.4",
        "Greedy is a 2-approximation for every k",
        RatioAtMost("greedy", 2, (4, 5, 6), params=_every_k),
        control="random",
    ),
    Claim(
        "ratio/blind/cor-2.4/n-7",
        "Greedy is a 2-approximation at n=7 too",
        RatioAtMost("greedy", 2, 7),
        thorough=True,
        control=blind.fixed_matching,
    ),
    Claim(
        "ratio/blind/cor-2.4/search",
        "Greedy stays within 2 at n=7 and 8",
        RatioAtMost("greedy", 2, searched=(7, 8)),
        control=blind.fixed_matching,
    ),
    Claim(
        "ratio/blind/cor-2.4/tight",
        "Greedy is no better than 2, in small and large markets",
        RatioAtLeast("greedy", 2, family=["hubs:4,2", "hubs:7,2", "hubs:8,4", "hubs:100,50"]),
        control="random",
    ),
    Claim(
        "ratio/blind/cor-2.4/no-metric",
        "The perfect greedy matching is a 2-approximation without a metric too",
        RatioAtMost("greedy", 2, (4, 6), weights="any"),
        control="random",
    ),
    Claim(
        "ratio/blind/claim-2.7",
        "A random perfect matching is a 2-approximation",
        RatioAtMost("random", 2, (4, 6, 8)),
        control=blind.fixed_matching,
    ),
    Claim(
        "ratio/blind/claim-2.7/tight",
        "A random perfect matching is no better than 2(n - 1)/n, which tends to 2",
        RatioAtLeast(
            "random",
            lambda at: Fraction(2 * at.n - 2, at.n),
            family=["heavy-matching:4", "heavy-matching:10"],
        ),
        control="greedy",
    ),
    Claim(
        "ratio/blind/claim-2.8/randomized",
        "No ordinal mechanism for perfect matching is better than 5/4",
        BestAtLeast("greedy", Fraction(5, 4), family="four-agents"),
        control=INFORMED,
    ),
    Claim(
        "ratio/blind/claim-2.8/deterministic",
        "No deterministic ordinal mechanism for perfect matching is better than 3/2",
        BestAtLeast("greedy", Fraction(3, 2), family="four-agents", deterministic=True),
        control=INFORMED,
    ),
    Claim(
        "ratio/blind/claim-2.8/one-pair",
        "With M couples, no ordinal mechanism picks one pair within less than 2M/(M + 1), which "
        "tends to 2",
        BestAtLeast(
            "greedy",
            lambda at: _one_hidden_group(at, 2),
            family=[f"hidden-clique:{groups}" for groups in (2, 4, 6)],
            params={"k": 1},
        ),
        control=INFORMED,
    ),
    Claim(
        "ratio/blind/thm-3.1",
        "Greedy for two thirds and random for the rest is a 1.6-approximation",
        RatioAtMost("greedy-then-random", Fraction(8, 5), 6),
        control="random",
    ),
    Claim(
        "ratio/blind/thm-3.1/tight",
        "The 1.6 matching is no better than 1.6, at n=12 as at n=6",
        RatioAtLeast("greedy-then-random", Fraction(8, 5), family=["hubs:6,2", "hubs:12,4"]),
        control="random",
    ),
    Claim(
        "ratio/blind/claim-3.2",
        "Without a metric, no ordinal mechanism for perfect matching is better than 5/3",
        BestAtLeast("greedy", Fraction(5, 3), family="ranked-pairs:4", weights="any"),
        control=INFORMED,
    ),
    Claim(
        "ratio/blind/thm-4.1/clusters",
        "Clusters from a matching lose a factor of 2, so those from greedy are a 4-approximation",
        RatioAtMost("clusters-from-matching", 4, (4, 6), params=_equal_clusters),
        control=_FIXED_CLUSTERS,
    ),
    Claim(
        "ratio/blind/thm-4.1/clusters-3.2",
        "Clusters from the 1.6 matching are a 3.2-approximation",
        RatioAtMost(
            "clusters-from-matching",
            Fraction(16, 5),
            searched=12,
            params={"k": 3, **_BY_1_6},
            samples=4,
        ),
        control=_FIXED_CLUSTERS,
    ),
    Claim(
        "ratio/blind/thm-4.1/densest",
        "A subgraph from a matching loses a factor of 2, so that from greedy is a 4-approximation",
        RatioAtMost("densest-from-matching", 4, (4, 6), params=_even_k, family="hubs:9,1"),
        control=blind.random_set,
    ),
    Claim(
        "ratio/blind/thm-4.1/tour",
        "A tour from an alpha-approximate matching is within 4 alpha/(3 - 4/n), as the proof shows",
        _tour_keeps_its_bound(4, searched=6, family="two-camps:8"),
        control=_FIXED_TOUR,
    ),
    Claim(
        "ratio/blind/thm-4.1/tour-2.14",
        "A tour from the 1.6 matching is within 6.4/(3 - 4/n), which tends to 2.14",
        _tour_keeps_its_bound(searched=6, params=_BY_1_6, family="two-camps:6"),
        control=_FIXED_TOUR,
    ),
    Claim(
        "ratio/blind/thm-4.1/tour-as-printed",
        "A tour from a matching is within 4/(3 - 4/alpha), as printed; so within 16/11 for greedy, "
        "since a 2-approximation is also a 16-approximation",
        RatioAtMost("tour-from-matching", 4 / (3 - Fraction(4, 16)), searched=6),
        expected="refuted",
        control=blind.random_tour,
    ),
    Claim(
        "ratio/blind/table-1/clusters",
        "Greedy clusters are a deterministic 4-approximation",
        RatioAtMost("greedy-clusters", 4, (4, 6), params={"k": 2}),
        control=_FIXED_CLUSTERS,
    ),
    Claim(
        "ratio/blind/thm-5.4",
        "The greedy tour is a 2-approximation, even without a metric",
        RatioAtMost("greedy-tour", 2, (4, 5), weights="any", family="lone-pair:6"),
        control=blind.random_tour,
    ),
    Claim(
        "ratio/blind/claim-a.1",
        "Weights with the friendship property are metric, from alpha = 1/3 on",
        friendship_is_metric,
        control=Control(Fraction(1, 4), "alpha=1/4", "Friendship that is too weak."),
    ),
    Claim(
        "ratio/blind/appendix-b/n-4",
        "At n=4, the rounded 1.6 matching is within 1.6 (1 + 7/(8(2n - 3))), as printed",
        RatioAtMost(
            "greedy-then-random", lambda at: Fraction(8, 5) * (1 + Fraction(7, 16 * at.n - 24)), 4
        ),
        expected="refuted",
        control=blind.fixed_matching,
    ),
    Claim(
        "ratio/blind/appendix-b/n-10",
        "At n=10, the 1.6 matching gets 5/8 - 7/(8(2n - 3)) of the optimum, the kindest reading",
        RatioAtMost("greedy-then-random", _with_error_term, family="hubs:10,4"),
        expected="refuted",
        control=blind.fixed_matching,
    ),
)

CLAIMS = (*_TRUTHFUL, *_BLIND)
