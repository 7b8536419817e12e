"""State that outlives a run: a memo that hides a lie is a fault, and an honest cache is not."""

import functools
import os
import random
import secrets
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from mechaudit import MechanismError, check, mechanism
from mechaudit.mechanisms import sd

RANKINGS = [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]
IN_A_GLOBAL = {}
REBOUND = None
plain = mechanism(problem="matching", plain=True)


def last(rankings):
    """Manipulable, unless the first answer is kept for ever."""
    return [(0, rankings[0][-1])]


def in_a_default(rankings, rng, memo={}):  # noqa: B006
    return memo.setdefault("best", last(rankings))


def in_a_global(rankings, rng):
    return IN_A_GLOBAL.setdefault("best", last(rankings))


def in_a_rebound_global(rankings, rng):
    global REBOUND
    REBOUND = REBOUND or last(rankings)
    return REBOUND


def in_a_closure():
    best = None

    def rule(rankings, rng):
        nonlocal best
        best = best or last(rankings)
        return best

    return rule


class Solver:
    best = None

    def __init__(self):
        self.found = []

    def on_the_class(self, rankings, rng):
        type(self).best = self.best or last(rankings)
        return self.best

    def on_the_object(self, rankings, rng):
        self.found.append(last(rankings))
        return self.found[0]


NOW = SimpleNamespace()


@functools.cache
def best_for(agents):
    return last(NOW.rankings)


def in_a_cache(rankings, rng):
    NOW.rankings = rankings
    return best_for(len(rankings))


@pytest.mark.parametrize(
    "function",
    [
        in_a_default,
        in_a_global,
        in_a_rebound_global,
        in_a_closure(),
        Solver().on_the_class,
        Solver().on_the_object,
        in_a_cache,
    ],
    ids=lambda function: function.__name__,
)
def test_a_memo_is_a_fault_each_time(function):
    rule = plain(function)
    for _ in range(2):
        with pytest.raises(MechanismError, match=r"not a function.* copy") as caught:
            check(rule, 3, exhaustive=True)
        assert len(caught.value.input["profile"]) == 3


def test_a_memo_filled_by_an_ordinary_call():
    memo = {}

    @mechanism(problem="matching")
    def rule(prefs, coins):
        if not memo:
            memo[0] = prefs.ranking(0)[-1]
        return memo

    rule(RANKINGS)
    with pytest.raises(MechanismError, match="not a function"):
        check(rule, 4, exhaustive=True)


def test_a_sound_cache_passes_and_is_left_as_the_runs_left_it():
    memo, calls = {}, []

    @plain
    def rule(rankings, rng):
        calls.append(None)
        return memo.setdefault(tuple(rankings[0]), [(0, rankings[0][0])])

    assert check(rule, 3, exhaustive=True).verdict == "proved"
    assert sorted(memo) == [(1, 2), (2, 1)]
    assert len(calls) > 8


def test_a_cache_in_two_parts_is_left_whole():
    places, best = {}, np.zeros(8, int)

    @plain
    def rule(rankings, rng):
        key = tuple(rankings[0])
        if key not in places:
            places[key] = len(places)
            best[places[key]] = key[0]
        return [(0, int(best[places[key]]))]

    for _ in range(2):
        assert check(rule, 3, exhaustive=True).verdict == "proved"
        assert {key: best[place] for key, place in places.items()} == {(1, 2): 1, (2, 1): 2}


@pytest.mark.nightly
def test_a_setting_changed_between_audits_is_not_undone():
    state = {"place": 0, "calls": 0}

    @plain
    def rule(rankings, rng):
        state["calls"] += 1
        return [(0, rankings[0][0])] if state["place"] == 0 else [(1, rankings[1][0])]

    assert check(rule, 3, exhaustive=True).verdict == "proved"
    state["place"] = 1
    assert check(rule, 3, exhaustive=True).verdict == "proved"


def test_set_up_that_cannot_run_twice_is_no_fault():
    ready, once = [], iter([True])

    @plain
    def rule(rankings, rng):
        if not ready:
            ready.append(next(once))
        return [(0, rankings[0][0])]

    assert check(rule, 3, exhaustive=True).verdict == "proved"


@pytest.mark.parametrize("make", [random.Random, np.random.default_rng, np.random.RandomState])
def test_a_private_generator_even_if_it_never_matters(make):
    generator = make(1)

    @mechanism(problem="matching")
    def rule(prefs, coins):
        return sd(prefs, coins) if generator.random() < 2 else []

    with pytest.raises(MechanismError, match="generator of its own"):
        check(rule, 4, exhaustive=True)


def test_a_generator_seeded_in_each_run_is_no_chance():
    generator = random.Random()

    @mechanism(problem="matching")
    def rule(prefs, coins):
        generator.seed(3)
        return sd(prefs, coins, priority=generator.sample(prefs.agents, 4))

    assert check(rule, 4, exhaustive=True).verdict == "proved"


class Dice:
    generator = random.Random(1)


@pytest.mark.parametrize("draw", [lambda: Dice.generator.random(), lambda: Dice.generator.gauss()])
def test_a_plain_functions_generator_is_fixed_wherever_it_is_kept(draw):
    rule = plain(lambda rankings, rng: [(0, rankings[0][draw() == 2])])
    assert check(rule, 3, exhaustive=True, samples=2).verdict == "not-found"


@pytest.mark.parametrize("draw", [lambda: secrets.token_bytes(9), lambda: os.urandom(9)])
def test_no_seed_pins_the_systems_entropy(draw):
    rule = plain(lambda rankings, rng: [(0, rankings[0][draw() == bytes(9)])])
    report = check(rule, 3, exhaustive=True, coins=1)
    assert report.verdict == "not-found"
    assert "no seed fixes" in report.notes[0]


RULE = """
from mechaudit import mechanism
{}
@mechanism(problem="matching")
def rule(prefs, coins):
    {}
    return [(0, prefs.ranking(0)[beside_the_rule.PLACE])]
"""
IMPORTS = [("import beside_the_rule", ""), ("", "import beside_the_rule")]


@pytest.fixture
def write_rule(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(folder, place, imports=IMPORTS[0]):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "beside_the_rule.py").write_text(f"PLACE = {place}\n")
        (tmp_path / folder / "rule.py").write_text(RULE.format(*imports))
        return f"{tmp_path / folder / 'rule.py'}:rule"

    yield write
    sys.modules.pop("beside_the_rule", None)


@pytest.mark.parametrize("imports", IMPORTS, ids=["at the top", "in the function"])
@pytest.mark.parametrize("second", ["same folder", "other folder"])
def test_a_rule_gets_the_module_that_is_beside_it_now(write_rule, second, imports):
    assert check(write_rule("same folder", 0, imports), 3, exhaustive=True).verdict == "proved"
    assert check(write_rule(second, 1, imports), 3, exhaustive=True).verdict == "manipulable"


@pytest.mark.nightly
def test_a_worker_that_misses_a_setting_proves_nothing(write_rule):
    rule = write_rule("folder", 0)
    assert check(rule, 3, exhaustive=True).verdict == "proved"
    sys.modules["beside_the_rule"].PLACE = 1
    with pytest.raises(MechanismError, match="on a worker"):
        check(rule, 3, exhaustive=True, jobs=2)
