"""Proofs of efficiency and stability: `python -m benchmarks.properties`.

`rsd --n 8` must be proved efficient within 10 s, and `deferred-acceptance --n 4` stable within
twice the time of its proof of truthfulness. A user's property that reads first choices must be
proved for `house-sd --n 8`. Times are CPU seconds, on one core.
"""

import sys
import time

import mechaudit
from benchmarks.process import print_table

EFFICIENT_SECONDS, STABLE_FACTOR = 10, 2


def somebody_is_happy(prefs, outcome):
    if not any(prefs.top(a, prefs.right) in outcome[a] for a in prefs.left):
        return "nobody gets their first choice"
    return None


PROOFS = (
    ("house-sd", 8, somebody_is_happy, None),
    ("rsd", 8, "efficient", None),
    ("deferred-acceptance", 4, "truthful", "left"),
    ("deferred-acceptance", 4, "stable", None),
)


def row(rule, n, name, agents, seconds):
    start = time.process_time()
    report = mechaudit.check(rule, n, property=name, agents=agents, exhaustive=True)
    seconds[name] = time.process_time() - start
    if report.verdict != "proved":
        sys.exit(str(report))
    return rule, str(n), report.property, f"{report.runs:,}", f"{seconds[name]:.1f}"


def main():
    seconds = {}
    header = "mechanism", "n", "property", "executions", "seconds"
    print_table(header, (row(*each, seconds) for each in PROOFS))
    limits = {"efficient": EFFICIENT_SECONDS, "stable": STABLE_FACTOR * seconds["truthful"]}
    missed = [name for name, limit in limits.items() if seconds[name] > limit]
    sys.exit(f"missed the target for {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
