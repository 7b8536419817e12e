"""Exact numbers, and sets of agents as bit masks."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

Number = int | float | Fraction


def exact(weight: Number | str) -> Fraction:
    """A weight as a fraction. A float counts as the decimal it prints as, so 0.1 + 0.2 ties 0.3.

    >>> exact(0.1), exact("3/7")
    (Fraction(1, 10), Fraction(3, 7))
    """
    return weight if isinstance(weight, Fraction) else Fraction(str(weight))


def mask_of(agents: Iterable[int]) -> int:
    """The bit mask with one bit for each agent."""
    mask = 0
    for agent in agents:
        mask |= 1 << agent
    return mask


def members(mask: int) -> Iterator[int]:
    """The agents in a bit mask, in increasing order."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
