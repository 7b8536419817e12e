"""A comparison on the terminal: the grid, and a line on each cell that is no proof."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mechaudit.render.comparison_words import notes, remark, tally_rows, word
from mechaudit.render.terminal import WIDTH, wrap
from mechaudit.results.comparison import ERROR, NOT_APPLICABLE, Cell, Comparison
from mechaudit.results.report import Verdict

_HEADINGS = {
    "Failures": (Verdict.MANIPULABLE, Verdict.VIOLATED),
    "Not settled": (Verdict.NOT_FOUND, Verdict.INCOMPLETE, Verdict.PROVED_IF_SYMMETRIC),
    "Errors": (ERROR,),
    "Not applicable": (NOT_APPLICABLE,),
}


def tell(comparison: Comparison) -> str:
    rules = comparison.mechanisms
    rows = [["", *rules]]
    rows += [[x, *(word(comparison.cell(r, x)) for r in rules)] for x in comparison.properties]
    if figures := tally_rows(comparison):
        rows += [[""] * len(rows[0]), *figures]
    parts = [wrap(f"Compared on: {comparison.setting}."), *_blocks(rows)]
    parts.append("\n".join(map(wrap, notes(comparison))))
    for heading, verdicts in _HEADINGS.items():
        if cells := [cell for cell in comparison.cells if cell.verdict in verdicts]:
            parts.append("\n".join([heading, *_remarks(cells)]))
    return "\n\n".join(filter(None, parts))


def _blocks(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The table, cut between rules where it would be too wide."""
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    blocks = [[0]]
    for column, width in enumerate(widths[1:], start=1):
        if len(blocks[-1]) > 1 and sum(widths[each] for each in blocks[-1]) + width > WIDTH + 12:
            blocks.append([0])
        blocks[-1].append(column)
    for block in blocks:
        yield "\n".join("".join(row[x].ljust(widths[x]) for x in block).rstrip() for row in rows)


def _remarks(cells: Sequence[Cell]) -> Iterator[str]:
    """One rule's cells with the same remark share a line."""
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for cell in cells:
        alike[cell.mechanism, remark(cell).partition("\n")[0]].append(cell.property)
    for (rule, text), names in alike.items():
        yield wrap(f"{rule}, {', '.join(names)}: {text}", "  ", "    ")
