"""The ratios of Anshelevich and Sekar, Blind, Greedy, and Random."""

from fractions import Fraction

from mechaudit.claims import blind
from mechaudit.claims.ratio import (
    INFORMED,
    BestAtLeast,
    Catalogued,
    RatioAtLeast,
    RatioAtMost,
    Setting,
)
from mechaudit.claims.ratio_settings import equal_clusters, even_k, every_k, one_hidden_group, pairs
from mechaudit.claims.record import Claim, Control, Finding

_BY_1_6 = {"matcher": "greedy-then-random"}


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


CLAIMS = (
    Claim(
        "ratio/blind/lemma-2.2",
        "Greedy with k pairs is within max(2, min(2j/k, (j + n/2)/k - 1)) of the best j pairs",
        RatioAtMost("greedy", _unequal_sizes, 4, params=every_k, size=pairs, family="hubs:6,1"),
        control="random",
    ),
    Claim(
        "ratio/blind/lemma-2.2/n-6",
        "Greedy is within that factor for every two sizes at n=6 too",
        RatioAtMost("greedy", _unequal_sizes, 6, params=every_k, size=pairs),
        thorough=True,
        control="random",
    ),
    Claim(
        "ratio/blind/cor-2.4",
        "Greedy is a 2-approximation for every k",
        RatioAtMost("greedy", 2, (4, 5, 6), params=every_k),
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
            lambda at: one_hidden_group(at, 2),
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
        RatioAtMost("clusters-from-matching", 4, (4, 6), params=equal_clusters),
        control=blind.no_better_than_chance(blind.fixed_clusters),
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
        control=blind.no_better_than_chance(blind.fixed_clusters),
    ),
    Claim(
        "ratio/blind/thm-4.1/densest",
        "A subgraph from a matching loses a factor of 2, so that from greedy is a 4-approximation",
        RatioAtMost("densest-from-matching", 4, (4, 6), params=even_k, family="hubs:9,1"),
        control=blind.random_set,
    ),
    Claim(
        "ratio/blind/thm-4.1/tour",
        "A tour from an alpha-approximate matching is within 4 alpha/(3 - 4/n), as the proof shows",
        RatioAtMost(
            "tour-from-matching",
            Catalogued("tour-from-matching"),
            4,
            searched=6,
            family="two-camps:8",
        ),
        control=blind.no_better_than_chance(blind.fixed_tour),
    ),
    Claim(
        "ratio/blind/thm-4.1/tour-2.14",
        "A tour from the 1.6 matching is within 6.4/(3 - 4/n), which tends to 2.14",
        RatioAtMost(
            "tour-from-matching",
            Catalogued("tour-from-matching"),
            searched=6,
            params=_BY_1_6,
            family="two-camps:6",
        ),
        control=blind.no_better_than_chance(blind.fixed_tour),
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
        control=blind.no_better_than_chance(blind.fixed_clusters),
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
