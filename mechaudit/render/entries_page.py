"""A document that has no page of its own, as a list of its entries."""

from collections.abc import Mapping
from typing import Any

from mechaudit.render import page
from mechaudit.render.labels import listing
from mechaudit.render.markup import Markup
from mechaudit.results.base import Entries, kind_of


def title(entries: Entries) -> str:
    return "A job that failed" if kind_of(entries.document) == "error" else "A result"


def body(entries: Entries, *, alone: bool) -> Markup:
    return page.facts((key, brief(value)) for key, value in entries.content.items())


def brief(value: Any, depth: int = 0) -> str:
    """A JSON value in a line or a few.

    >>> brief({"sold": [["a", 1], ["b", 2]], "exact": True})
    'sold: (a, 1), (b, 2), exact: yes'
    """
    if isinstance(value, Mapping | list | tuple) and depth > 3:
        return "…"
    if isinstance(value, Mapping):
        text = listing([f"{key}: {brief(each, depth)}" for key, each in value.items()], 40)
    elif isinstance(value, list | tuple):
        text = listing([brief(each, depth + 1) for each in value], 40)
    elif isinstance(value, bool):
        return "yes" if value else "no"
    else:
        return "" if value is None else str(value)
    return f"({text})" if depth else text
