"""A run of claims as a page: every row, the verdicts and ratios behind them, and the witnesses."""

from collections import Counter
from collections.abc import Iterator, Sequence

from mechaudit.model.phrases import counted
from mechaudit.render import page
from mechaudit.render.claims_text import controls_in_brief
from mechaudit.render.grid import Mark, verdict_grid
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.render.measures import measure_of
from mechaudit.render.ratio_page import alpha_section, bounds_section
from mechaudit.render.views import page_of
from mechaudit.results.base import Result
from mechaudit.results.claim_rows import AuditSummary, Row, Rows
from mechaudit.results.loading import decode
from mechaudit.results.report import Report

_LOOKS = {"refuted": "manipulable", "inconclusive": "incomplete", "error": "error"}
_CONTROLS = (
    "A control is the same evidence run on a rule for which the claim is false, such as one that "
    "ignores the preferences. If it is refuted, the check can fail."
)


def title(rows: Rows) -> str:
    """What was checked, and how it came out."""
    results = Counter(row.result for row in rows)
    tally = ", ".join(f"{count:,} {result}" for result, count in results.most_common())
    return f"{counted(len(rows), 'claim')} checked: {tally}"


def body(rows: Rows, *, alone: bool) -> Markup:
    numbered = list(enumerate(rows, start=1))
    witnesses = {i: decode(row.witness) for i, row in numbered if row.witness}
    marks = [mark for i, row in numbered for mark in _marks(i, row, witnesses.get(i))]
    measures = [measure_of(each, _anchor(i, row)) for i, row in numbered if (each := row.figures)]
    listed = [_row(i, row) for i, row in numbered]
    headings = ["Result", "Claim", "What was searched", "Time"]
    parts = {
        "Verdicts": verdict_grid(marks),
        "Ratios against claimed bounds": bounds_section(measures),
        "Ratio against alpha": alpha_section(measures),
        "Claims": page.table(headings, listed, "listing claims"),
        "Witnesses": [_witness(i, rows[i - 1], witness) for i, witness in witnesses.items()],
    }
    return lines(_summary(rows), page.sections(parts))


def _summary(rows: Rows) -> Content:
    counts = Counter(_result(row, sizes=False) for row in rows)
    tally = [tag("span", f"{count:,} ", page.badge(*each)) for each, count in counts.most_common()]
    wrong = [page.link(f"claim-{i}", row.id) for i, row in enumerate(rows, 1) if not row.ok]
    if wrong:
        verdict = tag("p", "Not as recorded:", [(" ", each) for each in wrong], class_="alarm")
    else:
        verdict = tag("p", "Each claim came out as recorded.")
    note = "A result holds for what was searched. Where that was not covered whole, it says so."
    return [verdict, tag("p", tally, class_="key"), page.aside(note), _about_controls(rows)]


def _about_controls(rows: Rows) -> Content:
    refuted = controls_in_brief(rows)
    weak = [page.link(f"claim-{i}", row.id) for i, row in enumerate(rows, 1) if row.weak_evidence]
    return [
        tag("p", refuted, " ", _CONTROLS) if refuted else None,
        tag("p", "Weak evidence:", [(" ", each) for each in weak]) if weak else None,
    ]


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


def _row(i: int, row: Row) -> Markup:
    surprise = [tag("span", words, class_="alarm") for _, words in row.surprises]
    witness = [" ", page.link(f"witness-{i}", "witness")] if row.witness else None
    return page.row(
        [page.badge(*_result(row)), surprise],
        [row.statement, tag("small", row.id)],
        [row.error or row.searched, witness, _control(row)],
        f"{row.seconds:.1f} s",
        anchor=f"claim-{i}",
    )


def _control(row: Row) -> Content:
    """The control, and the mark of weak evidence."""
    shown = []
    if control := row.control:
        name = tag("code", control.mechanism.rpartition(":")[2], title=control.mechanism)
        verdict = tag("b", f"Control {control.result}: ")
        shown.append([verdict, name, f". {control.about}", tag("small", control.searched)])
    if row.weak_evidence:
        shown.append([tag("b", "Weak evidence: "), row.weak_evidence])
    return [tag("div", each, class_="control") for each in shown]


def _witness(i: int, row: Row, witness: Result) -> Markup:
    return page.article(
        f"witness-{i}",
        [row.statement, " ", page.badge(*_result(row))],
        page.aside(page.link(f"claim-{i}", row.id)),
        page_of(witness).body(witness, alone=False),
    )


def _marks(i: int, row: Row, witness: Result | None) -> Iterator[Mark]:
    """Claims differ in their conditions, so each has a row of its own in the grid."""
    audits = row.audits
    drawn = isinstance(witness, Report) and (witness.mechanism, witness.n, witness.verdict)
    for audit in audits:
        scope, mechanism = audit.scope, audit.mechanism
        asked = [audit.property] * (audit.property != Report.property)
        brief = [*asked, scope] if audit.conditions is None else audit.conditions
        conditions = ", ".join(
            [*_parameters(audits), *["one instance"] * bool(audit.on_instance), *brief]
        )
        proved = "proved-if-symmetric" if audit.assume_symmetric else "proved"
        for n in audit.proved_sizes:
            if n != audit.n:
                tip = f"{proved} on the way to: {scope}"
                yield Mark(mechanism, (conditions, row.id), n, proved, tip, f"claim-{i}")
        shown = (mechanism, audit.n, audit.verdict) == drawn
        anchor = _anchor(i, row) if shown else f"claim-{i}"
        yield Mark(mechanism, (conditions, row.id), audit.n, audit.verdict, scope, anchor)


def _parameters(audits: Sequence[AuditSummary]) -> Iterator[str]:
    settings = [audit.params for audit in audits]
    for name in dict.fromkeys(name for each in settings for name in each):
        values = {str(each.get(name)) for each in settings}
        yield f"{name}={values.pop()}" if len(values) == 1 else f"{name} varies"
