"""Time and memory to load 5,000 agents with full lists: `python -m benchmarks.loading [N]`.

Then the same for a whole `run` on short lists, and on tiny files that declare a huge input.
Each file is read by a fresh process. Time is its CPU time, and memory its peak resident size.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

READER = """
import resource, sys, mechaudit
instance = mechaudit.read_instance(sys.argv[1], sys.argv[2])
usage = resource.getrusage(resource.RUSAGE_SELF)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(len(instance.rankings[0]), usage.ru_utime + usage.ru_stime, peak)
"""

TINY = {
    "one-edge.dl": "DL N=9999\nFORMAT = EDGELIST1\nDATA:\n1 2 1",
    "one-row.dl": "DL N=9999\nDATA:\n0 1",
    "one-row.tsp": "DIMENSION: 9999\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
    "EDGE_WEIGHT_SECTION\n1 2 3",
    "one-edge.json": '{"agents": 9999, "weights": {"0": {"1": 1}}, "incomplete": true}',
    "one-line.soi": "# NUMBER ALTERNATIVES: 100000\n100000: 1,2,3",
}


def orders(n: int) -> Iterator[list[int]]:
    generator = np.random.default_rng(0)
    return (generator.permutation(np.delete(np.arange(n), a)).tolist() for a in range(n))


def rankings_csv(n: int) -> Iterator[str]:
    names = [f"a{i}" for i in range(n)]
    yield ",".join(["name", *(f"choice {i}" for i in range(1, n))])
    for name, order in zip(names, orders(n), strict=True):
        yield ",".join([name, *map(names.__getitem__, order)])


def rankings_json(n: int) -> Iterator[str]:
    names = [f"a{i}" for i in range(n)]
    for a, order in enumerate(orders(n)):
        yield f'{"," if a else "{"}"{names[a]}": {json.dumps([names[b] for b in order])}'
    yield "}"


def preflib(n: int) -> Iterator[str]:
    yield f"# DATA TYPE: soc\n# NUMBER ALTERNATIVES: {n}"
    generator = np.random.default_rng(0)
    for _ in range(n):
        yield "1: " + ",".join(map(str, (generator.permutation(n) + 1).tolist()))


def weights_csv(n: int) -> Iterator[str]:
    """Whole weights below 1,000, so every list is full of ties."""
    yield "".join(f",a{i}" for i in range(n))
    marks = np.random.default_rng(0).integers(10**6, size=n)
    for a in range(n):
        yield f"a{a}," + ",".join(map(str, ((marks ^ marks[a]) % 1000).tolist()))


def points_csv(n: int) -> Iterator[str]:
    yield "name,x,y"
    for a, (x, y) in enumerate(np.random.default_rng(0).random((n, 2))):
        yield f"a{a},{x:.6f},{y:.6f}"


def three_choices(n: int) -> Iterator[str]:
    """As many projects as students."""
    yield "name,choice 1,choice 2,choice 3"
    generator = np.random.default_rng(0)
    for a in range(n):
        yield ",".join([f"s{a}", *(f"p{b}" for b in generator.choice(n, 3, replace=False))])


def time_run(rule: str, path: Path) -> None:
    command = [sys.executable, "-m", "mechaudit", "run", rule, "--instance", str(path)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    code = child.returncode = os.waitstatus_to_exitcode(status)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{rule:<20}{path.name:<15}{code:>5}{seconds:>8.1f}{peak / 1e6:>9.0f}")


def short_lists() -> None:
    print(f"\n{'run':<20}{'input':<15}{'exit':>5}{'CPU s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        for n in (40_000, 100_000):
            path = Path(folder, f"{n}.csv")
            path.write_text("\n".join(three_choices(n)))
            for rule in ("house-sd", "house-rsd", "top-trading-cycles"):
                time_run(rule, path)
        for name, text in TINY.items():
            (path := Path(folder, name)).write_text(text)
            time_run("house-sd" if name.endswith("soi") else "sd", path)


def full_lists(n: int) -> None:
    print(f"{'input':<15}{'list':>7}{'file MB':>9}{'CPU s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for lines in (rankings_csv, rankings_json, preflib, weights_csv, points_csv):
            with path.open("w") as file:
                file.writelines(line + "\n" for line in lines(n))
            problem = "one-sided" if lines is preflib else "matching"
            shown = subprocess.check_output([sys.executable, "-c", READER, path, problem])
            length, seconds, peak = map(float, shown.split())
            size = path.stat().st_size / 1e6
            print(
                f"{lines.__name__:<15}{length:>7.0f}{size:>9.1f}{seconds:>8.1f}{peak / 1e6:>9.0f}"
            )


if __name__ == "__main__":
    full_lists(int(sys.argv[1]) if sys.argv[1:] else 5000)
    short_lists()
