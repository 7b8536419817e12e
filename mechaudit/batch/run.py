"""`batch`: many audits, here or on a cluster."""

import contextlib
import json
import os
from collections.abc import Callable
from pathlib import Path

from mechaudit.batch.engine import Engine
from mechaudit.batch.folder import SUPERSEDED, answered, locked, tidy
from mechaudit.batch.jobs import Jobs
from mechaudit.batch.plan import BatchPlan, PlanSource, read_plan
from mechaudit.batch.summary import JobListing, Summary, heading, row
from mechaudit.inputs.files import require_writable, write_text
from mechaudit.model.errors import InputError
from mechaudit.results.batch_lines import RESULTS, lines_of
from mechaudit.usercode.host import counting_warnings
from mechaudit.workers.dispatch import open_dispatcher
from mechaudit.workers.journal import Appender, Journal
from mechaudit.workers.supervisor import Supervisor

Progress = Callable[[float, str], None]
Place = str | os.PathLike[str]


@counting_warnings()
def run_batch(
    plan: PlanSource,
    out: Place,
    *,
    jobs: int = -1,
    scheduler: str | None = None,
    retry: bool = False,
    csv: Place | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Run the jobs of a plan that have no result in `out` yet. This runs the code that it names.

    Ctrl-C ends the run early: the summary then says how many jobs are `missing`.

    Args:
        plan: a TOML file, or a dict of the same shape, which may hold `Mechanism` objects.
        out: the folder that keeps the results.
        jobs: worker processes, or -1 for one on each core; or `scheduler`, a Dask address.
        retry: also run the jobs that failed or were incomplete.
        csv: where the table goes; by default, `results.csv` in `out`.
        progress: called now and then with the fraction done and a short text.

    Raises:
        InputError: the plan is wrong, the folder is in use or full, or the cluster is unusable.
    """
    folder, report = Path(out), progress or (lambda *_: None)
    export = folder / "results.csv" if csv is None else Path(csv)
    parsed = read_plan(plan)
    for target in (folder / RESULTS, export):
        require_writable(target)
    with contextlib.ExitStack() as workers, contextlib.ExitStack() as lock:
        dispatcher = workers.enter_context(open_dispatcher(jobs, scheduler))
        planned = _prepare(parsed, folder, retry, report)
        _refuse_overwrite(export, [*planned.inputs, folder / RESULTS, folder / SUPERSEDED])
        lock.enter_context(locked(folder))
        done = answered(folder, planned, retry)
        tidy(folder, planned, done)
        total, reused = len(planned.by_id), len(done)

        def advance(finished: int, shares: float) -> None:
            fraction = (finished + shares) / (total - reused)
            report(fraction, f"{reused + finished:,} of {total:,} jobs")

        with Appender(folder / RESULTS) as results, contextlib.suppress(KeyboardInterrupt):
            pending = (job for job in planned.by_id.values() if job.id not in done)
            Engine(planned, dispatcher, results, Journal(folder)).run(pending, advance)
        workers.close()
        notes = list(planned.notes)
        return _conclude(Summary(folder, export, total, reused, planned.skipped, notes=notes))


def list_batch(plan: PlanSource, out: Place | None = None, *, retry: bool = False) -> JobListing:
    """Validate a plan and list its jobs, with those that `out` already holds. Writes nothing."""
    folder = None if out is None else Path(out)
    planned = _prepare(read_plan(plan), folder, retry, lambda *_: None)
    done = {} if folder is None else answered(folder, planned, retry)
    listed = [planned.key(job) | {"done": job.id in done} for job in planned.by_id.values()]
    return JobListing(listed, planned.skipped, list(planned.notes))


def _prepare(plan: BatchPlan, folder: Path | None, retry: bool, progress: Progress) -> Jobs:
    with contextlib.closing(Supervisor()) as supervisor:
        planned = Jobs(plan, supervisor)
        done = {} if folder is None else answered(folder, planned, retry)
        planned.validate(done, lambda fraction: progress(fraction, "validating the plan"))
    return planned


def _refuse_overwrite(export: Path, precious: list[Path]) -> None:
    for path in precious:
        if export.resolve() == path.resolve():
            raise InputError(f"the table would overwrite {path}: choose another file with --csv")


def _conclude(summary: Summary) -> Summary:
    """The summary and the table come from the file, so they say what was really saved."""
    rows = []
    for line in lines_of(summary.out / RESULTS):
        document = json.loads(line)
        summary.add(document)
        rows.append((document["job"]["number"], row(document)))
    rows.sort()
    write_text(summary.csv, "".join([heading(), *(line for _, line in rows)]))
    return summary
