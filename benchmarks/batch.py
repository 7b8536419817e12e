"""Speed-up of `batch` on two workers, and its memory as the jobs grow.

Run as `python -m benchmarks.batch` on a quiet machine with two cores or more. Times are wall
seconds of the whole command, start-up included. One and two workers take turns, three times, and
the median of each counts: a shared machine's speed drifts. Exit 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.process import measure, median, print_table

SPEED_UP, GROWTH = 1.7, 1.15
PROOFS = (
    'mechanisms = ["rsd", "serial-tour"]\nn = 8\nexhaustive = true\nseeds = {from = 1, to = 30}'
)
SMALL = 'mechanisms = "rsd"\nn = 4\nsamples = 1\nseeds = {{from = 1, to = {}}}'


def batch(table, jobs):
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.toml")
        plan.write_text(f"[[audit]]\n{table}\n")
        return measure("batch", plan, "--out", folder, "--jobs", jobs)


def row(work, jobs, run, remark=""):
    return work, jobs, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", remark


def main():
    turns = [(batch(PROOFS, 1), batch(PROOFS, 2)) for _ in range(3)]
    one, two = map(median, zip(*turns, strict=True))
    few, lots = batch(SMALL.format(1_000), 2), batch(SMALL.format(10_000), 2)
    gain, growth = one.seconds / two.seconds, lots.megabytes / few.megabytes
    rows = [
        row("60 proofs at n=8", 1, one),
        row("60 proofs at n=8", 2, two, f"{gain:.2f}× as fast"),
        row("1,000 small jobs", 2, few),
        row("10,000 small jobs", 2, lots, f"{growth:.2f}× the memory"),
    ]
    print_table(["batch", "workers", "seconds", "MB", ""], rows)
    sys.exit(gain < SPEED_UP or growth > GROWTH)


if __name__ == "__main__":
    main()
