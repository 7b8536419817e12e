"""The true and the reported ranking as two lists, with lines that show what the lie moves."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

from mechaudit.render import shapes
from mechaudit.render.labels import BOLD, number, ordinal, text_width
from mechaudit.render.lie_scene import LieRun, Scene
from mechaudit.render.markup import Markup
from mechaudit.render.scene import NAME_SIZE
from mechaudit.render.shapes import FAINT, INK, MUTED, PAPER, RULE, label

MOST_ROWS = 16
HEADER = 22
_PLACE = 40


@dataclass(frozen=True)
class Row:
    """An option and its place, which is None if it is not listed; or a note between options."""

    option: int | None
    place: int | None = None
    note: str = ""


@dataclass(frozen=True)
class Lists:
    """The rows of both runs, and the measures that they share."""

    rows: tuple[list[Row], list[Row]]
    step: float
    name_width: float
    value_width: float
    share_width: float

    @property
    def width(self) -> float:
        return _PLACE + self.name_width + self.value_width + self.share_width

    @property
    def height(self) -> float:
        return HEADER + self.step * max(map(len, self.rows))

    def middle(self, index: int) -> float:
        return HEADER + self.step * (index + 0.5)


def measure_lists(scene: Scene) -> Lists:
    wanted = _wanted(scene)
    truthful, lying = (_rows(scene, run, wanted) for run in scene.runs)
    shares = [number(p) for run in scene.runs for p in run.held(scene.liar).values()]
    names = [BOLD * text_width(scene.called(x, scene.labels), NAME_SIZE) for x in wanted]
    values = [text_width(number(scene.witness.values[x]), 13) for x in wanted]
    return Lists(
        rows=(truthful, lying),
        step=32 if max(len(truthful), len(lying)) <= 7 else 23,
        name_width=max([*names, 36]) + 4,
        value_width=max([*values, 14]) + 8,
        share_width=max([48, *(text_width(p, 13) + 20 for p in shares)]) + 8 * scene.lottery,
    )


def _wanted(scene: Scene) -> set[int]:
    """Of long lists, what the liar gets, what it answers, where the lists differ, and the tops."""
    truth, lie = (run.ranking for run in scene.runs)
    before, after = (run.held(scene.liar) for run in scene.runs)
    everything = {*truth, *lie, *before, *after}
    if len(everything) <= MOST_ROWS:
        return everything
    differing = next((pair for pair in zip(truth, lie, strict=False) if pair[0] != pair[1]), ())
    won = [x for x in after if after[x] > before.get(x, 0)]
    lost = [x for x in before if before[x] > after.get(x, 0)]
    urgent = chain(scene.pointed, won[:3], lost[:3], differing, truth[:3], lie[:3], before, after)
    return set([x for x in dict.fromkeys(urgent) if x in everything][: MOST_ROWS // 2 + 1])


def _rows(scene: Scene, run: LieRun, wanted: set[int]) -> list[Row]:
    rows, last = [], 0
    for place, option in enumerate(run.ranking, start=1):
        if place == len(run.report) + 1:
            rows += [*_gap(place - last - 1), Row(None, note="off the form:")]
            last = place - 1
        if option in wanted:
            rows += [*_gap(place - last - 1), Row(option, place)]
            last = place
    rows += _gap(len(run.ranking) - last)
    if not run.ranking:
        rows.append(Row(None, note="an empty list"))
    unlisted = sorted(wanted.intersection(run.held(scene.liar)).difference(run.ranking))
    return rows + [Row(None, note="not listed:")] * bool(unlisted) + [Row(x) for x in unlisted]


def _gap(count: int) -> list[Row]:
    return [Row(None, note=f"… {count:,} more")] if count else []


def draw_list(scene: Scene, side: int, lists: Lists) -> Iterator[Markup]:
    run = scene.runs[side]
    values_end = lists.width - lists.share_width
    yield label(4, 8, "reported" if side else "true list", 12, MUTED, bold=True)
    yield label(values_end, 8, "value", 12, MUTED, anchor="end")
    if scene.lottery:
        yield label(lists.width - 8, 8, "chance", 12, MUTED, anchor="end")
    held = run.held(scene.liar)
    for index, row in enumerate(lists.rows[side]):
        if row.option is None:
            yield label(_PLACE, lists.middle(index), row.note, 12, MUTED)
        else:
            parts = _entry(scene, run, lists, row, lists.middle(index), held.get(row.option, 0))
            yield shapes.explained(scene.names[row.option], parts)


def _entry(
    scene: Scene, run: LieRun, lists: Lists, row: Row, y: float, share: Fraction | int
) -> Iterator[Markup]:
    """What the liar gets is filled in; in a lottery, as far as its chance goes."""
    assert row.option is not None
    filled = bool(share) and not scene.lottery
    top, height = y - lists.step / 2 + 1.5, lists.step - 3
    fill, ink, muted = (run.colour, PAPER, PAPER) if filled else (PAPER, INK, MUTED)
    yield shapes.box(0, top, lists.width, height, fill, rx=5, stroke=fill if filled else RULE)
    if share and scene.lottery:
        bar = lists.width * max(0, float(share))
        yield shapes.box(0, top, bar, height, run.colour, rx=5, opacity=0.22)
    if row.place:
        yield label(7, y, ordinal(row.place), 11 if row.place < 1000 else 9, muted)
    yield label(_PLACE, y, scene.called(row.option, scene.labels), NAME_SIZE, ink, bold=bool(share))
    value = number(scene.witness.values[row.option])
    yield label(lists.width - lists.share_width, y, value, 13, muted, anchor="end")
    if share:
        got = number(share) if scene.lottery else "gets"
        yield label(lists.width - 8, y, got, 13, ink, anchor="end", bold=True)


def draw_moves(lists: Lists, width: float) -> Iterator[Markup]:
    """A line from each option's true place to its reported one; dark if the lie raises it."""
    reported = {row.option: (i, row.place) for i, row in enumerate(lists.rows[1]) if row.place}
    raised = []
    for index, row in enumerate(lists.rows[0]):
        if row.place and row.option in reported:
            target, place = reported[row.option]
            start, end = lists.middle(index), lists.middle(target)
            path = shapes.curve((0, start), (width / 2, start), (width / 2, end), (width, end))
            if place and place < row.place:
                raised.append(shapes.stroke(path, INK, 2, class_="raised"))
            else:
                yield shapes.stroke(path, FAINT, 1)
    yield from raised
