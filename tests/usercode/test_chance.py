"""Chance that is not listed never ends in a proof, and a constant seed is named."""

import collections
import contextlib
import copy
import dataclasses
import datetime
import email.utils
import functools
import gc
import importlib
import json
import logging
import math
import operator
import os
import pickle
import random
import re
import struct
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from os import urandom
from pathlib import Path
from time import perf_counter_ns

import hypothesis
import numpy as np
import pandas as pd
import pytest

from mechaudit import MechanismError, check, mechanism, replay, run
from mechaudit.usercode.chance.watch import RngSnapshot

STORED = Path(__file__).parents[1] / "stored" / "format-1" / "seeded"
KEPT = np.random.default_rng(1)


def spiteful_if(happens, plain=True):
    """Manipulable exactly when `happens()`."""

    def rule(reports, chance):
        ranking = list(reports[0] if plain else reports.ranking(0))
        return [(0, ranking[-1 if happens() else 0])]

    def two_sides(left, right, rng):
        return rule(left, rng)

    return mechanism("one-sided", plain=plain)(two_sides if plain else rule)


def audit(happens, plain=True, **options):
    return check(spiteful_if(happens, plain), 1, m=2, exhaustive=True, samples=2, **options)


class Homemade(random.Random):
    pass


def on_a_new_thread():
    drawn = []
    thread = threading.Thread(target=lambda: drawn.append(random.Random().random()))
    thread.start()
    thread.join()
    return drawn[0] < 1e-9


def from_the_device():
    with open("/dev/urandom", "rb") as device:
        return device.read(8) == bytes(8)


@dataclasses.dataclass
class Round:
    opened: datetime.datetime = dataclasses.field(default_factory=datetime.datetime.now)


def clocks_by_other_names():
    alias, stamp, when = datetime.date.today, pd.Timestamp.now, "Today"
    packed, stamps = functools.partial(time.time), collections.defaultdict(datetime.datetime.now)
    caller, epoch = operator.methodcaller("now"), datetime.datetime(2000, 1, 1)
    return {
        "a default factory": lambda: Round().opened.year == 1999,
        "an alias": lambda: alias().year == 1999,
        "an alias from pandas": lambda: stamp().year == 1999,
        "a partial": lambda: packed() < 0,
        "a defaultdict": lambda: stamps[object()].year == 1999,
        "a method caller": lambda: caller(datetime.datetime).year == 1999,
        "an instance's method": lambda: epoch.now().year == 1999,
        "a word for pandas": lambda: pd.to_datetime("today").year == 1999,
        "a word in a variable": lambda: np.array(when, "M8[D]").astype(int) == 0,
        "a library's call": lambda: email.utils.localtime().year == 1999,
        "the process's times": lambda: os.times().elapsed < 0,
    }


def hidden_sources():
    homemade, taken, deep = Homemade(), random.Random().random, [0] * 60 + [random.Random()]
    cached_generator = functools.cache(lambda: np.random.default_rng(5))
    return {
        "spawn": lambda: KEPT.spawn(1)[0].random() < 1e-9,
        "urandom": lambda: urandom(8) == bytes(8),
        "urandom as a default": lambda source=urandom: source(8) == bytes(8),
        "the device": from_the_device,
        "uuid": lambda: uuid.uuid4().int == 0,
        "SystemRandom": lambda: random.SystemRandom().random() < 1e-9,
        "a bit generator": lambda: np.random.Generator(np.random.PCG64()).random() < 1e-9,
        "a subclass": lambda: homemade.random() < 1e-9,
        "a bound method": lambda: taken() < 1e-9,
        "far down a list": lambda: deep[-1].random() < 1e-9,
        "behind a cache": lambda: cached_generator().random() < 1e-9,
        "a new thread": on_a_new_thread,
        "a process": lambda: subprocess.call(["true"]) == 7,
        "the clock": lambda: time.time() % 1000 < 1e-9,
        "a deadline": lambda: time.monotonic() - time.monotonic() > 60,
        "the clock, imported": lambda: perf_counter_ns() % 10**12 == 0,
        "the clock, as text": lambda: f"{time.time():.9f}".endswith("123456789"),
        "the clock as a seed": lambda: random.Random(int(time.time())).random() < 1e-9,
        "numpy's date": lambda: np.datetime64("now").astype(int) == 0,
        "the date": lambda: datetime.datetime.now().year == 1999,
        **clocks_by_other_names(),
    }


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("name", hidden_sources())
def test_hidden_chance_is_never_proved(name, plain):
    try:
        told = " ".join(str(audit(hidden_sources()[name], plain)).split())
    except MechanismError as error:
        told = str(error)
    gap = re.search(r"not covered (the rule's )?chance that (no seed fixes|cannot be enum)", told)
    assert "no proof can cover" in told or (told.startswith("not-found") and gap)


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("name", ["spawn", "a subclass", "far down a list", "behind a cache"])
def test_an_idle_thread_hides_no_generator(name, plain):
    """A notebook always has such threads."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        test_hidden_chance_is_never_proved(name, plain)


def test_looking_for_generators_keeps_no_object_alive():
    """What one audit kept, the next would keep too, and memory would grow geometrically."""
    bystander = Homemade()
    owners = sys.getrefcount(bystander)
    gc.disable()
    try:
        RngSnapshot([], [bystander])
        assert sys.getrefcount(bystander) == owners
    finally:
        gc.enable()


@pytest.mark.parametrize("plain", [True, False])
def test_a_waiting_thread_draws_for_the_rule(plain):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        report = audit(lambda: pool.submit(np.random.default_rng).result() is None, plain)
    assert report.verdict == "not-found"


@pytest.mark.parametrize("plain", [True, False])
def test_a_rule_may_time_itself(plain):
    def timed():
        start = time.perf_counter()
        logging.getLogger("rule").warning("took %.3f s", time.perf_counter() - start)
        elapsed = 1000 * (time.perf_counter() - start)
        print(f"{elapsed:.1f} ms")

    assert audit(timed, plain).verdict == "proved"


WITHOUT_A_CLOCK = {
    "a frame": lambda: pd.DataFrame({"a": [2.0, 1.0]}).sort_values("a").groupby("a").size().empty,
    "numpy's dates": lambda: np.datetime64("2020-01-02") < np.datetime64("2020-01-01"),
    "pandas' dates": lambda: pd.to_datetime(pd.Series(["2020-01-02"])).dt.day[0] == 1,
    "a date as text": lambda: datetime.date(2020, 1, 2).strftime("%d") == time.ctime(0),
}


@pytest.mark.parametrize("name", WITHOUT_A_CLOCK)
def test_given_dates_are_no_clock(name):
    assert audit(WITHOUT_A_CLOCK[name]).verdict == "proved"


def test_a_library_on_the_path_is_not_read_as_the_rule(tmp_path, monkeypatch):
    """It may name the clock in code that the rule never calls, as pandas does."""
    for folder in ("dated", "dated-1.0.dist-info"):
        (tmp_path / folder).mkdir()
    source = "import datetime\ndef year(of=2000): return of or datetime.date.today().year"
    (tmp_path / "dated" / "__init__.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    year = importlib.import_module("dated").year
    try:
        assert audit(lambda: year() == 1999).verdict == "proved"
        assert audit(lambda: year(None) == 1999).verdict == "not-found"
    finally:
        del sys.modules["dated"]


def swallowed(ticket):
    try:
        return float.hex(ticket) == ""
    except BaseException:
        return True


def rare_if_real(ticket):
    with contextlib.suppress(Exception):
        return float.hex(ticket) and ticket < 1e-9


READS = {
    "arithmetic": lambda u: 1 - u > 2,
    "a cast": lambda u: int(u) == 1,
    "C code": lambda u: math.sqrt(u) > 1 or struct.pack("d", u) == b"",
    "a float array": lambda u: np.array([u], float)[0] > 1,
    "a hash": lambda u: len({u}) == 2,
    "text": lambda u: f"{u}" == "",
    "a method": lambda u: u.is_integer(),
    "equality": lambda u: u == 0.5,
    "pickle": lambda u: pickle.loads(pickle.dumps(u)) > 1,
}


@pytest.mark.parametrize("read", READS.values(), ids=READS)
def test_reading_a_ticket_falls_back_to_seeds_and_names_the_line(read):
    report = audit(lambda: read(random.random()))
    assert report.verdict == "not-found"
    assert f"(test_chance.py, line {read.__code__.co_firstlineno})" in report.notes[0]


@pytest.mark.parametrize(
    "read",
    [
        swallowed,
        rare_if_real,
        lambda u: json.dumps(u) == "",
        lambda u: type(u) is not float,
        lambda u: type(u) is float and u < 1e-9,
        lambda u: np.array([u]).dtype == float and u < 1e-9,
        lambda u: np.isnan(np.array([u])).any(),
    ],
)
def test_code_that_needs_a_real_float_gets_one(read):
    assert audit(lambda: read(random.random())).verdict in ("not-found", "manipulable")
    assert audit(lambda: read(random.random()), coins=0).verdict == "proved"


def test_a_ticket_passes_for_a_float_and_may_be_copied():
    def happens():
        ticket = random.random()
        return not isinstance(ticket, float) or copy.deepcopy([ticket])[0] != ticket

    assert audit(happens).verdict == "proved"


def test_a_rare_draw_is_found_and_so_is_a_rare_crash():
    assert audit(lambda: random.random() < 1e-7).witness.coins == (0,)
    with pytest.raises(MechanismError, match="ZeroDivisionError"):
        audit(lambda: random.random() < 1e-7 and 1 / 0)


def test_a_generator_whose_state_is_put_back_has_still_drawn():
    def happens():
        state, number = KEPT.bit_generator.state, KEPT.bit_generator.random_raw()
        KEPT.bit_generator.state = state
        return number == 5

    assert audit(happens).verdict == "not-found"


@pytest.mark.parametrize("draw", [lambda: random.randrange(999), lambda: random.random()])
def test_a_draw_that_is_kept_out_of_reach_for_later_runs(draw):
    drawn = [None] * 20_000  # Too large to be watched for leftovers.

    def happens():
        if drawn[-1] is None:
            drawn[-1] = draw()
        return drawn[-1] < 1e-9

    assert audit(happens).verdict == "not-found"


def redrawing():
    while random.randrange(2) == 0:
        pass


def retossing():
    while random.random() < 0.5:
        pass


@pytest.mark.parametrize("draw", [redrawing, retossing, lambda: random.shuffle(list(range(12)))])
def test_draws_that_are_too_many_to_list_get_seeds(draw):
    assert audit(draw).verdict == "not-found"


SEEDED = {
    "Random": lambda: random.Random(7).randrange(50),
    "random.seed": lambda: random.seed(7) or random.randrange(50),
    "numpy seed": lambda: np.random.seed(7) or np.random.randint(50),
    "default_rng": lambda: np.random.default_rng(seed=7).integers(50),
    "RandomState": lambda: np.random.RandomState(7).randint(50),
}


@pytest.mark.nightly_cases(
    "as-chosen-Random", "as-chosen-numpy seed", "as-chosen-default_rng", "as-chosen-RandomState"
)
@pytest.mark.parametrize("draw", SEEDED.values(), ids=SEEDED)
def test_a_constant_seed_is_named_and_can_be_opened(draw):
    def happens():
        return draw() == 1

    report, line = audit(happens), draw.__code__.co_firstlineno
    assert report.verdict == "proved"
    assert f"only the constant seed 7 (test_chance.py, line {line}). --open-seeds" in report.scope
    opened = json.loads(json.dumps(audit(happens, open_seeds=True).to_json()))
    assert replay(opened, mechanism=spiteful_if(happens)).reproduces
    assert audit(lambda: draw() != draw(), open_seeds=True).verdict == "proved"


@pytest.mark.parametrize("plain", [True, False])
def test_a_seed_whose_lottery_cannot_be_listed_is_opened_by_seeds(plain):
    def happens():
        return np.random.Generator(np.random.PCG64(7)).random() < 1e-9

    assert "only the constant seed 7" in audit(happens, plain).scope
    assert audit(happens, plain, open_seeds=True).verdict == "not-found"


@pytest.mark.parametrize("opened", [False, True])
def test_a_seed_that_follows_from_the_reports_is_no_constant(opened):
    @mechanism("one-sided", plain=True)
    def rule(left, right, rng):
        return {1: left[1][-1 if random.Random(left[0][0]).randrange(50) == 0 else 0]}

    report = check(rule, 2, exhaustive=True, open_seeds=opened)
    assert (report.verdict, "seed" in report.scope) == ("proved", False)


@pytest.mark.nightly
def test_open_seeds_and_plans_reach_workers():
    @mechanism("one-sided", plain=True)
    def rule(left, right, rng):
        rare = left[0][0] > left[0][1] and random.Random(7).random() < 1e-9
        return {1: left[1][-1 if rare else 0]}

    assert "constant seed 7" in check(rule, 2, exhaustive=True, jobs=2).scope
    assert check(rule, 2, exhaustive=True, jobs=2, open_seeds=True).verdict == "manipulable"


@pytest.mark.parametrize(
    ("name", "spiteful_seeds"),
    [
        ("global_random", [14]),
        ("global_numpy", [0, 1, 8, 10]),
        ("new_generators", [6]),
        ("own_rng", [10]),
    ],
)
def test_a_seed_means_what_it_meant_in_the_first_release(name, spiteful_seeds):
    assert replay(STORED / f"{name}.json").reproduces
    rule, lists = (
        f"{STORED / 'rules.py'}:{name}",
        {"a": ["b", "c"], "b": ["a", "c"], "c": ["a", "b"]},
    )
    assert [s for s in range(15) if run(rule, lists, s).named == [("a", "c")]] == spiteful_seeds


LATE_IMPORT = """
from mechaudit import mechanism

def draw():
    import numpy
    return numpy.random.default_rng(7).random()

@mechanism("matching")
def rule(prefs, coins):
    return [(0, 1)] if draw() < 2 else []
"""


@pytest.mark.nightly
def test_numpy_is_watched_though_the_rule_loads_it_late(tmp_path):
    (tmp_path / "late.py").write_text(LATE_IMPORT)
    command = [sys.executable, "-m", "mechaudit", "check", f"{tmp_path}/late.py:rule"]
    ran = subprocess.run([*command, "--n", "2", "--exhaustive", "--json"], capture_output=True)
    assert "constant seed 7 (late.py, line 6)" in json.loads(ran.stdout)["scope"]


def test_a_library_that_times_the_garbage_collector_is_not_the_rule():
    @hypothesis.settings(database=None, max_examples=1)
    @hypothesis.given(hypothesis.strategies.none())
    def leaves_its_callback(_):
        pass

    leaves_its_callback()
    assert any(each.__module__.startswith("hypothesis") for each in gc.callbacks)
    rule = spiteful_if(lambda: gc.collect(0) < 0)
    assert check(rule, 1, m=2, exhaustive=True).verdict == "proved"
