"""The metric test agrees with the definition, on near ties too."""

import random
from fractions import Fraction
from itertools import permutations, product

import pytest

from mechaudit.inputs.python_data import as_instance
from mechaudit.inputs.weights import metric_violation

TINY = Fraction(1, 10**30)
POOLS = [
    [0, 1, 2, 2, 3],
    [0.1, 0.2, 0.3, 0.3, 0.4, 0.7],
    [0.1, 0.2, 0.2, 0.30000000000000004, 0.3],
    [Fraction(1, 3), Fraction(2, 3), 1, 1 + TINY, 1 - TINY],
    [10**20, 2 * 10**20, 2 * 10**20 + 1, 3 * 10**20 + 1],
]


@pytest.mark.parametrize("values", POOLS)
def test_one_pool_against_the_definition(values):
    draw, verdicts = random.Random(1), set()
    for _ in range(60):
        table = {a: {b: draw.choice(values) for b in range(a)} for a in range(4)}
        instance = as_instance(table, "matching")
        w = instance.weight
        metric = all(w(x, y) <= w(x, z) + w(z, y) for x, y, z in permutations(range(4), 3))
        assert (metric_violation(instance) is None) == metric
        verdicts.add(metric)
    assert verdicts == {True, False}


@pytest.mark.parametrize("values", POOLS)
def test_two_sides_against_the_definition(values):
    draw, verdicts = random.Random(2), set()
    for _ in range(80):
        rows = [draw.choices([*values, values[0], values[0]], k=3) for _ in range(2)]
        instance = as_instance({"weights": rows}, "two-sided")
        w = instance.weight
        quadruples = product(range(2), range(2), range(2, 5), range(2, 5))
        metric = all(w(a, x) <= w(a, y) + w(b, x) + w(b, y) for a, b, x, y in quadruples)
        assert (metric_violation(instance) is None) == metric
        verdicts.add(metric)
    assert verdicts == {True, False}


def test_the_message_names_the_entries():
    data = {"left": ["a", "b"], "right": ["x", "y"], "weights": [[1, 2], [7, 3.5]]}
    assert metric_violation(as_instance(data, "one-sided")) == (
        "the weights are not metric: w(b, x) = 7 is more than "
        "w(b, y) + w(y, a) + w(a, x) = 3.5 + 2 + 1"
    )


def test_rankings_alone_violate_nothing():
    assert metric_violation(as_instance([[1], [0]], "matching")) is None
