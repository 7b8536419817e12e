"""Ratio against alpha, the share of the information that a bipartite mechanism reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.mechanisms import entry_of
from mechaudit.render import shapes
from mechaudit.render.charts import Axis, linked
from mechaudit.render.markup import Markup
from mechaudit.render.measures import Measure, position
from mechaudit.render.shapes import INK, MUTED, PAPER, RULE, label, stroke, through

# The claimed curves are read off the catalogue at this size, at each alpha where a claim is made.
_N = 60
_SHARES = sorted(
    {Fraction(i, _N) for i in range(_N + 1)} | {1 - Fraction(i, _N) ** 2 for i in range(_N + 1)}
)
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 640, 66, 406
_DASHED = "6 6"


@dataclass(frozen=True)
class Kind:
    """A kind of information. Each mechanism comes with the least alpha that it serves."""

    title: str
    mechanisms: dict[str, Fraction]
    colour: str
    shape: str


KINDS = (
    Kind("One-sided", {"house-rsd": Fraction(0)}, shapes.BLUE, "circle"),
    Kind(
        "Two-sided",
        {"bipartite-walk": Fraction(0), "bipartite-mix": Fraction(1, 2)},
        shapes.ORANGE,
        "square",
    ),
    Kind("Order of edges", {"edge-mix": Fraction(0)}, shapes.GREEN, "triangle"),
)


def measured(kind: Kind, measures: Sequence[Measure]) -> dict[Fraction, Measure]:
    """The largest ratio at each alpha, among the cases that the claim applies to."""
    largest: dict[Fraction, Measure] = {}
    for each in sorted(measures, key=lambda each: (each.ratio, each.exact and not each.narrowed)):
        if each.mechanism in kind.mechanisms and each.alpha is not None and each.bound is not None:
            largest[each.alpha] = each
    return dict(sorted(largest.items()))


def claimed(kind: Kind) -> dict[Fraction, float]:
    curve = {}
    for name, least in kind.mechanisms.items():
        entry = entry_of(name)
        assert entry is not None
        for alpha in (each for each in _SHARES if each >= least):
            if bound := entry.claimed_ratio(_N, params={"alpha": alpha}):
                curve[alpha] = float(bound)
    return dict(sorted(curve.items()))


def alpha_chart(measures: Sequence[Measure]) -> shapes.Figure | None:
    """None if no measure belongs in it."""
    points = [measured(kind, measures) for kind in KINDS]
    ratios = [position(each.ratio) for series in points for each in series.values()]
    if not ratios:
        return None
    across, up = Axis(0, 1, 0.25, _LEFT, _RIGHT), Axis.of_ratios([3, *ratios], _BOTTOM, _TOP)
    parts = [*_frame(across, up), *_key(points)]
    for kind in KINDS:
        curve = [(across.at(float(alpha)), up.at(y)) for alpha, y in claimed(kind).items()]
        parts.append(stroke(through(*curve), kind.colour, 2, stroke_dasharray=_DASHED))
        parts.append(
            label(_RIGHT + 14, curve[-1][1], kind.title.lower(), 13, kind.colour, bold=True)
        )
    for order, (kind, series) in enumerate(zip(KINDS, points, strict=True)):
        spots = [(across.at(float(a)), up.at(position(each.ratio))) for a, each in series.items()]
        parts += [stroke(through(*spots), kind.colour, 2.5, class_="measured")] if spots else []
        for spot, each in zip(spots, series.values(), strict=True):
            fill = kind.colour if each.exact and not each.narrowed else PAPER
            # Later kinds are smaller, so that equal ratios do not hide each other.
            dot = shapes.marker(kind.shape, spot, 7.5 - 1.5 * order, fill, kind.colour, 1.8)
            parts.append(linked(each, dot))
    return shapes.svg(1000, _BOTTOM + 62, "Ratio against alpha, measured and claimed", *parts)


def _frame(across: Axis, up: Axis) -> Iterator[Markup]:
    yield label(20, 30, "Optimum / expected welfare: lower is better", 15, bold=True)
    for tick in up.ticks:
        yield stroke(through((_LEFT, up.at(tick)), (_RIGHT, up.at(tick))), RULE)
        yield label(_LEFT - 16, up.at(tick), f"{tick:g}", 13, MUTED, anchor="end")
    yield stroke(through((_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)), MUTED)
    for tick in across.ticks:
        x = across.at(tick)
        yield stroke(through((x, _BOTTOM), (x, _BOTTOM + 5)), MUTED)
        yield label(x, _BOTTOM + 18, str(Fraction(tick)), 13, MUTED, anchor="middle")
    middle, text = (_LEFT + _RIGHT) / 2, "α, the share of the information that is read"
    yield label(middle, _BOTTOM + 42, text, 14, anchor="middle")


def _key(points: Sequence[dict[Fraction, Measure]]) -> Iterator[Markup]:
    x, y = _RIGHT + 140, _TOP
    for kind, series in zip(KINDS, points, strict=True):
        yield shapes.marker(kind.shape, (x, y), 6, kind.colour, kind.colour)
        yield label(x + 22, y, kind.title, 14, kind.colour, bold=True)
        sizes = sorted({each.n for each in series.values() if each.n is not None})
        where = f"measured at n={', '.join(map(str, sizes[:4]))}{', …' * (len(sizes) > 4)}"
        used = [name for name in kind.mechanisms if name in {m.mechanism for m in series.values()}]
        yield label(x + 22, y + 19, ", ".join(used or kind.mechanisms), 13, MUTED)
        yield label(x + 22, y + 36, where if series else "not measured", 13, MUTED)
        y += 68
    y += 16
    yield stroke(through((x - 12, y), (x + 12, y)), INK, 2, stroke_dasharray=_DASHED)
    yield label(x + 22, y, "claimed bound", 13)
    for fill, text in (
        (INK, "the exact worst case at that n"),
        (PAPER, "at least, or an estimate"),
    ):
        y += 24
        yield stroke(through((x - 12, y), (x + 12, y)), INK, 2.5)
        yield shapes.marker("circle", (x, y), 5, fill, INK)
        yield label(x + 22, y, text, 13)
