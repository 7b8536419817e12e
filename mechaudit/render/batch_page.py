"""A batch as a page: the grid of verdicts, the ratios, every job, and the witnesses."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mechaudit.model.phrases import counted
from mechaudit.render import page
from mechaudit.render.audit_page import effort
from mechaudit.render.entries_page import brief
from mechaudit.render.grid import Mark, verdict_grid
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.render.measures import Measure, measure_of, ratio_text
from mechaudit.render.ratio_page import alpha_section, bounds_section
from mechaudit.render.scene import opponent_words, opponents_of, parameter_words
from mechaudit.render.views import page_of
from mechaudit.results.base import Result
from mechaudit.results.batch_lines import MEASURED, JobResult
from mechaudit.results.loading import Batch
from mechaudit.results.ratio import SavedRatio
from mechaudit.results.report import Report

# A page of ten thousand pictures would help nobody.
MOST_ROWS, MOST_WITNESSES, _MOST_ALARMS = 1000, 200, 10


@dataclass(frozen=True)
class Job:
    """One line of a batch, made ready to show."""

    number: int
    line: JobResult
    result: Result
    mechanism: str
    n: int | None
    conditions: tuple[str, ...]
    detail: str
    measure: Measure | None = None

    @property
    def name(self) -> str:
        return self.mechanism + ("" if self.n is None else f", n={self.n}")

    @property
    def audits(self) -> bool:
        return self.measure is None and self.line.key.get("kind") != "ratio"

    @property
    def witnessed(self) -> bool:
        return (
            self.result.witness is not None
            if isinstance(self.result, Report)
            else bool(self.measure)
        )


def title(batch: Batch) -> str:
    """How many jobs ran, and how they came out."""
    counts = Counter(line.status for line, _ in batch.jobs)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    return f"{counted(len(batch.jobs), 'job')}: {tally}"


def body(batch: Batch, *, alone: bool) -> Markup:
    jobs = [_job(number, *each) for number, each in enumerate(batch.jobs, start=1)]
    urgent = _by_urgency(jobs)
    backed = [job for job in urgent if job.witnessed]
    listed = {job.number: f"job-{job.number}" for job in urgent[:MOST_ROWS]}
    drawn = {job.number: f"witness-{job.number}" for job in backed[:MOST_WITNESSES]}
    anchors = listed | drawn
    marks = [_mark(job, anchors.get(job.number)) for job in jobs if job.audits]
    measures = [
        dataclasses.replace(job.measure, conditions=job.conditions, anchor=anchors.get(job.number))
        for job in jobs
        if job.measure
    ]
    rows = [_row(job, drawn.get(job.number)) for job in jobs if job.number in listed]
    parts = {
        "Verdicts": verdict_grid(marks),
        "Ratios against claimed bounds": bounds_section(measures),
        "Ratio against alpha": alpha_section(measures),
        "Jobs": [
            _left_out(len(listed), len(jobs), "jobs"),
            page.table(["Result", "Job", "What was searched", "Time"], rows, "listing jobs"),
        ],
        "Witnesses": [
            _left_out(len(drawn), len(backed), "witnesses"),
            [_witness(job) for job in jobs if job.number in drawn],
        ],
    }
    return lines(_summary(jobs), page.sections(parts))


def _job(number: int, line: JobResult, result: Result) -> Job:
    settings = line.settings
    if isinstance(result, Report):
        words, detail = tuple(_conditions(result, settings)), f"{result.scope}; {effort(result)}"
        detail = "aimed at " * (result.verdict == "incomplete") + detail
        return Job(number, line, result, result.mechanism, result.n, words, detail)
    if isinstance(result, SavedRatio):
        measure = measure_of(result.figures)
        size = [f"size {brief(settings['size'])}"] if "size" in settings else []
        words = (*measure.conditions, *size, *_instance(settings))
        return Job(number, line, result, result.mechanism, measure.n, words, result.method, measure)
    stated = {**line.document, **settings}
    words = tuple(_planned_conditions(stated))
    return Job(number, line, result, str(stated["mechanism"]), stated.get("n"), words, line.error)


def _conditions(report: Report, settings: Mapping[str, Any]) -> Iterator[str]:
    """All that narrows or changes the meaning of a verdict, other than n."""
    market = report.market
    yield from _property(report.property)
    if market.m not in (0, market.n):
        yield f"m={market.m}"
    yield from parameter_words(report.params)
    yield from _notion(report.notion, opponents_of(report))
    if report.pinned.get("instance"):
        yield from _instance(settings) or ["one instance"]
    if report.vary:
        yield from _instance(settings)
    yield from report.conditions()


def _planned_conditions(settings: Mapping[str, Any]) -> Iterator[str]:
    """A failed job has only its settings. In the usual cases they give the same words."""
    yield from _property(settings.get("property", Report.property))
    if settings.get("m") not in (None, settings.get("n")):
        yield f"m={settings['m']}"
    k = {"k": settings["k"]} if "k" in settings else {}
    yield from parameter_words({**k, **settings.get("params", {})})
    pinned = "instance" in settings and not settings.get("vary")
    opponents = opponent_words(settings.get("opponents", "any"), pinned)
    yield from _notion(settings.get("notion"), opponents)
    yield from _instance(settings)


def _property(name: str) -> list[str]:
    return [name] * (name != Report.property)


def _notion(notion: str | None, opponents: str) -> list[str]:
    return [*["in expectation"] * (notion == "expectation"), opponents]


def _instance(settings: Mapping[str, Any]) -> list[str]:
    return [f"instance {brief(settings['instance'])}"] if "instance" in settings else []


def _by_urgency(jobs: Sequence[Job]) -> list[Job]:
    """Surprises; then the first job behind each badge of the grid; then the second, and so on."""
    seen: Counter[object] = Counter()
    ranks = {}
    for job in jobs:
        badge = job.mechanism, job.conditions, job.n, job.line.status, job.line.alarming
        ranks[job.number] = (seen[badge] >= _MOST_ALARMS or not job.line.alarming, seen[badge])
        seen[badge] += 1
    return sorted(jobs, key=lambda job: ranks[job.number])


def _mark(job: Job, anchor: str | None) -> Mark:
    return Mark(
        job.mechanism, (", ".join(job.conditions),), job.n, job.line.status, job.detail, anchor
    )


def _summary(jobs: Sequence[Job]) -> Content:
    counts = Counter(job.line.status for job in jobs)
    tally = [
        tag("span", f"{counts[each]:,} ", "ratios" if each == MEASURED else page.badge(each))
        for each in (*page.VERDICTS, MEASURED)
        if counts[each]
    ]
    alarming = [job for job in _by_urgency(jobs) if job.line.alarming]
    links = [tag("div", page.link(f"job-{job.number}", job.name)) for job in alarming]
    warning = f"{counted(len(alarming), 'job')} failed or did not come out as the plan expects:"
    return [
        tag("p", tally, class_="key"),
        tag("div", warning, links[:_MOST_ALARMS], class_="alarm") if alarming else None,
    ]


def _result(job: Job) -> Content:
    badge = None if job.line.status == MEASURED else page.badge(job.line.status)
    if job.measure is None:
        return badge
    bound = job.measure.bound
    claimed = None if bound is None else tag("small", f"claimed {ratio_text(bound)}")
    return [badge, tag("div", "ratio ", tag("b", job.measure.value)), claimed]


def _row(job: Job, witness: str | None) -> Markup:
    expected = f"expected {brief(job.line.key.get('expect'))}"
    seconds, seed = job.line.seconds, job.line.settings.get("seed")
    conditions = [*job.conditions, *[f"seed {seed}"] * (seed is not None)]
    return page.row(
        [_result(job), tag("span", expected, class_="alarm") if job.line.unexpected else None],
        [job.name, tag("small", ", ".join(conditions))],
        [job.detail, witness and [" ", page.link(witness, "witness")]],
        None if seconds is None else f"{seconds:.2f} s",
        anchor=f"job-{job.number}",
    )


def _witness(job: Job) -> Markup:
    heading = ", ".join([job.name, *job.conditions])
    drawn = page_of(job.result).body(job.result, alone=False)
    return page.article(f"witness-{job.number}", heading, drawn)


def _left_out(shown: int, total: int, nouns: str) -> Markup | None:
    text = f"{shown:,} of {total:,} {nouns} are shown. The results file has them all."
    return page.aside(text) if shown < total else None
