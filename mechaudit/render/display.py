"""What `str(result)` and a notebook's display come to. See `results.base.Renderer`."""

from typing import Any

from mechaudit.render import KINDS, function_of
from mechaudit.render.blocks import as_text, shortening
from mechaudit.results.base import Displayed, Evidence, Result


def text_of(shown: Displayed, form: str, *arguments: Any) -> str | None:
    """`form` is "tell" for the usual text, or else names a function in the kind's module."""
    kind = KINDS.get(shown.kind)
    if kind is None or kind.text is None:
        return None
    describe = function_of(kind.module, kind.text if form == "tell" else form)
    with shortening(getattr(shown, "labels", ())) as cut:
        text = as_text(describe(shown, *arguments))
    return text + "\n\nLong names are shortened here. --json and files have them whole." * bool(cut)


def fragment_of(shown: Result | Evidence) -> str | None:
    """HTML for a notebook. A kind without a page has none, nor has a witness without a report."""
    from mechaudit.render.export import to_html

    drawn = shown.market if isinstance(shown, Evidence) else KINDS[shown.kind].page
    return to_html(shown, fragment=True) if drawn else None
