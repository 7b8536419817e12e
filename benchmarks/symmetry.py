"""Proofs given symmetry, with the test of the declaration, each beside its floor.

Run as `python -m benchmarks.symmetry [--quick]`. The floor is the bare function on input that is
ready made, as often as the audit calls it at the size asked. Times are CPU seconds. Exit 1 if a
target is missed.
"""

import argparse
import random
import sys
import time

from benchmarks.process import print_table
from benchmarks.table import LEAST_SAVING, saving, timed
from mechaudit import check
from mechaudit.api.check import make_task
from mechaudit.model.coins import FixedCoins
from mechaudit.model.profile import Profile
from mechaudit.options.check import Settings

MOST_SECONDS, LEAST_SPEED_UP = 10, 10
PROOFS = [
    ("rsd", {"n": 50}),
    ("serial-tour", {"n": 50}),
    ("house-rsd", {"n": 50}),
    ("hybrid-densest", {"n": 40}),
    ("deferred-acceptance", {"n": 4, "agents": "left"}),
]
FLOOR_SAMPLE = 200


def prove(name, options, declared="all"):
    report = check(name, exhaustive=True, assume_symmetric=declared, **options)
    if report.verdict != ("proved-if-symmetric" if declared else "proved"):
        sys.exit(f"{name} is {report.verdict}")
    return report


def calls_at_full_size(task, name, options):
    code, calls = task.mechanism.function.__code__, 0

    def count(frame, event, _):
        nonlocal calls
        if event == "call" and frame.f_code is code:
            calls += len(frame.f_locals["prefs"].agents) == task.market.size

    sys.settrace(count)
    try:
        prove(name, options)
    finally:
        sys.settrace(None)
    return calls


def seconds_a_call(task):
    market, function, rng = task.market, task.mechanism.function, random.Random(0)
    options = list(map(market.options, market.agents))
    ready = [
        (
            Profile(market, [rng.sample(x, len(x)) for x in options]).preferences(),
            FixedCoins(seed=k),
        )
        for k in range(FLOOR_SAMPLE)
    ]
    return timed(time.process_time, lambda: [function(*each) for each in ready])[0] / FLOOR_SAMPLE


def row(name, options, times):
    task = make_task(name, Settings(**options))
    times[name], report = timed(time.process_time, lambda: prove(name, options))
    calls = calls_at_full_size(task, name, options)
    floor = calls * seconds_a_call(task)
    figures = f"{times[name]:.2f}", f"{floor:.2f}", f"{times[name] / floor:.1f}"
    return f"`{name}`", options["n"], f"{report.runs:,}", f"{calls:,}", *figures


def speed_up(name, options, reduced):
    whole, report = timed(time.process_time, lambda: prove(name, options, None))
    print(
        f"Without symmetry, `{name}` takes {report.runs:,} executions and {whole:.1f} s: "
        f"{whole / reduced:.1f}× as long."
    )
    return whole / reduced


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the proof without symmetry")
    quick, times = parser.parse_args().quick, {}
    header = ["proof", "n", "executions", "calls, with the test", "proof, s", "floor, s", "× floor"]
    print_table(header, (row(*each, times) for each in PROOFS))
    name, options = PROOFS[-1]
    quicker = quick or speed_up(name, options, times[name]) >= LEAST_SPEED_UP
    fewer = saving(4, 4) >= LEAST_SAVING
    sys.exit(not (quicker and fewer and max(times.values()) <= MOST_SECONDS))


if __name__ == "__main__":
    main()
