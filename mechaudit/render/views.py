"""Which module tells and which draws each kind of result and of witness.

They load on first use, so that a verdict on the terminal does not wait for the code of pages.
"""

from importlib import import_module
from typing import Any, Protocol, cast

from mechaudit.results.base import Displayed

# For each kind, the module with its `tell(result)`, and its `Page`. One module may be both.
RESULTS = {
    "check": ("audit_text", "audit_page"),
    "compare": ("comparison_text", "comparison_page"),
    "inspect": ("inspection_text", "inspection_page"),
    "ratio": ("ratio_text", "ratio_page"),
    "claims": ("claims_text", "claims_page"),
    "batch": (None, "batch_page"),
    "entries": (None, "entries_page"),
    "maxmin": ("maxmin_text", "maxmin_page"),
    "synthesis": ("synthesis_text", "synthesis_page"),
    "synthesis-replay": ("synthesis_text", None),
    "run": ("run_text", None),
    "show": ("contents_text", None),
    "replay": ("replay_text", None),
    "ratio-replay": ("ratio_text", None),
}
# For each kind of witness, its `Story` and its `Drawing`.
WITNESSES = {
    "lie": ("lie_text", "lie_page"),
    "joint-lie": ("joint_text", "joint_page"),
    "violation": ("violation_text", "violation_page"),
}


class Page(Protocol):
    def title(self, result: Any) -> str: ...

    def body(self, result: Any, *, alone: bool) -> str:
        """Markup. Unless `alone`, it is one of many on the page."""


class Story(Protocol):
    def finding(self, report: Any, witness: Any) -> str:
        """A clause for the headline."""

    def story(self, report: Any, witness: Any) -> str: ...

    def notes(self, report: Any, witness: Any) -> list[str]:
        """Paragraphs that follow the story in an audit, but not in a replay."""

    def standing(self, report: Any, reproduces: bool) -> str:
        """The end of a replay's headline."""


class Drawing(Protocol):
    """`report` is None for a witness on its own."""

    def figure(self, report: Any, witness: Any) -> Any: ...

    def table(self, report: Any, witness: Any) -> str: ...

    def in_full(self, report: Any, witness: Any) -> str:
        """Markup with all that the figure omits."""


def _module(name: str | None) -> object:
    return import_module(f"mechaudit.render.{name}")


def page_of(result: Displayed) -> Page:
    return cast(Page, _module(RESULTS[result.kind][1]))


def story_of(witness: Displayed) -> Story:
    return cast(Story, _module(WITNESSES[witness.kind][0]))


def drawing_of(witness: Displayed) -> Drawing:
    return cast(Drawing, _module(WITNESSES[witness.kind][1]))


def text_of(shown: Displayed, form: str, *arguments: Any) -> str | None:
    name, _ = RESULTS.get(shown.kind, (None, None))
    return name and getattr(_module(name), form)(shown, *arguments)
