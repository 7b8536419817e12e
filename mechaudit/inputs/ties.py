"""Ordering options by score, with ties broken by `tie_break` and recorded as tiers."""

import sys
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import ne

from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number

# A ranking, and its tiers if it has a tie.
Ranked = tuple[tuple[int, ...], tuple[int, ...] | None]


def by_score(agent: int, options: Sequence[int], scores: Sequence[Number], seed: int) -> Ranked:
    """The options by falling score, and by rising lot within a tie.

    >>> by_score(0, [1, 2, 3], [5, 9, 5], seed=0)
    ((2, 3, 1), (0, 1, 1))
    """
    order: Sequence[int] = range(len(options))
    if len(set(scores)) < len(scores):
        if _worth_numpy(scores):
            return _by_score_in_bulk(agent, options, scores, seed)
        order = sorted(order, key=[tie_break(seed, agent, x) for x in options].__getitem__)
    if any(type(score) is Fraction for score in scores[:8]):  # Floats do most of the sorting.
        order = sorted(order, key=list(map(float, scores)).__getitem__, reverse=True)
    order = sorted(order, key=scores.__getitem__, reverse=True)
    return tuple(map(options.__getitem__, order)), tiers_of(list(map(scores.__getitem__, order)))


def refuse_idle_seed(instance: Instance) -> None:
    """A tie seed that is given beside `--tie-break` must have ties on the left to break."""
    if not instance.has_ties(range(instance.left or len(instance.names))):
        raise InputError(
            "--tie-seed fixes one draw of the lots, but --tie-break ranges over them: drop one "
            "(--coins SEED pins a draw of --tie-break)"
        )


def tiers_of(scores: Sequence[Number]) -> tuple[int, ...] | None:
    """Tiers counted from 0 for sorted scores, or None if all differ."""
    steps = list(map(ne, scores, scores[1:]))
    if all(steps):
        return None
    return tuple(map(strict_tiers(len(scores)).__getitem__, accumulate(steps, initial=0)))


@lru_cache(maxsize=16)
def strict_tiers(length: int) -> tuple[int, ...]:
    """The tiers of a ranking without ties. Rankings share them, and the numbers in them."""
    return tuple(range(length))


def _worth_numpy(scores: Sequence[Number]) -> bool:
    """Whether the list is long enough to repay numpy, and floats hold its scores exactly."""
    long = len(scores) > (100 if "numpy" in sys.modules else 1200)
    return long and Fraction not in set(map(type, scores)) and max(scores) < 2**53


def _by_score_in_bulk(
    agent: int, options: Sequence[int], scores: Sequence[Number], seed: int
) -> Ranked:
    """`by_score`, with `tie_break` computed for all options at once."""
    import numpy as np

    u64 = np.uint64
    others, values = np.array(options, dtype=u64), np.array(scores, dtype=float)
    x = (np.minimum(others, u64(agent)) << u64(20)) + np.maximum(others, u64(agent))
    x += u64(((seed << 40) + 0x9E3779B97F4A7C15) % 2**64)
    x = (x ^ x >> u64(30)) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> u64(27)) * u64(0x94D049BB133111EB)
    by_lot = np.argsort(x ^ x >> u64(31))
    order = by_lot[np.argsort(-values[by_lot], kind="stable")]
    tiers = np.cumsum(np.diff(values[order], prepend=values[order[0]]) != 0).tolist()
    numbers = strict_tiers(len(options))
    return tuple(map(options.__getitem__, order.tolist())), tuple(map(numbers.__getitem__, tiers))
