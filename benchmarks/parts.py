"""How proofs split: time beside the floor, two workers, and an estimate for many cores.

python -m benchmarks.parts [--quick] [--against CHECKOUT] [NAME ...]
python -m benchmarks.parts --targets [--quick] [--against CHECKOUT] [--first CHECKOUT]

The second form times only the four proofs that have a target for speed, here and in turn in the
checkout `--against`. `greedy` must be no slower than in `--first`, a checkout of commit 66a8dde.
Floors are always those of this checkout.

The estimate is no measurement. Each part is timed with empty caches, as on a worker that has run no
other. Parts are then dealt to the cores in their order, each once it is listed and those that it
needs are done. Starting the workers and sending the parts are left out.
Exit 1 if a target is missed.
"""

import argparse
import contextlib
import heapq
import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.process import judge_targets, print_table
from benchmarks.reach import floor, proof
from mechaudit.api.check import make_task
from mechaudit.engine.scheduling import PartQueue, PartSearcher
from mechaudit.options.check import Settings
from mechaudit.usercode.host import rare_full_collections

# Mechanism, options, n, and n with `--quick`.
PROOFS = [
    ("deferred-acceptance", {"agents": "left"}, 4, 3),
    ("top-trading-cycles", {}, 6, 5),
    ("rsd", {}, 10, 8),
]
CORES = (64, 1_000)
MOST_FLOORS, MOST_MEGABYTES, LEAST_SPEED_UP, LEAST_PARTS = 3.5, 250, 1.7, 1_000
# A proof is large from so many executions. Times that differ by less than NOISE count as equal.
LARGE, NOISE = 500_000, 1.05


def timed_parts(task):
    """For each part: the CPU seconds to list it and to run it, and the parts that it needs."""
    with task.guard() as guard, rare_full_collections():
        searcher = PartSearcher(task, guard)
        agenda = PartQueue(searcher.plan(task.agents, 0, expectation=False), every_liar=False)
        while True:
            start = time.process_time()
            if (started := agenda.start()) is None:
                return
            listed = time.process_time()
            result = PartSearcher(task, guard).search(started[1])
            if not result.cleared:
                raise SystemExit(f"a part was not cleared: {result}")
            agenda.finish(started[0], result)
            yield listed - start, time.process_time() - listed, started[1].needs


def makespan(parts, cores):
    """A part that waits holds its core meanwhile, which the real dispatcher does not do."""
    free, ends, listed = [0.0] * cores, [], 0.0
    for listing, seconds, needs in parts:
        listed += listing
        ends.append(max(listed, free[0], *(ends[each] for each in needs)) + seconds)
        heapq.heapreplace(free, ends[-1])
    return max(ends)


def search_seconds(run):
    """The report's time leaves out start-up, but on a busy machine it includes waiting."""
    return min(run.document["seconds"], run.cpu)


def measured_row(name, options, n, one, targets):
    two = proof(name, n, options, "--jobs", 2)
    bare = floor(name, n, options, one.document["runs"])
    floors, gain = search_seconds(one) / bare, one.seconds / two.seconds
    if (name, n) == ("deferred-acceptance", 4):
        targets[f"{name} within {MOST_FLOORS}× its floor"] = floors <= MOST_FLOORS
        targets[f"{name} within {MOST_MEGABYTES} MB"] = one.megabytes <= MOST_MEGABYTES
    targets[f"{name} {LEAST_SPEED_UP}× faster on two cores"] = gain >= LEAST_SPEED_UP
    alone = f"{one.seconds:.1f}", f"{bare:.1f}", f"{floors:.1f}", f"{one.megabytes:.0f}"
    return name, n, *alone, f"{two.seconds:.1f}", f"{gain:.2f}", f"{two.megabytes:.0f}"


def estimated_row(name, options, n, one, targets):
    parts = list(timed_parts(make_task(name, Settings(n=n, exhaustive=True, **options))))
    subtrees, times = sum(not needs for *_, needs in parts), [each[1] for each in parts]
    if one.document["runs"] >= LARGE:
        targets[f"{name} in {LEAST_PARTS:,} parts or more"] = subtrees >= LEAST_PARTS
    cold = f"{sum(times):.1f}", f"{max(times):.2f}"
    gains = (f"{search_seconds(one) / makespan(parts, cores):.0f}" for cores in CORES)
    return name, n, f"{subtrees:,} + {len(parts) - subtrees:,}", *cold, *gains


def small_proof(against, targets):
    """What the cutting costs a proof that needs none. The two checkouts take turns."""
    ours, theirs = [], []
    for _ in range(7):
        ours.append(proof("rsd", 8, {}).cpu)
        if against:
            with contextlib.chdir(against):
                theirs.append(proof("rsd", 8, {}).cpu)
    print(f"`check rsd --n 8 --exhaustive`: {median(ours):.2f} CPU s.")
    if against:
        print(f"The same in {against}: {median(theirs):.2f} CPU s.")
        targets["rsd at n=8 no slower"] = median(ours) <= NOISE * median(theirs)


def honest_seconds(n):
    """Of `greedy`, from Python: the command line of 66a8dde needs a package that may be missing."""
    code = f"""import mechaudit
assert mechaudit.check("greedy", n={n}, exhaustive=True, opponents="honest").verdict == "proved"
"""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True)
    return time.perf_counter() - start


def speed_row(name, options, n):
    """A proof's seconds, megabytes and figure, and whether it meets each of its targets."""
    proof("rsd", 4, {}, "--jobs", 2)  # This fills the cache of bytecode.
    one = proof(name, n, options)
    if name == "deferred-acceptance":
        floors = search_seconds(one) / floor(name, n, options, one.document["runs"])
        figure, met = (
            f"{floors:.1f}× its floor",
            {f"{MOST_FLOORS}× its floor": floors <= MOST_FLOORS},
        )
        met[f"{MOST_MEGABYTES} MB"] = one.megabytes <= MOST_MEGABYTES
    else:
        two = proof(name, n, options, "--jobs", 2)
        gain = one.seconds / two.seconds
        figure = f"{gain:.2f}× on two cores: {two.seconds:.1f} s, {two.cpu:.1f} CPU s"
        met = {f"{LEAST_SPEED_UP}× faster on two cores": gain >= LEAST_SPEED_UP}
    return f"{one.seconds:.1f}", f"{one.megabytes:.0f}", figure, met


def target_rows(arguments, targets):
    """A row for each proof and checkout. Only this one, ".", is held to the targets."""
    checkouts = [".", *filter(None, [arguments.against])]
    for name, options, large, small in PROOFS:
        n = small if arguments.quick else large
        for checkout in checkouts:
            with contextlib.chdir(checkout):
                *cells, met = speed_row(name, options, n)
            if checkout == ".":
                targets |= {f"{name}: {target}": each for target, each in met.items()}
            yield name, n, checkout, *cells
    n, seconds = 6 if arguments.quick else 7, {}
    for checkout in filter(None, [*checkouts, arguments.first]):
        with contextlib.chdir(checkout):
            honest_seconds(4)
            seconds[checkout] = honest_seconds(n)
        yield "greedy, honest opponents", n, checkout, f"{seconds[checkout]:.1f}", "", ""
    if arguments.first:
        targets["greedy: no slower than 66a8dde"] = seconds["."] <= seconds[arguments.first]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use small sizes")
    parser.add_argument("--against", metavar="CHECKOUT", help="compare with this checkout")
    parser.add_argument("--targets", action="store_true", help="only the targets for speed")
    parser.add_argument("--first", metavar="CHECKOUT", help="with --targets: time greedy there too")
    parser.add_argument("names", nargs="*", help="only these mechanisms")
    arguments, targets = parser.parse_args(), {}
    if arguments.targets:
        header = ["proof", "n", "checkout", "one core, s", "MB", "measured"]
        with tempfile.TemporaryDirectory() as folder:  # No process should compile the source anew.
            os.environ |= {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
            print_table(header, target_rows(arguments, targets))
        judge_targets(targets)
    proofs = [
        (name, options, small if arguments.quick else n)
        for name, options, n, small in PROOFS
        if name in arguments.names or not arguments.names
    ]
    proofs = [(*each, proof(each[0], each[2], each[1])) for each in proofs]
    header = ["proof", "n", "one core, s", "floor, s", "× floor", "MB"]
    header += ["two cores, s", "speed-up", "MB, all processes"]
    print_table(header, (measured_row(*each, targets) for each in proofs))
    header = ["proof", "n", "subtrees + questions", "CPU s with empty caches", "longest part, s"]
    header += [f"estimated speed-up on {cores:,} cores" for cores in CORES]
    print_table(header, (estimated_row(*each, targets) for each in proofs))
    small_proof(arguments.against, targets)
    judge_targets(targets)


if __name__ == "__main__":
    main()
