"""The pictures of results other than witnesses. Each is named by a `blocks.Figure`.

    bounds_chart     measured ratios against claimed bounds, with a line for each case
    alpha_chart      ratio against alpha, the share of the information that a mechanism reads
    share_chart      the share of profiles at which each rule fails
    weight_matrix    the weights on which a ratio is reached
    reach_chart      the rank that agents hold against the rank within their reach
    game_chart       a game of max-min greedy matching

In both charts of ratios, a filled mark is exact, and a hollow one is a bound or an estimate. No
chart tells things apart by colour alone.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.mechanisms import entry_of
from mechaudit.model.exact import Number, members
from mechaudit.model.market import Market
from mechaudit.model.phrases import counted
from mechaudit.render.labels import (
    BLUE,
    BOLD,
    FAINT,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PAPER,
    RULE,
    clip,
    isolated,
    number,
    ordinal,
    short_labels,
    shown_name,
    text_width,
)
from mechaudit.render.markup import (
    MARGIN,
    Markup,
    Svg,
    box,
    explained,
    label,
    legend,
    marker,
    moved,
    sample,
    stroke,
    svg,
    tag,
    through,
)
from mechaudit.render.page import table_of
from mechaudit.render.ratio import (
    BASES,
    INFORMATION_KINDS,
    InformationKind,
    RatioPoint,
    position,
    ratio_label,
)
from mechaudit.results.agent_rows import AgentRow, Holding, Standing
from mechaudit.results.maxmin import MaxminResult

# bounds_chart: the height of a line, where the first starts, and the length of the axis.
_ROW, _BOUNDS_TOP, _PLOT = 24, 92, 400
# Past this the axis stops, so that one huge ratio does not flatten the rest.
_LARGEST = 12
# alpha_chart: claimed curves are read off the catalogue at this size, at these values of alpha.
_N = 60
_SHARES = sorted(
    {Fraction(i, _N) for i in range(_N + 1)} | {1 - Fraction(i, _N) ** 2 for i in range(_N + 1)}
)
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 640, 66, 406
_DASHED = "6 6"
# reach_chart: the size of a cell, and where the first stands.
_WIDE, _HIGH, _CELLS_LEFT, _CELLS_TOP = 54, 28, 132, 128
_MOST_BANDS = 12
_COLOURS = {Standing.GAINS: ORANGE, Standing.CLEARED: GREEN, Standing.UNDECIDED: MUTED}
_WITHOUT_GAIN = (Standing.CLEARED, Standing.UNDECIDED)
# game_chart: its width, its first line, the height of each, and the room for a name.
_GAME_WIDTH, _GAME_TOP, _STEP, _NAME_WIDTH = 520, 58, 30, 110
_BUYERS_AT, _ITEMS_AT = 185, _GAME_WIDTH - 185


@dataclass(frozen=True)
class ChartAxis:
    """Values from `low` to `high`, laid out from `start` to `end`."""

    low: float
    high: float
    step: float
    start: float
    end: float

    @classmethod
    def of_ratios(cls, values: Sequence[float], start: float, end: float) -> "ChartAxis":
        high = min(_LARGEST, max([2, *(each for each in values if each < math.inf)]))
        step = 0.25 if high <= 2 else 0.5 if high <= 4 else 1
        low = math.floor(min(1, *values) / step) * step
        return cls(low, math.ceil(high / step) * step, step, start, end)

    def at(self, value: float) -> float:
        share = (min(value, self.high) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    @property
    def ticks(self) -> list[float]:
        count = round((self.high - self.low) / self.step)
        return [self.low + i * self.step for i in range(count + 1)]


def tip(measure: RatioPoint) -> str:
    claimed = (
        "no claim" if measure.saved.bound is None else f"claimed {ratio_label(measure.saved.bound)}"
    )
    basis = BASES.get(measure.saved.basis, measure.saved.basis)
    return f"{measure.saved.mechanism}, {measure.case}: {measure.value} ({basis}); {claimed}"


def linked(measure: RatioPoint, *parts: Markup) -> Markup:
    drawn = explained(tip(measure), *parts)
    return tag("a", drawn, href=f"#{measure.anchor}") if measure.anchor else drawn


def bounds_chart(measures: Sequence[RatioPoint]) -> Svg:
    """Rows of the same mechanism should be next to each other."""
    cases = 32 + BOLD * min(230, max(text_width(each.saved.mechanism, 13) for each in measures))
    start = cases + min(300, max(text_width(each.case, 13) for each in measures)) + 28
    values = [
        position(x)
        for each in measures
        for x in (each.saved.ratio, each.saved.bound)
        if x is not None
    ]
    axis = ChartAxis.of_ratios(values, start, start + _PLOT)
    width, bottom = axis.end + 290, _BOUNDS_TOP + _ROW * len(measures)
    parts = [*_bounds_key(), *_scale(axis, bottom)]
    previous = None
    for index, measure in enumerate(measures):
        y = _BOUNDS_TOP + _ROW * (index + 0.5)
        if measure.saved.mechanism != previous:
            parts.append(stroke(through((20, y - _ROW / 2), (width - 20, y - _ROW / 2)), RULE))
            parts.append(label(20, y, clip(measure.saved.mechanism, 230, 13), 13, bold=True))
        previous = measure.saved.mechanism
        case = label(cases, y, clip(measure.case, 300, 13), 13, MUTED)
        parts.append(linked(measure, case, *_line(measure, axis, y)))
    return svg(width, bottom + 16, "Measured ratios against claimed bounds", *parts)


def _bounds_key() -> Iterator[Markup]:
    yield marker("circle", (26, 26), 5, BLUE, BLUE)
    yield label(38, 26, "measured, exact", 13, MUTED)
    yield marker("circle", (166, 26), 5, PAPER, BLUE)
    yield label(178, 26, "at least (≥), or an estimate (≈)", 13, MUTED)
    yield stroke(through((386, 19), (386, 33)), INK, 2.5)
    yield label(396, 26, "claimed bound", 13, MUTED)


def _scale(axis: ChartAxis, bottom: float) -> Iterator[Markup]:
    middle = (axis.start + axis.end) / 2
    yield label(middle, _BOUNDS_TOP - 34, "optimum / expected welfare", 13, anchor="middle")
    for tick in axis.ticks:
        x = axis.at(tick)
        yield stroke(through((x, _BOUNDS_TOP), (x, bottom)), RULE)
        yield label(x, _BOUNDS_TOP - 12, f"{tick:g}", 12, MUTED, anchor="middle")
    yield label(axis.end + 100, _BOUNDS_TOP - 12, "measured", 12, MUTED, anchor="end")
    yield label(axis.end + 172, _BOUNDS_TOP - 12, "claimed", 12, MUTED, anchor="end")


def _line(measure: RatioPoint, axis: ChartAxis, y: float) -> Iterator[Markup]:
    x, colour = axis.at(position(measure.saved.ratio)), ORANGE if measure.exceeds else BLUE
    if measure.saved.bound is not None:
        bound = axis.at(position(measure.saved.bound))
        yield stroke(through((x, y), (bound, y)), colour if measure.exceeds else FAINT, 2)
        if measure.saved.bound <= axis.high:
            yield stroke(through((bound, y - 8), (bound, y + 8)), INK, 2.5, class_="bound")
    if measure.saved.interval:
        ends = [(axis.at(max(end, axis.low)), y) for end in measure.saved.interval]
        yield stroke(through(*ends), colour, 7, opacity=0.3)
    fill = colour if measure.exact else PAPER
    if measure.saved.ratio > axis.high:
        yield stroke(through((x + 6, y - 6), (x + 18, y), (x + 6, y + 6)) + "Z", colour, fill=fill)
    else:
        yield marker("circle", (x, y), 5, fill, colour)
    yield label(axis.end + 100, y, measure.value, 13, colour, anchor="end", bold=True)
    claimed = "none" if measure.saved.bound is None else ratio_label(measure.saved.bound)
    yield label(axis.end + 172, y, claimed, 13, anchor="end")
    if measure.exceeds:
        yield label(axis.end + 184, y, "✗ above claim", 13, ORANGE, bold=True)


def claimed(kind: InformationKind) -> dict[Fraction, float]:
    """The bound at each alpha. Of two mechanisms that serve an alpha, the later one counts."""
    curve = {}
    for name, least in kind.mechanisms.items():
        entry = entry_of(name)
        assert entry is not None
        for alpha in (each for each in _SHARES if each >= least):
            if bound := entry.claimed_ratio(_N, params={"alpha": alpha}):
                curve[alpha] = float(bound)
    return dict(sorted(curve.items()))


def alpha_chart(points: Sequence[dict[Fraction, RatioPoint]]) -> Svg:
    """`points` has the measures of each of `INFORMATION_KINDS`. Claims are the dashed curves."""
    ratios = [position(each.saved.ratio) for series in points for each in series.values()]
    across, up = (
        ChartAxis(0, 1, 0.25, _LEFT, _RIGHT),
        ChartAxis.of_ratios([3, *ratios], _BOTTOM, _TOP),
    )
    parts = [*_alpha_frame(across, up), *_alpha_key(points)]
    for kind in INFORMATION_KINDS:
        curve = [(across.at(float(alpha)), up.at(y)) for alpha, y in claimed(kind).items()]
        parts.append(stroke(through(*curve), kind.colour, 2, stroke_dasharray=_DASHED))
        parts.append(
            label(_RIGHT + 14, curve[-1][1], kind.title.lower(), 13, kind.colour, bold=True)
        )
    for order, (kind, series) in enumerate(zip(INFORMATION_KINDS, points, strict=True)):
        spots = [
            (across.at(float(a)), up.at(position(each.saved.ratio))) for a, each in series.items()
        ]
        parts += [stroke(through(*spots), kind.colour, 2.5, class_="measured")] if spots else []
        for spot, each in zip(spots, series.values(), strict=True):
            fill = kind.colour if each.exact and not each.narrowed else PAPER
            # Later kinds are smaller, so that equal ratios do not hide each other.
            dot = marker(kind.shape, spot, 7.5 - 1.5 * order, fill, kind.colour, 1.8)
            parts.append(linked(each, dot))
    return svg(1000, _BOTTOM + 62, "Ratio against alpha, measured and claimed", *parts)


def _alpha_frame(across: ChartAxis, up: ChartAxis) -> Iterator[Markup]:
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


def _alpha_key(points: Sequence[dict[Fraction, RatioPoint]]) -> Iterator[Markup]:
    x, y = _RIGHT + 140, _TOP
    for kind, series in zip(INFORMATION_KINDS, points, strict=True):
        yield marker(kind.shape, (x, y), 6, kind.colour, kind.colour)
        yield label(x + 22, y, kind.title, 14, kind.colour, bold=True)
        sizes = sorted({each.saved.n for each in series.values() if each.saved.n is not None})
        where = f"measured at n={', '.join(map(str, sizes[:4]))}{', …' * (len(sizes) > 4)}"
        used = [
            name for name in kind.mechanisms if name in {m.saved.mechanism for m in series.values()}
        ]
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
        yield marker("circle", (x, y), 5, fill, INK)
        yield label(x + 22, y, text, 13)


def weight_matrix(
    stored: Sequence[Sequence[Number]], market: Market, labels: Sequence[str], masks: Sequence[int]
) -> Markup:
    """A table shaded by weight, with a box around each pair that `masks` has."""
    columns = market.right or market.agents
    weights = {(a, b): Fraction(stored[a][b]) for a in market.left for b in columns if a != b}
    heaviest = max(weights.values()) or 1

    def cell(a: int, b: int) -> Markup:
        if a == b:
            return tag("td")
        shade = f"background:rgba(11,98,164,{0.42 * float(weights[a, b] / heaviest):.2f})"
        look = "chosen" if b in members(masks[a]) else None
        return tag("td", number(weights[a, b]), class_=look, style=shade)

    rows = [
        tag("tr", tag("th", labels[a], scope="row"), [cell(a, b) for b in columns])
        for a in market.left
    ]
    return table_of(["", *(labels[b] for b in columns)], rows, "weights")


@dataclass(frozen=True)
class _Bands:
    """`count` bands of `step` ranks each, and after them one for getting nobody listed."""

    step: int
    count: int

    @classmethod
    def of(cls, rows: Sequence[AgentRow]) -> "_Bands":
        holdings = [each for row in rows for each in (row.truthful, row.lying) if each]
        worst = max((round(each.rank) for each in holdings if each.rank), default=1)
        step = math.ceil(worst / _MOST_BANDS)
        return cls(step, math.ceil(worst / step))

    def index(self, holding: Holding) -> int:
        return self.count if holding.rank is None else (round(holding.rank) - 1) // self.step

    def name(self, band: int) -> str:
        if band == self.count:
            return "none"
        low, high = band * self.step + 1, (band + 1) * self.step
        return str(low) if low == high else f"{low}–{high}"


def reach_chart(rows: Sequence[AgentRow], subtitle: str = "") -> Svg:
    """A line for each rank held. Those without a lie stand in two columns of their own."""
    bands = _Bands.of(rows)
    cells = Counter(
        (bands.index(row.truthful), bands.index(row.lying or row.truthful), row.standing)
        if row.standing is Standing.GAINS
        else (bands.index(row.truthful), 0, row.standing)
        for row in rows
    )
    lines = 1 + max(held for held, _, _ in cells)
    columns = max(3, bands.count, 1 + max(reach for _, reach, _ in cells))
    title, most = f"Rank held against rank within reach{subtitle}", max(cells.values())
    parts = [label(20, 30, title, 17, bold=True), *_reach_frame(bands, lines, columns)]
    parts.append(label(20, 54, "Numbers of agents. Rank 1 is the first choice.", 13, MUTED))
    for (held, reach, standing), count in sorted(cells.items()):
        gains = standing is Standing.GAINS
        x, width = (_CELLS_LEFT + reach * _WIDE, _WIDE) if gains else _beside(columns, standing)
        ending = f"can reach {bands.name(reach)}" if gains else standing
        tip = f"{counted(count, 'agent')} at rank {bands.name(held)}: {ending}"
        drawn = _cell(x, _CELLS_TOP + held * _HIGH, width, count, most, _COLOURS[standing])
        parts.append(explained(tip, *drawn))
    width = sum(_beside(columns, Standing.UNDECIDED)) + 24
    return svg(width, _CELLS_TOP + lines * _HIGH + 22, title, *parts)


def _beside(columns: int, standing: Standing) -> tuple[float, float]:
    """Where the column of those with no lie starts, and its width."""
    return _CELLS_LEFT + columns * _WIDE + 20 + 76 * _WITHOUT_GAIN.index(standing), 76


def _reach_frame(bands: _Bands, lines: int, columns: int) -> Iterator[Markup]:
    middle = _CELLS_LEFT + columns * _WIDE / 2
    yield label(middle, _CELLS_TOP - 38, "rank within reach by a lie", 13, ORANGE, anchor="middle")
    yield label(_CELLS_LEFT - 12, _CELLS_TOP - 14, "rank held", 13, anchor="end")
    strips = [
        (_CELLS_LEFT + x * _WIDE, _WIDE, bands.name(x)) for x in range(columns) if x <= bands.count
    ]
    beside = [(*_beside(columns, each), str(each)) for each in _WITHOUT_GAIN]
    for x, width, name in (*strips, *beside):
        yield label(
            x + width / 2, _CELLS_TOP - 14, name, 11 if "–" in name else 13, anchor="middle"
        )
        for line in range(lines):
            yield box(
                x + 1, _CELLS_TOP + line * _HIGH + 1, width - 2, _HIGH - 2, PAPER, stroke=RULE
            )
    for line in range(lines):
        yield label(
            _CELLS_LEFT - 12, _CELLS_TOP + (line + 0.5) * _HIGH, bands.name(line), 13, anchor="end"
        )


def _cell(x: float, y: float, width: float, count: int, most: int, colour: str) -> list[Markup]:
    depth = math.sqrt(count / most)
    dark = depth > 0.7
    shade = 0.85 + 0.15 * depth if dark else 0.12 + 0.55 * depth
    text = PAPER if dark else INK
    return [
        box(x + 1, y + 1, width - 2, _HIGH - 2, colour, fill_opacity=shade),
        label(x + width / 2, y + _HIGH / 2, f"{count:,}", 13, text, anchor="middle"),
    ]


def game_chart(game: MaxminResult, description: str) -> Svg:
    """Buyers on the left and items on the right, each in its order, joined by what is wanted."""
    buyers = {x: (_BUYERS_AT, _GAME_TOP + _STEP * row) for row, x in enumerate(game.sigma)}
    items = {x: (_ITEMS_AT, _GAME_TOP + _STEP * row) for row, x in enumerate(game.pi)}
    wanted = [through(buyers[buyer], items[item]) for buyer, item in game.wants]
    sold = [through(buyers[buyer], items[item]) for buyer, item in game.matching.items()]
    keys = [
        ([sample(BLUE, 3.5)], "buys"),
        *[([sample(FAINT, 1.2)], "also wants")] * bool(wanted),
        ([marker("square", (12, 0), 7, PAPER, ORANGE, 2.4)], "unsold"),
    ]
    bottom = _GAME_TOP + _STEP * max(len(buyers), len(items)) + 4
    return svg(
        _GAME_WIDTH,
        bottom + 24,
        description,
        label(MARGIN, 26, "Buyers, as they arrive", 15, bold=True),
        label(
            _GAME_WIDTH - MARGIN, 26, "Items, in the seller's order", 15, anchor="end", bold=True
        ),
        [stroke(path, FAINT, 1.2, class_="wanted") for path in wanted],
        [stroke(path, BLUE, 3.5, class_="edge") for path in sold],
        _column(game.sigma, _BUYERS_AT, ()),
        _column(game.pi, _ITEMS_AT, game.unsold),
        moved(MARGIN, bottom, legend(keys)),
    )


def _column(order: Sequence[Hashable], x: float, unsold: Sequence[Hashable]) -> Iterator[Markup]:
    """Each has its name beside it, and its place in the order at the edge of the figure."""
    shape, out, near, far = ("circle", -1, "end", "start")
    if x == _ITEMS_AT:
        shape, out, near, far = ("square", 1, "start", "end")
    names = [shown_name(str(each)) for each in order]
    for row, short in enumerate(short_labels(names, _NAME_WIDTH, 14)):
        y, left_over = _GAME_TOP + _STEP * row, order[row] in unsold
        colour = ORANGE if left_over else INK
        yield tag(
            "g",
            tag("title", names[row]),
            marker(shape, (x, y), 7, PAPER, colour, 2.4 if left_over else 1.2),
            label(x + 15 * out, y, isolated(short), 14, colour, anchor=near, bold=left_over),
            label(x + (_BUYERS_AT - MARGIN) * out, y, ordinal(row + 1), 12, MUTED, anchor=far),
            class_="agent" + " unsold" * left_over,
        )


# --------------------------------------------------------------------------------------------------
# Shares of failing profiles


def share_chart(bars: Sequence[tuple[str, str, float, tuple[float, float] | None]]) -> Svg:
    """For each rule: its name, its share in words and as a number, and any interval.

    An exact share is a filled bar. An estimate is a hollow mark on the line of its interval.
    """
    axis, bottom = ChartAxis(0, 1, 0.25, 24, 326), 20 + 52 * len(bars)
    parts = [
        label(axis.at(x), bottom + 2, f"{x:.0%}", 12, MUTED, anchor="middle") for x in axis.ticks
    ]
    for place, (name, words, share, interval) in enumerate(bars):
        y, room = 24 + 52 * place, (290 - text_width(words, 13)) / BOLD
        parts += [
            explained(name, label(axis.start, y, clip(name, room, 13), 13, bold=True)),
            label(axis.end, y, words, 13, anchor="end"),
            box(axis.start, y + 13, axis.end - axis.start, 16, RULE),
        ]
        if interval is None:
            parts.append(box(axis.start, y + 13, axis.at(share) - axis.start, 16, BLUE))
        else:
            parts.append(stroke(through(*[(axis.at(end), y + 21) for end in interval]), BLUE, 3))
            parts.append(marker("circle", (axis.at(share), y + 21), 5, PAPER, BLUE))
    return svg(350, bottom + 20, "The share of profiles at which each rule fails", *parts)
