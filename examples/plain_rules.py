"""Rules in the shape that existing code has: dicts of lists in, a dict or a lottery out."""

from fractions import Fraction
from itertools import permutations

from mechaudit import Lottery, mechanism


def pick_in_turn(order, wishes):
    rooms = {}
    for student in order:
        rooms[student] = next((r for r in wishes[student] if r not in rooms.values()), None)
    return rooms


@mechanism(problem="one-sided", plain=True)
def shuffled(left, right, rng):
    order = list(left)
    rng.shuffle(order)
    return pick_in_turn(order, left)


@mechanism(problem="one-sided", plain=True)
def by_ticket(left, right, rng):
    return pick_in_turn(sorted(left, key=lambda student: rng.random()), left)


@mechanism(problem="one-sided", plain=True)
def every_order(left, right, rng):
    orders = list(permutations(left))
    return Lottery((Fraction(1, len(orders)), pick_in_turn(order, left)) for order in orders)
