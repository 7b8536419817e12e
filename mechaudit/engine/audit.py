"""The way into the engine: `run_task` chooses the search, and confirms what it proves.

    the task has         it is searched by
    assume_symmetric     symmetry/: one profile stands for all its renamings
    all, for lies        per_agent.py: each agent of one instance is caught, cleared or left open
    exhaustive           search.py: the parts of a proof, each by the property's judge
    none of these        search.py: sampled instances and coins

The first row that applies counts. The first two leave what they cannot settle to search.py. How
one part is searched is the judge's choice: that of truthfulness fills a table of outcomes
(table.py) where that saves calls, and else walks the tree of executions. `run_smallest` is a loop
around all this, with one task for each size.

Under `--domain weak`, a proof of truthfulness first covers only the strict lists, which reaches
much further. That is enough if the rule never asks about a tie. Then it treats each weak order as
the strict list that breaks its ties by number, and each top segment of the one is a top segment of
the other. So a lie that pays with ties pays without them. At the first question about a tie, in any
part and on any worker, the search starts again on all weak orders.

Whichever search runs, verdict.py makes the report. The special ones are imported only if chosen.
"""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

from mechaudit.engine.confirmation import confirmed
from mechaudit.engine.explorer import TiesReadError
from mechaudit.engine.scheduling import Pool
from mechaudit.engine.search import Progress
from mechaudit.engine.task import Task
from mechaudit.engine.verdict import audit, with_less_time
from mechaudit.model.domains import WEAK
from mechaudit.model.errors import InputError, ParameterError, TooLargeError
from mechaudit.results.report import PROOFS, Report, Verdict


def run_task(task: Task, pool: Pool | None = None, progress: Progress | None = None) -> Report:
    """Audit a validated task, with the parts of a proof on `pool` if there is one."""
    return confirmed(task, lambda planned: _strict_first(planned, pool, progress))


def _strict_first(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    domain, start = task.market.domain, time.monotonic()
    if domain and domain.name == WEAK and task.settings.exhaustive and task.instance is None:
        adapter = task.rule().adapter  # A table of outcomes asks it no questions.
        survives = vars(type(task.asked)).get("survives_ties", False)
        if survives and not (adapter and adapter.shows_ties):
            market = task.market.amended(domain=replace(domain, ties_unread=True))
            with contextlib.suppress(TiesReadError):
                return _search(replace(task, market=market), pool, progress)
            task = with_less_time(task, time.monotonic() - start)
    return _search(task, pool, progress)


def _search(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    if task.settings.assume_symmetric:
        from mechaudit.engine.symmetry.audit import audit_symmetric

        return audit_symmetric(task, pool, progress)
    # By name: a property that is derived from truthfulness may mean something else by a gain.
    if task.every_liar and task.asked.name == "truthful":
        from mechaudit.engine.per_agent import audit_everyone

        return audit_everyone(task, pool, progress)
    return audit(task, pool, progress)


def run_smallest(
    task_at: Callable[[int], Task], last: int, pool: Pool | None, progress: Progress | None
) -> tuple[Report, Task]:
    """The report and the task of the first size that fails, is cut short or is `last`.

    Sizes that the market or the rule refuses are skipped. All sizes share one timeout.
    """
    start, runs = time.monotonic(), 0
    proved: list[int] = []
    unproved: list[int] = []
    report, refusal = None, None
    for n in range(1, last + 1):
        try:
            task = task_at(n)
        except InputError as error:
            refusal = error
            continue
        task = with_less_time(task, time.monotonic() - start)
        try:
            report, reported = run_task(task, pool, progress), task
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
    whole = replace(
        report,
        proved_sizes=proved,
        seconds=round(time.monotonic() - start, 3),
        runs=runs,
        notes=(_sizes_note(report, proved, unproved), *report.notes),
    )
    return whole, reported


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
