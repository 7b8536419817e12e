"""Speed-up of `batch` on two workers, and its memory as the jobs grow.

Run as `python -m benchmarks.batch` on a quiet machine with two cores or more. Times are wall
seconds of the whole command, start-up included. Two virtual cores may give far less than twice the
work of one, so the same proofs also run as two unrelated one-worker batches: that is about the most
that the machine allows. The three ways take turns, three times, and the median of each counts. Exit
1 if a target is missed.
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.process import measure, median, print_table

SPEED_UP, GROWTH = 1.7, 1.15
PROOFS = (
    'mechanisms = ["rsd", "serial-tour"]\nn = 8\nexhaustive = true\nseeds = {{from = 1, to = {}}}'
)
SMALL = 'mechanisms = "rsd"\nn = 4\nsamples = 1\nseeds = {{from = 1, to = {}}}'


def batch(table, jobs):
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.toml")
        plan.write_text(f"[[audit]]\n{table}\n")
        return measure("batch", plan, "--out", folder, "--jobs", jobs)


def halves():
    """The slower of two batches that run at once, each with half of the proofs."""
    with ThreadPoolExecutor(2) as threads:
        runs = threads.map(batch, [PROOFS.format(15)] * 2, [1, 1])
        return max(runs, key=lambda run: run.seconds)


def row(work, jobs, run, remark=""):
    return work, jobs, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", remark


def main():
    proofs = PROOFS.format(30)
    turns = [(batch(proofs, 1), batch(proofs, 2), halves()) for _ in range(3)]
    one, two, apart = map(median, zip(*turns, strict=True))
    few, lots = batch(SMALL.format(1_000), 2), batch(SMALL.format(10_000), 2)
    gain, growth = one.seconds / two.seconds, lots.megabytes / few.megabytes
    rows = [
        row("60 proofs at n=8", 1, one),
        row("60 proofs at n=8", 2, two, f"{gain:.2f}× as fast"),
        row("the same, as two batches", "1 each", apart, f"{one.seconds / apart.seconds:.2f}×"),
        row("1,000 small jobs", 2, few),
        row("10,000 small jobs", 2, lots, f"{growth:.2f}× the memory"),
    ]
    print_table(["batch", "workers", "seconds", "MB", ""], rows)
    sys.exit(gain < SPEED_UP or growth > GROWTH)


if __name__ == "__main__":
    main()
