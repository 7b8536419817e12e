"""Rules that draw from other generators than `rng`, against an enumerator of their own.

It hands a rule real numbers from a grid that is fine enough for every draw, one list of them for
each generator, and tries every profile and lie. It shares nothing with the auditor.
"""

import functools
import itertools
import json
import math
import random
from collections import Counter
from fractions import Fraction
from random import choices, shuffle
from random import random as taken_out

import numpy as np
import pytest
from numpy.random import default_rng, permutation

from mechaudit import check, mechanism, replay
from mechaudit.engine.trials import coin_paths
from mechaudit.engine.tuning import TUNING
from mechaudit.engine.verdict import until_settled
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import Rule

KEPT, KEPT_BY_NUMPY, KEPT_LEGACY = random.Random(1), default_rng(1), np.random.RandomState(1)
ROOMS = (1, 2)
HALF = Fraction(1, 2)
GRID = [Fraction(2 * step + 1, 12) for step in range(6)]


class Python:
    def __init__(self, generator):
        self.below, self.ticket = generator.randrange, generator.random
        self.weighted = lambda weights: generator.choices(range(len(weights)), weights)[0]


class Numpy:
    def __init__(self, generator):
        self.below, self.ticket = generator.choice, generator.random
        self.weighted = lambda w: generator.choice(len(w), p=np.divide(w, sum(w)))


class ByHand:
    """Draw number j reads `numbers[j]`."""

    def __init__(self, numbers):
        self.ticket = iter(numbers).__next__

    def below(self, count):
        return math.floor(self.ticket() * count)

    def weighted(self, weights):
        u = self.ticket() * sum(weights)
        return sum(total <= u for total in itertools.accumulate(weights))


ROUTES = {
    "rng and global": lambda rng: (Python(rng), Python(random)),
    "global numpy and new": lambda rng: (Numpy(np.random), Python(random.Random())),
    "new numpy": lambda rng: (Numpy(default_rng()), Numpy(np.random.RandomState())),
    "kept": lambda rng: (Python(KEPT), Numpy(KEPT_BY_NUMPY)),
    "opened seeds": lambda rng: (Python(random.Random(3)), Numpy(np.random.default_rng(3))),
}


def discrete_rule(seed):
    """Each report has its own draws, from two generators, and its own table of rooms."""
    maker = random.Random(seed)
    pools = [lambda g: g.below(2), lambda g: g.below(3), lambda g: g.weighted([1, 0, 1])]
    last = maker.choice(pools), maker.randrange(2), maker.choice([(1, 2, 2), (2, 1, 1)])
    programs = {}
    for first in ROOMS:
        own = maker.choice(pools), maker.randrange(2), maker.choice([(1, 2, 2), (2, 1, 1)])
        programs[first] = maker.choice([None, 0, 1]), (last if maker.random() < 0.7 else own)

    def room(first, generators):
        extra, (draw, source, table) = programs[first]
        if extra is not None:
            generators[extra].below(2)
        return table[draw(generators[source])]

    return room


def ticket_rule(seed):
    """Each report makes its own comparisons of the same three tickets."""
    maker = random.Random(seed)
    tests = [
        lambda a, b, c: a < b,
        lambda a, b, c: b > a,
        lambda a, b, c: a < b or b < c,
        lambda a, b, c: c <= a,
        lambda a, b, c: min(a, b, c) is a,
        lambda a, b, c: a < 0.5,
        lambda a, b, c: max(a, b) < HALF,
        lambda a, b, c: a < 0.5 and a < b,
        lambda a, b, c: a < b < 0.5,
    ]
    programs = {first: maker.choice(tests) for first in ROOMS}

    def room(first, generators):
        one, other = generators
        return 1 if programs[first](one.ticket(), one.ticket(), other.ticket()) else 2

    return room


def discrete_worlds():
    return [(world[:2], world[2:]) for world in itertools.product(GRID, repeat=4)]


def ticket_worlds():
    """Each ticket's half of [0, 1), and their order within the halves: all equally likely."""
    worlds = itertools.product(
        itertools.product([0, HALF], repeat=3), itertools.permutations(GRID[:3])
    )
    tickets = ([a + b for a, b in zip(*world, strict=True)] for world in worlds)
    return [(each[:2], each[2:]) for each in tickets]


@functools.cache
def enumerated(family, worlds, seed):
    room, worlds = family(seed), worlds()
    got = {x: [room(x, list(map(ByHand, world))) for world in worlds] for x in ROOMS}
    lies = [(got[x], got[3 - x], x) for x in ROOMS]
    universal = any(
        b == x != a for true, false, x in lies for a, b in zip(true, false, strict=True)
    )
    average = any(false.count(x) > true.count(x) for true, false, x in lies)
    return {"universal": universal, "expectation": average}


FAMILIES = {"discrete": (discrete_rule, discrete_worlds), "tickets": (ticket_rule, ticket_worlds)}


@pytest.fixture(autouse=True)
def _a_short_look_before_each_proof(monkeypatch):
    monkeypatch.setattr(TUNING, "probe_effort", 300)


def agree(route, family, seeds):
    for seed in seeds:
        room = FAMILIES[family][0](seed)

        @mechanism("one-sided", plain=True)
        def rule(left, right, rng, room=room):
            return {0: room(left[0][0], ROUTES[route](rng))}

        for notion, pays in enumerated(*FAMILIES[family], seed).items():
            opened = route == "opened seeds"
            report = check(rule, 1, m=2, exhaustive=True, notion=notion, open_seeds=opened)
            assert report.verdict == ("manipulable" if pays else "proved"), (seed, notion)
            if pays:
                assert replay(json.loads(json.dumps(report.to_json())), mechanism=rule).reproduces


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("number", "route"), list(enumerate(ROUTES)))
def test_generated_rules_agree_with_the_enumerator(number, route, family):
    agree(route, family, [number] if family == "tickets" else [number, number + 5])


@pytest.mark.nightly
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("route", ROUTES)
def test_many_generated_rules_agree_with_the_enumerator(route, family):
    agree(route, family, range(40))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_generated_rules_have_every_kind_of_verdict(family):
    kinds = {tuple(enumerated(*FAMILIES[family], seed).values()) for seed in range(20)}
    assert kinds == {(False, False), (True, False), (True, True)}


def in_place(shuffler, items):
    shuffler(items)
    return items


def evenly(results):
    results = list(results)
    return dict.fromkeys(results, Fraction(1, len(results)))


ORDERS = evenly(itertools.permutations(range(3)))
RARE = Fraction(1e-7)
WITHOUT_REPLACEMENT = {
    (a, b): Fraction(w, 4) * Fraction(v, 4 - w)
    for (a, w), (b, v) in itertools.permutations(enumerate([2, 1, 1]), 2)
}
EXACT = {
    "shuffle": (lambda: in_place(shuffle, [0, 1, 2]), ORDERS),
    "sample": (lambda: random.sample(range(3), 3), ORDERS),
    "randint": (lambda: [random.randint(1, 3)], evenly([(1,), (2,), (3,)])),
    "choices": (lambda: choices("abc", [1, 0, 3]), {("a",): HALF / 2, ("c",): 3 * HALF / 2}),
    "cum_weights": (lambda: random.choices("ab", cum_weights=[1, 2]), evenly([("a",), ("b",)])),
    "permutation": (lambda: permutation(3), ORDERS),
    "numpy shuffle": (lambda: in_place(np.random.shuffle, np.arange(3)), ORDERS),
    "integers": (lambda: default_rng().integers(0, 1, 2, endpoint=True), evenly(np.ndindex(2, 2))),
    "numpy randint": (lambda: np.random.randint(2, size=2), evenly(np.ndindex(2, 2))),
    "no replacement": (
        lambda: KEPT_LEGACY.choice(3, 2, replace=False, p=[0.5, 0.25, 0.25]),
        WITHOUT_REPLACEMENT,
    ),
    "sorted tickets": (lambda: sorted(range(3), key=lambda _: (0, taken_out())), ORDERS),
    "argsort": (lambda: np.argsort(np.random.rand(3)), ORDERS),
    "a vector against a cut": (lambda: default_rng().random(2) < 0.5, evenly(np.ndindex(2, 2))),
    "rare": (lambda: [random.random() < 1e-7], {(True,): RARE, (False,): 1 - RARE}),
    "a cut on the left": (lambda: [np.float64(0.5) > random.random()], evenly([(0,), (1,)])),
    "the lesser of two": (
        lambda: [Fraction(1, 3) > min(random.random(), random.uniform(0, 1))],
        {(True,): Fraction(5, 9), (False,): Fraction(4, 9)},
    ),
}


@pytest.mark.parametrize(("draw", "expected"), EXACT.values(), ids=EXACT)
def test_draws_have_their_exact_probabilities(draw, expected):
    results, market = [], market_of("matching", 2)

    @mechanism("matching", plain=True)
    def rule(rankings, rng):
        results.append(tuple(draw()))
        return []

    def attempt(plan):
        assert plan.listing, plan.why
        chances = Counter()
        with Guard(Rule(rule, market), plan=plan) as guard:
            for p, _ in coin_paths(guard, Profile(market, [(1,), (0,)])):
                chances[results[-1]] += p
        return chances

    assert until_settled(Plan(listing=True), attempt) == expected
