"""A witness as one figure. From top to bottom it has:

    heading      what the witness shows, and in which setting
    runs         a graph for each run, side by side; a lone liar's two lists stand between them
    parting      for a lone liar, the question at which the runs part
    legend
    members      for a coalition, each member's two lists; for a violation, the flaw in words
    profile      the other reports, if they are few and short
    notes        what is not drawn, and the coins

An agent's true and reported lists face each other across the gutter, where a line joins the two
places of each option. So the eye finds what the lie raises. Lengths are in pixels, and y grows
downwards. A figure is as wide as its content needs.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, starmap

from mechaudit.model.domains import places_in
from mechaudit.model.phrases import counted
from mechaudit.render.graph import (
    CHANGED,
    DOTTED,
    LIARS,
    SAME,
    GraphLayout,
    draw_graph,
    lay_out,
    liars_edges,
    shown_agents,
)
from mechaudit.render.labels import (
    BLUE,
    BOLD,
    FAINT,
    INK,
    MUTED,
    ORANGE,
    PAPER,
    RULE,
    clip,
    fit_lines,
    number,
    ordinal,
    ranking_text,
    text_width,
)
from mechaudit.render.markup import (
    MARGIN,
    Key,
    Markup,
    Point,
    Svg,
    box,
    curve,
    explained,
    label,
    legend,
    legend_width,
    marker,
    moved,
    sample,
    stroke,
    svg,
    tag,
    through,
)
from mechaudit.render.witness import (
    NAME_SIZE,
    WitnessRun,
    WitnessView,
    answers,
    both_lists,
    choices,
    together,
)
from mechaudit.results.witness import Flaw, Parting, Witness

TINTS = {BLUE: "#f1f6fb", ORANGE: "#fdf5ef"}
# The panel of a run: room inside it and between two, where it starts, and its head and foot.
_PAD, _GUTTER, _NARROWEST_PANEL = 14, 28, 390
_TOP, _HEAD, _FOOT = 78, 42, 44
# A violation has one graph and no panel.
_FLAW_WIDTH, _FLAW_TOP, _WIDEST_TEXT = 520, 72, 800
_DASHED, _CLEARANCE = "6 5", 70
# The lists of one who deviates: rows, their header, and the column of places.
MOST_ROWS, HEADER, _PLACE = 16, 22, 40
# The profile: lists and entries of each, and the type, line and gap that they are set in.
MOST_IN_PROFILE = 8
_LIST_SIZE, _LIST_STEP, _LIST_GAP = 15, 23, 40
_LINE = 20

# The middle of a figure: its shapes, the width of the whole, and the height at which it ends.
Middle = tuple[list[Markup], int, float]


def draw_witness(view: WitnessView) -> Svg:
    """The figure, as an `<svg>` element."""
    agents = shown_agents(view)
    layouts = [lay_out(view, agents, run) for run in view.runs]
    keys, (title, lists) = list(_keys(view, agents)), _profile(view)
    description = view.headline(view.names)
    if view.violation:
        middle, width, y = _flaw(view, view.violation.flaw, layouts[0], keys, lists)
        description += f". {view.flaw_sentence}"
    else:
        middle, width, y = (_lone_lie if view.lie else _joint_lie)(view, layouts, keys)
    inner = width - 2 * MARGIN
    profile, y = _rankings(title, lists, y, inner)
    parts = [*_heading(view, inner), *middle, profile]
    for line in _notes(view, agents, inner):
        y += _LINE
        parts.append(label(MARGIN, y, line, 13, MUTED))
    return svg(width, y + 22, description, *parts)


def _heading(view: WitnessView, width: float) -> Iterator[Markup]:
    """A long headline first gets smaller type, and only then loses its middle."""
    headline = view.headline(view.labels)
    size = max(15, min(21, width / BOLD / text_width(headline, 1)))
    yield label(MARGIN, 32, clip(headline, width / BOLD + 1, size), size, bold=True)
    yield label(MARGIN, 57, clip(" · ".join(view.setting()), width, 14), 14, MUTED)


def _keys(view: WitnessView, agents: Sequence[int]) -> Iterator[Key]:
    """The legend names only what this figure has."""
    several = len(view.parts) > 1
    ring = [marker("circle", (12, 0), 7, PAPER, ORANGE, 2.4)]
    if view.joint:
        yield ring, "member" if several else "liar"
    if view.parts:
        samples = [sample(run.colour, LIARS, 13 * i, 9) for i, run in enumerate(view.runs)]
        yield samples, "the members' edges" if several else "the liar's edges"
    if view.lottery:
        edges = "other edges" if view.parts else "the outcome"
        yield [sample(FAINT, 3)], f"{edges}; wider is likelier"
    elif view.outline:
        yield [box(-1, -7, 25, 14, PAPER, rx=7, stroke=FAINT)], view.outline
    elif view.parts:
        yield [sample(INK, CHANGED)], "in this run only"
        yield [sample(FAINT, SAME)], "in both runs"
    else:
        yield [sample(INK, CHANGED)], "the outcome"
    line = through((0, 0), (22, 0))
    if view.lie and len(agents) < view.market.size and not view.outline:
        yield [stroke(line, MUTED, 2, stroke_dasharray=DOTTED)], "to agents not drawn"
    if view.lie and any(seats != 1 for seats in view.market.capacities):
        yield [label(22, 0, "×", 13, anchor="end")], "seats"
    if view.violation and view.marked:
        yield ring, "whom the flaw concerns"
    if view.violation and view.violation.flaw.pairs:
        dashes = stroke(line, ORANGE, 2.2, stroke_dasharray=_DASHED)
        yield [dashes], view.violation.flaw.label or "the pairs in the flaw"


def _profile(view: WitnessView) -> tuple[str, dict[str, str]]:
    """A title, and the lists to show under it by their owners' names."""
    labels, most = view.labels, MOST_IN_PROFILE
    if view.violation:
        shown, rest = view.rankers(view.marked, most)
        lists = {labels[x]: view.judged_list(x, labels, most) for x in shown}
        return "Part of the profile" if rest else "The profile", lists
    shown = view.others if len(view.others) < most and view.market.size <= 2 * most else []
    lists = {labels[x]: ranking_text(view.witness.profile[x], labels, most) for x in shown}
    return "The others report, in both runs", lists


def _rankings(title: str, lists: Mapping[str, str], y: float, width: float) -> tuple[Markup, float]:
    """Each name with its list, in as many columns as fit below `y`; and where that ends."""
    if not lists:
        return Markup(), y
    indent = max(BOLD * text_width(name, _LIST_SIZE) for name in lists) + 12
    column = indent + max(text_width(text, _LIST_SIZE) for text in lists.values()) + _LIST_GAP
    rows = math.ceil(len(lists) / max(1, (width + _LIST_GAP) // column))
    y += 30
    parts = [label(MARGIN, y, title, 13, MUTED, bold=True)]
    for place, (name, text) in enumerate(lists.items()):
        x, line = MARGIN + place // rows * column, y + (place % rows + 1) * _LIST_STEP
        parts.append(label(x, line, name, _LIST_SIZE, INK, bold=True))
        parts.append(label(x + indent, line, clip(text, width - indent, _LIST_SIZE), _LIST_SIZE))
    return tag("g", parts, class_="rankings"), y + rows * _LIST_STEP + 4


def _notes(view: WitnessView, agents: Sequence[int], width: float) -> Iterator[str]:
    """What the figure leaves out, and the coins."""
    if len(agents) < view.market.size:
        drawn = f"{len(agents)} of {view.market.size:,} agents are drawn."
        hidden = len(view.affected.difference(agents))
        rest = f"also changes the outcome for {hidden:,}" if hidden else "changes nothing for any"
        yield f"{drawn} The lie {rest} of the others." if view.lie else drawn
    if view.lie and view.lottery and not view.parting:
        yield "Each side is the average over all coins, so there is no one step at which they part."
    if view.bystanders:
        sentence = f"The lie changes the bundle of {together(view.bystanders, view.labels, 8)}."
        yield from fit_lines(sentence.split(), width, 13)
    if view.witness.coins:
        yield f"Coins{', in both runs' * bool(view.parts)}: {view.coins(8)}"


def _panel(run: WitnessRun, width: float, height: float) -> Iterator[Markup]:
    yield box(0, 0, width, height, TINTS[run.colour], rx=8)
    yield label(_PAD, 23, run.title, 17, run.colour, bold=True)


def _side_by_side(panels: Iterable[Iterable[Markup]], width: float) -> tuple[list[Markup], int]:
    """Two panels of that width in their places, and the width of the figure."""
    placed = [moved(MARGIN + side * (width + _GUTTER), _TOP, x) for side, x in enumerate(panels)]
    return placed, round(2 * (width + MARGIN) + _GUTTER)


def _lone_lie(view: WitnessView, layouts: Sequence[GraphLayout], keys: Sequence[Key]) -> Middle:
    """The two panels mirror each other, so that their lists meet in the middle."""
    lists = FacingLists(view, view.parts[0])
    panel = max(_NARROWEST_PANEL, max(each.width for each in layouts) + lists.width + 3 * _PAD)
    body = max(lists.height, *(each.height for each in layouts))
    top = _HEAD + (body - lists.height) / 2

    def draw(side: int, run: WitnessRun) -> Iterator[Markup]:
        yield from _panel(run, panel, _HEAD + body + _FOOT)
        centre = (panel + (1 if side else -1) * (lists.width + _PAD)) / 2 + layouts[side].shift
        yield moved(centre, _HEAD + body / 2, draw_graph(view, run, layouts[side]))
        yield moved(_PAD if side else panel - _PAD - lists.width, top, lists.draw(side))
        yield from _foot(view, side, panel, _HEAD + body + _FOOT / 2)

    parts, width = _side_by_side(starmap(draw, enumerate(view.runs)), panel)
    parts.append(moved(MARGIN + panel - _PAD, _TOP + top, lists.draw_moves()))
    y = _TOP + _HEAD + body + _FOOT
    if view.parting:
        parts.append(moved(width / 2, y, _parting(view, view.parting, width - 2 * MARGIN)))
        y += 70
    return [*parts, moved(MARGIN, y + 22, legend(keys))], width, y + 26


def _foot(view: WitnessView, side: int, width: float, y: float) -> Iterator[Markup]:
    """The liar's utility, and as much of its bundle as fits beside that."""
    run, lie = view.runs[side], view.parts[0]
    worth = f"{'expected ' * view.lottery}utility {number((lie.truthful, lie.lying)[side].utility)}"
    if side:
        worth += f", gain {number(lie.gain)}"
    yield label(width - _PAD, y, worth, 15, run.colour, anchor="end", bold=True)
    if not view.lottery:
        room = width - 3 * _PAD - BOLD * text_width(worth, 15)
        texts = (f"The liar gets {view.gets(lie, run, view.labels, x)}" for x in range(8, 0, -1))
        yield label(_PAD, y, next((x for x in texts if text_width(x, 15) <= room), ""), 15)


def _parting(view: WitnessView, parting: Parting, width: float) -> Iterator[Markup]:
    """The question in the middle, and an arrow to each run with its answer."""
    labels, title = view.labels, f"The runs part at question {parting.step:,}"
    asked = f"Favourite of {view.called(view.focus, labels)}"
    question = f"{asked}: {choices(parting, labels, 8)}?"
    if len(parting.among) >= 8 or text_width(question, 14) > width - 480:
        question = f"{asked} among {counted(len(parting.among), 'option')}?"
    half = max(BOLD * text_width(title, 14), text_width(question, 14)) / 2 + 18
    yield box(-half, 16, 2 * half, 52, PAPER, rx=8, stroke=RULE, stroke_width=1.5)
    yield label(0, 32, title, 14, anchor="middle", bold=True)
    yield label(0, 52, question, 14, anchor="middle")
    for sign, run, answer in zip(
        (-1, 1), view.runs, (parting.truthful, parting.lying), strict=True
    ):
        text = f"answers {'nobody' if answer is None else labels[answer]}"
        x = sign * min(width / 2 - 10, half + BOLD * text_width(text, 14) + 34)
        yield stroke(through((sign * half, 48), (x, 48), (x, 8)), run.colour, 2)
        yield stroke(through((x - 5, 14), (x, 7), (x + 5, 14)), run.colour, 2)
        yield label((x + sign * half) / 2, 35, text, 14, run.colour, anchor="middle", bold=True)


def _joint_lie(view: WitnessView, layouts: Sequence[GraphLayout], keys: Sequence[Key]) -> Middle:
    """The graphs have the panels to themselves, and each member has a strip below them."""
    members = [FacingLists(view, part) for part in view.parts]
    widths = [each.width + 2 * _PAD for each in layouts] + [each.width + 190 for each in members]
    panel, body = max(_NARROWEST_PANEL, *widths), max(each.height for each in layouts)

    def draw(run: WitnessRun, layout: GraphLayout) -> Iterator[Markup]:
        yield from _panel(run, panel, _HEAD + body)
        shown = [agent for agent in view.marked if agent in layout.spots]
        edges = (each for agent in shown for each in liars_edges(view, run, layout, agent))
        yield moved(
            panel / 2 + layout.shift, _HEAD + body / 2, draw_graph(view, run, layout, edges)
        )

    parts, width = _side_by_side(map(draw, view.runs, layouts), panel)
    y = _TOP + _HEAD + body + 22
    parts.append(moved(MARGIN, y, legend(keys)))
    for lists in members:
        parts.append(moved(MARGIN, y + 16, _member(view, lists, panel)))
        y += 16 + _HEAD + lists.height + 2 * _PAD
    return parts, width, y


def _member(view: WitnessView, lists: "FacingLists", width: float) -> Iterator[Markup]:
    """What a member does and what comes of it, above its lists and its utilities."""
    assert view.joint is not None
    part, top, height = lists.part, _HEAD - 6, lists.height + 2 * _PAD
    does = "lies" if view.lies(part) else "tells the truth"
    fares = "gains" if part.gain > 0 else "does not gain"
    fares = fares if part.agent in view.joint.affected else "keeps its bundle"
    role = clip(f"{view.called(part.agent, view.labels)} {does}, and {fares}", 2 * width / BOLD, 15)
    yield label(width + _GUTTER / 2, 18, role, 15, anchor="middle", bold=True)
    for side, utility in enumerate((part.truthful.utility, part.lying.utility)):
        left, colour, y = side * (width + _GUTTER), view.runs[side].colour, top + height / 2
        yield box(left, top, width, height, TINTS[colour], rx=8)
        start = left + _PAD if side else width - _PAD - lists.width
        yield moved(start, top + _PAD, lists.draw(side))
        x, anchor = (left + width - _PAD, "end") if side else (_PAD, "start")
        if view.lottery:
            yield label(x, y - 19, "expected", 15, colour, anchor=anchor, bold=True)
        yield label(x, y, f"utility {number(utility)}", 15, colour, anchor=anchor, bold=True)
    yield moved(width - _PAD, top + _PAD, lists.draw_moves())


def _flaw(
    view: WitnessView, flaw: Flaw, layout: GraphLayout, keys: Sequence[Key], lists: dict[str, str]
) -> Middle:
    """One graph, with an arrow for each pair in the flaw. Here text may decide the width."""
    texts = [text_width(f"{name}    {text}", 16) for name, text in lists.items()]
    texts.append(text_width(view.headline(view.labels), 17))
    texts.append(text_width(" · ".join(view.setting()), 14) + 1)
    needed = max(layout.width, legend_width(keys), min(_WIDEST_TEXT, max(texts)))
    width, y = round(max(_FLAW_WIDTH, needed + 2 * MARGIN)), _FLAW_TOP + layout.height + _LINE
    arrows = (each for pair in flaw.pairs for each in _arrow(layout, *pair))
    drawn = draw_graph(view, view.runs[0], layout, arrows)
    parts = [moved(width / 2 + layout.shift, _FLAW_TOP + layout.height / 2, drawn)]
    parts.append(moved(MARGIN, y, legend(keys)))
    y += 8
    for line in fit_lines(view.flaw_sentence.split(), width - 2 * MARGIN, 14):
        y += _LINE
        parts.append(label(MARGIN, y, line, 14))
    return parts, width, y


def _arrow(layout: GraphLayout, agent: int, other: int) -> Iterator[Markup]:
    """It bows to one side, so that it hides neither an edge nor the arrow back."""
    if agent == other or not {agent, other} <= layout.spots.keys():
        return
    start, end = (complex(*layout.spots[x]) for x in (agent, other))
    bend = (start + end) / 2 + 18j * (end - start) / abs(end - start)
    if start.real == end.real != 0:  # Along one side, it must clear the agents in between.
        bend = (start + end) / 2 - math.copysign(_CLEARANCE + 26 * (agent > other), start.real)
    back = (bend - end) / abs(bend - end)
    tip = end + (layout.radius + 4) * back
    path = curve(_point(start), _point(bend), _point(tip))
    yield stroke(path, ORANGE, 2.2, class_="flaw", stroke_dasharray=_DASHED)
    head = (tip + back * (9 + 5j), tip, tip + back * (9 - 5j))
    yield stroke(through(*map(_point, head)), ORANGE, 2.2)


def _point(z: complex) -> Point:
    return z.real, z.imag


@dataclass(frozen=True)
class ListRow:
    """An option and its place, which tied ones share and unlisted ones lack; or else a note."""

    option: int | None
    place: int | None = None
    note: str = ""


class FacingLists:
    """One agent's true and reported list, measured alike so that they can stand side by side.

    Side 0 is the truthful run, and side 1 the lying one. Both show the same options.
    """

    def __init__(self, view: WitnessView, part: Witness) -> None:
        self.view, self.part = view, part
        self.held = [run.held(part.agent) for run in view.runs]
        wanted = self._wanted()
        self.rows = [self._rows(side, wanted) for side in (0, 1)]
        names = [BOLD * text_width(view.called(x, view.labels), NAME_SIZE) for x in wanted]
        values = [text_width(number(part.values[x]), 13) for x in wanted]
        shares = [text_width(number(p), 13) + 20 for held in self.held for p in held.values()]
        self.values_end = _PLACE + (max([*names, 36]) + 4) + (max([*values, 14]) + 8)
        self.width = self.values_end + (max([48, *shares]) + 8 * view.lottery)
        longest = max(map(len, self.rows))
        self.step = 32 if longest <= 7 else 23
        self.height = HEADER + self.step * longest

    def _wanted(self) -> set[int]:
        """Of long lists: what the agent answers and gets, where they differ, and their tops."""
        (truth, lie), (before, after) = both_lists(self.part), self.held
        everything = {*truth, *lie, *before, *after}
        if len(everything) <= MOST_ROWS:
            return everything
        differing = next((pair for pair in zip(truth, lie, strict=False) if pair[0] != pair[1]), ())
        won = [x for x in after if after[x] > before.get(x, 0)]
        lost = [x for x in before if before[x] > after.get(x, 0)]
        urgent = chain(answers(self.part), won[:3], lost[:3], differing, truth[:3], lie[:3])
        ordered = [x for x in dict.fromkeys(chain(urgent, before, after)) if x in everything]
        return set(ordered[: MOST_ROWS // 2 + 1])

    def _rows(self, side: int, wanted: set[int]) -> list[ListRow]:
        """Notes stand for skipped options, and mark where a limit on reports cuts the list."""
        ranking, rows, last = both_lists(self.part)[side], [], 0
        reported, shown = len(self.view.market.form(self.part.agent, ranking)), places_in(ranking)
        for place, option in enumerate(ranking, start=1):
            if place == reported + 1:
                rows += [*_gap(place - last - 1), ListRow(None, note="off the form:")]
                last = place - 1
            if option in wanted:
                rows += [*_gap(place - last - 1), ListRow(option, shown[option])]
                last = place
        rows += _gap(len(ranking) - last)
        if not ranking:
            rows.append(ListRow(None, note="an empty list"))
        if unlisted := sorted(wanted.intersection(self.held[side]).difference(ranking)):
            rows += [ListRow(None, note="not listed:"), *map(ListRow, unlisted)]
        return rows

    def _middle(self, index: int) -> float:
        return HEADER + self.step * (index + 0.5)

    def draw(self, side: int) -> Iterator[Markup]:
        yield label(4, 8, "reported" if side else "true list", 12, MUTED, bold=True)
        yield label(self.values_end, 8, "value", 12, MUTED, anchor="end")
        if self.view.lottery:
            yield label(self.width - 8, 8, "chance", 12, MUTED, anchor="end")
        for index, row in enumerate(self.rows[side]):
            if row.option is None:
                yield label(_PLACE, self._middle(index), row.note, 12, MUTED)
            else:
                entry = self._entry(side, row.option, row.place, self._middle(index))
                yield explained(self.view.names[row.option], entry)

    def _entry(self, side: int, option: int, place: int | None, y: float) -> Iterator[Markup]:
        """What the agent gets is filled in; in a lottery, as far as its chance goes."""
        view, share = self.view, self.held[side].get(option, 0)
        colour, filled = view.runs[side].colour, bool(share) and not view.lottery
        top, height = y - self.step / 2 + 1.5, self.step - 3
        fill, ink, muted = (colour, PAPER, PAPER) if filled else (PAPER, INK, MUTED)
        yield box(0, top, self.width, height, fill, rx=5, stroke=fill if filled else RULE)
        if share and view.lottery:
            yield box(0, top, self.width * max(0, float(share)), height, colour, rx=5, opacity=0.22)
        if place:
            yield label(7, y, ordinal(place), 11 if place < 1000 else 9, muted)
        yield label(_PLACE, y, view.called(option, view.labels), NAME_SIZE, ink, bold=bool(share))
        yield label(self.values_end, y, number(self.part.values[option]), 13, muted, anchor="end")
        if share:
            got = number(share) if view.lottery else "gets"
            yield label(self.width - 8, y, got, 13, ink, anchor="end", bold=True)

    def draw_moves(self) -> Iterator[Markup]:
        """A line from each option's true place to its reported one; dark if the lie raises it."""
        reported = {row.option: (i, row.place) for i, row in enumerate(self.rows[1]) if row.place}
        raised, width = [], _GUTTER + 2 * _PAD
        for index, row in enumerate(self.rows[0]):
            if row.place and row.option in reported:
                target, place = reported[row.option]
                start, end = self._middle(index), self._middle(target)
                path = curve((0, start), (width / 2, start), (width / 2, end), (width, end))
                if place < row.place:
                    raised.append(stroke(path, INK, 2, class_="raised"))
                else:
                    yield stroke(path, FAINT, 1)
        yield from raised


def _gap(count: int) -> list[ListRow]:
    return [ListRow(None, note=f"… {count:,} more")] if count else []
