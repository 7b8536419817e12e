"""Many results at once: a batch, a run of claims, and a comparison of rules.

Each page starts with a grid of verdicts, whose badges link down to the witnesses. A comparison's
grid sets properties against rules. That of a batch or of claims sets mechanisms against n, and is
followed by the charts of ratios and a row for each job or claim. Two audits share a row of that
grid only if their conditions are the same, so that a proof under an assumption never stands in for
one without it.
"""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mechaudit.model.phrases import counted, some
from mechaudit.render import page_of
from mechaudit.render.allocation import choice_counts
from mechaudit.render.audit import STOPS, audit_page, effort, why_stopped
from mechaudit.render.blocks import (
    VERDICTS,
    WIDTH,
    Article,
    Badge,
    Block,
    Facts,
    Figure,
    GridEntry,
    Inline,
    Items,
    Lines,
    Link,
    Note,
    Sections,
    Styled,
    TableBlock,
    aligned,
    aside,
    verdict_key,
)
from mechaudit.render.labels import columns, listing, parameter_words
from mechaudit.render.ratio import RatioPoint, point_of, ratio_label, ratio_page, ratio_sections
from mechaudit.render.witness import WitnessView, opponent_words, opponents_of
from mechaudit.results.base import Entries, Result, kind_of
from mechaudit.results.batch_lines import MEASURED, JobResult, PlannedJob
from mechaudit.results.claim_rows import AuditSummary, Row, Rows
from mechaudit.results.comparison import ERROR, NOT_APPLICABLE, Cell, Comparison, Gains, Placement
from mechaudit.results.loading import Batch, decode
from mechaudit.results.measurement import Measurement
from mechaudit.results.ratio import SavedRatio
from mechaudit.results.report import Report, Verdict
from mechaudit.results.scope import sentence

# A page of ten thousand pictures would help nobody.
MOST_ROWS, MOST_WITNESSES, _MOST_ALARMS = 1000, 200, 10
_TAIL = len("  inconclusive  999.9 s")
_LOOKS = {"refuted": "manipulable", "inconclusive": "incomplete", "error": "error"}
_CONTROLS = (
    "A control is the same evidence run on a rule for which the claim is false, such as one that "
    "ignores the preferences. If it is refuted, the check can fail."
)
# The terms of art in what a claim searched.
_TERMS = {
    "universal": "however the random draws fall",
    "in expectation": "on average over the random draws",
    "any opponents": "whatever the other agents report",
    "honest opponents": "while the others report true lists that follow symmetric weights",
}
# In a comparison, the mark of a verdict in expectation, and the word for one cut short.
AVERAGED = "*"
_LATE = "out of time"
_REMARKS = {
    Verdict.NOT_FOUND: "only samples were tried, so this is no proof",
    Verdict.PROVED_IF_SYMMETRIC: "the proof rests on the symmetry that was declared",
}
# Under a comparison's grid, the cells that are no proof are listed under these.
_HEADINGS = {
    "Failures": (Verdict.MANIPULABLE, Verdict.VIOLATED),
    "Not settled": (Verdict.NOT_FOUND, Verdict.INCOMPLETE, Verdict.PROVED_IF_SYMMETRIC),
    "Errors": (ERROR,),
    "Not applicable": (NOT_APPLICABLE,),
}


def _overview(entries: Sequence[GridEntry], measures: Sequence[RatioPoint]) -> dict[str, Block]:
    """The sections that the pages of a batch and of claims start with."""
    grid: Block = [
        verdict_key(entry.verdict for entry in entries),
        Figure("page", "verdict_grid", (entries,)),
        aside("A badge links to its witness or its scope. ×2 stands for two audits."),
    ]
    return {"Verdicts": grid if entries else None, **ratio_sections(measures)}


def _tally(words: Iterable[str]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in Counter(words).most_common())


def _embedded(result: Result) -> Lines:
    """One result inside the page, whose chart of ratios already has any ratio."""
    if isinstance(result, SavedRatio):
        return Lines(ratio_page(result, chart=False))
    return page_of(result)[1]


@dataclass
class ShownJob:
    """One line of a batch, made ready to show.

    Attributes:
        conditions: all that sets it apart from other jobs of its mechanism, other than n.
        detail: what was searched, or why the job failed.
    """

    number: int
    line: JobResult
    result: Result
    mechanism: str
    n: int | None
    conditions: tuple[str, ...]
    detail: str
    measure: RatioPoint | None = None

    @property
    def name(self) -> str:
        return self.mechanism + ("" if self.n is None else f", n={self.n}")

    @property
    def witnessed(self) -> bool:
        return bool(self.result.witness if isinstance(self.result, Report) else self.measure)


def batch_title(batch: Batch) -> str:
    """How many jobs ran, and how they came out."""
    return f"{counted(len(batch.jobs), 'job')}: {_tally(line.status for line, _ in batch.jobs)}"


def batch_page(batch: Batch) -> list[Block]:
    """The grid counts every job. Of too many, only the most urgent get a row or a picture."""
    jobs = [_job(number, *each) for number, each in enumerate(batch.jobs, start=1)]
    urgent = _by_urgency(jobs)
    backed = [job for job in urgent if job.witnessed]
    listed = {job.number: f"job-{job.number}" for job in urgent[:MOST_ROWS]}
    drawn = {job.number: f"witness-{job.number}" for job in backed[:MOST_WITNESSES]}
    anchors, entries, measures = listed | drawn, [], []
    for job in jobs:
        anchor, conditions = anchors.get(job.number), (", ".join(job.conditions),)
        if job.measure:
            measures.append(replace(job.measure, conditions=job.conditions, anchor=anchor))
        elif job.line.planned.gives_verdict and not job.line.count:
            status = job.line.status
            entries.append(GridEntry(job.mechanism, conditions, job.n, status, job.detail, anchor))
    rows = {listed[x.number]: _job_row(x, drawn.get(x.number)) for x in jobs if x.number in listed}
    headings = ["Result", "Job", "What was searched", "Time"]
    witnesses = [
        Article(drawn[job.number], ", ".join([job.name, *job.conditions]), [_embedded(job.result)])
        for job in jobs
        if job.number in drawn
    ]
    parts = _overview(entries, measures)
    parts["Jobs"] = [
        _left_out(len(listed), len(jobs), "jobs"),
        TableBlock(headings, rows.values(), "listing jobs", anchors=rows),
    ]
    parts["Witnesses"] = [_left_out(len(drawn), len(backed), "witnesses"), witnesses]
    return [_batch_summary(urgent), Sections(parts)]


def _job(number: int, line: JobResult, result: Result) -> ShownJob:
    """A result says what was done. Only a failed job is described by what was planned."""
    planned, job = line.planned, partial(ShownJob, number, line, result)
    if isinstance(result, Report):
        detail = (
            "aimed at " * (result.verdict == "incomplete") + f"{result.scope}; {effort(result)}"
        )
        return job(result.mechanism, result.n, tuple(_conditions(result, planned)), detail)
    if isinstance(result, SavedRatio):
        measure = point_of(result)
        size = [] if planned.size is None else [f"size {brief(planned.size)}"]
        words = (*measure.conditions, *size, *_instance(planned))
        return job(result.mechanism, measure.saved.n, words, result.method, measure)
    conditions = tuple(_planned_conditions(planned))
    if isinstance(result, Measurement):
        scope = sentence(next(iter(result.rules.values())).scope_clauses)
        return job(result.mechanism, result.n, conditions, scope)
    return job(planned.mechanism, planned.n, conditions, line.error)


def _conditions(report: Report, planned: PlannedJob) -> Iterator[str]:
    """All that narrows or changes the meaning of a verdict, other than n."""
    yield from _asked(report.property)
    if report.market.m not in (0, report.market.n):
        yield f"m={report.market.m}"
    yield from parameter_words(report.params)
    yield from _notion(report.notion, opponents_of(report))
    if report.pinned.get("instance"):
        yield from _instance(planned) or ["one instance"]
    if report.vary:
        yield from _instance(planned)
    yield from report.conditions()


def _planned_conditions(planned: PlannedJob) -> Iterator[str]:
    """In the usual cases the same words as `_conditions`, so that a failure joins its row."""
    yield from _asked(planned.property or Report.property)
    if planned.m not in (None, planned.n):
        yield f"m={planned.m}"
    yield from parameter_words(planned.params)
    yield from _notion(planned.notion, opponent_words(planned.opponents, planned.pinned))
    yield from _instance(planned)


def _asked(name: str) -> list[str]:
    return [name] * (name != Report.property)


def _notion(notion: str | None, opponents: str) -> list[str]:
    return [*["in expectation"] * (notion == "expectation"), opponents]


def _instance(planned: PlannedJob) -> list[str]:
    return [] if planned.instance is None else [f"instance {brief(planned.instance)}"]


def _by_urgency(jobs: Sequence[ShownJob]) -> list[ShownJob]:
    """Surprises; then the first job behind each badge of the grid; then the second, and so on."""
    seen: Counter[object] = Counter()
    ranks = {}
    for job in jobs:
        badge = job.mechanism, job.conditions, job.n, job.line.status, job.line.alarming
        ranks[job.number] = (seen[badge] >= _MOST_ALARMS or not job.line.alarming, seen[badge])
        seen[badge] += 1
    return sorted(jobs, key=lambda job: ranks[job.number])


def _batch_summary(urgent: Sequence[ShownJob]) -> Iterator[Block]:
    counts = Counter(job.line.status for job in urgent)
    figures = "measured" if any(job.line.count for job in urgent) else "ratios"
    tally = [
        Styled("entry", [f"{counts[each]:,} ", figures if each == MEASURED else Badge(each)])
        for each in (*VERDICTS, MEASURED)
        if counts[each]
    ]
    yield Note(tally, "key")
    if alarming := [job for job in urgent if job.line.alarming]:
        links = [Styled("line", Link(f"job-{job.number}", job.name)) for job in alarming]
        warning = f"{counted(len(alarming), 'job')} failed or did not come out as the plan expects:"
        yield Styled("warning", [warning, links[:_MOST_ALARMS]])


def _job_row(job: ShownJob, witness: str | None) -> list[Inline]:
    line, seed = job.line, job.line.planned.seed
    result: list[Inline] = [None if line.status == MEASURED else Badge(line.status)]
    if measure := job.measure:
        result.append(Styled("line", ["ratio ", Styled("bold", measure.value)]))
        if measure.saved.bound is not None:
            result.append(Styled("small", f"claimed {ratio_label(measure.saved.bound)}"))
    if line.count:
        result.append(Styled("line", line.figure))
    if line.unexpected:
        result.append(Styled("alarm", f"expected {brief(line.planned.expect)}"))
    conditions = [*job.conditions, *[f"seed {seed}"] * (seed is not None)]
    return [
        result,
        [job.name, Styled("small", ", ".join(conditions))],
        [job.detail, witness and [" ", Link(witness, "witness")]],
        None if line.seconds is None else f"{line.seconds:.2f} s",
    ]


def _left_out(shown: int, total: int, nouns: str) -> Note | None:
    text = f"{shown:,} of {total:,} {nouns} are shown. The results file has them all."
    return aside(text) if shown < total else None


def claims_text(rows: Rows, width: int = 100) -> Iterator[Block]:
    """Claim, result and time, and below them the statement and what was searched."""
    left = max([width - _TAIL, *(len(row.id) for row in rows)])
    yield f"{'claim, statement and what was searched':<{left}}  {'result':<12}     time"
    for row in rows:
        notes = [
            textwrap.wrap(x, width, initial_indent="  ", subsequent_indent="    ")
            for x in _notes(row)
        ]
        yield [f"{row.id:<{left}}  {row.result:<12}  {row.seconds:5.1f} s", notes]
    weak = some([row.id for row in rows if row.weak_evidence], ", ", most=4)
    yield _terms(rows)
    yield [_controls_in_brief(rows), weak and f"Weak evidence: {weak}", _last_line(rows)]


def _terms(rows: Rows) -> Facts:
    """What those terms mean that the rows use."""
    return Facts({f'"{x}"': _TERMS[x] for x in _TERMS if any(x in row.searched for row in rows)})


def _controls_in_brief(rows: Rows) -> str:
    """How many controls were refuted. Empty if no row has one."""
    results = [row.control.result for row in rows if row.control]
    return f"Controls refuted: {results.count('refuted')} of {len(results)}." if results else ""


def _notes(row: Row) -> list[str]:
    notes = [row.statement, f"Searched: {row.searched}"]
    if row.result == "error":
        notes[1:] = f"Error: {row.error}".splitlines()
    if control := row.control:
        notes.append(f"Control: {control.result} for {control.mechanism}. {control.about}")
        notes.append(f"  {control.searched}")
    if row.weak_evidence:
        notes.append(f"WEAK EVIDENCE: {row.weak_evidence}")
    return notes + [f"NOT AS RECORDED: {words}" for _, words in row.surprises]


def _last_line(rows: Rows) -> str:
    results = [row.result for row in rows]
    counts = ", ".join(f"{results.count(each)} {each}" for each in sorted(set(results)))
    wrong = some([row.id for row in rows if not row.ok], ", ", most=4)
    verdict = f"Not as recorded: {wrong}" if wrong else "Each came out as recorded."
    return f"{len(rows)} claim{'s' * (len(rows) != 1)}: {counts}. {verdict}"


def claims_title(rows: Rows) -> str:
    """What was checked, and how it came out."""
    return f"{counted(len(rows), 'claim')} checked: {_tally(row.result for row in rows)}"


def claims_page(rows: Rows) -> list[Block]:
    """Every row, the verdicts and ratios behind them, and the witnesses."""
    numbered = list(enumerate(rows, start=1))
    witnesses = {i: decode(row.witness) for i, row in numbered if row.witness}
    entries = [entry for i, row in numbered for entry in _grid_entries(i, row, witnesses.get(i))]
    measures = [point_of(each, _anchor(i, row)) for i, row in numbered if (each := row.figures)]
    listed = {f"claim-{i}": _claim_row(i, row) for i, row in numbered}
    headings = ["Result", "Claim", "What was searched", "Time"]
    parts = _overview(entries, measures)
    parts["Claims"] = [
        _terms(rows),
        TableBlock(headings, listed.values(), "listing claims", anchors=listed),
    ]
    parts["Witnesses"] = [_claim_witness(i, rows[i - 1], each) for i, each in witnesses.items()]
    return [_claims_summary(rows), Sections(parts)]


def _claims_summary(rows: Rows) -> Iterator[Block]:
    links = [(row, (" ", Link(f"claim-{i}", row.id))) for i, row in enumerate(rows, start=1)]
    if wrong := [link for row, link in links if not row.ok]:
        yield Note(["Not as recorded:", wrong], "alarm")
    else:
        yield Note("Each claim came out as recorded.")
    counts = Counter(_result(row, sizes=False) for row in rows).most_common()
    yield Note([Styled("entry", [f"{count:,} ", Badge(*each)]) for each, count in counts], "key")
    yield aside(
        "A result holds for what was searched. Where that was not covered whole, it says so."
    )
    if refuted := _controls_in_brief(rows):
        yield Note(f"{refuted} {_CONTROLS}")
    if weak := [link for row, link in links if row.weak_evidence]:
        yield Note(["Weak evidence:", weak])


def _result(row: Row, *, sizes: bool = True) -> tuple[str, str]:
    """The look and the words. What only a search or a sample confirms never looks proved."""
    result, basis = row.result, row.basis
    if result != "confirmed":
        return _LOOKS[result], result
    if row.weak_evidence:
        return "not-found", "confirmed (weak evidence)"
    if basis == "sampled" and row.proved_to:
        reach = f"to n={row.proved_to}" if sizes else "at small sizes"
        return "proved", f"proved {reach}, sampled above"
    return ("proved", result) if basis == "exact" else ("not-found", f"{result} ({basis})")


def _anchor(i: int, row: Row) -> str:
    return f"witness-{i}" if row.witness else f"claim-{i}"


def _claim_row(i: int, row: Row) -> list[Inline]:
    searched: list[Inline] = [row.error or row.searched]
    if row.witness:
        searched += [" ", Link(f"witness-{i}", "witness")]
    if control := row.control:
        name = Styled("code", control.mechanism.rpartition(":")[2], tip=control.mechanism)
        verdict = Styled("bold", f"Control {control.result}: ")
        about: Inline = [f". {control.about}", Styled("small", control.searched)]
        searched.append(Styled("control", [verdict, name, about]))
    if row.weak_evidence:
        searched.append(Styled("control", [Styled("bold", "Weak evidence: "), row.weak_evidence]))
    result: Inline = [Badge(*_result(row)), *(Styled("alarm", words) for _, words in row.surprises)]
    return [result, [row.statement, Styled("small", row.id)], searched, f"{row.seconds:.1f} s"]


def _claim_witness(i: int, row: Row, witness: Result) -> Article:
    title: Inline = [row.statement, " ", Badge(*_result(row))]
    return Article(f"witness-{i}", title, [aside(Link(f"claim-{i}", row.id)), _embedded(witness)])


def _grid_entries(i: int, row: Row, witness: Result | None) -> Iterator[GridEntry]:
    """Claims differ in their conditions, so each has a row of its own in the grid."""
    audits = row.audits
    drawn = isinstance(witness, Report) and (witness.mechanism, witness.n, witness.verdict)
    for audit in audits:
        scope, mechanism = audit.scope, audit.mechanism
        stated = [*_asked(audit.property), scope] if audit.conditions is None else audit.conditions
        conditions = ", ".join(
            [*_parameters(audits), *["one instance"] * bool(audit.on_instance), *stated]
        )
        proved = "proved-if-symmetric" if audit.assume_symmetric else "proved"
        for n in audit.proved_sizes:
            if n != audit.n:
                tip = f"{proved} on the way to: {scope}"
                yield GridEntry(mechanism, (conditions, row.id), n, proved, tip, f"claim-{i}")
        shown = (mechanism, audit.n, audit.verdict) == drawn
        anchor = _anchor(i, row) if shown else f"claim-{i}"
        yield GridEntry(mechanism, (conditions, row.id), audit.n, audit.verdict, scope, anchor)


def _parameters(audits: Sequence[AuditSummary]) -> Iterator[str]:
    settings = [audit.params for audit in audits]
    for name in dict.fromkeys(name for each in settings for name in each):
        values = {str(each.get(name)) for each in settings}
        yield f"{name}={values.pop()}" if len(values) == 1 else f"{name} varies"


def entries_title(entries: Entries) -> str:
    return "A job that failed" if kind_of(entries.document) == "error" else "A result"


def entries_page(entries: Entries) -> list[Block]:
    """A document that has no page of its own, as a list of its entries."""
    return [Facts((key, brief(value)) for key, value in entries.content.items())]


def brief(value: Any, depth: int = 0) -> str:
    """A JSON value in a line or a few.

    >>> brief({"sold": [["a", 1], ["b", 2]], "exact": True})
    'sold: (a, 1), (b, 2), exact: yes'
    """
    if isinstance(value, Mapping | list | tuple) and depth > 3:
        return "…"
    if isinstance(value, Mapping):
        text = listing([f"{key}: {brief(each, depth)}" for key, each in value.items()], 40)
    elif isinstance(value, list | tuple):
        text = listing([brief(each, depth + 1) for each in value], 40)
    elif isinstance(value, bool):
        return "yes" if value else "no"
    else:
        return "" if value is None else str(value)
    return f"({text})" if depth else text


def comparison_text(comparison: Comparison) -> Iterator[Block]:
    """The grid, and a line on each cell that is no proof."""
    rules = comparison.mechanisms
    rows = [["", *rules]]
    rows += [
        [x, *(_word(comparison, comparison.cell(r, x)) for r in rules)]
        for x in comparison.properties
    ]
    if figures := _tally_rows(comparison):
        rows += [[""] * len(rows[0]), *figures]
    yield from _split_table(rows)
    yield _setting(comparison)
    yield map(Note, _comparison_notes(comparison))
    yield Sections({heading: _remarks(comparison, each) for heading, each in _HEADINGS.items()})


def _setting(comparison: Comparison, term: str = "scope") -> Facts:
    return Facts({term: Lines(comparison.setting.split("; "))})


def _split_table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The table, cut between rules where it would be too wide. Each part has the first column."""
    widths = [max(map(columns, column)) + 2 for column in zip(*rows, strict=True)]
    parts = [[0]]
    for column, width in enumerate(widths[1:], start=1):
        if len(parts[-1]) > 1 and sum(widths[each] for each in parts[-1]) + width > WIDTH + 12:
            parts.append([0])
        parts[-1].append(column)
    for part in parts:
        yield "\n".join(aligned([[row[x] for x in part] for row in rows], indent=""))


def _remarks(comparison: Comparison, verdicts: Sequence[str]) -> Items:
    """One rule's cells with the same remark share a line."""
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for cell in comparison.cells:
        if cell.verdict in verdicts:
            remark = _seen(comparison, cell)[1] or _remark(cell).partition("\n")[0]
            alike[cell.mechanism, remark].append(cell.property)
    return Items(f"{rule}, {', '.join(names)}: {text}" for (rule, text), names in alike.items())


def comparison_title(comparison: Comparison) -> str:
    return f"Comparison of {listing(comparison.mechanisms, 6)}"


def comparison_page(comparison: Comparison) -> list[Block]:
    """The grid, in which each cell links to its witness or its scope."""
    rules, cells, figures = comparison.mechanisms, comparison.cells, _tally_rows(comparison)
    rows = [
        (name, *(_badge(comparison, comparison.cell(rule, name)) for rule in rules))
        for name in comparison.properties
    ]
    on_instance: Block = [
        Note("What each rule gives if all tell the truth, and how many can gain alone."),
        TableBlock(["", *rules], figures, "stacked", labelled=True),
    ]
    parts: dict[str, Block] = {
        "Grid": [
            verdict_key(cell.verdict for cell in cells),
            TableBlock(["Property", *rules], rows, "stacked", labelled=True),
            aside("Each cell opens its witness, its scope, or the reason why it has neither."),
            _setting(comparison, "Scope"),
            map(aside, _comparison_notes(comparison)),
        ],
        "On the instance": on_instance if figures else None,
        "Witnesses": [_article(comparison, cell) for cell in cells if cell.exit_code == 1],
        "Other cells": [_article(comparison, cell) for cell in cells if cell.exit_code != 1],
    }
    return [Sections(parts)]


def _cell_anchor(comparison: Comparison, cell: Cell) -> str:
    rule = comparison.mechanisms.index(cell.mechanism)
    return f"cell-{rule}-{comparison.properties.index(cell.property)}"


def _badge(comparison: Comparison, cell: Cell) -> Inline:
    anchor, tip = (
        _cell_anchor(comparison, cell),
        _seen(comparison, cell)[1] or _remark(cell) or None,
    )
    if cell.verdict == NOT_APPLICABLE:
        return Link(anchor, _word(comparison, cell), tip)
    return Badge(cell.verdict, _word(comparison, cell), anchor, tip)


def _article(comparison: Comparison, cell: Cell) -> Article:
    told: Block
    if cell.report is not None:
        told = Lines(audit_page(cell.report))
    else:
        label = "Not applicable:" if cell.verdict == NOT_APPLICABLE else Badge(cell.verdict)
        first, *rest = _remark(cell).split("\n")
        told = [Note([label, " ", first]), *(Styled("line", line) for line in rest)]
    heading, back = f"{cell.mechanism}: {cell.property}", Link("grid", "Back to the grid")
    return Article(_cell_anchor(comparison, cell), heading, [told, aside(back)])


def _seen(comparison: Comparison, cell: Cell) -> tuple[str, str]:
    """For a cell that is not settled, what the counts below it show: in brief, and in full."""
    tally = next((each for each in comparison.tallies if each.mechanism == cell.mechanism), None)
    if tally is None or cell.verdict not in (Verdict.INCOMPLETE, Verdict.NOT_FOUND):
        return "", ""
    placed, gains = tally.placement, tally.gains
    if cell.property == "stable" and placed and placed.blocking_pairs is not None:
        where = f"on {counted(placed.draws, 'draw')}" if placed.draws else "in the count"
        if placed.blocking_pairs:
            return f"fails {where}", f"there are blocking pairs {where}, but no witness was saved"
        return f"holds {where}", f"there is no blocking pair {where}, but nothing is proved"
    if cell.property == "truthful" and gains and gains.undecided and not _open(gains):
        return (
            "no gain found",
            "nobody gains if a tested condition holds, which is no proof",
        )
    return "", ""


def _word(comparison: Comparison, cell: Cell) -> str:
    """The verdict, with a mark if it is about the average over the coins."""
    report = cell.report
    if seen := _seen(comparison, cell)[0]:
        return seen
    if cell.verdict == NOT_APPLICABLE:
        return "n/a"
    if cell.verdict == Verdict.INCOMPLETE and STOPS["time"] in _remark(cell):
        return _LATE
    return cell.verdict + AVERAGED * (report is not None and report.averaged)


def _remark(cell: Cell) -> str:
    """What the witness shows, or why nothing is settled. Empty for a proof."""
    report = cell.report
    if report is None:
        return cell.reason or ""
    if report.witness is not None:
        return WitnessView(report, report.witness).finding(report.labels)
    if report.verdict == Verdict.INCOMPLETE:
        return f"{why_stopped(report)}, so nothing is proved"
    return _REMARKS.get(report.verdict, "")


def _comparison_notes(comparison: Comparison) -> list[str]:
    averaged = any(_word(comparison, cell).endswith(AVERAGED) for cell in comparison.cells)
    fixed = any(x.report is not None and not x.report.averaged for x in comparison.cells)
    mark = f"{AVERAGED} In expectation." + " The other verdicts are not averages." * fixed
    missing = [
        f"Figures are missing for {tally.mechanism}: {tally.reason.splitlines()[0]}"
        for tally in comparison.tallies
        if tally.reason
    ]
    late = any(_word(comparison, cell) == _LATE for cell in comparison.cells)
    more = "--timeout SECONDS gives each cell more time."
    said = [*[mark] * averaged, *comparison.narrowings(), *comparison.notes, *missing]
    return [*said, *_undecided_notes(comparison), *[more] * late]


def _undecided_notes(comparison: Comparison) -> list[str]:
    """What the counts of the undecided mean."""
    gains = [tally.gains for tally in comparison.tallies if tally.gains]
    notes = []
    if any(each.conditionally_cleared for each in gains):
        notes.append(
            "No gain, on a condition: naming a better option alone, or first in a full list, does "
            "not win it. Then no other list does either, if the rule behaves as it did in every "
            "test. This is no proof."
        )
    for tally in comparison.tallies:
        if tally.gains and (draws := tally.gains.draws):
            which = f"any of these {draws:,} draws" if draws > 1 else "this one draw"
            who = "none of them" if tally.gains.can_gain or _open(tally.gains) else "nobody"
            notes.append(f"For {tally.mechanism}, on that condition, {who} gains on {which}.")
    still = "Still open: no lie was found that pays, but not every lie was tried."
    return notes + [still] * any(map(_open, gains))


def _open(gains: Gains) -> int:
    return gains.undecided - gains.conditionally_cleared


def _tally_rows(comparison: Comparison) -> list[list[str]]:
    """A label and then a figure for each rule, in each row."""
    tallies = comparison.tallies
    placed = [tally.placement for tally in tallies]
    longest = max((len(each.choices) for each in placed if each), default=0)
    by_rule = [_figures(each, longest) if each else {} for each in placed]
    labels = dict.fromkeys(label for column in by_rule for label in column)
    rows = [[label, *(column.get(label, "-") for column in by_rule)] for label in labels]
    rows = [row for row in rows if row[0] != "not on their list" or set(row[1:]) - {"0", "-"}]
    return [*rows, *_gain_rows([tally.gains for tally in tallies])] if tallies else []


def _gain_rows(gains: Sequence[Gains | None]) -> Iterator[list[str]]:
    """One row if everyone is settled, and otherwise rows that add up to all who may lie."""
    yield ["can gain by lying", *map(_gains, gains)]
    counts: dict[str, Callable[[Gains], int]] = {
        "proved unable to gain": lambda each: each.cleared,
        "no gain, on a condition": lambda each: each.conditionally_cleared,
        "still open": _open,
    }
    if any(each and each.undecided for each in gains):
        for label, count in counts.items():
            yield [label, *(f"{count(each):,}" if each else "-" for each in gains)]


def _figures(placement: Placement, longest: int) -> dict[str, str]:
    counts = {**choice_counts(placement.choices, longest), "not on their list": placement.unlisted}
    counts["unassigned"] = placement.unassigned
    if placement.blocking_pairs is not None:
        counts["blocking pairs"] = placement.blocking_pairs
    figures = {k: f"{x:,}" if isinstance(x, int) else f"{x:,.2f}" for k, x in counts.items()}
    return {"counted on": placement.basis, **figures}


def _gains(gains: Gains | None) -> str:
    if gains is None:
        return "-"
    total = gains.can_gain + gains.cleared + gains.undecided
    if gains.undecided:
        return f"{f'{gains.can_gain:,}' if gains.can_gain else 'none'} found in {total:,}"
    return f"{gains.can_gain:,} of {total:,}"
