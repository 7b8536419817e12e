"""The ratios that the papers claim, each a `Bound`: None where a paper's assumption fails."""

import math
from fractions import Fraction

from mechaudit.mechanisms.bipartite import MOST_USEFUL, mix_share, rounds_known
from mechaudit.mechanisms.groups import hybrid_size, pairs_that_fit
from mechaudit.mechanisms.reductions import takes_k
from mechaudit.mechanisms.registry import Params, entry_of
from mechaudit.mechanisms.steps import cluster_sizes, member_count, pair_count
from mechaudit.model.coins import HALF
from mechaudit.model.preferences import real_number

Ratio = Fraction | float | None


def two(n: int, m: int, params: Params) -> Ratio:
    return Fraction(2)


def two_if_perfect(n: int, m: int, params: Params) -> Ratio:
    return Fraction(2) if pair_count(params.get("k"), n // 2) == n // 2 else None


def greedy_random_mix(n: int, m: int, params: Params) -> Ratio:
    return Fraction("1.7638") if n % 2 == 0 else None


def greedy_then_random(n: int, m: int, params: Params) -> Ratio:
    return Fraction(8, 5) if n % 6 == 0 else None


def hybrid_densest(n: int, m: int, params: Params) -> Ratio:
    k = hybrid_size(params.get("k"), n)
    return Fraction(6) if k % 2 == 0 or 2 * k > n else None


def random_densest(n: int, m: int, params: Params) -> Ratio:
    return Fraction(6) if 2 * member_count(params.get("k"), n) >= n else None


def densest_by_pairs(n: int, m: int, params: Params) -> Ratio:
    beta = real_number("beta", params.get("beta", 1), 1, 2)
    return 4 / beta**2 if beta * member_count(params.get("k"), n) % 2 == 0 else None


def random_clusters(n: int, m: int, params: Params) -> Ratio:
    return Fraction(2) if n % len(cluster_sizes(params.get("k"), n)) == 0 else None


def greedy_clusters(n: int, m: int, params: Params) -> Ratio:
    return Fraction(4) if n % len(cluster_sizes(params.get("k"), n)) == 0 else None


def stitched_tour(n: int, m: int, params: Params) -> Ratio:
    """The mean of Lemmas 5.6 and 5.7, which tends to 32/17."""
    return 1 / (Fraction(17, 32) - Fraction(3, 4 * n)) if n % 6 == 0 else None


def clusters_from_matching(n: int, m: int, params: Params) -> Ratio:
    sizes = cluster_sizes(params.get("k"), n)
    return None if n % len(sizes) else _times_matcher(2, n, pairs_that_fit(sizes), params)


def densest_from_matching(n: int, m: int, params: Params) -> Ratio:
    k = member_count(params.get("k"), n)
    return None if k % 2 else _times_matcher(2, n, k // 2, params)


def tour_from_matching(n: int, m: int, params: Params) -> Ratio:
    """What the proof of Theorem 4.1(3) gives; the statement has a misprint."""
    return None if n % 2 else _times_matcher(4 / (3 - Fraction(4, n)), n, n // 2, params)


def _times_matcher(factor: Fraction | int, n: int, k: int, params: Params) -> Ratio:
    """`factor` times the matcher's claimed ratio for `k` pairs."""
    entry = entry_of(params.get("matcher", "greedy"))
    if entry is None or (k < n // 2 and not takes_k(entry.mechanism)):
        return None
    ratio = entry.claimed_ratio(n, params={"k": k})
    return None if ratio is None else factor * ratio


def three_if_square(n: int, m: int, params: Params) -> Ratio:
    return Fraction(3) if n == m else None


def house_rsd(n: int, m: int, params: Params) -> Ratio:
    alpha = real_number("alpha", params.get("alpha", 1), 0, 1)
    if n != m or alpha * n % 1:
        return None
    return 3 - (2 - math.sqrt(2)) * alpha if alpha else Fraction(3)


def house_rsd_within(n: int, m: int, params: Params, beta: Fraction) -> Ratio:
    """Theorem 7, as the introduction states it. It needs no metric."""
    whole = real_number("alpha", params.get("alpha", 1), 0, 1) == 1
    return math.sqrt(beta - Fraction(3, 4)) + 1 / 2 if n == m and whole else None


def bipartite_greedy(n: int, m: int, params: Params) -> Ratio:
    """Lemma 7, with the floor of 2 that its proof needs. OPT is the best perfect matching."""
    if n != m:
        return None
    gamma = Fraction(pair_count(params.get("k"), n), n)
    return max(Fraction(2), (3 - 2 * gamma) / gamma)


def bipartite_mix(n: int, m: int, params: Params) -> Ratio:
    alpha = mix_share(params.get("alpha", MOST_USEFUL))
    if n != m or alpha * n % 1:
        return None
    return (3 - 2 * alpha) * (3 - alpha) / (2 * alpha**2 - 3 * alpha + 3)


def bipartite_walk(n: int, m: int, params: Params) -> Ratio:
    alpha = real_number("alpha", params.get("alpha", HALF), 0, 1)
    return 3 - alpha if n == m and alpha <= HALF and alpha * n % 1 == 0 else None


def edge_greedy(n: int, m: int, params: Params) -> Ratio:
    """Lemma 11. OPT is the best perfect matching."""
    return max(Fraction(2), Fraction(n, pair_count(params.get("k"), n))) if n == m else None


def edge_mix(n: int, m: int, params: Params) -> Ratio:
    alpha = min(real_number("alpha", params.get("alpha", 1), 0, 1), MOST_USEFUL)
    root = 1 - Fraction(rounds_known(alpha, n, m), n)
    return (2 + root) / (2 - root) if n == m and root**2 == 1 - alpha else None
