"""Exact counts against brute force: `python -m benchmarks.counts`.

Boston with four students, four schools of one seat and fixed priorities has 331,776 profiles. The
brute force is as cheap as it can be: one unguarded run for each profile, and each lie a look-up.
"""

import time
from itertools import permutations, product

from benchmarks.process import judge_targets, print_table
from mechaudit import FixedCoins, measure
from mechaudit.mechanisms import resolve
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile

PRIORITIES = (0, 1, 2, 3), (1, 3, 0, 2), (2, 0, 3, 1), (3, 2, 1, 0)
SCHOOLS = 4, 5, 6, 7


def brute_force():
    market, rule = market_of("two-sided", 4, 4), resolve("boston").function
    lists = list(permutations(SCHOOLS))
    gets = {
        each: dict(rule(Profile(market, (*each, *PRIORITIES)).preferences(), FixedCoins()))
        for each in product(lists, repeat=4)
    }

    def can_gain(profile, student):
        truth, before, after = profile[student], profile[:student], profile[student + 1 :]
        better = truth[: truth.index(gets[profile][student])]
        return better and any(gets[(*before, lie, *after)][student] in better for lie in lists)

    return sum(any(can_gain(profile, student) for student in range(4)) for profile in gets)


def by_classes():
    instance = {
        "left": {f"s{a}": [f"c{b}" for b in SCHOOLS] for a in range(4)},
        "right": {f"c{b}": [f"s{a}" for a in PRIORITIES[b - 4]] for b in SCHOOLS},
    }
    result = measure("boston", instance=instance, vary="left")
    assert result.exact
    return result.rules["boston"].failing


def timed(count):
    start = time.process_time()
    return count(), time.process_time() - start


def main():
    (failing, quick), (expected, slow) = timed(by_classes), timed(brute_force)
    rows = [("measure", failing, quick), ("brute force", expected, slow)]
    header = "Boston 4x4 by", "manipulable profiles", "CPU seconds"
    print_table(header, ((name, f"{count:,}", f"{cpu:.2f}") for name, count, cpu in rows))
    judge_targets(
        {
            "the two counts agree": failing == expected,
            "counted in 30 s": quick <= 30,
            "ten times as fast as brute force": 10 * quick <= slow,
        }
    )


if __name__ == "__main__":
    main()
