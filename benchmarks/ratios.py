"""CPU time of worst cases, optima and the rows on ratios, and how close a search comes."""

import time
from collections.abc import Callable
from functools import partial

from mechaudit import best_possible, ratio, run_claims
from mechaudit.welfare.families import named_instance

SEEDS = range(10)


def exhaustive(mechanism: str, n: int) -> str:
    report = ratio(mechanism, n, exhaustive=True)
    if not report.exact:
        raise RuntimeError(f"the worst case of {mechanism} at n={n} was not reached")
    return str(report.ratio)


def on_family(mechanism: str, family: str, **options: object) -> str:
    report = ratio(mechanism, instance=named_instance(family), **options)
    return f"{float(report.ratio):.4f}, {report.basis}"


def best_lottery(family: str, problem: str) -> str:
    return str(best_possible(named_instance(family), problem).ratio)


def rows_on_ratios() -> str:
    rows = run_claims("ratio", jobs=1)
    if not rows.ok:
        raise RuntimeError("a row on ratios did not come out as recorded")
    return f"{len(rows)} rows"


def tasks() -> list[tuple[str, Callable[[], str], int | None]]:
    """Each task as its command line, with its target in seconds."""
    worst = [("rsd", 4, 20), ("greedy", 6, None), ("greedy-then-random", 6, None)]
    worst += [("random", 8, None), ("house-rsd", 4, None), ("edge-mix", 4, None)]
    given = [("sd", "friendship:200"), ("greedy-tour", "friendship:60")]
    given += [("greedy-densest", "friendship:30"), ("rsd", "friendship:1000")]
    return [
        *((f"ratio {m} --n {n} --exhaustive", partial(exhaustive, m, n), t) for m, n, t in worst),
        *((f"ratio {m} --family {f}", partial(on_family, m, f), None) for m, f in given),
        (
            "ratio rsd --family friendship:10 --ignore-weights",
            partial(on_family, "rsd", "friendship:10", ignore_weights=True),
            None,
        ),
        (
            "best lottery on staircase:10,6",
            partial(best_lottery, "staircase:10,6", "one-sided"),
            None,
        ),
        ("claims ratio --jobs 1", rows_on_ratios, 60),
    ]


def main() -> int:
    missed = False
    print(f"{'task':52}{'result':20}{'CPU s':>7}{'target':>8}")
    for name, task, target in tasks():
        start = time.process_time()
        result = task()
        seconds = time.process_time() - start
        missed |= target is not None and seconds > target
        print(f"{name:52}{result:20}{seconds:7.2f}{target or '':>8}", flush=True)
    for mechanism, n in ("rsd", 4), ("greedy-random-mix", 6), ("house-rsd", 4):
        worst = exhaustive(mechanism, n)
        found = [str(ratio(mechanism, n, seed=seed).ratio) for seed in SEEDS]
        hits = f"{found.count(worst)} of {len(found)} seeds"
        print(f"search on {mechanism}, n={n}: {worst} found with {hits}")
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
