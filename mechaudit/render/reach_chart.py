"""The rank that agents hold against the rank within their reach, as a grid of counts."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mechaudit.model.phrases import counted
from mechaudit.render import shapes
from mechaudit.render.markup import Markup
from mechaudit.render.shapes import GREEN, INK, MUTED, ORANGE, PAPER, RULE, box, label
from mechaudit.results.agent_rows import AgentRow, Holding, Standing

_WIDE, _HIGH, _LEFT, _TOP = 54, 28, 132, 128
_MOST_BANDS = 12
_COLOURS = {Standing.GAINS: ORANGE, Standing.CLEARED: GREEN, Standing.UNDECIDED: MUTED}
_WITHOUT_GAIN = (Standing.CLEARED, Standing.UNDECIDED)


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


def reach_chart(rows: Sequence[AgentRow], subtitle: str = "") -> shapes.Figure:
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
    parts = [label(20, 30, title, 17, bold=True), *_frame(bands, lines, columns)]
    parts.append(label(20, 54, "Numbers of agents. Rank 1 is the first choice.", 13, MUTED))
    for (held, reach, standing), count in sorted(cells.items()):
        gains = standing is Standing.GAINS
        x, width = (_LEFT + reach * _WIDE, _WIDE) if gains else _beside(columns, standing)
        ending = f"can reach {bands.name(reach)}" if gains else standing
        tip = f"{counted(count, 'agent')} at rank {bands.name(held)}: {ending}"
        drawn = _cell(x, _TOP + held * _HIGH, width, count, most, _COLOURS[standing])
        parts.append(shapes.explained(tip, *drawn))
    width = sum(_beside(columns, Standing.UNDECIDED)) + 24
    return shapes.svg(width, _TOP + lines * _HIGH + 22, title, *parts)


def _beside(columns: int, standing: Standing) -> tuple[float, float]:
    """Where the column of those with no lie starts, and its width."""
    return _LEFT + columns * _WIDE + 20 + 76 * _WITHOUT_GAIN.index(standing), 76


def _frame(bands: _Bands, lines: int, columns: int) -> Iterator[Markup]:
    middle = _LEFT + columns * _WIDE / 2
    yield label(middle, _TOP - 38, "rank within reach by a lie", 13, ORANGE, anchor="middle")
    yield label(_LEFT - 12, _TOP - 14, "rank held", 13, anchor="end")
    strips = [(_LEFT + x * _WIDE, _WIDE, bands.name(x)) for x in range(columns) if x <= bands.count]
    beside = [(*_beside(columns, each), str(each)) for each in _WITHOUT_GAIN]
    for x, width, name in (*strips, *beside):
        yield label(x + width / 2, _TOP - 14, name, 11 if "–" in name else 13, anchor="middle")
        for line in range(lines):
            yield box(x + 1, _TOP + line * _HIGH + 1, width - 2, _HIGH - 2, PAPER, stroke=RULE)
    for line in range(lines):
        yield label(_LEFT - 12, _TOP + (line + 0.5) * _HIGH, bands.name(line), 13, anchor="end")


def _cell(x: float, y: float, width: float, count: int, most: int, colour: str) -> list[Markup]:
    depth = math.sqrt(count / most)
    dark = depth > 0.7
    shade = 0.85 + 0.15 * depth if dark else 0.12 + 0.55 * depth
    text = PAPER if dark else INK
    return [
        box(x + 1, y + 1, width - 2, _HIGH - 2, colour, fill_opacity=shade),
        label(x + width / 2, y + _HIGH / 2, f"{count:,}", 13, text, anchor="middle"),
    ]
