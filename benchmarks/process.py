"""Timing a whole `mechaudit` process, and the memory that it and its workers hold together."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    output: str
    cpu: float

    @property
    def document(self):
        return json.loads(self.output)


def measure(*arguments, repeats=1):
    """The median run of `python -m mechaudit ARGUMENTS`. Memory is sampled 50 times a second."""
    return median([_once(arguments) for _ in range(repeats)])


def median(runs):
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def _once(arguments):
    command = [sys.executable, "-m", "mechaudit", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        start, peak, before = time.perf_counter(), 0, _cpu_of_children()
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        family, looked = [process], start
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                # The command runs in a child. Looking for its workers on every turn would take a
                # sixth of a core from them.
                due = "--jobs" in command and time.perf_counter() > looked + 0.5
                if due or len(family) == 1:
                    looked = time.perf_counter()
                    family = [process, *process.children(True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.002 if time.perf_counter() - start < 0.5 else 0.02)
        seconds = time.perf_counter() - start
        if process.returncode not in (0, 1):  # 1 is a witness.
            sys.exit(f"{' '.join(command[2:])} ended with {process.returncode}")
        output.seek(0)
        return Measured(seconds, peak / 1e6, output.read(), _cpu_of_children() - before)


def _cpu_of_children():
    times = os.times()
    return times.children_user + times.children_system


def print_table(header, rows):
    """A Markdown table, printed row by row."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def judge_targets(targets):
    """Prints whether each is met, and exits with 1 unless all are."""
    print()
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    sys.exit(not all(targets.values()))
