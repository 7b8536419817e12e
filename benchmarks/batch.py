"""Speed-up on two workers, and memory, for `batch` and `check --jobs`.

Run as `python -m benchmarks.batch [speed] [many] [proof]` on a quiet machine with two cores or
more. Times are wall seconds of the whole command, start-up included. Memory is the peak, sampled
ten times a second, of the resident sizes of the command and all its processes added up.
Exit 1 if a target is missed.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

SPEED_UP, GROWTH, PROOF_MB = 1.7, 1.15, 500
PROOFS = (
    'mechanisms = ["rsd", "serial-tour"]\nn = 8\nexhaustive = true\nseeds = {from = 1, to = 30}'
)
SMALL = 'mechanisms = "rsd"\nn = 4\nsamples = 1\nseeds = {{from = 1, to = {}}}'


def measure(*arguments):
    """The seconds and peak megabytes of a command, which must succeed."""
    start, peak = time.monotonic(), 0
    command = [sys.executable, "-m", "mechaudit", *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
    if process.returncode:
        sys.exit(f"{' '.join(command[2:])} ended with {process.returncode}")
    return time.monotonic() - start, peak / 1e6


def batch(table, jobs):
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.toml")
        plan.write_text(f"[[audit]]\n{table}\n")
        return measure("batch", plan, "--out", folder, "--jobs", jobs)


def rsd(n, jobs):
    return measure("check", "rsd", "--n", n, "--exhaustive", "--jobs", jobs)


def show(name, jobs, measured, remark=""):
    print(f"{name:26}{jobs:>7}{measured[0]:9.1f}{measured[1]:7.0f}  {remark}".rstrip(), flush=True)


def compare(name, run):
    """Run on one worker and on two. Gives the speed-up and the memory of the second."""
    one = run(1)
    show(name, 1, one)
    two = run(2)
    show(name, 2, two, f"{one[0] / two[0]:.2f}× as fast")
    return one[0] / two[0], two[1]


def speed():
    return compare("batch of 60 proofs at n=8", lambda jobs: batch(PROOFS, jobs))[0] >= SPEED_UP


def many():
    few = batch(SMALL.format(1_000), 2)
    show("batch of 1,000 small jobs", 2, few)
    lots = batch(SMALL.format(10_000), 2)
    show("batch of 10,000 small jobs", 2, lots, f"{lots[1] / few[1]:.2f}× the memory")
    return lots[1] / few[1] <= GROWTH


def proof():
    gain, megabytes = compare("check rsd --n 10", lambda jobs: rsd(10, jobs))
    return gain >= SPEED_UP and megabytes < PROOF_MB


def main():
    parts = {each.__name__: each for each in (speed, many, proof)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    names = parser.parse_args().parts or list(parts)
    if strangers := set(names) - set(parts):
        parser.error(f"unknown part {min(strangers)!r}")
    print(f"{'work':26}{'workers':>7}{'seconds':>9}{'MB':>7}")
    missed = [name for name in names if not parts[name]()]
    sys.exit(f"missed the target: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
