"""A plain function's proof, beside the bare calls that it cannot do without.

Run as `python -m benchmarks.table [--repeats 3]`. Times are the least of the repeats: CPU seconds,
and wall seconds where workers are compared. Exit 1 if a target is missed.
"""

import argparse
import sys
import time
from fractions import Fraction
from itertools import permutations, product

from benchmarks.process import judge_targets
from mechaudit import InputError, Lottery, check, mechanism

MOST_RATIO, MOST_EXTRA, LEAST_SPEED_UP, LEAST_SAVING = 1.5, 15e-6, 1.7, 20
MOST_WAIT = 2.0


def serve(left, order):
    taken, pairs = set(), []
    for agent in order:
        for house in left[agent]:
            if house not in taken:
                taken.add(house)
                pairs.append((agent, house))
                break
    return pairs


@mechanism(problem="one-sided", plain=True)
def dictatorship(left, right, rng):
    return serve(left, left)


@mechanism(problem="one-sided", plain=True)
def two_orders(left, right, rng):
    orders = list(left), list(left)[::-1]
    return Lottery([(Fraction(1, 2), serve(left, order)) for order in orders])


@mechanism(problem="one-sided", plain=True)
def random_order(left, right, rng):
    order = list(left)
    rng.shuffle(order)
    return serve(left, order)


class Dealt:
    """For the floor of a rule that draws: an `rng` that has its order ready."""

    def __init__(self, order):
        self.order = order

    def shuffle(self, items):
        items[:] = self.order


def call_on_every_profile(rule, n, m):
    """The floor: the bare function on fresh lists, and nothing done with its outcome."""
    function, agents, houses = rule.function, range(n), range(n, n + m)
    calls = 0
    for rng in map(Dealt, permutations(agents)) if rule is random_order else [None]:
        for profile in product(permutations(houses), repeat=n):
            function({a: list(profile[a]) for a in agents}, {b: [] for b in houses}, rng)
            calls += 1
    return calls


def timed(clock, work):
    start = clock()
    result = work()
    return clock() - start, result


def least(repeats, clock, *works):
    """Each work's least time and its result. They take turns, so as to share any noise."""
    rounds = [[timed(clock, work) for work in works] for _ in range(repeats)]
    return [min(each, key=lambda pair: pair[0]) for each in zip(*rounds, strict=True)]


def prove(rule, n, m, **options):
    report = check(rule, n, m=m, exhaustive=True, **options)
    if not report.verdict.startswith("proved"):
        sys.exit(f"{rule.name} is {report.verdict}")
    return report


def beside_the_floor(repeats, rule, n, m):
    """Prints a row, and gives whether it meets the target."""
    (floor, calls), (proof, _) = least(
        repeats,
        time.process_time,
        lambda: call_on_every_profile(rule, n, m),
        lambda: prove(rule, n, m),
    )
    extra = (proof - floor) / calls
    figures = f"{floor:.2f} | {proof:.2f} | {proof / floor:.1f}× | {extra * 1e6:.1f}"
    print(f"| `{rule.name}`, {n}×{m} | {calls:,} | {figures} |", flush=True)
    return proof <= MOST_RATIO * floor or extra <= MOST_EXTRA


def speed_up(repeats, rule, n, m):
    (one, _), (two, _) = least(
        repeats, time.perf_counter, lambda: prove(rule, n, m), lambda: prove(rule, n, m, jobs=2)
    )
    print(f"`{rule.name}`, {n}×{m}: {one:.2f} s, and {two:.2f} s with two jobs: {one / two:.2f}×.")
    return one / two


def refusal(n):
    """The CPU seconds until a table that is out of reach is refused."""
    start = time.process_time()
    try:
        prove(dictatorship, n, n)
    except InputError as error:
        seconds = time.process_time() - start
        print(f"{n}×{n} is refused after {seconds:.2f} s: {str(error).partition('. A quick')[0]}.")
        return seconds
    sys.exit(f"{n}×{n} was not refused")


def saving(n, m):
    """How many times fewer calls than profiles a proof takes, given symmetry. All are counted."""
    calls = 0

    def count(frame, event, _):
        nonlocal calls
        calls += event == "call" and frame.f_code is dictatorship.function.__code__

    sys.setprofile(count)
    try:
        prove(dictatorship, n, m, assume_symmetric="right")
    finally:
        sys.setprofile(None)
    profiles = len(list(permutations(range(m)))) ** n
    print(f"Given symmetric houses, {n}×{m} takes {calls:,} calls: 1 in {profiles / calls:.1f}.")
    return profiles / calls


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = max(1, parser.parse_args().repeats)
    print(
        "| rule | calls | bare, s | proof, s | ratio | µs more a call |\n|---|--:|--:|--:|--:|--:|"
    )
    quick = beside_the_floor(repeats, dictatorship, 4, 4)
    beside_the_floor(repeats, two_orders, 4, 4)
    beside_the_floor(repeats, random_order, 3, 4)
    print()
    small, large = speed_up(repeats, dictatorship, 4, 4), speed_up(1, dictatorship, 3, 5)
    wait, saved = max(refusal(5), refusal(8)), saving(4, 4)
    judge_targets(
        {
            f"4×4 within {MOST_RATIO}× the bare calls, or {MOST_EXTRA * 1e6:.0f} µs a call": quick,
            f"4×4 {LEAST_SPEED_UP}× faster on two cores": small >= LEAST_SPEED_UP,
            f"3×5 {LEAST_SPEED_UP}× faster on two cores": large >= LEAST_SPEED_UP,
            f"a refusal within {MOST_WAIT:.0f} s": wait <= MOST_WAIT,
            f"one call in {LEAST_SAVING}, given symmetry": saved >= LEAST_SAVING,
        }
    )


if __name__ == "__main__":
    main()
