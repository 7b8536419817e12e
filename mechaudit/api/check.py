"""`check`: can anyone gain by lying?"""

import contextlib
import dataclasses
import os
import shlex
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mechaudit.api.confirmation import confirmed
from mechaudit.api.idle_options import idle_reading_notes, unmet_by
from mechaudit.api.task import LARGEST_EXHAUSTIVE, make_task
from mechaudit.audit.part_search import Pool
from mechaudit.audit.run import audit
from mechaudit.audit.search import Progress
from mechaudit.audit.task import Task
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, ParameterError, TooLargeError, whole_number
from mechaudit.options.check import Settings
from mechaudit.options.common import Capacity
from mechaudit.properties.truthful.judge import Truthful
from mechaudit.results.report import PROOFS, Report, Verdict
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.warning_counts import counting_warnings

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
    property: str = "truthful",
    coalition: int | None = None,
    notion: str | None = None,
    opponents: str = "any",
    coins: int | None = None,
    incomplete: bool = False,
    short_lists: str | None = None,
    max_list: int | None = None,
    capacity: Capacity = None,
    quota: Capacity = None,
    agents: str | Sequence[Any] | None = None,
    tie_break: str | None = None,
    vary: str | None = None,
    assume_symmetric: str | None = None,
    open_seeds: bool = False,
    all: bool = False,
    smallest: bool = False,
    samples: int | None = None,
    seed: int = 0,
    sampler: str | Sequence[str] | None = None,
    budget: int | None = None,
    list_length: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    run_limit: float | None = None,
    memory: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Audit a mechanism. Each keyword is a flag, which `mechaudit check --help` explains.

    >>> report = check("rsd", n=4, exhaustive=True)
    >>> report.verdict, report.runs
    ('proved', 24)

    Args:
        mechanism: a `Mechanism`, a catalogue name, `file.py:function` or `module:function`.
        n: how many agents; in a bipartite problem, on the left, with `m` on the right.
        params: the mechanism's parameters, as a dict.
        instance: pins the true profile: a file, an `Instance`, or Python data.
        capacity: seats on the right: one number, one for each, or with an instance a dict.
        quota: the same for how many partners each left agent may hold.
        agents: "left", "right", or a list of names or indices.
        progress: called now and then with the fraction done and a short text.

    Raises:
        InputError: the arguments or the instance are wrong.
        MechanismError: the mechanism misbehaved; its `input` shows how.
    """
    settings = Settings.of(locals())
    return check_with(resolve(mechanism), settings, progress)


@counting_warnings()
def check_with(
    mechanism: Mechanism, settings: Settings, progress: Progress | None = None
) -> Report:
    """`check`, on checked settings."""

    def run(task: Task, pool: Pool | None) -> Report:
        return with_option_notes(run_task(task, pool, progress), task, settings)

    if not settings.smallest:
        task = make_task(mechanism, settings)
        return _on_a_pool(mechanism, settings, lambda pool: run(task, pool))
    if settings.instance is not None:
        raise InputError("--smallest grows n, but --instance pins it: drop one")
    settings = dataclasses.replace(settings, exhaustive=True)

    def each_size(pool: Pool | None) -> Report:
        return _smallest(mechanism, settings, lambda task: run(task, pool))

    return _on_a_pool(mechanism, settings, each_size)


def run_task(task: Task, pool: Pool | None = None, progress: Progress | None = None) -> Report:
    """Audit a validated task, and confirm whatever that proves."""
    return confirmed(task, lambda planned: _search(planned, pool, progress))


def _search(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    """For lies, `--all` has a search of its own."""
    if task.settings.assume_symmetric:
        from mechaudit.properties.symmetric.audit import audit_symmetric

        return audit_symmetric(task, pool, progress)
    if task.every_liar and type(task.asked) is Truthful:
        from mechaudit.properties.everyone.census import audit_everyone

        return audit_everyone(task, pool, progress)
    return audit(task, pool, progress)


def with_option_notes(report: Report, task: Task, given: Settings) -> Report:
    """Says which of the `given` options had no effect, and how to make a draw that they pinned."""
    notes = list(given.idle_notes(unmet_by(task, given.notion, report)))
    notes += idle_reading_notes(instance := task.instance or task.varied)
    if given.coins is not None and instance is not None:
        flags = [f"--coins {given.coins}"] + ["--open-seeds"] * given.open_seeds
        flags += [f"--tie-break {task.settings.tie_break}"] * bool(task.settings.tie_break)
        notes.append(
            f"To make this very draw: mechaudit run {shlex.quote(report.mechanism)} "
            f"{' '.join(flags)}, with the same instance, market flags and parameters."
        )
    return dataclasses.replace(report, notes=(*report.notes, *notes)) if notes else report


def _on_a_pool(
    mechanism: Mechanism, settings: Settings, run: Callable[[Pool | None], Report]
) -> Report:
    if settings.resume is not None and (settings.all or not settings.exhaustive):
        mend = "drop --all" if settings.all else "add --exhaustive"
        raise InputError(f"--resume keeps the parts of one proof: {mend}")
    with _pool(settings) as pool:
        if settings.resume is None:
            return run(pool)
        from mechaudit.parallel.resuming import Resuming

        resuming = Resuming(settings.resume, mechanism, pool)
        report = run(resuming)
    return dataclasses.replace(report, notes=(*report.notes, *resuming.notes(report)))


def _pool(settings: Settings) -> contextlib.AbstractContextManager[Pool | None]:
    jobs, scheduler = settings.jobs, settings.scheduler
    splits = settings.exhaustive or settings.all
    if scheduler is not None and not splits:
        raise InputError("only --exhaustive and --all split over a cluster; use batch for samples")
    if (jobs == 1 and scheduler is None) or not splits:
        return contextlib.nullcontext()
    from mechaudit.parallel.pool import open_pool

    return open_pool(jobs, scheduler)


def _smallest(mechanism: Mechanism, settings: Settings, run: Callable[[Task], Report]) -> Report:
    """The report of the first size that fails, is cut short or is last. It skips refused ones."""
    most = SMALLEST_UP_TO if settings.timeout is None else LARGEST_EXHAUSTIVE // 2
    last = most if settings.n is None else whole_number("n", settings.n, 1)
    start, runs = time.monotonic(), 0
    proved: list[int] = []
    unproved: list[int] = []
    report, refusal = None, None
    for n in range(1, last + 1):
        try:
            task = make_task(mechanism, dataclasses.replace(settings, n=n))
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
        except TooLargeError as error:
            refusal = error
            break
        runs += report.runs
        if report.verdict in PROOFS:
            proved.append(n)
        elif report.verdict == Verdict.NOT_FOUND:
            unproved.append(n)
        else:
            break
    if report is None:
        raise InputError(f"no n up to {last} fits: {refusal}")
    return dataclasses.replace(
        report,
        proved_sizes=proved,
        seconds=round(time.monotonic() - start, 3),
        runs=runs,
        notes=(_sizes_note(report, proved, unproved), *report.notes),
    )


def _sizes_note(report: Report, proved: list[int], unproved: list[int]) -> str:
    """`unproved` are the sizes at which nothing was found, by a search that is no proof."""
    sizes = ", ".join(map(str, proved))
    word = "Proved if symmetric" if report.assume_symmetric else "Proved"
    if unproved:
        parts = [f"{word} at n={sizes}" if proved else "No size is proved"]
        parts += [f"nothing was found at n={', '.join(map(str, unproved))}, which is no proof"]
        parts += [f"fails at n={report.n}"] * (report.witness is not None)
        parts += [f"n={report.n} is open"] * (report.verdict == Verdict.INCOMPLETE)
        return f"{'; '.join(parts)}."
    if report.witness is not None:
        below = f"{word} below n={report.n} (at n={sizes})" if proved else "No smaller n is proved"
        return f"{below}; fails at n={report.n}."
    if report.verdict == Verdict.INCOMPLETE:
        return f"{word} at n={sizes}; n={report.n} is open." if proved else "No size is proved."
    return f"{word} at n={sizes}. Nothing larger was searched."
