"""A mechanism that misbehaves gets an error with the input that shows it, never a verdict."""

import contextlib
import itertools
import os
import random
import signal
import sys
import threading
import time
from fractions import Fraction

import numpy as np
import pytest

from mechaudit import FixedCoins, MechanismError, check, mechanism
from mechaudit.engine.tuning import TUNING
from mechaudit.mechanisms import rsd, sd
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from mechaudit.usercode import host

INSTANCE = [[1, 2, 3], [2, 0, 3], [0, 1, 3], [0, 1, 2]]
MODES = [
    pytest.param({"n": 4, "exhaustive": True}, id="exhaustive"),
    pytest.param({"n": 4, "exhaustive": True, "notion": "expectation"}, id="expectation"),
    pytest.param({"n": 4, "exhaustive": True, "opponents": "honest"}, id="honest"),
    pytest.param({"instance": INSTANCE, "exhaustive": True}, id="pinned"),
    pytest.param({"n": 4}, id="sampled"),
]
matching = mechanism(problem="matching")


def fault(function, **options):
    with pytest.raises(MechanismError) as caught:
        check(matching(function), **(options or {"n": 4, "exhaustive": True}))
    assert caught.value.exit_code == 4
    assert len(caught.value.input["profile"]) == 4
    return caught.value


@pytest.mark.parametrize("mode", MODES)
def test_the_input_given_makes_it_raise_again(mode):
    def rule(prefs, coins):
        if prefs.top(0, prefs.agents) == 3 and coins.flip(Fraction(1, 3)):
            raise KeyError("boom")
        return []

    error = fault(rule, **mode)
    assert "raised KeyError" in str(error)
    assert "test_faults.py, line" in str(error)
    profile = Profile(market_of("matching", 4), error.input["profile"])
    with pytest.raises(KeyError):
        rule(profile.preferences(), FixedCoins(map(Fraction, error.input["coins"])))


def test_exiting_is_a_fault():
    assert "SystemExit" in str(fault(lambda prefs, coins: sys.exit(0)))


def test_endless_recursion_is_a_fault():
    def rule(prefs, coins):
        return rule(prefs, coins)

    assert "RecursionError" in str(fault(rule))


def test_an_invalid_outcome_on_a_rare_coin():
    def rule(prefs, coins):
        return [(0, 1)] if coins.flip(1 - Fraction(1, 10**9)) else [(0, 1), (1, 2)]

    assert "agent 1 is matched twice" in str(fault(rule))


def spin(prefs, coins):
    while True:
        pass


def sleep(prefs, coins):
    time.sleep(1000)


def swallow(prefs, coins):
    while True:
        try:
            time.sleep(1000)
        except BaseException:
            continue


def swallow_and_return(prefs, coins):
    with contextlib.suppress(BaseException):
        spin(prefs, coins)
    return []


@pytest.mark.parametrize("rule", [spin, sleep, swallow, swallow_and_return])
def test_a_hang(rule):
    assert "hung" in str(fault(rule, n=4, exhaustive=True, run_limit=0.2))


def test_a_hang_outlasts_the_timeout():
    assert "hung" in str(fault(spin, n=4, exhaustive=True, run_limit=0.5, timeout=0.3))


def test_a_hang_off_the_main_thread():
    errors = []
    thread = threading.Thread(target=lambda: errors.append(fault(spin, n=4, run_limit=0.2)))
    thread.start()
    thread.join()
    assert "hung" in str(errors[0])


def test_endless_questions(monkeypatch):
    monkeypatch.setattr(TUNING, "most_steps", 1_000)

    def rule(prefs, coins):
        while True:
            prefs.top(0, {1, 2})

    assert "never to end" in str(fault(rule, n=4, exhaustive=True, run_limit=100))


@pytest.mark.parametrize("heads", [True, False])
def test_drawing_until_heads_has_an_endless_coin_sequence(heads, monkeypatch):
    monkeypatch.setattr(TUNING, "most_draws", 200)

    def rule(prefs, coins):
        while coins.flip() == heads:
            pass
        return []

    assert "never to end" in str(fault(rule))


def test_catching_the_explorers_exception_changes_nothing():
    calls = itertools.count()

    def rule(prefs, coins):
        with contextlib.suppress(BaseException):
            prefs.top(next(calls) % 4, prefs.agents)
        return []

    assert "not a function of its preferences and coins" in str(fault(rule))


def test_catching_an_ordinary_error_is_no_fault():
    def rule(prefs, coins):
        with contextlib.suppress(ValueError):
            prefs.top(99, prefs.agents)
        return sd(prefs, coins)

    assert check(matching(rule), n=4, exhaustive=True).verdict == "proved"


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("draw", [random.random, np.random.random], ids=["random", "numpy"])
def test_global_randomness_even_if_it_never_matters(mode, draw):
    def rule(prefs, coins):
        return [(0, 1)] if prefs.top(0, prefs.agents) == 3 and draw() > 2 else []

    error = fault(rule, **mode)
    assert "global generator" in str(error)
    assert error.input["profile"][0][0] == 3


@pytest.mark.parametrize("mode", MODES)
def test_chance_of_its_own(mode):
    def rule(prefs, coins):
        return [tuple(random.SystemRandom().sample(prefs.agents, 2))]

    assert "not a function" in str(fault(rule, **mode))


@pytest.mark.parametrize("mode", MODES)
def test_leftover_state(mode):
    taken = set()

    def rule(prefs, coins):
        partner = prefs.top(0, set(prefs.agents) - taken)
        taken.add(partner)
        return [] if partner is None else [(0, partner)]

    assert "not a function" in str(fault(rule, **mode))


def test_state_that_changes_late():
    calls = itertools.count()

    def rule(prefs, coins):
        pairs = rsd(prefs, coins)
        return pairs if next(calls) < 2_600 else pairs[:1]

    with pytest.raises(MechanismError, match="not a function"):
        check(matching(rule), n=7, exhaustive=True)


def test_keeping_the_preferences_of_an_earlier_run():
    kept = []

    def rule(prefs, coins):
        kept.append(prefs)
        return [(0, kept[0].top(0, prefs.agents))]

    assert "not a function" in str(fault(rule))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "first_time",
    [lambda prefs, coins: prefs.ranking(0)[-1], lambda prefs, coins: coins.choice([1, 2, 3])],
    ids=["answer", "draw"],
)
def test_remembering_the_first_run_for_ever(mode, first_time):
    kept = []

    def rule(prefs, coins):
        if not kept:
            kept.append(first_time(prefs, coins))
        return [(0, kept[0])]

    assert "not a function" in str(fault(rule, **mode))


def test_an_audit_leaves_the_process_as_it_was():
    before = random.getstate(), signal.getsignal(signal.SIGINT), sys.getrecursionlimit()
    threads = threading.active_count()
    assert check("greedy", n=4, exhaustive=True).verdict == "manipulable"
    assert before == (random.getstate(), signal.getsignal(signal.SIGINT), sys.getrecursionlimit())
    assert threading.active_count() <= threads


@pytest.mark.parametrize("caught", [False, True])
def test_ctrl_c_gives_incomplete_even_if_the_mechanism_catches_it(caught, monkeypatch):
    monkeypatch.setattr(host, "REPEAT_SECONDS", 0)
    calls = itertools.count()

    def rule(prefs, coins):
        with contextlib.suppress(*[BaseException] * caught):
            if next(calls) == 30:
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(0.01)
        return rsd(prefs, coins)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        report = check(matching(rule), n=6, exhaustive=True)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (report.verdict, report.stopped, report.exit_code) == ("incomplete", "interrupt", 3)


@pytest.mark.parametrize(
    ("limit", "reason"), [({"timeout": 0.2}, "time"), ({"memory": 1}, "memory")]
)
@pytest.mark.parametrize("mode", [{"exhaustive": True}, {"samples": 10**6}])
def test_limits_give_incomplete(limit, reason, mode):
    report = check("rsd", n=12, **mode, **limit)
    assert (report.verdict, report.stopped) == ("incomplete", reason)
    assert 0 <= report.fraction_done < 1
    assert "nothing is proved" in str(report)


@pytest.mark.parametrize(
    ("rule", "hint"),
    [
        (lambda prefs, coins: [(0, prefs.top(0, iter(["bo"])) or 1)], "agents are integers"),
        (lambda prefs, coins: [(0, prefs[0][0])], "prefs.ranking(agent)"),
    ],
)
def test_a_newcomers_slip_gets_a_hint(rule, hint):
    assert hint in str(fault(rule))
