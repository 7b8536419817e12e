"""Clusters, subgraphs and tours from any matching mechanism.

Anshelevich and Sekar, Blind, Greedy, and Random, Theorem 4.1. `matcher` is a `Mechanism`, a
catalogue name or a reference such as `rule.py:my_rule`.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from mechaudit.mechanisms.groups import clusters_from_pairs, members_from_pairs, pairs_that_fit
from mechaudit.mechanisms.registry import resolve
from mechaudit.mechanisms.steps import Pair, cluster_sizes, member_count, without
from mechaudit.mechanisms.tour import path_through
from mechaudit.model.coins import Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.lottery import Lottery
from mechaudit.model.preferences import Preferences
from mechaudit.model.problems import Matching, market_of
from mechaudit.usercode.mechanism import Mechanism, mechanism, split_reference
from mechaudit.usercode.rule import Rule


@mechanism(problem="clustering")
def clusters_from_matching(
    prefs: Preferences, coins: Coins, k: int | None = None, matcher: Mechanism | str = "greedy"
) -> list[list[int]]:
    """Fill the clusters with the matcher's pairs, in its order.

    A cluster of odd size takes one unmatched agent, as in the paper's Appendix B. If k does not
    divide n, sizes differ by one.
    """
    sizes = cluster_sizes(k, len(prefs.agents))
    pairs = _match(matcher, prefs, coins, pairs_that_fit(sizes))
    return clusters_from_pairs(pairs, sizes, prefs.agents)


@mechanism(problem="subgraph")
def densest_from_matching(
    prefs: Preferences, coins: Coins, k: int | None = None, matcher: Mechanism | str = "greedy"
) -> list[int]:
    """The agents of k/2 pairs from the matcher.

    If the pairs fall short of k, as they do when it is odd, the first other agents join.
    """
    k = member_count(k, len(prefs.agents))
    return members_from_pairs(_match(matcher, prefs, coins, k // 2), k, prefs.agents)


@mechanism(problem="tour")
def tour_from_matching(
    prefs: Preferences, coins: Coins, matcher: Mechanism | str = "greedy"
) -> list[int]:
    """A tour through the matcher's pairs, each end picking its side of the next pair.

    Unmatched agents, such as the odd one out, come last.
    """
    path = path_through(prefs, coins, _match(matcher, prefs, coins, len(prefs.agents) // 2))
    return path + without(prefs.agents, path)


def takes_k(matcher: Mechanism) -> bool:
    """Whether the matcher can be told how many pairs to make."""
    return any(parameter.name == "k" for parameter in matcher.parameters)


def _match(matcher: Mechanism | str, prefs: Preferences, coins: Coins, k: int) -> Sequence[Pair]:
    """At most `k` pairs: the matcher's first ones, if it has no parameter `k`."""
    if not isinstance(matcher, Mechanism | str):
        raise ParameterError(f"matcher must name a matching mechanism, not {matcher!r}")
    rule = _bind(matcher, _edition(matcher), len(prefs.agents), max(k, 1))
    outcome = rule.run(prefs, coins)[0] if k else ()
    return (_draw(coins, outcome) if isinstance(outcome, Lottery) else outcome)[:k]


@lru_cache(maxsize=32)
def _bind(matcher: Mechanism | str, edition: object, n: int, k: int) -> Rule:
    """The matcher, ready to run. A file is loaded once for each `edition`, not once a run."""
    found = resolve(matcher)
    if not isinstance(found.kind, Matching):
        raise ParameterError(
            f"matcher must solve the matching problem, but {found.name} solves {found.problem}"
        )
    return Rule(found, market_of(found.problem, n), {"k": k} if takes_k(found) else {})


def _edition(matcher: Mechanism | str) -> object:
    """A value that changes when the matcher's file does."""
    path = split_reference(matcher)[0] if isinstance(matcher, str) else None
    if path is None or not path.is_file():
        return None
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _draw(coins: Coins, lottery: Lottery) -> Sequence[Pair]:
    """One matching of a lottery, with its probability."""
    chances = [Fraction(max(p, 0)) for p, _ in lottery.outcomes]
    place, left = 0, sum(chances)
    while not coins.flip(chances[place] / left):
        left -= chances[place]
        place += 1
    return tuple(lottery.outcomes[place][1])
