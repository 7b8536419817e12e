"""What the terminal and the page both say of a comparison."""

from collections.abc import Sequence

from mechaudit.render.audit_text import STOPS
from mechaudit.render.labels import ordinal
from mechaudit.render.views import story_of
from mechaudit.results.comparison import NOT_APPLICABLE, Cell, Comparison, Gains, Placement
from mechaudit.results.report import Verdict

# Later choices than these are counted together.
MOST_PLACES = 6
AVERAGED = "*"
_LATE = "out of time"
_REMARKS = {
    Verdict.NOT_FOUND: "only samples were tried, so this is no proof",
    Verdict.PROVED_IF_SYMMETRIC: "the proof rests on the symmetry that was declared",
}


def word(cell: Cell) -> str:
    """The verdict, with a mark if it is about the average over the coins."""
    report = cell.report
    if cell.verdict == NOT_APPLICABLE:
        return "n/a"
    if cell.verdict == Verdict.INCOMPLETE and STOPS["time"] in remark(cell):
        return _LATE
    return cell.verdict + AVERAGED * (report is not None and report.averaged)


def remark(cell: Cell) -> str:
    """What the witness shows, or why nothing is settled. Empty for a proof."""
    report = cell.report
    if report is None:
        return cell.reason or ""
    if report.witness is not None:
        return story_of(report.witness).finding(report, report.witness)
    if report.verdict == Verdict.INCOMPLETE:
        return f"{STOPS.get(report.stopped or '', 'the search ended early')}, so nothing is proved"
    return _REMARKS.get(report.verdict, "")


def notes(comparison: Comparison) -> list[str]:
    averaged = any(word(cell).endswith(AVERAGED) for cell in comparison.cells)
    fixed = any(x.report is not None and not x.report.averaged for x in comparison.cells)
    mark = f"{AVERAGED} In expectation." + " The other verdicts are on fixed coins." * fixed
    missing = [
        f"Figures are missing for {tally.mechanism}: {tally.reason.splitlines()[0]}"
        for tally in comparison.tallies
        if tally.reason
    ]
    undecided = any(tally.gains and tally.gains.undecided for tally in comparison.tallies)
    spread = "In a range of those who can gain, the first were found, and the rest are undecided."
    late = any(word(cell) == _LATE for cell in comparison.cells)
    more = "--timeout SECONDS gives each cell more time."
    said = [*[mark] * averaged, *comparison.narrowings(), *comparison.notes, *missing]
    return [*said, *[spread] * undecided, *[more] * late]


def tally_rows(comparison: Comparison) -> list[list[str]]:
    """A label and then a figure for each rule, in each row."""
    tallies = comparison.tallies
    placed = [tally.placement for tally in tallies]
    longest = max((len(each.choices) for each in placed if each), default=0)
    columns = [_figures(each, longest) if each else {} for each in placed]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [[label, *(column.get(label, "-") for column in columns)] for label in labels]
    rows = [row for row in rows if row[0] != "not on their list" or set(row[1:]) - {"0", "-"}]
    return [*rows, ["can gain by lying", *(_gains(x.gains) for x in tallies)]] if tallies else []


def _figures(placement: Placement, longest: int) -> dict[str, str]:
    counts = {**choice_counts(placement.choices, longest), "not on their list": placement.unlisted}
    counts["unassigned"] = placement.unassigned
    if placement.blocking_pairs is not None:
        counts["blocking pairs"] = placement.blocking_pairs
    figures = {k: f"{x:,}" if isinstance(x, int) else f"{x:,.2f}" for k, x in counts.items()}
    return {"counted on": placement.basis, **figures}


def choice_counts(choices: Sequence[float], longest: int) -> dict[str, float]:
    """The counts of the first `longest` places by their labels, with the last few as one.

    >>> choice_counts([4, 1], 3)
    {'1st choice': 4, '2nd choice': 1, '3rd choice': 0}
    """
    shown = min(longest, MOST_PLACES)
    counts = {f"{ordinal(i + 1)} choice": sum(choices[i : i + 1]) for i in range(shown)}
    return counts | ({"a later choice": sum(choices[shown:])} if longest > shown else {})


def _gains(gains: Gains | None) -> str:
    if gains is None:
        return "-"
    most = f" to {gains.can_gain + gains.undecided:,}" if gains.undecided else ""
    return f"{gains.can_gain:,}{most} of {gains.can_gain + gains.cleared + gains.undecided:,}"
