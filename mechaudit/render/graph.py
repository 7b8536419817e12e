"""One run's outcome as a graph: which agents are drawn, where they stand, and their edges.

The reader compares two graphs side by side, so an agent stands in the same place in both runs, as
far as can be. Two sides make two columns, and one pool makes a ring. A large market is cut down to
the agents that the lie reaches first. Width as well as colour tells the kinds of edge apart, so
that a figure survives being printed in grey.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, groupby, pairwise

from mechaudit.model.lottery import Lottery
from mechaudit.render.labels import BOLD, FAINT, INK, MUTED, PAPER, number, text_width
from mechaudit.render.markup import Markup, Point, box, curve, label, marker, stroke, tag, through
from mechaudit.render.witness import NAME_SIZE, WitnessRun, WitnessView

MOST_IN_RING, MOST_IN_COLUMN = 24, 17
# A larger market is cut down to what the lie changes, within these limits.
_FEWEST, _MOST_OF_MANY = 10, 16
# A name up to this width stands inside its node.
_WIDEST_INSIDE = 29
# How wide an edge is: a liar's, one that only one run has, and one that both have.
LIARS, CHANGED, SAME = 5.0, 2.2, 1.3
DOTTED = "0.1 5"
# Chances are written on the liar's edges only if it has this few, among this few agents.
_MOST_CHANCES, _UNCROWDED = 4, 8


@dataclass(frozen=True)
class GraphLayout:
    """Positions around (0, 0).

    Attributes:
        inside: whether the names fit in their nodes.
        shift: how far right of the middle (0, 0) goes, so that the names on both sides fit.
    """

    spots: dict[int, Point]
    radius: float
    inside: bool
    width: float
    height: float
    shift: float


def shown_agents(view: WitnessView) -> list[int]:
    """Everyone; or, of too many, the liar and those whom the change reaches first."""
    market = view.market
    most = MOST_IN_COLUMN if market.bipartite else MOST_IN_RING
    if max(market.n, market.m) <= most:
        return list(market.agents)
    most = _MOST_OF_MANY
    near = _spread(view, 4 * most)
    wanted = dict.fromkeys(chain(near, sorted(view.affected)))
    if view.liar is None:
        wanted |= dict.fromkeys(x for agent in near for x in _partners(view, agent)[:2])
    for agent in chain(_partners(view, view.focus), market.agents):
        if len(wanted) >= _FEWEST:
            break
        wanted[agent] = None
        if market.bipartite or market.kind.paired:
            wanted |= dict.fromkeys(_partners(view, agent)[:1])
    sides = [[a for a in wanted if a < market.n], [a for a in wanted if a >= market.n]]
    return sorted(sides[0][:most] + sides[1][:most])


def _partners(view: WitnessView, agent: int) -> list[int]:
    return list(dict.fromkeys(other for run in view.runs for other in run.held(agent)))


def _spread(view: WitnessView, most: int) -> list[int]:
    """Breadth first along the edges that change."""
    reached, queue = {view.focus: None}, deque([view.focus])
    while queue and len(reached) < most:
        agent = queue.popleft()
        before, after = view.runs[0].held(agent), view.runs[-1].held(agent)
        lost = [x for x in before if before[x] > after.get(x, 0)]
        won = [x for x in after if after[x] > before.get(x, 0)]
        changed = [x for _, x in sorted(chain(enumerate(lost), enumerate(won)))]
        for other in (*changed, *view.marked):
            if other not in reached:
                reached[other] = None
                queue.append(other)
    return list(reached)


def lay_out(view: WitnessView, agents: Sequence[int], run: WitnessRun) -> GraphLayout:
    widest = max(text_width(view.labels[agent], NAME_SIZE) for agent in agents)
    inside = widest <= _WIDEST_INSIDE
    radius = max(17 if len(agents) <= 10 else 15, widest / 2 + 4.5) if inside else 6.5
    if view.market.bipartite:
        spots = _columns(view, agents, 2 * radius + (8 if inside else 14))
    elif inside:
        spots = _circle(_ring_order(view, agents, run), 2 * radius + 19)
    else:
        spots = _oval(_ring_order(view, agents, run))
    reach = {a: abs(x) + radius + _beside(view, a, inside) for a, (x, _) in spots.items()}
    left = max((reach[a] for a, (x, _) in spots.items() if x <= 0), default=0)
    right = max((reach[a] for a, (x, _) in spots.items() if x > 0), default=0)
    height = 2 * (max(abs(y) for _, y in spots.values()) + radius + 24)
    if inside:
        left = right = max(left, right)
    return GraphLayout(spots, radius, inside, left + right, height, (left - right) / 2)


def _beside(view: WitnessView, agent: int, inside: bool) -> float:
    """The room for what is written next to a node."""
    seats = view.market.capacity(agent)
    name = 36 if inside else 14 + max(22, BOLD * text_width(view.labels[agent], NAME_SIZE))
    return name + (0 if seats == 1 else text_width(f" ×{seats}", NAME_SIZE))


def _ring_order(view: WitnessView, agents: Sequence[int], run: WitnessRun) -> list[int]:
    """An order around the ring in which few edges cross, starting at the liar."""
    kind, truthful, lying = view.market.kind, view.runs[0], view.runs[-1]
    if isinstance(truthful.outcome, Lottery) or isinstance(lying.outcome, Lottery):
        order = list(agents)
    elif kind.cyclic:
        order = [agent for agent in truthful.outcome if agent in agents]
    elif kind.paired:
        order = _alternating(view, agents)
    elif kind.outline and kind.flat:
        arcs = [(True, False), (True, True), (False, True), (False, False)]
        before, after = set(truthful.outcome), set(lying.outcome)
        order = sorted(agents, key=lambda agent: arcs.index((agent in before, agent in after)))
    elif kind.outline:
        return _by_cluster(view, agents, run)
    else:
        order = list(agents)
    start = order.index(view.focus)
    return order[start:] + order[:start]


def _alternating(view: WitnessView, agents: Sequence[int]) -> list[int]:
    """Two matchings make paths and cycles. Each is laid along the ring, the liar's first."""
    near = {a: [x for x in _partners(view, a) if x in agents] for a in agents}
    order: list[int] = []
    for agent in (view.focus, *agents):
        if agent in order:
            continue
        path = [agent]
        for _ in range(2):
            while ahead := [x for x in near[path[-1]] if x not in path]:
                path.append(ahead[0])
            path.reverse()
        order += path
    return order


def _by_cluster(view: WitnessView, agents: Sequence[int], run: WitnessRun) -> list[int]:
    """Each cluster is an arc. Agents move between the runs only if that cannot be had otherwise."""

    def cluster(of: WitnessRun, agent: int) -> int:
        members = {agent, *of.held(agent)}
        return -1 if view.focus in members else min(members)

    before, after = (
        {a: cluster(each, a) for a in agents} for each in (view.runs[0], view.runs[-1])
    )
    order: list[int] = []
    for turn, (_, members) in enumerate(
        groupby(sorted(agents, key=before.__getitem__), before.get)
    ):
        order += sorted(members, key=after.__getitem__, reverse=turn % 2 == 0)
    borders = sum(after[a] != after[b] for a, b in zip(order, order[1:] + order[:1], strict=True))
    if run is not view.runs[0] and borders > len(set(after.values())):
        order.sort(key=after.__getitem__)
    return order


def _circle(order: Sequence[int], spacing: float) -> dict[int, Point]:
    count = len(order)
    radius = max(84, spacing * count / math.tau)
    angles = (math.tau * (place - 0.5) / count for place in range(count))
    points = ((radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles)
    return dict(zip(order, points, strict=True))


def _oval(order: Sequence[int]) -> dict[int, Point]:
    """Two arcs with even steps in height, so that names beside them never collide."""
    rows = (len(order) + 1) // 2
    step = max(34, 150 / max(rows, 2))
    half_width = 56 + 6 * rows
    spots = {}
    for place, agent in enumerate([*order[1:], order[0]]):
        right = place < rows
        count, row = (rows, place) if right else (len(order) - rows, len(order) - 1 - place)
        y = (row - (count - 1) / 2) * step
        x = half_width * math.sqrt(1 - (y / (rows * step / 2)) ** 2)
        spots[agent] = (x if right else -x, y)
    return spots


def _columns(view: WitnessView, agents: Sequence[int], step: float) -> dict[int, Point]:
    """In a long picture, the shorter side keeps its order and the other follows its partners."""
    n, truthful = view.market.n, view.runs[0]
    sides = [[a for a in agents if a < n], [a for a in agents if a >= n]]
    rows = max(map(len, sides))
    if rows > 5 and not view.lottery:
        fixed, free = sorted(sides, key=len)
        free.sort(key=lambda a: min(set(truthful.held(a)) & set(fixed), default=math.inf))
    height = max(step, 56 if rows <= 3 else 44 if rows <= 5 else 0) * rows
    reach = 62 if rows <= 5 and not view.lottery else 80
    return {
        agent: (x, height * ((row + 0.5) / len(side) - 0.5))
        for x, side in zip((-reach, reach), sides, strict=True)
        for row, agent in enumerate(side)
    }


def draw_graph(
    view: WitnessView, run: WitnessRun, layout: GraphLayout, marks: Iterable[Markup] = ()
) -> Iterator[Markup]:
    """Back to front: groups, edges, the liar's edges, `marks`, agents."""
    if view.outline:
        yield from _groups(view, run, layout)
    else:
        yield from _edges_out_of_sight(view, run, layout)
        yield from _other_edges(view, run, layout)
    if view.liar is not None:
        yield from liars_edges(view, run, layout, view.liar)
    yield from marks
    for agent in layout.spots:
        yield _node(view, run, layout, agent)


def _groups(view: WitnessView, run: WitnessRun, layout: GraphLayout) -> Iterator[Markup]:
    """The agents stand in convex position, so a group's outline passes through its members."""
    assert not isinstance(run.outcome, Lottery)
    for group in view.market.kind.groups(run.outcome):
        members = set(group)
        corners = [spot for agent, spot in layout.spots.items() if agent in members]
        if corners:
            path, width = through(*corners, corners[0]) + "Z", 2 * layout.radius + 10
            yield stroke(path, FAINT, width + 2.4, class_="group")
            yield stroke(path, PAPER, width, fill=PAPER)


def _other_edges(view: WitnessView, run: WitnessRun, layout: GraphLayout) -> Iterator[Markup]:
    agents = [agent for agent in layout.spots if agent != view.liar]
    for a in agents:
        held, before, after = run.held(a), view.runs[0].held(a), view.runs[-1].held(a)
        for b in agents:
            if a < b and b in held:
                path, changed = _path(view, layout, a, b), before.get(b) != after.get(b)
                if view.lottery:
                    yield stroke(path, FAINT, _by_chance(held[b]), class_="edge", opacity=0.55)
                elif changed or len(view.runs) == 1:
                    yield stroke(path, INK, CHANGED, class_="edge changed")
                else:
                    yield stroke(path, FAINT, SAME, class_="edge")


def _by_chance(p: Fraction | int) -> float:
    return 0.6 + 5.4 * float(p)


def liars_edges(
    view: WitnessView, run: WitnessRun, layout: GraphLayout, liar: int
) -> Iterator[Markup]:
    held = {other: p for other, p in run.held(liar).items() if other in layout.spots}
    for other, p in held.items():
        width = _by_chance(p) if view.lottery else LIARS if len(held) <= 4 else 3
        yield stroke(_path(view, layout, liar, other), run.colour, width, class_="edge liar")
    most = max(len(each.held(liar)) for each in view.runs)
    alone = view.liar is not None or len(view.marked) == 1
    if view.lottery and alone and most <= _MOST_CHANCES and len(layout.spots) <= _UNCROWDED:
        for other, p in held.items():
            x, y = _between(layout.spots[liar], layout.spots[other], 0.56)
            text = number(p)
            width = text_width(text, 12) + 10
            yield box(x - width / 2, y - 9, width, 18, PAPER, rx=9, stroke=run.colour)
            yield label(x, y, text, 12, run.colour, anchor="middle", bold=True)


def _path(view: WitnessView, layout: GraphLayout, a: int, b: int) -> str:
    """In a crowded ring, an edge bows inwards if it would be too short to see, or touch a node."""
    start, end = layout.spots[a], layout.spots[b]
    if view.market.bipartite or len(layout.spots) <= _UNCROWDED:
        return through(start, end)
    passed = (spot for agent, spot in layout.spots.items() if agent not in (a, b))
    touches = any(_distance(spot, start, end) < layout.radius + 5 for spot in passed)
    if not touches and (not view.market.kind.paired or view.lottery):
        return through(start, end)
    (x, y), length = _between(start, end, 0.5), math.dist(start, end)
    dx, dy = (end[1] - start[1]) / length, (start[0] - end[0]) / length
    bow = math.copysign(2.2 * layout.radius + 18, -(x * dx + y * dy))
    return curve(start, (x + bow * dx, y + bow * dy), end)


def _edges_out_of_sight(
    view: WitnessView, run: WitnessRun, layout: GraphLayout
) -> Iterator[Markup]:
    """Dots for an edge to someone who is not drawn, so that nobody seems to be left alone."""
    spots = layout.spots
    if view.market.kind.cyclic and not isinstance(run.outcome, Lottery):
        stops = [agent for agent in run.outcome if agent in spots]
        gaps = [(a, b) for a, b in pairwise([*stops, stops[0]]) if b not in run.held(a)]
        ends = [(spots[a], spots[b]) for a, b in gaps]
    else:
        cut = [spot for agent, spot in spots.items() if not run.held(agent).keys() <= spots.keys()]
        inwards = [(0, y if view.market.bipartite else 0) for _, y in cut]
        ends = [(a, _towards(a, b, layout.radius + 24)) for a, b in zip(cut, inwards, strict=True)]
    for start, end in ends:
        yield stroke(through(start, end), MUTED, 2, class_="onward", stroke_dasharray=DOTTED)


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _distance(point: Point, start: Point, end: Point) -> float:
    """From a point to a segment."""
    along = sum((p - s) * (e - s) for p, s, e in zip(point, start, end, strict=True))
    share = min(1, max(0, along / math.dist(start, end) ** 2))
    return math.dist(point, _between(start, end, share))


def _towards(start: Point, end: Point, distance: float) -> Point:
    return _between(start, end, distance / max(math.dist(start, end), distance))


def _node(view: WitnessView, run: WitnessRun, layout: GraphLayout, agent: int) -> Markup:
    (x, y), radius, is_liar = layout.spots[agent], layout.radius, agent == view.liar
    shape = "square" if agent >= view.market.n else "circle"
    gained = agent in (view.marked if view.liar is None else run.held(view.liar))
    edge, width = (INK, 1.5) if is_liar else (run.colour, 2.4) if gained else (MUTED, 1.2)
    parts = [marker(shape, (x, y), radius + 3.5, PAPER, INK, 1.3)] * is_liar
    parts.append(marker(shape, (x, y), radius, INK if is_liar else PAPER, edge, width))
    name, bold = view.labels[agent], is_liar or gained
    seats = view.market.capacity(agent)
    notes = ["liar"] * is_liar + [f"×{seats}"] * (seats != 1)
    apart = radius + (13 if view.market.kind.outline else 9)
    beside, anchor = (x + apart, "start") if x > 0 else (x - apart, "end")
    if layout.inside:
        colour = PAPER if is_liar else INK
        size = min(radius - 1.5, 1.6 * radius / max(1, text_width(name, 1)))
        parts.append(label(x, y, name, size, colour, anchor="middle", bold=bold))
        if notes and not view.market.bipartite and abs(y) > abs(x):
            beside, y, anchor = x, y + math.copysign(apart + 5, y), "middle"
        if notes:
            parts.append(label(beside, y, " ".join(notes), 13, anchor=anchor, bold=is_liar))
    else:
        text = " ".join([name, *notes[is_liar:]])
        parts.append(label(beside, y - 5 * is_liar, text, NAME_SIZE, anchor=anchor, bold=bold))
        if is_liar:
            parts.append(label(beside, y + 9, "liar", 11, MUTED, anchor=anchor, bold=True))
    return tag("g", tag("title", view.names[agent]), parts, class_="agent" + " liar" * is_liar)
