"""What `str(result)` and a notebook's display come to. See `results.base.Renderer`."""

from mechaudit.render.views import RESULTS, text_of
from mechaudit.results.base import Evidence, Result

__all__ = ["fragment_of", "text_of"]


def fragment_of(shown: Result | Evidence) -> str | None:
    from mechaudit.render.export import to_html

    drawn = shown.market if isinstance(shown, Evidence) else RESULTS[shown.kind][1]
    return to_html(shown, fragment=True) if drawn else None
