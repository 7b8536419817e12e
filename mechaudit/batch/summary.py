"""What a batch came to: a summary for the terminal and `--json`, and a CSV table of its jobs.

Both are made from the lines of `results.jsonl`, each read as a `JobResult`, so they say what was
really saved. A plan may have a million jobs, so the summary keeps counts, and rows only for a few.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from mechaudit.batch.plan import describe, notes_on_idle_keys, plain
from mechaudit.model.phrases import counted, some
from mechaudit.render.labels import terminal_names
from mechaudit.results.base import as_name, as_text, csv_line, envelope
from mechaudit.results.batch_lines import MEASURED, RESULTS, STATUSES, JobResult, read_results

# Up to this many jobs get a row each; more are counted by mechanism.
MOST_ROWS, MOST_PROBLEMS = 40, 10
# A longer name has a line of its own, so that it does not widen the other rows.
_WIDEST_NAME = 60


@dataclass(repr=False)
class Summary:
    """The state of a batch's folder after a run. `str(summary)` is the table.

    Attributes:
        jobs: how many the plan has; `reused` of them were there before this run.
        skipped: the jobs that `skip_impossible` left out, each with its reason.
        counts: how many jobs have each verdict. A finished ratio counts as "measured".
        unexpected: how many results differ from their table's `expect`.
        problems: a line on each of the first jobs that failed or came out unexpectedly.
        notes: on the plan's keys that have no effect.
    """

    out: Path
    csv: Path
    jobs: int
    reused: int
    skipped: Sequence[str]
    counts: Counter[str] = field(default_factory=Counter)
    unexpected: int = 0
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _problem_count: int = 0
    _codes: set[int] = field(default_factory=set)
    _rows: dict[int, list[str]] = field(default_factory=dict)
    _by_mechanism: dict[str, Counter[str]] = field(default_factory=dict)
    _narrowed: dict[str, Counter[str]] = field(default_factory=dict)

    @property
    def ran(self) -> int:
        return self.counts.total() - self.reused

    @property
    def missing(self) -> int:
        """Jobs without a result, which only Ctrl-C leaves."""
        return self.jobs - self.counts.total()

    @property
    def exit_code(self) -> int:
        """The first that applies of 4 (a job failed), 1 (a lie or a surprise), 3 (incomplete)."""
        codes = self._codes | ({3} if self.missing else set())
        return next((code for code in (4, 1, 3) if code in codes), 0)

    def results(self) -> list[dict[str, Any]]:
        """Every job's document, read from the folder."""
        return read_results(self.out)

    def add(self, document: Mapping[str, Any]) -> JobResult:
        """Count one line of the results, and give it as it was read."""
        job = JobResult(document)
        name, status = _name(job.key), job.status
        self.counts[status] += 1
        self._codes.add(job.exit_code)
        self._by_mechanism.setdefault(job.planned.mechanism, Counter())[status] += 1
        self.unexpected += job.unexpected
        self.notes += [x for x in notes_on_idle_keys(job.notes) if x not in self.notes]
        result = job.figure if status == MEASURED else status
        if self.jobs <= MOST_ROWS:
            self._rows[job.number] = [name, result, f"{job.seconds:.2f} s", *job.narrowings]
        for words in job.narrowings:
            self._narrowed.setdefault(job.planned.mechanism, Counter())[words] += 1
        if job.alarming:
            self._problem_count += 1
            wanted = f", but {plain(job.planned.expect)} was expected" if job.unexpected else ""
            why = job.error and f": {job.error.splitlines()[0]}"
            if len(self.problems) < MOST_PROBLEMS:
                self.problems.append(f"{name}: {result}{wanted}{why}")
        return job

    def to_json(self) -> dict[str, Any]:
        names = ("jobs", "ran", "reused", "missing", "unexpected", "problems", "exit_code")
        return {
            **envelope("batch-summary"),
            "results": str(self.out / RESULTS),
            "csv": str(self.csv),
            **{name: getattr(self, name) for name in names},
            "counts": {status: self.counts[status] for status in STATUSES if self.counts[status]},
            "narrowed_by": {name: dict(counts) for name, counts in self._narrowed.items()},
            "skipped": list(self.skipped),
            "notes": self.notes,
        }

    def __str__(self) -> str:
        tally = [f"{self.counts[each]:,} {each}" for each in STATUSES if self.counts[each]]
        tally += [f"{self.missing:,} missing"] if self.missing else []
        closing = [
            f"{counted(self.jobs, 'job')}: {', '.join(tally)}. "
            f"{self.ran:,} ran, {self.reused:,} reused.",
            *_skips(self.skipped),
            *self.notes,
            *self._advice(),
            f"Results: {self.out / RESULTS} and {self.csv}",
        ]
        more = self._problem_count - len(self.problems)
        problems = [*self.problems, *([f"... and {more:,} more"] if more else [])]
        return "\n\n".join("\n".join(part) for part in (self._table(), problems, closing) if part)

    def __repr__(self) -> str:
        return f"<Summary of {counted(self.jobs, 'job')}: {dict(self.counts)}>"

    def _table(self) -> list[str]:
        """What narrows a row's verdicts stands under that row."""
        if self.jobs <= MOST_ROWS:
            rows = [self._rows[number] for number in sorted(self._rows)]
            table = _columns(["job", "result", "time"], [row[:3] for row in rows], numbers_from=2)
            return _with_remarks(table, [row[3:] for row in rows])
        shown = [status for status in STATUSES if self.counts[status]]
        rows = [
            [name, *(f"{counts[status]:,}" if counts[status] else "-" for status in shown)]
            for name, counts in sorted(self._by_mechanism.items())
        ]
        remarks = [
            [f"{counted(jobs, 'job')}: {words}" for words, jobs in counts.most_common()]
            for counts in (self._narrowed.get(row[0], Counter()) for row in rows)
        ]
        return _with_remarks(_columns(["mechanism", *shown], rows, numbers_from=1), remarks)

    def _advice(self) -> list[str]:
        if self.missing:
            return ["Interrupted: the same command does what is missing."]
        if self._codes & {3, 4}:
            return ["Failed and incomplete jobs run again with --retry, or when a limit changes."]
        return []


@dataclass(frozen=True)
class JobListing:
    """What `--dry-run` shows: each job's "job" key, with whether it is `done`."""

    jobs: Sequence[Mapping[str, Any]]
    skipped: Sequence[str]
    notes: Sequence[str] = ()
    exit_code = 0

    def to_json(self) -> dict[str, Any]:
        lists = {name: list(getattr(self, name)) for name in ("jobs", "skipped", "notes")}
        return envelope("batch-listing") | lists

    def __str__(self) -> str:
        rows = [
            [_name(job), plain(job.get("expect", "-")), "done" if job["done"] else "to do"]
            for job in self.jobs
        ]
        left = sum(not job["done"] for job in self.jobs)
        skips = [f"skipped {text}" for text in self.skipped]
        closing = f"{counted(len(self.jobs), 'job')}, {left:,} to do. The plan is valid."
        table = _columns(["job", "expect", "state"], rows, 3)
        return "\n".join([*table, *skips, "", *self.notes, closing])


def _name(job: Mapping[str, Any]) -> str:
    name = describe(job["settings"]).replace("\n", "\\n")
    return name if job["kind"] == "audit" else f"{job['kind']} of {name}"


def _skips(skipped: Sequence[str]) -> list[str]:
    text = f"Skipped as impossible: {counted(len(skipped), 'job')}, which --dry-run lists."
    return [text] if skipped else []


def _with_remarks(table: list[str], remarks: list[list[str]]) -> list[str]:
    lines = table[:1]
    for line, said in zip(table[1:], remarks, strict=True):
        lines += [line, *[f"  ({some(said, '; ')})"] * bool(said)]
    return lines


def _columns(headings: list[str], rows: list[list[str]], numbers_from: int) -> list[str]:
    """One string for each row. Long words in a name, such as paths, are cut, but none is lost."""
    short = terminal_names(word for row in rows for word in row[0].split(" "))
    rows = [[" ".join(short.get(x, x) for x in name.split(" ")), *rest] for name, *rest in rows]
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    widths[0] = max(len(row[0]) for row in (headings, *rows) if len(row[0]) <= _WIDEST_NAME)
    for row in rows:
        row[0] += f"\n{' ' * widths[0]}" * (len(row[0]) > _WIDEST_NAME)
    return [
        "  ".join(
            cell.rjust(width) if place >= numbers_from else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in ([headings, *rows] if rows else [])
    ]


# --------------------------------------------------------------------------------------------------
# The CSV table


COLUMNS = (
    *("number", "kind", "mechanism", "problem", "n", "m", "params", "instance", "notion"),
    *("opponents", "exhaustive", "seed", "verdict", "expect", "as_expected", "liar"),
    *("manipulators", "ratio", "ratio_decimal", "basis", "runs", "seconds", "error", "job", "id"),
    # A new column goes last, so that those who read by position are not disturbed.
    *("property", "narrowed_by", "scope", "profiles", "failing", "interval", "degree"),
)


def csv_table(results: Iterable[JobResult]) -> str:
    """The heading and the rows, in the order of the plan. Only the rows are held in memory."""
    rows = sorted((result.number, _row(result)) for result in results)
    return "".join([_line(COLUMNS), *(line for _, line in rows)])


def _row(result: JobResult) -> str:
    """A column that is not worked out here is the document's key of that name, or its job's."""
    instance, ratio = result.settings.get("instance"), result.ratio
    cells = {
        **result.document,
        **result.count,
        **result.key,
        "params": describe({"params": result.document["params"]}),
        "instance": instance["file"] if isinstance(instance, dict) else instance,
        "seed": result.settings.get("seed"),
        "verdict": result.status,
        **({"basis": "exact" if result.document["exact"] else "sampled"} if result.count else {}),
        "narrowed_by": "; ".join(result.narrowings),
        "liar": result.liar and as_name(result.liar),
        "manipulators": as_name("; ".join(result.manipulators)),
        "ratio_decimal": ratio if ratio in (None, "inf") else f"{float(Fraction(str(ratio))):.6f}",
        "job": describe(result.settings),
    }
    return _line([cells.get(column) for column in COLUMNS])


def _line(cells: Sequence[Any]) -> str:
    return csv_line("" if cell is None else as_text(plain(cell)) for cell in cells)
