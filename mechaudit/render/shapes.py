"""SVG shapes. They use attributes and no style sheet, so that any editor reads them alike."""

from collections.abc import Iterable

from mechaudit.render.markup import Content, Markup, lines, tag

Point = tuple[float, float]

INK, MUTED, FAINT, RULE, PAPER = "#1c2430", "#566070", "#a9b1bd", "#d9dee5", "#ffffff"
# Told apart with any common colour blindness, and dark enough for text on white.
BLUE, ORANGE, GREEN = "#0b62a4", "#c2460a", "#0a7a5a"
TINTS = {BLUE: "#f1f6fb", ORANGE: "#fdf5ef"}
FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif"


class Figure(Markup):
    """An `<svg>` element, and how wide it is at full size."""

    width: float


def svg(width: float, height: float, description: str, *parts: Content) -> Figure:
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
    figure = Figure(element)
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
