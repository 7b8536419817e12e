"""Building HTML and SVG. Every string is escaped unless `tag` itself made it."""

from collections.abc import Iterable
from html import escape
from typing import TypeAlias

from mechaudit.render.labels import visible


class Markup(str):
    """Text that is already markup. Any string operation on it gives plain text again."""


Content: TypeAlias = "str | Iterable[Content] | None"


def join(*contents: Content) -> Markup:
    """Markup as it is, text escaped, and None left out."""
    return Markup("".join(map(_rendered, contents)))


def _rendered(content: Content) -> str:
    if isinstance(content, Markup):
        return content
    if isinstance(content, str):
        return escape(visible(content), quote=False)
    return "" if content is None else join(*content)


def tag(element: str, /, *contents: Content, **attributes: str | float | None) -> Markup:
    """An element. In attribute names `_` stands for `-`, and is dropped at the end.

    >>> print(tag("td", "<b>", tag("i", "&"), class_="name", title=None))
    <td class="name">&lt;b&gt;<i>&amp;</i></td>
    """
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_value(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{element}{written}>{join(*contents)}</{element}>")


def _value(value: str | float) -> str:
    return escape(visible(value)) if isinstance(value, str) else f"{round(value, 2):g}"


def lines(*contents: Content) -> Markup:
    """Like `join`, with a line for each, so that files can be read and compared."""
    return Markup("".join(f"\n{each}" for each in map(_rendered, contents) if each) + "\n")
