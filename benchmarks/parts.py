"""How proofs split: time beside the floor, two workers, and an estimate for many cores.

python -m benchmarks.parts [--quick] [NAME ...]

The estimate is no measurement. Each part is timed with empty caches, as on a worker that has run no
other. Parts are then dealt to the cores in their order, each once it is listed and those that it
needs are done. Starting the workers and sending the parts are left out.
"""

import argparse
import heapq
import time

from benchmarks.process import print_table
from benchmarks.reach import floor, proof
from mechaudit.api.task import make_task
from mechaudit.audit.agenda import Agenda
from mechaudit.audit.part_search import PartSearcher
from mechaudit.options.check import Settings

# Mechanism, options, n, and n with `--quick`.
PROOFS = [
    ("deferred-acceptance", {"agents": "left"}, 4, 3),
    ("top-trading-cycles", {}, 6, 5),
    ("rsd", {}, 10, 8),
]
CORES = (64, 1_000)


def timed_parts(task, *, cold):
    """For each part: the CPU seconds to list it and to run it, and the parts that it needs."""
    with task.guard() as guard:
        searcher = PartSearcher(task, guard)
        agenda = Agenda(searcher.plan(task.agents, 0, expectation=False), every_liar=False)
        while True:
            start = time.process_time()
            if (started := agenda.start()) is None:
                return
            listed = time.process_time()
            result = (PartSearcher(task, guard) if cold else searcher).search(started[1])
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


def measured_row(name, options, n):
    one, two = (proof(name, n, options, "--jobs", jobs) for jobs in (1, 2))
    bare = floor(name, n, options, one.document["runs"])
    times = f"{one.seconds:.1f}", f"{bare:.1f}", f"{one.document['seconds'] / bare:.1f}"
    gain = f"{two.seconds:.1f}", f"{one.seconds / two.seconds:.2f}", f"{two.megabytes:.0f}"
    return name, n, *times, f"{one.megabytes:.0f}", *gain


def estimated_row(name, options, n):
    task = make_task(name, Settings(n=n, exhaustive=True, **options))
    alone = makespan(timed_parts(task, cold=False), 1)
    parts = list(timed_parts(task, cold=True))
    subtrees, times = sum(not needs for *_, needs in parts), [each[1] for each in parts]
    cold = f"{alone:.1f}", f"{sum(times):.1f}", f"{max(times):.2f}"
    gains = (f"{alone / makespan(parts, cores):.0f}" for cores in CORES)
    return name, n, f"{subtrees:,} + {len(parts) - subtrees:,}", *cold, *gains


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use small sizes")
    parser.add_argument("names", nargs="*", help="only these mechanisms")
    arguments = parser.parse_args()
    proofs = [
        (name, options, small if arguments.quick else n)
        for name, options, n, small in PROOFS
        if name in arguments.names or not arguments.names
    ]
    header = ["proof", "n", "one core, s", "floor, s", "× floor", "MB"]
    header += ["two cores, s", "speed-up", "MB, all processes"]
    print_table(header, (measured_row(*each) for each in proofs))
    header = ["proof", "n", "subtrees + questions", "CPU s", "with empty caches", "longest part, s"]
    header += [f"estimated speed-up on {cores:,} cores" for cores in CORES]
    print_table(header, (estimated_row(*each) for each in proofs))


if __name__ == "__main__":
    main()
