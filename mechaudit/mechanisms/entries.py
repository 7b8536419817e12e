"""The catalogue's table: for each built-in rule, its source and what is claimed of it.

A row says whether the rule is truthful, and gives its approximation ratio twice: in words, and as
a *bound*, a function of the sizes and the parameters. A bound is None wherever an assumption of
the paper fails, so no ratio is ever held against a case that the paper does not cover:

>>> [entry_of("random").claimed_ratio(6, params={"k": k}) for k in (3, 2)]
[Fraction(2, 1), None]

These are claims, and the auditor never reads them. `mechaudit claims` puts each to the test.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from mechaudit.mechanisms import (
    bipartite,
    domain_rules,
    groups,
    houses,
    matching,
    reductions,
    schools,
    tour,
)
from mechaudit.mechanisms.registry import Entry, Params, Truthful, entry_of
from mechaudit.mechanisms.steps import cluster_sizes, member_count, pair_count
from mechaudit.model.coins import HALF
from mechaudit.model.market import Endowments, FixedPairs, Groups, Minimums, Quotas, Reserves
from mechaudit.model.preferences import real_number
from mechaudit.usercode.mechanism import Mechanism

# --------------------------------------------------------------------------------------------------
# The bounds, most of them named after their rule

Ratio = Fraction | float | None


def _two(n: int, m: int, params: Params) -> Ratio:
    return Fraction(2)


def _two_if_perfect(n: int, m: int, params: Params) -> Ratio:
    return Fraction(2) if pair_count(params.get("k"), n // 2) == n // 2 else None


def _greedy_random_mix(n: int, m: int, params: Params) -> Ratio:
    return Fraction("1.7638") if n % 2 == 0 else None


def _greedy_then_random(n: int, m: int, params: Params) -> Ratio:
    return Fraction(8, 5) if n % 6 == 0 else None


def _hybrid_densest(n: int, m: int, params: Params) -> Ratio:
    k = groups.hybrid_size(params.get("k"), n)
    return Fraction(6) if k % 2 == 0 or 2 * k > n else None


def _random_densest(n: int, m: int, params: Params) -> Ratio:
    return Fraction(6) if 2 * member_count(params.get("k"), n) >= n else None


def _densest_by_pairs(n: int, m: int, params: Params) -> Ratio:
    beta = real_number("beta", params.get("beta", 1), 1, 2)
    return 4 / beta**2 if beta * member_count(params.get("k"), n) % 2 == 0 else None


def _random_clusters(n: int, m: int, params: Params) -> Ratio:
    return Fraction(2) if n % len(cluster_sizes(params.get("k"), n)) == 0 else None


def _greedy_clusters(n: int, m: int, params: Params) -> Ratio:
    return Fraction(4) if n % len(cluster_sizes(params.get("k"), n)) == 0 else None


def _stitched_tour(n: int, m: int, params: Params) -> Ratio:
    """The mean of Lemmas 5.6 and 5.7, which tends to 32/17."""
    return 1 / (Fraction(17, 32) - Fraction(3, 4 * n)) if n % 6 == 0 else None


def _clusters_from_matching(n: int, m: int, params: Params) -> Ratio:
    sizes = cluster_sizes(params.get("k"), n)
    return None if n % len(sizes) else _times_matcher(2, n, groups.pairs_that_fit(sizes), params)


def _densest_from_matching(n: int, m: int, params: Params) -> Ratio:
    k = member_count(params.get("k"), n)
    return None if k % 2 else _times_matcher(2, n, k // 2, params)


def _tour_from_matching(n: int, m: int, params: Params) -> Ratio:
    """What the proof of Theorem 4.1(3) gives; the statement has a misprint."""
    return None if n % 2 else _times_matcher(4 / (3 - Fraction(4, n)), n, n // 2, params)


def _times_matcher(factor: Fraction | int, n: int, k: int, params: Params) -> Ratio:
    """`factor` times the matcher's claimed ratio for `k` pairs."""
    entry = entry_of(params.get("matcher", "greedy"))
    if entry is None or (k < n // 2 and not reductions.takes_k(entry.mechanism)):
        return None
    ratio = entry.claimed_ratio(n, params={"k": k})
    return None if ratio is None else factor * ratio


def _three_if_square(n: int, m: int, params: Params) -> Ratio:
    return Fraction(3) if n == m else None


def _house_rsd(n: int, m: int, params: Params) -> Ratio:
    alpha = real_number("alpha", params.get("alpha", 1), 0, 1)
    if n != m or alpha * n % 1:
        return None
    return 3 - (2 - math.sqrt(2)) * alpha if alpha else Fraction(3)


def _house_rsd_within(n: int, m: int, params: Params, beta: Fraction) -> Ratio:
    """Theorem 7, as the introduction states it. It needs no metric."""
    whole = real_number("alpha", params.get("alpha", 1), 0, 1) == 1
    return math.sqrt(beta - Fraction(3, 4)) + 1 / 2 if n == m and whole else None


def _bipartite_greedy(n: int, m: int, params: Params) -> Ratio:
    """Lemma 7, with the floor of 2 that its proof needs. OPT is the best perfect matching."""
    if n != m:
        return None
    gamma = Fraction(pair_count(params.get("k"), n), n)
    return max(Fraction(2), (3 - 2 * gamma) / gamma)


def _bipartite_mix(n: int, m: int, params: Params) -> Ratio:
    alpha = bipartite.mix_share(params.get("alpha", bipartite.MOST_USEFUL))
    if n != m or alpha * n % 1:
        return None
    return (3 - 2 * alpha) * (3 - alpha) / (2 * alpha**2 - 3 * alpha + 3)


def _bipartite_walk(n: int, m: int, params: Params) -> Ratio:
    alpha = real_number("alpha", params.get("alpha", HALF), 0, 1)
    return 3 - alpha if n == m and alpha <= HALF and alpha * n % 1 == 0 else None


def _edge_greedy(n: int, m: int, params: Params) -> Ratio:
    """Lemma 11. OPT is the best perfect matching."""
    return max(Fraction(2), Fraction(n, pair_count(params.get("k"), n))) if n == m else None


def _edge_mix(n: int, m: int, params: Params) -> Ratio:
    alpha = min(real_number("alpha", params.get("alpha", 1), 0, 1), bipartite.MOST_USEFUL)
    root = 1 - Fraction(bipartite.rounds_known(alpha, n, m), n)
    return (2 + root) / (2 - root) if n == m and root**2 == 1 - alpha else None


# --------------------------------------------------------------------------------------------------
# The table

_TRUTHFUL = (
    "Anshelevich and Sekar, Truthful Mechanisms for Matching and Clustering in an Ordinal World"
)
_BLIND = "Anshelevich and Sekar, Blind, Greedy, and Random"
_TRADEOFFS = (
    "Anshelevich and Zhu, "
    "Tradeoffs Between Information and Ordinal Approximation for Bipartite Matching"
)
_SCHOOL_CHOICE = "Abdulkadiroğlu and Sönmez, School Choice: A Mechanism Design Approach"

_PAIRS = {"k": "pairs; default as many as there can be"}
_MEMBERS = {"k": "members; default n/2, rounded up to an even number"}
_CLUSTERS = {"k": "clusters; default 2"}
_PRIORITY = {"priority": "the agents who go first, in order; default a0, a1, ..."}
_MANDATORY = {"mandatory": "fill minimums even with agents who did not list them; default false"}
_MATCHER = {"matcher": "any matching mechanism, by name or reference; default greedy"}

# Whether a rule is truthful: in one word, and with its conditions.
Truthfulness = tuple[Truthful, str]
_UNIVERSAL: Truthfulness = "yes", "for all coins, against any opponents"
_DICTATORIAL: Truthfulness = (
    "yes",
    f"{_UNIVERSAL[1]}; with minimums, only on full lists or with mandatory=true",
)
_PERFECT_AND_HONEST: Truthfulness = "honest", "only when perfect, and only against honest opponents"
_MANIPULABLE: Truthfulness = "no", "manipulable, even against honest opponents"
_EVEN_WITH_RSD: Truthfulness = "no", "manipulable, even with rsd as the matcher"
_UNREPORTED: Truthfulness = "n/a", "nobody reports its order on edges, so only run and ratio apply"


def _entry(
    rule: Mechanism,
    parameters: Mapping[str, str],
    truthfulness: Truthfulness,
    source: str,
    ratio: str = "none claimed",
    **more: Any,
) -> Entry:
    """A row. The catalogue's name of a rule is its Python name with hyphens, as in `house-sd`."""
    name = rule.function.__name__.replace("_", "-")
    return Entry(name, rule, parameters, *truthfulness, ratio, source, **more)


ENTRIES = (
    _entry(
        matching.greedy,
        _PAIRS | _PRIORITY,
        _PERFECT_AND_HONEST,
        f"{_TRUTHFUL}, Algorithm 1",
        ratio="2; when perfect, also without a metric",
        bound=_two,
        bound_without_metric=_two_if_perfect,
    ),
    _entry(matching.sd, _PAIRS | _PRIORITY, _UNIVERSAL, f"{_TRUTHFUL}, Algorithm 2"),
    _entry(matching.rsd, _PAIRS, _UNIVERSAL, f"{_TRUTHFUL}, Theorem 3.9", ratio="2", bound=_two),
    _entry(
        matching.random,
        _PAIRS,
        _UNIVERSAL,
        f"{_TRUTHFUL}, Algorithm 3",
        ratio="2 when perfect",
        bound=_two_if_perfect,
    ),
    _entry(
        matching.greedy_random_mix,
        _PRIORITY,
        ("honest", "only against honest opponents"),
        f"{_TRUTHFUL}, Theorem 3.1",
        ratio="1.7638 for even n",
        bound=_greedy_random_mix,
    ),
    _entry(
        matching.greedy_then_random,
        _PRIORITY,
        _MANIPULABLE,
        f"{_BLIND}, Algorithm 3",
        ratio="1.6 when 6 divides n",
        bound=_greedy_then_random,
    ),
    _entry(
        groups.hybrid_densest,
        {"k": "members; default n/2, rounded down, and at least 2"},
        _UNIVERSAL,
        f"{_TRUTHFUL}, Algorithm 4",
        ratio="6 for even k, or k above n/2",
        bound=_hybrid_densest,
    ),
    _entry(
        groups.random_densest,
        _MEMBERS,
        _UNIVERSAL,
        f"{_TRUTHFUL}, Claim D.1",
        ratio="6 for k of at least n/2",
        bound=_random_densest,
    ),
    _entry(
        groups.greedy_densest,
        _MEMBERS | {"beta": "choose beta * k members, from 1 to 2; default 1"} | _PRIORITY,
        _MANIPULABLE,
        f"{_TRUTHFUL}, Theorem 5.1",
        ratio="4/beta^2 for even beta * k",
        bound=_densest_by_pairs,
    ),
    _entry(
        groups.rsd_densest,
        _MEMBERS,
        _MANIPULABLE,
        f"{_TRUTHFUL}, section 5",
        ratio="4 for even k",
        bound=_densest_by_pairs,
    ),
    _entry(
        reductions.densest_from_matching,
        _MEMBERS | _MATCHER,
        _EVEN_WITH_RSD,
        f"{_BLIND}, Theorem 4.1(2)",
        ratio="twice the matcher's, for even k",
        bound=_densest_from_matching,
    ),
    _entry(
        groups.random_clusters,
        _CLUSTERS,
        _UNIVERSAL,
        f"{_TRUTHFUL}, Theorem 4.6",
        ratio="2 when k divides n",
        bound=_random_clusters,
    ),
    _entry(
        groups.greedy_clusters,
        _CLUSTERS | _PRIORITY,
        _MANIPULABLE,
        f"{_TRUTHFUL}, Appendix A",
        ratio="4 when k divides n",
        bound=_greedy_clusters,
    ),
    _entry(
        reductions.clusters_from_matching,
        _CLUSTERS | _MATCHER,
        _EVEN_WITH_RSD,
        f"{_BLIND}, Theorem 4.1(1)",
        ratio="twice the matcher's, when k divides n",
        bound=_clusters_from_matching,
    ),
    _entry(
        tour.serial_tour,
        {},
        ("yes", "for all coins, against any opponents, if lists are full"),
        f"{_TRUTHFUL}, Algorithms 5 and 8",
        ratio="2",
        bound=_two,
    ),
    _entry(
        tour.greedy_tour,
        _PRIORITY,
        _MANIPULABLE,
        f"{_BLIND}, Theorem 5.4(1)",
        ratio="2, also without a metric",
        bound=_two,
        bound_without_metric=_two,
    ),
    _entry(
        tour.stitched_tour,
        _PRIORITY,
        _MANIPULABLE,
        f"{_TRUTHFUL}, Algorithms 6 and 7",
        ratio="32n/(17n - 24) when 6 divides n, so 32/17 in the limit",
        bound=_stitched_tour,
    ),
    _entry(
        reductions.tour_from_matching,
        _MATCHER,
        _EVEN_WITH_RSD,
        f"{_BLIND}, Theorem 4.1(3)",
        ratio="4/(3 - 4/n) times the matcher's, for even n",
        bound=_tour_from_matching,
    ),
    _entry(
        houses.house_sd,
        _PRIORITY | _MANDATORY,
        _DICTATORIAL,
        f"{_TRADEOFFS}, section 3",
        ratio="3",
        bound=_three_if_square,
        honours=(Quotas, Groups, Minimums, FixedPairs),
    ),
    _entry(
        houses.house_random,
        {},
        _UNIVERSAL,
        f"{_TRADEOFFS}, Algorithm 8",
        ratio="3",
        bound=_three_if_square,
    ),
    _entry(
        houses.house_rsd,
        {"alpha": "share of each list that is read, from 0 to 1; default 1"} | _MANDATORY,
        _DICTATORIAL,
        f"{_TRADEOFFS}, Algorithms 1 and 2",
        ratio="3 - (2 - sqrt 2) alpha",
        bound=_house_rsd,
        bound_within_beta=_house_rsd_within,
        honours=(Groups, Minimums, FixedPairs),
    ),
    _entry(
        bipartite.bipartite_greedy,
        _PAIRS | _PRIORITY,
        _PERFECT_AND_HONEST,
        f"{_TRADEOFFS}, Algorithm 3",
        ratio="max(2, 3n/k - 2), against the best perfect matching",
        bound=_bipartite_greedy,
    ),
    _entry(
        bipartite.bipartite_mix,
        {"alpha": "share of each list that is read, from 1/2 to 1; default 3/4"} | _PRIORITY,
        _MANIPULABLE,
        f"{_TRADEOFFS}, Algorithm 4",
        ratio="(3 - 2 alpha)(3 - alpha)/(2 alpha^2 - 3 alpha + 3), so 1.8 from alpha = 3/4",
        bound=_bipartite_mix,
    ),
    _entry(
        bipartite.bipartite_walk,
        {"alpha": "share of each list that is read, from 0 to 1; default 1/2"},
        _MANIPULABLE,
        f"{_TRADEOFFS}, Algorithm 5",
        ratio="3 - alpha, for alpha up to 1/2",
        bound=_bipartite_walk,
    ),
    _entry(
        bipartite.edge_greedy,
        _PAIRS,
        _UNREPORTED,
        f"{_TRADEOFFS}, Algorithm 6",
        ratio="max(2, n/k), against the best perfect matching",
        bound=_edge_greedy,
    ),
    _entry(
        bipartite.edge_mix,
        {"alpha": "share of the edge order that is read, from 0 to 1; default 3/4"},
        _UNREPORTED,
        f"{_TRADEOFFS}, Algorithm 7",
        ratio="(2 + sqrt(1 - alpha))/(2 - sqrt(1 - alpha)), so 5/3 from alpha = 3/4",
        bound=_edge_mix,
    ),
    _entry(
        schools.deferred_acceptance,
        {},
        ("left", "only for the left side, which proposes"),
        "Gale and Shapley, College Admissions and the Stability of Marriage",
        honours=(Groups, FixedPairs, Reserves),
    ),
    _entry(schools.boston, {}, _MANIPULABLE, _SCHOOL_CHOICE),
    _entry(
        schools.top_trading_cycles,
        {"priority": "the i-th of these agents owns the i-th seat; default a0, a1, ..."},
        _UNIVERSAL,
        "Shapley and Scarf, On Cores and Indivisibility",
        honours=(Endowments,),
    ),
    _entry(
        houses.probabilistic_serial,
        {"exact": "fractions if true, floats if false; default true up to 300 agents"},
        ("no", "manipulable in expectation"),
        "Bogomolnaia and Moulin, A New Solution to the Random Assignment Problem",
    ),
    _entry(
        schools.school_ttc,
        {},
        ("left", "only for the left side, the students"),
        _SCHOOL_CHOICE,
    ),
    _entry(
        schools.eadam,
        {},
        ("honest", "manipulable, by students too, unless the others follow symmetric weights"),
        "Kesten, School Choice with Consent",
    ),
    _entry(
        houses.round_robin,
        _PRIORITY,
        ("yes", "only with one item each; manipulable with a quota of 2"),
        "the draft of sports leagues and course offices",
        honours=(Quotas,),
    ),
    _entry(
        houses.rank_assignment,
        {},
        _MANIPULABLE,
        "the assignment problem, with ranks as costs",
        honours=(Quotas, Groups, Minimums, FixedPairs),
    ),
    _entry(
        domain_rules.svensson_sd,
        _PRIORITY,
        ("yes", "against any opponents, also with ties (--domain weak)"),
        "Svensson, Queue Allocation of Indivisible Goods",
    ),
    _entry(
        domain_rules.dichotomous_priority,
        _PRIORITY,
        ("yes", "with --domain dichotomous; otherwise only if lists are full"),
        "Bogomolnaia and Moulin, Random Matching under Dichotomous Preferences",
    ),
    _entry(
        domain_rules.crawler,
        {},
        ("no", "manipulable, unless lists are single-peaked (--domain single-peaked)"),
        "Bade, Matching with Single-Peaked Preferences",
        honours=(Endowments,),
    ),
)
