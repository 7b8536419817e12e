"""Measured ratios against claimed bounds: one line for each case."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mechaudit.render import shapes
from mechaudit.render.labels import BOLD, clip, text_width
from mechaudit.render.markup import Markup, tag
from mechaudit.render.measures import BASES, Measure, position, ratio_text
from mechaudit.render.shapes import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    ORANGE,
    PAPER,
    RULE,
    label,
    stroke,
    through,
)

_ROW, _TOP, _PLOT = 24, 92, 400
# Past this the axis stops, so that one huge ratio does not flatten the rest.
_LARGEST = 12


@dataclass(frozen=True)
class Axis:
    """Values from `low` to `high`, laid out from `start` to `end`."""

    low: float
    high: float
    step: float
    start: float
    end: float

    @classmethod
    def of_ratios(cls, values: Sequence[float], start: float, end: float) -> "Axis":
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


def tip(measure: Measure) -> str:
    claimed = "no claim" if measure.bound is None else f"claimed {ratio_text(measure.bound)}"
    basis = BASES.get(measure.basis, measure.basis)
    return f"{measure.mechanism}, {measure.case}: {measure.value} ({basis}); {claimed}"


def linked(measure: Measure, *parts: Markup) -> Markup:
    drawn = shapes.explained(tip(measure), *parts)
    return tag("a", drawn, href=f"#{measure.anchor}") if measure.anchor else drawn


def bounds_chart(measures: Sequence[Measure]) -> shapes.Figure:
    """Rows of the same mechanism should be next to each other."""
    cases = 32 + BOLD * min(230, max(text_width(each.mechanism, 13) for each in measures))
    start = cases + min(300, max(text_width(each.case, 13) for each in measures)) + 28
    values = [position(x) for each in measures for x in (each.ratio, each.bound) if x is not None]
    axis = Axis.of_ratios(values, start, start + _PLOT)
    width, bottom = axis.end + 290, _TOP + _ROW * len(measures)
    parts = [*_key(), *_scale(axis, bottom)]
    previous = None
    for index, measure in enumerate(measures):
        y = _TOP + _ROW * (index + 0.5)
        if measure.mechanism != previous:
            parts.append(stroke(through((20, y - _ROW / 2), (width - 20, y - _ROW / 2)), RULE))
            parts.append(label(20, y, clip(measure.mechanism, 230, 13), 13, bold=True))
        previous = measure.mechanism
        case = label(cases, y, clip(measure.case, 300, 13), 13, MUTED)
        parts.append(linked(measure, case, *_line(measure, axis, y)))
    return shapes.svg(width, bottom + 16, "Measured ratios against claimed bounds", *parts)


def _key() -> Iterator[Markup]:
    yield shapes.marker("circle", (26, 26), 5, BLUE, BLUE)
    yield label(38, 26, "measured, exact", 13, MUTED)
    yield shapes.marker("circle", (166, 26), 5, PAPER, BLUE)
    yield label(178, 26, "at least (≥), or an estimate (≈)", 13, MUTED)
    yield stroke(through((386, 19), (386, 33)), INK, 2.5)
    yield label(396, 26, "claimed bound", 13, MUTED)


def _scale(axis: Axis, bottom: float) -> Iterator[Markup]:
    middle = (axis.start + axis.end) / 2
    yield label(middle, _TOP - 34, "optimum / expected welfare", 13, anchor="middle")
    for tick in axis.ticks:
        x = axis.at(tick)
        yield stroke(through((x, _TOP), (x, bottom)), RULE)
        yield label(x, _TOP - 12, f"{tick:g}", 12, MUTED, anchor="middle")
    yield label(axis.end + 100, _TOP - 12, "measured", 12, MUTED, anchor="end")
    yield label(axis.end + 172, _TOP - 12, "claimed", 12, MUTED, anchor="end")


def _line(measure: Measure, axis: Axis, y: float) -> Iterator[Markup]:
    x, colour = axis.at(position(measure.ratio)), ORANGE if measure.exceeds else BLUE
    if measure.bound is not None:
        bound = axis.at(position(measure.bound))
        yield stroke(through((x, y), (bound, y)), colour if measure.exceeds else FAINT, 2)
        if measure.bound <= axis.high:
            yield stroke(through((bound, y - 8), (bound, y + 8)), INK, 2.5, class_="bound")
    if measure.interval:
        ends = [(axis.at(max(end, axis.low)), y) for end in measure.interval]
        yield stroke(through(*ends), colour, 7, opacity=0.3)
    fill = colour if measure.exact else PAPER
    if measure.ratio > axis.high:
        yield stroke(through((x + 6, y - 6), (x + 18, y), (x + 6, y + 6)) + "Z", colour, fill=fill)
    else:
        yield shapes.marker("circle", (x, y), 5, fill, colour)
    yield label(axis.end + 100, y, measure.value, 13, colour, anchor="end", bold=True)
    claimed = "none" if measure.bound is None else ratio_text(measure.bound)
    yield label(axis.end + 172, y, claimed, 13, anchor="end")
    if measure.exceeds:
        yield label(axis.end + 184, y, "✗ above claim", 13, ORANGE, bold=True)
