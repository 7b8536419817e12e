"""mechaudit beside four other ways to ask whether a lie pays. Prints three Markdown tables.

Run as `python -m benchmarks.alternatives [--limit 60]`, on Linux or macOS. Every tool gets the
same functions (contenders/rules.py) and one process for each measurement. Times are CPU seconds
after imports. The other tools are given the list of ways in which the coins can fall, so a rare
coin is no rarer to them than any other. Each tool's file in contenders/ says how it is driven.

CrossHair, and the unrelated package on PyPI that is also called mechaudit, are installed into
virtual environments of their own, outside the checkout, in which this project cannot be imported.
"""

import argparse
import json
import math
import os
import platform
import signal
import subprocess
import sys
import tempfile
import time
import venv
from dataclasses import dataclass
from pathlib import Path

from benchmarks.contenders.rules import Question

CHECKOUT = Path(__file__).resolve().parent.parent
CONTENDERS = CHECKOUT / "benchmarks" / "contenders"

# Each tool's script, and its heading.
TOOLS = {
    "auditor": "mechaudit",
    "enumerator": "brute force",
    "random_search": "Hypothesis",
    "symbolic": "CrossHair",
    "namesake": "PyPI namesake",
}
SMALL = [("house-boston", 3), ("house-boston", 4), ("house-sd", 3), ("house-sd", 4)]
# Truthful rules, each with the size to start from.
TRUTHFUL = {"house-sd": 2, "rsd": 3, "serial-tour": 3, "deferred-acceptance": 2}
BROKEN = [
    ("sd_by_popularity", 4),
    ("tour_with_chosen_first_edge", 4),
    ("hybrid_returning_anchor", 5),
    ("rsd_with_rare_coin", 6),
    ("sd_with_rare_profile", 4),
    ("sd_with_rare_profile", 7),
]
# Shorter times are mostly a tool's fixed cost, and say little about its growth.
NOISE_SECONDS = 0.05
# A forecast is rough, so a size is tried unless it is this many times over the limit.
DOUBT = 10


@dataclass(frozen=True)
class Result:
    verdict: str
    seconds: float = 0.0

    @property
    def decided(self):
        return self.verdict in ("proved", "manipulable")

    def __str__(self):
        return _seconds(self.seconds) if self.decided else self.verdict


def _seconds(seconds):
    digits = 4 if seconds < 0.001 else 3 if seconds < 0.1 else 2 if seconds < 10 else 0
    return f"{seconds:,.{digits}f} s"


def environment_for(requirement, folder):
    """The Python of an environment that holds `requirement`, made on first use."""
    home = folder / requirement.replace("==", "-")
    python, done = home / "bin" / "python", home / "installed"
    if not done.exists():
        print(f"installing {requirement} into {home}", file=sys.stderr)
        venv.create(home, with_pip=True)
        install = ["-m", "pip", "install", "--quiet", "--only-binary", ":all:", requirement]
        _run_apart([python, *install]).check_returncode()
        done.touch()
    if _run_apart([python, "-c", "import mechaudit.model"]).returncode == 0:
        sys.exit(f"this project can be imported in {home}: remove that folder")
    return python


def _run_apart(command, **variables):
    """Run in an empty folder, on one thread, with none of this process's PYTHON variables."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    variables = inherited | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | variables
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


class Bench:
    """Takes each measurement once. `pythons` has the interpreters of the tools that live apart."""

    def __init__(self, pythons, limit, deadline=math.inf):
        self.pythons, self.limit, self.deadline = pythons, limit, deadline
        self.results = {}

    def result(self, tool, name, n, expected):
        if (tool, name, n) not in self.results:
            self.results[tool, name, n] = self._skip(tool, name, n) or self._measure(tool, name, n)
        result = self.results[tool, name, n]
        if result.decided and result.verdict != expected:
            sys.exit(f"{TOOLS[tool]} says that {name} is {result.verdict} at n={n}")
        return result

    def _skip(self, tool, name, n):
        forecast = self.forecast(tool, name, n)
        if forecast > DOUBT * self.limit:
            return Result(f"skipped, about {float(f'{forecast:.1g}'):,.0f} s")
        if time.monotonic() + self.limit > self.deadline:
            return Result("not run: --total is used up")
        return None

    def forecast(self, tool, name, n):
        """The seconds that the smaller sizes point to. A tool that may stop early has none."""
        last, before = (self.results.get((tool, name, n - step)) for step in (1, 2))
        if last is None or not last.decided or (name not in TRUTHFUL and tool != "namesake"):
            return 0.0
        if tool in ("auditor", "symbolic"):  # Their growth from one size to the next only rises.
            known = before is not None and before.decided
            return last.seconds**2 / max(before.seconds, NOISE_SECONDS) if known else 0.0
        growth = _table_size(name, n) / _table_size(name, n - 1)
        return last.seconds * growth if last.seconds > NOISE_SECONDS else self._least(name, n)

    def _least(self, name, n):
        """Nobody fills in a profile in under a microsecond."""
        return _table_size(name, n) / 1e6

    def _measure(self, tool, name, n):
        print(f"{TOOLS[tool]}: {name}, n={n}", file=sys.stderr)
        python = self.pythons.get(tool, sys.executable)
        path = {} if tool in self.pythons else {"PYTHONPATH": str(CHECKOUT)}
        command = [python, CONTENDERS / f"{tool}.py", name, str(n), str(self.limit)]
        done = _run_apart(command, **path)
        if done.returncode == -signal.SIGPROF:
            return Result(f"over {self.limit:g} s")
        if done.returncode:
            print(done.stderr, file=sys.stderr)
            return Result("failed")
        return Result(**json.loads(done.stdout.splitlines()[-1]))

    def largest(self, tool, name):
        """The largest n that is proved within the limit, and what stopped the next."""
        n, last = TRUTHFUL[name], None
        while (result := self.result(tool, name, n, "proved")).decided:
            n, last = n + 1, result
        return f"**{n - 1}** ({last}); {n}: {result}" if last else str(result)

    def verdict_time(self, tool, name, n):
        if tool == "namesake" and n > 3:  # It fills its whole table first, so growth tells.
            smaller = self.verdict_time(tool, name, n - 1)
            if not self.results[tool, name, n - 1].decided:
                self.results[tool, name, n] = Result(smaller.partition(",")[0])
        return str(self.result(tool, name, n, "proved" if name in TRUTHFUL else "manipulable"))


def _table_size(name, n):
    question = Question(name, n)
    return question.profile_count() * len(question.scripts())


def table(title, tools, rows, cell):
    lines = [f"\n### {title}\n", f"| rule | {' | '.join(TOOLS[tool] for tool in tools)} |"]
    lines.append("|---" * (len(tools) + 1) + "|")
    for name, *size in rows:
        label = f"`{name}`" + "".join(f", n={n}" for n in size)
        lines.append(f"| {label} | {' | '.join(cell(tool, name, *size) for tool in tools)} |")
    print("\n".join(lines), flush=True)


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--limit", type=float, default=60, help="CPU seconds for one measurement")
    add("--total", type=float, default=3600, help="seconds for everything; the rest is not run")
    add("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    add("--crosshair", default="crosshair-tool==0.0.112", help="CrossHair's release")
    add(
        "--namesake",
        default="mechaudit==0.1.0",
        help="the release of the unrelated PyPI package; this project is ordinal-mechaudit",
    )
    add(
        "--environments",
        type=Path,
        default=Path.home() / ".cache" / "mechaudit-alternatives",
        help="where the two virtual environments are kept",
    )
    options = parser.parse_args()
    if options.environments.resolve().is_relative_to(CHECKOUT):
        parser.error("--environments must lie outside the checkout")
    if not 0 < options.limit < options.total:
        parser.error("--limit must be positive, and below --total")
    return options


def main():
    options, start = arguments(), time.monotonic()
    apart = {"symbolic": options.crosshair, "namesake": options.namesake}
    try:
        pythons = {
            tool: environment_for(requirement, options.environments.resolve())
            for tool, requirement in apart.items()
            if tool in options.tools
        }
    except subprocess.CalledProcessError as error:
        sys.exit(f"{error.stderr}\nThe install failed. --tools can leave that tool out.")
    bench, tools = Bench(pythons, options.limit, start + options.total), options.tools
    print(
        f"CPU seconds on one core; Python {platform.python_version()}, {options.crosshair}. The "
        f"PyPI namesake is the unrelated package {options.namesake}. A size is skipped if the "
        f"growth so far puts it over {DOUBT * options.limit:g} s."
    )
    table("Time to decide a small market", tools, SMALL, bench.verdict_time)
    table("Time to the first counterexample", tools, BROKEN, bench.verdict_time)
    title = f"The largest n proved in {options.limit:g} s"
    table(title, tools, [(name,) for name in TRUTHFUL], bench.largest)
    print(f"\nThe whole run took {time.monotonic() - start:.0f} s.")


if __name__ == "__main__":
    main()
