"""The ratios of Anshelevich and Sekar, Truthful Mechanisms for Matching and Clustering in an
Ordinal World. A result that is also in their Blind, Greedy, and Random names both.
"""

from fractions import Fraction

from mechaudit.claims import blind
from mechaudit.claims.ratio import (
    INFORMED,
    BestAtLeast,
    Catalogued,
    Params,
    RatioAtMost,
)
from mechaudit.claims.ratio_settings import equal_clusters, even_k, every_k, one_hidden_group
from mechaudit.claims.record import Claim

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


CLAIMS = (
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
        RatioAtMost("rsd", 2, 4, params=every_k, family="hubs:6,1"),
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
        RatioAtMost("rsd", 2, searched=(6, 8), params=every_k, samples=15),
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
        RatioAtMost("random-clusters", 2, (4, 6), params=equal_clusters),
        control=blind.fixed_clusters,
    ),
    Claim(
        "ratio/truthful/thm-4.9",
        "The tour by serial dictatorship is a 2-approximation",
        RatioAtMost("serial-tour", 2, 4, family="two-camps:6"),
        control=blind.no_better_than_chance(blind.fixed_tour),
    ),
    Claim(
        "ratio/truthful/thm-4.9/search",
        "The serial tour stays within 2 at n=5 and 6",
        RatioAtMost("serial-tour", 2, searched=(5, 6)),
        control=blind.no_better_than_chance(blind.fixed_tour),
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
        RatioAtMost("rsd-densest", 4, 4, searched=6, params=even_k, family="hubs:9,1"),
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
            lambda at: one_hidden_group(at, 3),
            family=[f"hidden-clique:{groups},3" for groups in (2, 3, 4)],
            params={"k": 3},
        ),
        control=INFORMED,
    ),
)
