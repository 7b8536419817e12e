"""A program that calls `check` finds everything as it was, whatever its threads do meanwhile."""

import contextlib
import functools
import gc
import operator
import os
import random
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from random import random as taken_out
from random import seed, shuffle

import numpy as np
import pytest

from mechaudit import MechanismError, check, mechanism
from mechaudit.usercode import chance, host, limits
from mechaudit.usercode.host import deeper_recursion, rare_full_collections, silenced


def everything():
    state = np.random.get_state()
    hooks = [dict(vars(each)) for each in (random, random.Random, random._inst, np.random)]
    generators = random.getstate(), state[1].tobytes(), state[2:], np.random.get_bit_generator()
    process = signal.getsignal(signal.SIGINT), sys.gettrace(), sys.getrecursionlimit()
    return sys.stdout, os.urandom, hooks, generators, process, gc.get_threshold()


def rule_that(act, plain=False):
    def body(prefs, coins):
        act()
        return [(0, prefs[0][0] if plain else prefs.top(0, prefs.agents))]

    return mechanism("matching", plain=plain)(body)


def verdict(act, plain=False, **options):
    try:
        return check(rule_that(act, plain), n=3, exhaustive=True, **options).verdict
    except MechanismError as error:
        return str(error)


@contextlib.contextmanager
def host_thread(step):
    """A thread that does `step` over and over. Gives the list of what it returned."""
    results, done = [], threading.Event()

    def loop():
        while not done.wait(0.0002):
            results.append(step())

    thread = threading.Thread(target=loop)
    thread.start()
    try:
        yield results
    finally:
        done.set()
        thread.join()


def nap():
    time.sleep(0.001)


@pytest.mark.parametrize("borrow", [silenced, rare_full_collections, lambda: deeper_recursion(500)])
def test_the_first_to_borrow_may_be_the_first_to_return(borrow):
    before, first = everything(), contextlib.ExitStack()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(first.enter_context, borrow()).result()
        with borrow():
            during = sys.stdout, sys.getrecursionlimit()
            pool.submit(first.close).result()
            assert (sys.stdout, sys.getrecursionlimit()) == during
    assert everything() == before


def test_only_the_silenced_thread_is_silent(capsys):
    with ThreadPoolExecutor(1) as pool, silenced():
        with silenced():
            print("inner")
        print("outer")
        pool.submit(print, "host").result()
    print("after")
    assert capsys.readouterr().out == "host\nafter\n"


@pytest.mark.nightly
def test_overlapping_audits_keep_their_verdicts():
    def slowly(draw):
        return lambda: (nap(), draw())

    cases = [
        (nap, False, "proved"),
        (nap, True, "proved"),
        (slowly(lambda: random.random() + 1), True, "not-found"),
        (slowly(lambda: np.random.normal()), True, "not-found"),
        (slowly(lambda: shuffle([0, 1])), False, "global generator"),
        (slowly(lambda: np.random.rand()), False, "global generator"),
    ]
    np.random.normal()  # It keeps a second number for later.
    before = everything()
    with ThreadPoolExecutor(len(cases)) as pool:
        found = list(pool.map(lambda case: verdict(*case[:2]), cases))
    assert all(case[2] in each for case, each in zip(cases, found, strict=True)), found
    assert everything() == before


@pytest.mark.parametrize("plain", [False, True])
def test_the_hosts_draws_are_neither_disturbed_nor_blamed(plain):
    def draws():
        items = list(range(9))
        shuffle(items)
        return items, random.random(), np.random.normal()

    def start():
        random.seed(5)
        np.random.seed(5)

    start()
    with host_thread(draws) as drawn:
        assert verdict(nap, plain) == "proved"
    drawn.append(draws())
    start()
    assert len(drawn) > 5
    assert drawn == [draws() for _ in drawn]


@pytest.mark.parametrize(
    "draw", [taken_out, lambda: seed(1), lambda: random.choice("ab"), lambda: np.random.seed(1)]
)
def test_a_busy_host_does_not_hide_the_rules_draws(draw):
    with host_thread(lambda: random.random()):
        assert "global generator" in verdict(draw)


@pytest.mark.parametrize("plain", [False, True])
def test_a_draw_handed_to_a_waiting_thread_is_the_rules(plain):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(nap).result()
        assert "another thread" in verdict(lambda: pool.submit(random.random).result(), plain)


def test_a_function_taken_during_an_audit_draws_from_the_global_generator_afterwards():
    with host_thread(lambda: random.random) as taken:
        verdict(nap)
    stand_ins = {each for each in taken if each != taken_out}
    assert stand_ins
    for stand_in in stand_ins:
        random.seed(3)
        assert stand_in() == random.Random(3).random()


@pytest.mark.nightly_cases("as-chosen-False-True")
@pytest.mark.parametrize("outer", [False, True])
@pytest.mark.parametrize("inner", [False, True])
@pytest.mark.nightly_cases("as-chosen-True-True", "as-chosen-False-False")
def test_a_mechanism_may_call_check(outer, inner):
    rule = rule_that(lambda: None, inner)

    def audit():
        assert check(rule, n=2, exhaustive=True).verdict == "proved"

    before = everything()
    assert verdict(audit, outer) == "proved"
    assert everything() == before


@pytest.mark.nightly
def test_waiting_for_another_audit_is_no_hang():
    inside = threading.Event()

    def slow():
        inside.set()
        time.sleep(0.6)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(rule_that(slow, plain=True), {"a": ["b"], "b": ["a"]})
        inside.wait()
        assert verdict(lambda: None, plain=True, run_limit=0.2) == "proved"


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_memory_is_measured_off_linux(platform, monkeypatch):
    psutil = pytest.importorskip("psutil")
    here = limits.memory_used(), limits.default_memory_limit()
    monkeypatch.setattr(limits, "sys", type("sys", (), {"platform": platform}))
    assert (limits.memory_used(), limits.default_memory_limit()) == pytest.approx(here, rel=0.1)
    assert limits.default_memory_limit() < psutil.virtual_memory().total


def hooks_left_by(monkeypatch, rule, **options):
    asked = []
    for module in (chance.hooks, chance.watch):
        monkeypatch.setattr(module, "listen_to_the_system", lambda: asked.append(True))
    check(rule, n=3, exhaustive=True, **options)
    return asked


def test_a_rule_that_only_computes_leaves_no_audit_hook(monkeypatch, tmp_path):
    assert not hooks_left_by(monkeypatch, "rsd")
    assert not hooks_left_by(monkeypatch, "rsd", resume=tmp_path)
    assert not hooks_left_by(monkeypatch, rule_that(lambda: sorted([2, 1])))

    def with_imports():
        import copy
        from operator import itemgetter

        return itemgetter(0)(copy.deepcopy([1]))

    assert not hooks_left_by(monkeypatch, rule_that(with_imports))


@pytest.mark.parametrize(
    "act",
    [
        lambda: open,
        lambda: os.getcwd,
        lambda: __import__("math"),
        lambda get=operator.attrgetter: None,
        lambda run=os.system: None,
        lambda unseen=(*range(60), open): None,
        functools.partial(len, {open}),
        functools.partial(len, {open: 1}),
    ],
)
def test_a_rule_that_could_reach_the_system_is_watched(monkeypatch, act):
    assert hooks_left_by(monkeypatch, rule_that(act))


def test_a_second_ctrl_c_stops_a_loop_of_audits(monkeypatch):
    rule = rule_that(lambda: signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr(host, "REPEAT_SECONDS", 0)
    assert [check(rule, n=3).verdict for _ in range(2)] == ["incomplete"] * 2
    monkeypatch.setattr(host, "REPEAT_SECONDS", 1e9)
    with pytest.raises(KeyboardInterrupt):
        check(rule, n=3)
    assert check("rsd", n=3, exhaustive=True).verdict == "proved"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
