"""`run_batch`: many audits, here or on a cluster.

A run validates the plan, locks the folder, sets aside the lines that no job of the plan can reuse,
runs the other jobs, and writes the table. A result is appended as soon as it comes.

A job is one call, unless it is a proof that lasts over `SPLIT_SECONDS`. That goes in rounds:

    round 1     runs parts for a second, then stops and lists those that it still wants
    parts       run side by side, ahead of new jobs; each goes into the journal
    round 2     finds them known, and gives the verdict or wants more

Invariant: this module never reaches a verdict. It only carries the results of parts to the next
round, in which the engine checks that they cover the whole search.
"""

import collections
import contextlib
import json
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mechaudit.batch import work
from mechaudit.batch.folder import SUPERSEDED, keep_only, line_of, locked, reusable_lines
from mechaudit.batch.jobs import BatchJob, JobSet, JobSpec
from mechaudit.batch.plan import BatchPlan, PlanSource, read_plan
from mechaudit.batch.summary import JobListing, Summary, csv_table
from mechaudit.engine.parts import Part, PartResult
from mechaudit.inputs.files import require_writable, write_text
from mechaudit.model.errors import InputError, MechanismError, MechauditError
from mechaudit.model.version import VERSION
from mechaudit.results.base import envelope
from mechaudit.results.batch_lines import RESULTS, JobResult, lines_of
from mechaudit.usercode.host import counting_warnings, second_ctrl_c_raises
from mechaudit.usercode.mechanism import split_reference
from mechaudit.workers.executor import Executor, open_executor
from mechaudit.workers.pool import part_result
from mechaudit.workers.resuming import SYNC_SECONDS, Appender, Journal
from mechaudit.workers.runner import Call, Reply, Supervisor

# --------------------------------------------------------------------------------------------------
# Running the jobs, and saving each result as it comes


# A proof that is not over after this long hands out its remaining parts.
SPLIT_SECONDS = 1.0


@dataclass(eq=False)
class _RunningJob:
    """A job that has begun.

    Attributes:
        known: the parts that have come back, in this run or an earlier one.
        earlier: the seconds of work in earlier runs; `spent`, those in this one.
        wanted: the numbered parts that are still to be sent; `out`, the numbers of those sent.
        asked: how many parts the last round wanted.
    """

    job: BatchJob
    spec: JobSpec
    known: dict[str, PartResult]
    earlier: float
    spent: float = 0.0
    wanted: collections.deque[tuple[int, Part]] = field(default_factory=collections.deque)
    out: set[int] = field(default_factory=set)
    asked: int = 0

    @property
    def left(self) -> float:
        """The time limit is on work, summed over parts, so it is the same for any workers."""
        return float(self.job.grid.limits.get("timeout", math.inf)) - self.spent


# A job, and which of its parts a call is for; None for the job itself.
_Tag = tuple[_RunningJob, tuple[int, Part] | None]


class _JobScheduler:
    """Runs jobs until each has a line in `results`."""

    def __init__(
        self, jobs: JobSet, executor: Executor[_Tag], results: Appender, journal: Journal
    ) -> None:
        self._jobs, self._executor = jobs, executor
        self._results, self._journal = results, journal
        self._split: set[_RunningJob] = set()
        self._finished = 0

    def run(self, pending: Iterator[BatchJob], progress: Callable[[int, float], None]) -> None:
        """`progress` gets the number of finished jobs, and the finished shares of split ones."""
        begun = (_RunningJob(x, self._jobs.spec_of(x), *self._journal.read(x.id)) for x in pending)
        for item in self._executor.map_unordered(map(self._round, begun)):
            if item is None:
                self._results.sync(SYNC_SECONDS)
                shares = (1 - (len(x.wanted) + len(x.out)) / x.asked for x in self._split)
                progress(self._finished, sum(shares))
                continue
            (running, part), reply = item
            running.spent += reply.seconds
            if part is None:
                self._end_round(running, reply)
            else:
                self._end_part(running, *part, reply)

    def _round(self, running: _RunningJob) -> tuple[_Tag, Call]:
        spec, limits = running.spec, running.job.grid.limits
        if spec.payload.kind == "audit" and spec.settings.get("exhaustive"):
            more = running.known, running.left, SPLIT_SECONDS, self._executor.backend.workers
            call = spec.call(work.run_round, *more, limits=limits)
        else:
            call = spec.call(work.run_whole, limits=limits)
        return (running, None), call

    def _end_round(self, running: _RunningJob, reply: Reply) -> None:
        if reply.error is not None:
            self._save(running, _failure(running.spec, reply.error))
            return
        ended: work.RoundResult = reply.value
        if ended.document is None or not JobResult(ended.document).final:
            self._learn(running, dict(ended.found), reply.seconds)
        if ended.document is not None:
            self._save(running, ended.document)
            return
        running.wanted, running.asked = collections.deque(enumerate(ended.wants)), len(ended.wants)
        self._split.add(running)
        self._advance(running)

    def _end_part(self, running: _RunningJob, number: int, part: Part, reply: Reply) -> None:
        result = part_result(reply)
        self._learn(running, {part.key: result}, reply.seconds)
        running.out.discard(number)
        if result.decides(running.spec.settings.get("all", False)):
            running.wanted.clear()
            running.out = {other for other in running.out if other < number}
            self._executor.cancel(
                lambda tag: tag[0] is running and tag[1] is not None and tag[1][0] > number
            )
        self._advance(running)

    def _learn(self, running: _RunningJob, parts: dict[str, PartResult], seconds: float) -> None:
        running.known |= parts
        self._journal.write(running.job.id, parts, seconds)

    def _advance(self, running: _RunningJob) -> None:
        """Keep every worker on a part, or begin the next round once none is left."""
        if running.left <= 0:
            running.wanted.clear()
        room = min(self._executor.backend.capacity - len(running.out), len(running.wanted))
        for number, part in reversed([running.wanted.popleft() for _ in range(room)]):
            limits = running.job.grid.limits
            more = running.job.id, part, running.left
            call = running.spec.call(work.run_part, *more, limits=limits)._replace(uses_kept=True)
            running.out.add(number)
            self._executor.submit((running, (number, part)), call)
        if not running.out:
            self._executor.submit(*self._round(running))

    def _save(self, running: _RunningJob, document: dict[str, Any]) -> None:
        job, mechanism = running.job, running.spec.payload.mechanism
        if running.asked or running.earlier or "seconds" not in document:
            document["seconds"] = round(running.earlier + running.spent, 3)
        if file := split_reference(mechanism.reference)[0]:
            # A worker would look for it from a folder of its own.
            document["source"] = mechanism.file or str(Path(file).resolve())
        self._results.append(line_of(document, job, self._jobs))
        if self._journal.holds(job.id) and JobResult(document).final:
            self._results.sync()
            self._journal.drop(job.id)
        self._split.discard(running)
        self._finished += 1


def _failure(spec: JobSpec, error: MechauditError) -> dict[str, Any]:
    settings, instance = spec.settings, spec.payload.arguments.get("instance")
    shown = error.input if isinstance(error, MechanismError) else None
    return {
        **envelope("error"),
        "mechanism": settings["mechanism"],
        "params": settings.get("params", {}),
        "n": settings["n"] if instance is None else instance.left or len(instance.names),
        "verdict": "error",
        "error": str(error),
        **({"input": shown} if shown else {}),
        "version": VERSION,
    }


# --------------------------------------------------------------------------------------------------
# The ways in


Progress = Callable[[float, str], None]
Place = str | os.PathLike[str]


@counting_warnings()
@second_ctrl_c_raises()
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
        supervisor = workers.enter_context(contextlib.closing(Supervisor()))
        executor = workers.enter_context(open_executor(jobs, scheduler, supervisor))
        planned = _validated_jobs(parsed, folder, retry, report, supervisor)
        supervisor.close(users_only=True)  # A runner that knows only the catalogue serves on.
        _refuse_overwrite(export, [*planned.inputs, folder / RESULTS, folder / SUPERSEDED])
        lock.enter_context(locked(folder))
        done = reusable_lines(folder, planned, retry)
        keep_only(folder, planned, done)
        total, reused = len(planned.by_id), len(done)

        def advance(finished: int, shares: float) -> None:
            fraction = (finished + shares) / (total - reused)
            report(fraction, f"{reused + finished:,} of {total:,} jobs")

        with Appender(folder / RESULTS) as results, contextlib.suppress(KeyboardInterrupt):
            pending = (job for job in planned.by_id.values() if job.id not in done)
            _JobScheduler(planned, executor, results, Journal(folder)).run(pending, advance)
        workers.close()
        notes = list(planned.notes)
        return _conclude(Summary(folder, export, total, reused, planned.skipped, notes=notes))


def list_batch(plan: PlanSource, out: Place | None = None, *, retry: bool = False) -> JobListing:
    """Validate a plan and list its jobs, with those that `out` already holds. Writes nothing."""
    folder = None if out is None else Path(out)
    with contextlib.closing(Supervisor()) as supervisor:
        planned = _validated_jobs(read_plan(plan), folder, retry, lambda *_: None, supervisor)
    done = {} if folder is None else reusable_lines(folder, planned, retry)
    listed = [planned.key(job) | {"done": job.id in done} for job in planned.by_id.values()]
    return JobListing(listed, planned.skipped, list(planned.notes))


def _validated_jobs(
    plan: BatchPlan, folder: Path | None, retry: bool, progress: Progress, supervisor: Supervisor
) -> JobSet:
    planned = JobSet(plan, supervisor)
    done = {} if folder is None else reusable_lines(folder, planned, retry)
    planned.validate(done, lambda fraction: progress(fraction, "validating the plan"))
    return planned


def _refuse_overwrite(export: Path, inputs: list[Path]) -> None:
    for path in inputs:
        if export.resolve() == path.resolve():
            raise InputError(f"the table would overwrite {path}: choose another file with --csv")


def _conclude(summary: Summary) -> Summary:
    """The summary and the table come from the file, so they say what was really saved."""
    results = (summary.add(json.loads(line)) for line in lines_of(summary.out / RESULTS))
    write_text(summary.csv, csv_table(results))
    return summary
