"""Mechanism against n, as a grid of verdicts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mechaudit.reports import page
from mechaudit.reports.markup import Content, Markup, lines, tag
from mechaudit.reports.text import listing


@dataclass(frozen=True)
class Mark:
    """One audit's verdict.

    Attributes:
        conditions: lines of text with all that sets its scope apart, other than n. Different
            ones never share a row.
        n: None for a job that failed before its size was known.
        anchor: where on the page it is told in full, if anywhere.
    """

    mechanism: str
    conditions: tuple[str, ...]
    n: int | None
    verdict: str
    scope: str
    anchor: str | None


def verdict_grid(marks: Sequence[Mark]) -> Content:
    """A cell shows each verdict that occurs in it, and how often: none hides another."""
    if not marks:
        return None
    sizes = sorted({mark.n for mark in marks}, key=lambda n: (n is None, n))
    rows: dict[str, dict[tuple[str, ...], list[Mark]]] = defaultdict(lambda: defaultdict(list))
    for mark in marks:
        rows[mark.mechanism][mark.conditions].append(mark)
    groups = [tag("tbody", lines(*_rows(name, each, sizes))) for name, each in rows.items()]
    headings = ["Mechanism", "Conditions", *("n unknown" if n is None else f"n={n}" for n in sizes)]
    return [page.key(mark.verdict for mark in marks), page.table(headings, groups, "grid")]


def _rows(
    mechanism: str, rows: dict[tuple[str, ...], list[Mark]], sizes: Sequence[int | None]
) -> Iterator[Markup]:
    name: Content = tag("th", mechanism, rowspan=len(rows), scope="rowgroup")
    for conditions, marks in rows.items():
        cells = [tag("td", _badges([mark for mark in marks if mark.n == n])) for n in sizes]
        text = [conditions[0], [tag("small", line) for line in conditions[1:]]]
        yield tag("tr", name, tag("td", text, class_="conditions"), cells)
        name = None


def _badges(marks: Sequence[Mark]) -> Iterator[Markup]:
    for verdict in page.VERDICTS:
        if alike := [mark for mark in marks if mark.verdict == verdict]:
            text = verdict if len(alike) == 1 else f"{verdict} ×{len(alike):,}"
            anchor = next((mark.anchor for mark in alike if mark.anchor), None)
            scopes = list(dict.fromkeys(mark.scope for mark in alike))
            yield page.badge(verdict, text, link=anchor, tip=listing(scopes, 4, " | "))
