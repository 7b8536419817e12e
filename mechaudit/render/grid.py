"""Mechanism against n, as a grid of verdicts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mechaudit.render import page
from mechaudit.render.labels import listing
from mechaudit.render.markup import Content, Markup, lines, tag

# With more columns, a badge is its sign alone. The key and the tooltip still have the word.
_MOST_WITH_WORDS = 6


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
    headings = ["Mechanism", "Conditions", *map(_size, sizes)]
    return [
        page.key(mark.verdict for mark in marks),
        page.table(headings, groups, "grid stacked"),
        page.aside("A badge links to its witness or its scope. ×2 stands for two audits."),
    ]


def _size(n: int | None) -> str:
    return "n unknown" if n is None else f"n={n}"


def _rows(
    mechanism: str, rows: dict[tuple[str, ...], list[Mark]], sizes: Sequence[int | None]
) -> Iterator[Markup]:
    breakable = [(part, Markup("<wbr>")) for part in re.split("(?<=[:/])", mechanism)]
    name: Content = tag("th", breakable, rowspan=len(rows), scope="rowgroup")
    for conditions, marks in rows.items():
        worded = len(sizes) <= _MOST_WITH_WORDS
        cells = [
            page.cell(_size(n), _badges([each for each in marks if each.n == n], worded))
            for n in sizes
        ]
        text = [conditions[0], [tag("small", line) for line in conditions[1:]]]
        yield tag("tr", name, tag("td", text, class_="conditions"), cells)
        name = None


def _badges(marks: Sequence[Mark], worded: bool) -> Iterator[Markup]:
    for verdict in page.VERDICTS:
        if alike := [mark for mark in marks if mark.verdict == verdict]:
            text = " ".join([verdict] * worded + [f"×{len(alike):,}"] * (len(alike) > 1))
            anchor = next((mark.anchor for mark in alike if mark.anchor), None)
            scopes = listing(list(dict.fromkeys(mark.scope for mark in alike)), 4, " | ")
            yield page.badge(verdict, text, link=anchor, tip=f"{verdict}: {scopes}")
