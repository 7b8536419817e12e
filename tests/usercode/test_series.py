"""In a series of calls under one guard, a fault on one profile is caught and shown on it."""

import os
import random
import time
import warnings
from fractions import Fraction

import numpy as np
import pytest

from mechaudit import Lottery, MechanismError, check, mechanism
from tests.usercode.tabled import force_the_table

RARE = {0: [4, 3, 5], 1: [5, 3, 4], 2: [4, 5, 3]}
PROFILES = 216
UNHOOKED = random.Random.__mro__[1].random


@pytest.fixture(autouse=True)
def _table(monkeypatch):
    force_the_table(monkeypatch)


def serve(left, order=(0, 1, 2)):
    taken = {}
    for agent in order:
        taken[next(house for house in left[agent] if house not in taken)] = agent
    return [(agent, house) for house, agent in taken.items()]


def audit(function, **options):
    rule = mechanism(problem="one-sided", plain=True)(function)
    return check(rule, 3, exhaustive=True, **options)


def rarely(odd):
    """A dictatorship, but for one profile in the middle of a series."""
    return lambda left, right, rng: odd(left, rng) if left == RARE else serve(left)


def hang(left, rng):
    while True:
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("odd", "fault"),
    [
        (lambda left, rng: 1 / 0, "raised ZeroDivisionError"),
        (lambda left, rng: [(0, 3), (1, 3)], "invalid outcome"),
        (lambda left, rng: Lottery([(Fraction(1, 2), serve(left))]), "sum to 1/2"),
        (hang, "hung"),
    ],
)
def test_a_fault_names_its_profile(odd, fault):
    with pytest.raises(MechanismError, match=fault) as caught:
        audit(rarely(odd), run_limit=0.3)
    assert caught.value.input["profile"][:3] == list(RARE.values())


@pytest.mark.nightly
def test_a_slow_series_is_no_hang():
    def slow(left, right, rng):
        if left[0] == left[1] == [5, 4, 3]:
            time.sleep(0.07)
        return serve(left)

    assert audit(slow, run_limit=0.3).verdict == "proved"


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.randrange(50),
        lambda rng: random.randrange(50),
        lambda rng: np.random.randint(50),
        lambda rng: random.Random().randrange(50),
    ],
)
def test_a_draw_on_one_profile_is_listed(draw):
    report = audit(rarely(lambda left, rng: serve(left) if draw(rng) != 49 else []))
    assert report.verdict == "manipulable"


@pytest.mark.parametrize(
    "chance",
    [lambda: os.urandom(1), lambda: int(time.time()), lambda: UNHOOKED(random._inst)],
)
def test_chance_that_cannot_be_listed_rules_out_a_proof(chance):
    def odd(left, rng):
        chance()
        return serve(left)

    assert audit(rarely(odd), samples=1).verdict == "not-found"


@pytest.mark.nightly_cases("as-chosen-numpy")
@pytest.mark.parametrize("source", ["rng", "global", "numpy", "kept"])
def test_each_call_of_a_series_draws_afresh(source):
    kept = random.Random(1)

    def lottery_first(left, right, rng):
        order = [0, 1, 2]
        {"rng": rng, "global": random, "numpy": np.random, "kept": kept}[source].shuffle(order)
        return serve(left, order)

    report = audit(lottery_first)
    assert (report.verdict, report.runs) == ("proved", 6 * PROFILES)


def test_a_draw_that_is_kept_for_later_calls():
    memo = []

    def drawing_once(left, right, rng):
        rng.randrange(2)
        if left == RARE and not memo:
            memo.append(rng.randrange(2))
        return serve(left) if left != RARE or not memo[0] else []

    with pytest.raises(MechanismError, match="not a function"):
        audit(drawing_once)


def test_the_rng_of_an_earlier_call():
    seen = []

    def hoarding(left, right, rng):
        seen.append(rng)
        if left == RARE:
            seen[-2].randrange(2)
        return serve(left)

    with pytest.raises(MechanismError, match="earlier run"):
        audit(hoarding)


def test_state_that_shows_only_late():
    calls = []

    def tiring(left, right, rng):
        calls.append(None)
        return serve(left, (0, 1, 2) if len(calls) < 150 else (2, 1, 0))

    with pytest.raises(MechanismError, match="not a function"):
        audit(tiring)


def test_state_that_lasts_for_one_call():
    last = []

    def remembering(left, right, rng):
        again, last[:] = last == [left], [left]
        return [] if again and left[0][0] == 4 else serve(left)

    with pytest.raises(MechanismError, match="not a function"):
        audit(remembering)


def test_arguments_are_fresh_and_prints_are_dropped(capfd):
    outcome = []

    def untidy(left, right, rng, order):
        print("working")
        assert not hasattr(rng, "used")
        outcome[:], rng.used = serve(left, order), True
        for each in (order, left[0], left, right):
            each.clear()
        return outcome

    report = audit(untidy, params={"order": [2, 0, 1]})
    assert (report.verdict, report.runs) == ("proved", PROFILES)
    assert capfd.readouterr().out == ""


def test_a_warning_on_one_profile():
    def odd(left, rng):
        warnings.warn("only here", stacklevel=1)
        return serve(left)

    with pytest.warns(UserWarning, match="only here"):
        assert audit(rarely(odd)).verdict == "proved"


def test_floats_on_one_profile_bring_the_tolerance():
    report = audit(rarely(lambda left, rng: Lottery([(0.1, serve(left))] * 10)))
    assert (report.verdict, report.notion) == ("proved", "expectation")
    assert report.tolerance
