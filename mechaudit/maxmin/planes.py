"""Finite projective planes."""

from itertools import product

from mechaudit.maxmin.graph import Graph
from mechaudit.model.errors import InputError

Table = list[list[int]]


def plane(order: int) -> Graph:
    """Points as buyers and lines as items, in the plane over the field of this size (Thm 9.2)."""
    plus, times = _field(order)
    numbers = range(order)
    # Point (x, y) lies on the lines y = slope * x + offset, and on the vertical line at x.
    on: dict[tuple[int, int], list[int]] = {point: [] for point in product(numbers, numbers)}
    for slope, offset, x in product(numbers, repeat=3):
        on[x, plus[times[slope][x]][offset]].append(slope * order + offset)
    finite = [[*lines, order * order + x] for (x, _), lines in on.items()]
    # Each class of parallel lines meets in one more point, and those points form the last line.
    last = order * order + order
    infinite = [[*range(first, first + order), last] for first in range(0, last, order)]
    return Graph.from_wants(finite + infinite)


def _field(size: int) -> tuple[Table, Table]:
    """Addition and multiplication tables. An element is a polynomial, with base-p digits."""
    prime = next(each for each in range(2, size + 1) if size % each == 0)
    degree = next(each for each in range(1, size + 1) if prime**each >= size)
    if prime**degree != size:
        raise InputError(f"a plane needs a prime power as its order, such as 4 or 5, not {size}")
    places = [prime**power for power in range(degree)]
    plus = [
        [sum((a // place + b // place) % prime * place for place in places) for b in range(size)]
        for a in range(size)
    ]
    # Some value of x**degree makes the powers of x run through every element but zero.
    choices = (_powers_of_x(top, places[-1], prime, plus) for top in range(1, size))
    powers = next(each for each in choices if set(each) == set(range(1, size)))
    log = {element: power for power, element in enumerate(powers)}
    times = [
        [a and b and powers[(log[a] + log[b]) % (size - 1)] for b in range(size)]
        for a in range(size)
    ]
    return plus, times


def _powers_of_x(top: int, highest_place: int, prime: int, plus: Table) -> list[int]:
    powers = [1]
    while len(powers) < len(plus) - 1:
        carry, low = divmod(powers[-1], highest_place)
        element = low * prime
        for _ in range(carry):
            element = plus[element][top]
        powers.append(element)
    return powers
