"""Uniform draws that read no preferences. Each result comes from one run of the coins only."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

from mechaudit.model.coins import Coins

T = TypeVar("T")
Pair = tuple[int, int]


def random_split(coins: Coins, items: Sequence[T], k: int) -> tuple[list[T], list[T]]:
    """A uniformly random `k` of the items, and the rest.

    Each item in turn is taken with the chance that it deserves. Unlike `coins.sample`, this draws
    no order, which would multiply a proof by k!.
    """
    taken: list[T] = []
    rest: list[T] = []
    for place, item in enumerate(items):
        wanted, left = k - len(taken), len(items) - place
        if wanted == 0:
            return taken, [*rest, *items[place:]]
        (taken if wanted == left or coins.flip(Fraction(wanted, left)) else rest).append(item)
    return taken, rest


def random_matching(coins: Coins, agents: Sequence[int], k: int) -> list[Pair]:
    """A uniformly random matching of `k` pairs, as by picking random edges one after another."""
    pool, _ = random_split(coins, agents, 2 * k)
    pairs = []
    while pool:
        agent = pool.pop(0)
        partner = coins.choice(pool)
        pool.remove(partner)
        pairs.append((agent, partner))
    return pairs


def random_assignment(coins: Coins, left: Sequence[int], right: Sequence[int]) -> list[Pair]:
    """A uniformly random matching between two groups that covers the smaller one."""
    if len(left) <= len(right):
        return list(zip(left, coins.sample(right, len(left)), strict=True))
    return list(zip(coins.sample(left, len(right)), right, strict=True))


def ends(pairs: Iterable[Sequence[int]]) -> list[int]:
    """The agents in these pairs, pair by pair."""
    return [agent for pair in pairs for agent in pair]


def without(agents: Iterable[int], gone: Iterable[int]) -> list[int]:
    """The agents who are not `gone`, in their order."""
    leaving = set(gone)
    return [agent for agent in agents if agent not in leaving]
