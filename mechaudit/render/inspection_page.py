"""An inspection in HTML."""

from collections.abc import Sequence

from mechaudit.model.market import LEFT
from mechaudit.render import page
from mechaudit.render.inspection_text import heading, notes, placed, summary
from mechaudit.render.labels import listing
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.results.allocation import Fault, Inspection

_MOST_ROWS, _MOST_NAMED = 1_000, 40


def title(_: Inspection) -> str:
    return "Inspection of an allocation"


def body(inspection: Inspection, *, alone: bool) -> Markup:
    badge = page.badge("violated" if inspection.exit_code else "proved", inspection.verdict)
    counts = {label.capitalize(): f"{count:,}" for label, count in placed(inspection).items()}
    if inspection.unassigned:
        names = [LEFT * inspection.unnamed + name for name in inspection.unassigned]
        counts["Unassigned"] += f": {listing(names, _MOST_NAMED)}"
    return lines(
        tag("p", badge, " ", f"{summary(inspection).capitalize()}.", class_="verdict"),
        page.facts({"Agents": f"{inspection.agents:,}", **counts}),
        [tag("p", note) for note in notes(inspection)],
        [page.aside(source) for source in inspection.sources],
        page.sections({heading(x): _table(faults) for x, faults in inspection.faults.items()}),
    )


def _table(faults: Sequence[Fault]) -> Content:
    if not faults:
        return None
    rows = [tag("li", fault.text) for fault in faults[:_MOST_ROWS]]
    rest = len(faults) - len(rows)
    more = page.aside(f"The saved file has {rest:,} more.") if rest else None
    return [tag("ul", rows), more]
