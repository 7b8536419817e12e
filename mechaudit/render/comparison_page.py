"""A comparison in HTML: the grid, in which each cell links to its witness or its scope."""

from collections.abc import Sequence

from mechaudit.render import audit_page, page
from mechaudit.render.comparison_words import notes, remark, tally_rows, word
from mechaudit.render.labels import listing
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.results.comparison import NOT_APPLICABLE, Cell, Comparison

_GRID = "grid"


def title(comparison: Comparison) -> str:
    return f"Comparison of {listing(comparison.mechanisms, 6)}"


def body(comparison: Comparison, *, alone: bool) -> Markup:
    failures = [cell for cell in comparison.cells if cell.exit_code == 1]
    others = [cell for cell in comparison.cells if cell.exit_code != 1]
    parts = {
        _GRID.capitalize(): _grid(comparison),
        "On the instance": _figures(comparison),
        "Witnesses": [_article(comparison, cell) for cell in failures],
        "Other cells": [_article(comparison, cell) for cell in others],
    }
    return lines(tag("p", f"Compared on: {comparison.setting}."), page.sections(parts))


def _grid(comparison: Comparison) -> Content:
    rules = comparison.mechanisms
    rows = [
        _row(name, rules, [_badge(comparison, comparison.cell(rule, name)) for rule in rules])
        for name in comparison.properties
    ]
    return [
        page.key(cell.verdict for cell in comparison.cells),
        page.table(["Property", *rules], rows, "stacked"),
        page.aside("Each cell opens its witness, its scope, or the reason why it has neither."),
        [page.aside(note) for note in notes(comparison)],
    ]


def _figures(comparison: Comparison) -> Content:
    rules = comparison.mechanisms
    rows = [_row(label, rules, figures) for label, *figures in tally_rows(comparison)]
    if not rows:
        return None
    return [
        tag("p", "What each rule gives if all tell the truth, and how many can gain alone."),
        page.table(["", *rules], rows, "stacked"),
    ]


def _row(label: str, rules: Sequence[str], cells: Sequence[Content]) -> Markup:
    return tag("tr", tag("th", label, scope="row"), map(page.cell, rules, cells))


def _anchor(comparison: Comparison, cell: Cell) -> str:
    rule = comparison.mechanisms.index(cell.mechanism)
    return f"cell-{rule}-{comparison.properties.index(cell.property)}"


def _badge(comparison: Comparison, cell: Cell) -> Markup:
    anchor, tip = _anchor(comparison, cell), remark(cell) or None
    if cell.verdict == NOT_APPLICABLE:
        return tag("a", word(cell), href=f"#{anchor}", title=tip)
    return page.badge(cell.verdict, word(cell), link=anchor, tip=tip)


def _article(comparison: Comparison, cell: Cell) -> Markup:
    told: Content
    if cell.report is not None:
        told = audit_page.body(cell.report, alone=False)
    else:
        label = "Not applicable:" if cell.verdict == NOT_APPLICABLE else page.badge(cell.verdict)
        first, *rest = remark(cell).split("\n")
        told = [tag("p", label, " ", first), [tag("div", line) for line in rest]]
    heading, back = f"{cell.mechanism}: {cell.property}", page.link(_GRID, "Back to the grid")
    return page.article(_anchor(comparison, cell), heading, told, page.aside(back))
