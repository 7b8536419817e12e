"""What it costs to audit code that was not written for mechaudit, and a market of real size.

Run as `python -m benchmarks.libraries [--repeats 7]`. Times are CPU seconds, the least of the
repeats. Exit 1 if a target is missed.
"""

import argparse
import sys
import time
from itertools import permutations, product
from pathlib import Path

from mechaudit import check
from mechaudit.mechanisms import resolve

MARRIAGE = f"{Path(__file__).parent.parent / 'examples' / 'stable_marriage.py'}:marriage"
LEFT, RIGHT = (0, 1, 2), (3, 4, 5)
MOST_RATIO, MOST_SECONDS = 2.0, 60.0


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def call_on_every_profile(function):
    """The floor: the bare function on fresh lists, and nothing done with its outcome."""
    lists = [list(permutations(RIGHT))] * 3 + [list(permutations(LEFT))] * 3
    calls = 0
    for profile in product(*lists):
        function({a: list(profile[a]) for a in LEFT}, {b: list(profile[b]) for b in RIGHT}, None)
        calls += 1
    return calls


def row(what, seconds, result):
    print(f"| {what} | {seconds:.2f} | {result} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    repeats = parser.parse_args().repeats
    marriage = resolve(MARRIAGE)
    floors, proofs = [], []
    for _ in range(max(1, repeats)):
        floors.append(timed(lambda: call_on_every_profile(marriage.function)))
        proofs.append(timed(lambda: check(marriage, 3, exhaustive=True, agents="left")))
    (floor, calls), (proof, report) = min(floors), min(proofs, key=lambda each: each[0])
    print("| task | CPU seconds | result |\n|---|--:|---|")
    row("`matching`'s stable marriage, once on each 3×3 profile", floor, f"{calls:,} calls")
    ratio = f"{proof / floor:.2f}× the calls (target {MOST_RATIO:g}×)"
    row("its proof for proposers", proof, f"{report.verdict}, {ratio}")
    seconds, big = timed(lambda: check("deferred-acceptance", 400, list_length=10, agents="left"))
    tried = f"{big.verdict} after {big.runs:,} runs (target {MOST_SECONDS:g} s)"
    row("`deferred-acceptance`, 400×400, lists of ten, proposers", seconds, tried)
    verdicts = (report.verdict, big.verdict) == ("proved", "not-found")
    sys.exit(not verdicts or proof > MOST_RATIO * floor or seconds > MOST_SECONDS)


if __name__ == "__main__":
    main()
