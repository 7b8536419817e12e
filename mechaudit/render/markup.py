"""The elements of HTML and SVG. Every string is escaped unless `tag` itself made it.

That one rule keeps a name in a user's file from acting as markup: `Markup` is the only type that
passes unescaped, and any string operation on it gives plain text again.

Shapes use attributes and no style sheet, so that any editor reads a figure alike.
"""

from collections.abc import Iterable, Iterator
from html import escape
from typing import TypeAlias

from mechaudit.render.labels import INK, MUTED, PAPER, RULE, text_width, visible

Point = tuple[float, float]
# In a legend: a sample of what is drawn, and what it means.
Key = tuple[list["Markup"], str]

MARGIN = 20
FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif"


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


class Svg(Markup):
    """An `<svg>` element, and how wide it is at full size."""

    width: float


def svg(width: float, height: float, description: str, *parts: Content) -> Svg:
    """A figure on its own white card, so that it reads the same on any background."""
    card = box(0.5, 0.5, width - 1, height - 1, PAPER, rx=10, stroke=RULE)
    element = tag(
        "svg",
        lines(card, *parts),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        height=round(height),
        role="img",
        aria_label=description,
        font_family=FONT,
    )
    figure = Svg(element)
    figure.width = width
    return figure


def label(
    x: float,
    y: float,
    text: str,
    size: float = 14,
    colour: str = INK,
    *,
    anchor: str | None = None,
    bold: bool = False,
) -> Markup:
    """One line of text whose middle is at height `y`."""
    weight = "bold" if bold else None
    y += 0.35 * size
    return tag(
        "text", text, x=x, y=y, font_size=size, fill=colour, text_anchor=anchor, font_weight=weight
    )


def box(x: float, y: float, width: float, height: float, fill: str, **more: str | float) -> Markup:
    return tag("rect", x=x, y=y, width=width, height=height, fill=fill, **more)


def stroke(path: str, colour: str, width: float = 1, **more: str | float | None) -> Markup:
    style = {"fill": "none", "stroke_linecap": "round", "stroke_linejoin": "round", **more}
    return tag("path", d=path, stroke=colour, stroke_width=width, **style)


def through(*points: Point) -> str:
    """The path along these points."""
    return "M" + "L".join(map(_pair, points))


def curve(start: Point, *rest: Point) -> str:
    """The Bézier path with one or two control points."""
    return f"M{_pair(start)}{'Q' if len(rest) == 2 else 'C'}{' '.join(map(_pair, rest))}"


def _pair(point: Point) -> str:
    return f"{point[0]:.1f},{point[1]:.1f}"


def marker(
    shape: str, at: Point, radius: float, fill: str, edge: str, width: float = 1.5
) -> Markup:
    """A circle, a square or a triangle."""
    x, y = at
    if shape == "circle":
        return tag("circle", cx=x, cy=y, r=radius, fill=fill, stroke=edge, stroke_width=width)
    if shape == "square":
        half = 0.92 * radius
        outline = {"stroke": edge, "stroke_width": width, "rx": radius / 4}
        return box(x - half, y - half, 2 * half, 2 * half, fill, **outline)  # type: ignore[arg-type]
    corners = [
        (x + dx * radius, y + dy * radius) for dx, dy in ((0, -1.3), (1.2, 0.8), (-1.2, 0.8))
    ]
    return stroke(through(*corners) + "Z", edge, width, fill=fill)


def moved(x: float, y: float, parts: Iterable[Content]) -> Markup:
    return tag("g", lines(*parts), transform=f"translate({x:.1f},{y:.1f})")


def explained(tip: str, *parts: Content) -> Markup:
    """Shapes with a tooltip."""
    return tag("g", tag("title", tip), *parts)


def sample(colour: str, width: float, start: float = 0, length: float = 22) -> Markup:
    return stroke(through((start, 0), (start + length, 0)), colour, width)


def legend(entries: Iterable[Key]) -> Iterator[Markup]:
    x = 3.0
    for key, text in entries:
        yield moved(x, 0, [*key, label(31, 0, text, 13, MUTED)])
        x += text_width(text, 13) + 54


def legend_width(entries: Iterable[Key]) -> float:
    return sum(text_width(text, 13) + 54 for _, text in entries) - 20
