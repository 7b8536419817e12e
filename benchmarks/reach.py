"""How far proofs reach: time, executions and memory against n, beside the floor, and the targets.

python -m benchmarks.reach [--quick] [--plot docs/reach.svg]
"""

import argparse
import json
import random
import tempfile
import time
from itertools import islice
from pathlib import Path

from benchmarks.process import measure, print_table
from mechaudit.api.check import make_task
from mechaudit.engine.profile_search import SearchContext
from mechaudit.model.coins import FixedCoins
from mechaudit.options.check import Settings
from mechaudit.usercode.guard import Guard

# Label, mechanism, options, sizes. `--quick` leaves out the last sizes.
SERIES = [
    ("rsd", "rsd", {}, [6, 7, 8, 9, 10]),
    ("hybrid-densest, k=4", "hybrid-densest", {"k": 4}, [8, 9, 10, 11, 12]),
    ("serial-tour", "serial-tour", {}, [6, 7, 8, 9, 10]),
    ("greedy, honest", "greedy", {"opponents": "honest"}, [4, 5, 6, 7]),
    ("deferred-acceptance, proposers", "deferred-acceptance", {"agents": "left"}, [2, 3, 4]),
]
FLOOR_SAMPLE = 50_000


def floor(name, n, options, executions):
    """Seconds to call the bare function once for each execution, on input that is ready made.

    Nothing is validated or recorded. Beyond 50,000 executions, the first 50,000 stand for all.
    """
    task = make_task(name, Settings(n=n, exhaustive=True, **options))
    explorer = SearchContext(task).explorer((), 0)
    with Guard(task.rule()) as guard:
        walk = islice(explorer.executions(guard), FLOOR_SAMPLE)
        inputs = [(explorer.profile(), explorer.numbers()) for _ in walk]
    function, params, times = task.mechanism.function, task.params, []
    for _ in range(3):
        ready = [(profile.preferences(), FixedCoins(numbers)) for profile, numbers in inputs]
        start = time.process_time()
        for prefs, coins in ready:
            function(prefs, coins, **params)
        times.append(time.process_time() - start)
    return min(times) * executions / len(inputs)


def proof(name, n, options, *more, repeats=1):
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    run = measure("check", name, "--n", n, "--exhaustive", "--json", *flags, *more, repeats=repeats)
    if run.document["verdict"] != "proved":
        raise SystemExit(f"{name} at n={n} was not proved: {run.output}")
    return run


def series_rows(quick, curves):
    for label, name, options, sizes in SERIES:
        for n in sizes[:-1] if quick else sizes:
            run = proof(name, n, options, repeats=1 if n == sizes[-1] else 3)
            executions, search = run.document["runs"], run.document["seconds"]
            bare = floor(name, n, options, executions)
            curves.setdefault(label, []).append((n, run.seconds, executions, run.megabytes))
            times = f"{run.seconds:.2f}", f"{search:.2f}", f"{bare:.2f}"
            ratio = f"{search / bare:.1f}" if executions > 10_000 else ""
            yield label, n, f"{executions:,}", *times, ratio, f"{run.megabytes:.0f}"


def other_rows(quick):
    for name, options in (("rsd", {}), ("serial-tour", {}), ("hybrid-densest", {"k": 4})):
        n = 9 if quick else 10
        yield _row(f"{name} n={n} with `--jobs 2`", proof(name, n, options, "--jobs", 2))
    run = measure("check", "greedy", "--n", 8, "--exhaustive", "--json", repeats=3)
    yield _row(f"greedy n=8: {run.document['verdict']}", run)
    rng = random.Random(0)
    rankings = [rng.sample([b for b in range(100) if b != a], 99) for a in range(100)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hundred.json")
        path.write_text(json.dumps({"rankings": rankings}))
        flags = "--instance", path, "--exhaustive", "--coins", 1, "--json"
        run = measure("check", "rsd", *flags, repeats=3)
    yield _row(f"rsd on 100 agents, coins pinned, every lie: {run.document['verdict']}", run)
    for argument in ("--help", "list"):
        yield _row(f"`mechaudit {argument}`", measure(argument, repeats=9))


def _row(label, run):
    return label, f"{run.seconds:.2f}", f"{run.megabytes:.0f}"


def plot(curves, path):
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    titles = ("seconds, whole process", "executions", "peak memory, MB")
    for column, (axes, title) in enumerate(zip(figure.subplots(1, 3), titles, strict=True), 1):
        for marker, (label, points) in zip("osD^v", curves.items(), strict=True):
            values = [point[column] for point in points]
            axes.plot([point[0] for point in points], values, marker=marker, label=label)
        axes.set(title=title, xlabel="n", yscale="log")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "reach"}):
        figure.savefig(path, metadata={"Date": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the largest sizes")
    parser.add_argument("--plot", type=Path, help="draw the curves in this .svg or .png file")
    arguments, curves = parser.parse_args(), {}
    header = ["proof", "n", "executions", "process, s", "search, s", "floor, s", "× floor", "MB"]
    print_table(header, series_rows(arguments.quick, curves))
    print_table(["command", "process, s", "MB"], other_rows(arguments.quick))
    if arguments.plot:
        plot(curves, arguments.plot)


if __name__ == "__main__":
    main()
