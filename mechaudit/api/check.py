"""`check`: can anyone gain by lying?"""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mechaudit.api.task import LARGEST_EXHAUSTIVE, Capacity, limits, make_task
from mechaudit.audit.parts import Pool
from mechaudit.audit.run import audit
from mechaudit.audit.search import Progress
from mechaudit.audit.task import Task
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, ParameterError, whole_number
from mechaudit.results.report import Report, Verdict
from mechaudit.usercode.mechanism import Mechanism

# Where `smallest` stops if it has neither an n nor a timeout.
SMALLEST_UP_TO = 8


def check(
    mechanism: Mechanism | str,
    n: int | None = None,
    *,
    m: int | None = None,
    k: int | None = None,
    params: Mapping[str, Any] | None = None,
    instance: Any = None,
    exhaustive: bool = False,
    notion: str | None = None,
    opponents: str = "any",
    coins: int | None = None,
    incomplete: bool = False,
    capacity: Capacity = None,
    agents: str | Sequence[Any] | None = None,
    all: bool = False,
    smallest: bool = False,
    samples: int | None = None,
    seed: int = 0,
    sampler: str | Sequence[str] | None = None,
    budget: int | None = None,
    list_length: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    run_limit: float | None = None,
    memory: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Audit a mechanism. The arguments are the flags of `mechaudit check`.

    >>> report = check("rsd", n=4, exhaustive=True)
    >>> report.verdict, report.runs
    ('proved', 24)

    Args:
        mechanism: a `Mechanism`, a catalogue name, `file.py:function` or `module:function`.
        n: how many agents; in a bipartite problem, on the left, with `m` on the right.
        params: the mechanism's parameters; `k` is short for `params={"k": k}`.
        instance: pins the true profile: a file, an `Instance`, or Python data.
        exhaustive: cover everything that is not pinned, instead of sampling.
        notion: "universal" or "expectation". By default universal, but for lotteries.
        opponents: "any", or "honest" for profiles that distinct symmetric weights induce.
        coins: pins the coins to this seed's sequence.
        incomplete: lists may leave out those who are worse than staying unmatched.
        capacity: seats on the right: one number, one for each, or with an instance a dict.
        agents: who may lie: "left", "right", or names.
        all: with an instance, find every agent who can gain.
        smallest: prove each size in turn, up to `n`, until one has a witness.
        samples: how many instances and coin sequences to draw from `seed`, by `sampler`.
        budget: the most reports to try for one agent on one sample.
        list_length: the length of sampled lists; implies `incomplete`.
        jobs: worker processes for an exhaustive search, or `scheduler`, a Dask address.
        timeout: seconds for the search; `run_limit`, seconds after which one run has hung.
        memory: megabytes that the process may use.
        progress: called now and then with the fraction done and a short text.

    Raises:
        InputError: the arguments or the instance are wrong.
        MechanismError: the mechanism misbehaved; its `input` shows how.
    """
    found = resolve(mechanism)
    task_at = functools.partial(
        make_task,
        found,
        m=m,
        k=k,
        params=params,
        instance=instance,
        exhaustive=exhaustive or smallest,
        notion=notion,
        opponents=opponents,
        coins=coins,
        incomplete=incomplete,
        capacity=capacity,
        agents=agents,
        all=all,
        samples=samples,
        seed=seed,
        sampler=sampler,
        budget=budget,
        list_length=list_length,
        timeout=timeout,
        run_limit=run_limit,
        memory=memory,
    )
    if smallest and instance is not None:
        raise InputError("--smallest grows n, but --instance pins it: drop one")
    task = None if smallest else task_at(n)
    with _pool(jobs, scheduler, exhaustive or smallest) as pool:
        if task is not None:
            return audit(task, pool, progress)
        limits(timeout, run_limit)
        most = SMALLEST_UP_TO if timeout is None else LARGEST_EXHAUSTIVE // 2
        last = most if n is None else whole_number("n", n, 1)
        return _smallest(task_at, last, lambda each: audit(each, pool, progress))


def _pool(
    jobs: int, scheduler: str | None, exhaustive: bool
) -> contextlib.AbstractContextManager[Pool | None]:
    if jobs != -1:
        whole_number("jobs (or -1, for every core)", jobs, 1)
    if scheduler is not None and not exhaustive:
        raise InputError("only an --exhaustive search splits over a cluster; use batch for samples")
    if (jobs == 1 and scheduler is None) or not exhaustive:
        return contextlib.nullcontext()
    from mechaudit.parallel.pool import open_pool

    return open_pool(jobs, scheduler)


def _smallest(task_at: Callable[[int], Task], last: int, run: Callable[[Task], Report]) -> Report:
    """The report of the first size that is not proved. Sizes that the rule refuses are skipped."""
    start, runs = time.monotonic(), 0
    proved: list[int] = []
    report, refusal = None, None
    for n in range(1, last + 1):
        try:
            task = task_at(n)
        except InputError as error:
            refusal = error
            continue
        if task.limits.timeout is not None:
            left = max(0.0, task.limits.timeout - (time.monotonic() - start))
            task = dataclasses.replace(task, limits=dataclasses.replace(task.limits, timeout=left))
        try:
            report = run(task)
        except ParameterError as error:
            refusal = error
            continue
        runs += report.runs
        if report.verdict == Verdict.PROVED:
            proved.append(n)
        elif report.verdict != Verdict.NOT_FOUND:
            break
    if report is None:
        raise InputError(f"no n up to {last} fits: {refusal}")
    return dataclasses.replace(
        report,
        proved_sizes=proved,
        seconds=round(time.monotonic() - start, 3),
        runs=runs,
        notes=(_sizes_note(report, proved), *report.notes),
    )


def _sizes_note(report: Report, proved: list[int]) -> str:
    sizes = ", ".join(map(str, proved))
    if report.verdict == Verdict.MANIPULABLE:
        below = f"Proved below n={report.n} (at n={sizes})" if proved else "No smaller n is proved"
        return f"{below}; fails at n={report.n}."
    if report.verdict == Verdict.INCOMPLETE:
        return f"Proved at n={sizes}; n={report.n} is open." if proved else "No size is proved."
    return f"Proved at n={sizes}. Nothing larger was searched." if proved else "No size is proved."
