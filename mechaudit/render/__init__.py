"""Results as text, HTML, SVG and LaTeX.

A result is described as a list of *blocks*: a headline, facts, a table, a note, a figure. A writer
turns those into one medium. Nothing here runs a mechanism, or decides a verdict.

    ways in         display (`str(result)`, notebooks), export (`mechaudit report`)
    results         audit, allocation, ratio, synthesis, measurement, batch: each gives blocks
    witnesses       witness (one view of every kind), witness_blocks, witness_figure, graph
    writers         blocks (with the writer of text), page (HTML), latex
    drawing         charts, markup (elements of HTML and SVG), labels (names and numbers)

To show a new kind of result, write one function that gives its blocks, and name it in `KINDS`:

    def verified(result: Verification) -> Iterator[Block]:
        yield Headline([Badge("proved"), " ", "The certificate holds."])
        yield Facts({"scope": result.scope})

    "verify": Presentation("audit", text="verified", page="verified"),

Modules load on first use, and a `Figure` only names the function that draws it. So printing a
result never loads `page`, `markup`, `charts`, `graph` or `witness_figure`.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from mechaudit.render.blocks import Lines
from mechaudit.results.base import Displayed


class Presentation(NamedTuple):
    """The functions that show one kind of result, by their names. Each takes the result.

    Attributes:
        module: the module of this package that has them.
        text: gives the blocks for a terminal.
        page: gives the blocks of a page. It may be the same function as `text`. They differ where
            a terminal gets a summary and a page the whole.
        title: gives the title of the page. Without it, the title is the name of the kind.
    """

    module: str
    text: str | None = None
    page: str | None = None
    title: str | None = None


KINDS = {
    "check": Presentation("audit", "audit_text", "audit_page", "audit_title"),
    "replay": Presentation("audit", "replay_text"),
    "verify": Presentation("audit", "verification_text", "verification_page"),
    "compare": Presentation("batch", "comparison_text", "comparison_page", "comparison_title"),
    "measure": Presentation("measurement", "measurement_blocks", "measurement_blocks", "title"),
    "inspect": Presentation("allocation", "inspection_text", "inspection_page", "inspection_title"),
    "run": Presentation("allocation", "run_text", "run_page", "run_title"),
    "show": Presentation("allocation", "contents_text"),
    "ratio": Presentation("ratio", "ratio_text", "ratio_page", "ratio_title"),
    "ratio-replay": Presentation("ratio", "replay_text"),
    "maxmin": Presentation("allocation", "maxmin_text", "maxmin_page", "maxmin_title"),
    "synthesis": Presentation("synthesis", "synthesis_text", "synthesis_page", "synthesis_title"),
    "synthesis-replay": Presentation("synthesis", "replay_text"),
    "claims": Presentation("batch", "claims_text", "claims_page", "claims_title"),
    "batch": Presentation("batch", None, "batch_page", "batch_title"),
    "entries": Presentation("batch", None, "entries_page", "entries_title"),
}


def function_of(module: str, name: str | None) -> Callable[..., Any]:
    """A function of this package. Its module is loaded now, if it was not."""
    function: Callable[..., Any] = getattr(import_module(f"{__name__}.{module}"), str(name))
    return function


def page_of(result: Displayed) -> tuple[str, Lines]:
    """The title of a result's page, and its blocks."""
    module, _, page, title = KINDS[result.kind]
    heading = function_of(module, title)(result) if title else result.kind.capitalize()
    return heading, Lines(function_of(module, page)(result))
