"""One run's outcome as a graph. Width as well as colour tells the kinds of edge apart."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise

from mechaudit.model.lottery import Lottery
from mechaudit.render import shapes
from mechaudit.render.labels import number, text_width
from mechaudit.render.layout import Layout
from mechaudit.render.markup import Markup, tag
from mechaudit.render.scene import NAME_SIZE, Run, Stage
from mechaudit.render.shapes import FAINT, INK, MUTED, PAPER, Point, label, stroke, through

LIARS, CHANGED, SAME = 5.0, 2.2, 1.3
DOTTED = "0.1 5"
_MOST_CHANCES, _UNCROWDED = 4, 8


def draw_graph(
    scene: Stage, run: Run, layout: Layout, marks: Iterable[Markup] = ()
) -> Iterator[Markup]:
    """Back to front: groups, edges, the liar's edges, `marks`, agents."""
    if scene.outline:
        yield from _groups(scene, run, layout)
    else:
        yield from _edges_out_of_sight(scene, run, layout)
        yield from _other_edges(scene, run, layout)
    if scene.liar is not None:
        yield from liars_edges(scene, run, layout, scene.liar)
    yield from marks
    for agent in layout.spots:
        yield _node(scene, run, layout, agent)


def _groups(scene: Stage, run: Run, layout: Layout) -> Iterator[Markup]:
    """The agents stand in convex position, so a group's outline passes through its members."""
    assert not isinstance(run.outcome, Lottery)
    for group in scene.market.kind.groups(run.outcome):
        members = set(group)
        corners = [spot for agent, spot in layout.spots.items() if agent in members]
        if corners:
            path, width = through(*corners, corners[0]) + "Z", 2 * layout.radius + 10
            yield stroke(path, FAINT, width + 2.4, class_="group")
            yield stroke(path, PAPER, width, fill=PAPER)


def _other_edges(scene: Stage, run: Run, layout: Layout) -> Iterator[Markup]:
    agents = [agent for agent in layout.spots if agent != scene.liar]
    for a in agents:
        held, before, after = run.held(a), scene.runs[0].held(a), scene.runs[-1].held(a)
        for b in agents:
            if a < b and b in held:
                path, changed = _path(scene, layout, a, b), before.get(b) != after.get(b)
                if scene.lottery:
                    yield stroke(path, FAINT, _by_chance(held[b]), class_="edge", opacity=0.55)
                elif changed or len(scene.runs) == 1:
                    yield stroke(path, INK, CHANGED, class_="edge changed")
                else:
                    yield stroke(path, FAINT, SAME, class_="edge")


def _by_chance(p: Fraction | int) -> float:
    return 0.6 + 5.4 * float(p)


def liars_edges(scene: Stage, run: Run, layout: Layout, liar: int) -> Iterator[Markup]:
    held = {other: p for other, p in run.held(liar).items() if other in layout.spots}
    for other, p in held.items():
        width = _by_chance(p) if scene.lottery else LIARS if len(held) <= 4 else 3
        yield stroke(_path(scene, layout, liar, other), run.colour, width, class_="edge liar")
    most = max(len(each.held(liar)) for each in scene.runs)
    alone = scene.liar is not None or len(scene.pointed) == 1
    if scene.lottery and alone and most <= _MOST_CHANCES and len(layout.spots) <= _UNCROWDED:
        for other, p in held.items():
            x, y = _between(layout.spots[liar], layout.spots[other], 0.56)
            text = number(p)
            width = text_width(text, 12) + 10
            yield shapes.box(x - width / 2, y - 9, width, 18, PAPER, rx=9, stroke=run.colour)
            yield label(x, y, text, 12, run.colour, anchor="middle", bold=True)


def _path(scene: Stage, layout: Layout, a: int, b: int) -> str:
    """In a crowded ring, an edge bows inwards if it would be too short to see, or touch a node."""
    start, end = layout.spots[a], layout.spots[b]
    if scene.market.bipartite or len(layout.spots) <= _UNCROWDED:
        return through(start, end)
    passed = (spot for agent, spot in layout.spots.items() if agent not in (a, b))
    touches = any(_distance(spot, start, end) < layout.radius + 5 for spot in passed)
    if not touches and (not scene.market.kind.paired or scene.lottery):
        return through(start, end)
    (x, y), length = _between(start, end, 0.5), math.dist(start, end)
    dx, dy = (end[1] - start[1]) / length, (start[0] - end[0]) / length
    bow = math.copysign(2.2 * layout.radius + 18, -(x * dx + y * dy))
    return shapes.curve(start, (x + bow * dx, y + bow * dy), end)


def _edges_out_of_sight(scene: Stage, run: Run, layout: Layout) -> Iterator[Markup]:
    """Dots for an edge to someone who is not drawn, so that nobody seems to be left alone."""
    spots = layout.spots
    if scene.market.kind.cyclic and not isinstance(run.outcome, Lottery):
        stops = [agent for agent in run.outcome if agent in spots]
        gaps = [(a, b) for a, b in pairwise([*stops, stops[0]]) if b not in run.held(a)]
        ends = [(spots[a], spots[b]) for a, b in gaps]
    else:
        cut = [spot for agent, spot in spots.items() if not run.held(agent).keys() <= spots.keys()]
        inwards = [(0, y if scene.market.bipartite else 0) for _, y in cut]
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


def _node(scene: Stage, run: Run, layout: Layout, agent: int) -> Markup:
    (x, y), radius, is_liar = layout.spots[agent], layout.radius, agent == scene.liar
    shape = "square" if agent >= scene.market.n else "circle"
    gained = agent in (scene.pointed if scene.liar is None else run.held(scene.liar))
    edge, width = (INK, 1.5) if is_liar else (run.colour, 2.4) if gained else (MUTED, 1.2)
    parts = [shapes.marker(shape, (x, y), radius + 3.5, PAPER, INK, 1.3)] * is_liar
    parts.append(shapes.marker(shape, (x, y), radius, INK if is_liar else PAPER, edge, width))
    name, bold = scene.labels[agent], is_liar or gained
    seats = scene.market.capacity(agent)
    notes = ["liar"] * is_liar + [f"×{seats}"] * (seats != 1)
    apart = radius + (13 if scene.market.kind.outline else 9)
    beside, anchor = (x + apart, "start") if x > 0 else (x - apart, "end")
    if layout.inside:
        colour = PAPER if is_liar else INK
        size = min(radius - 1.5, 1.6 * radius / max(1, text_width(name, 1)))
        parts.append(label(x, y, name, size, colour, anchor="middle", bold=bold))
        if notes and not scene.market.bipartite and abs(y) > abs(x):
            beside, y, anchor = x, y + math.copysign(apart + 5, y), "middle"
        if notes:
            parts.append(label(beside, y, " ".join(notes), 13, anchor=anchor, bold=is_liar))
    else:
        text = " ".join([name, *notes[is_liar:]])
        parts.append(label(beside, y - 5 * is_liar, text, NAME_SIZE, anchor=anchor, bold=bold))
        if is_liar:
            parts.append(label(beside, y + 9, "liar", 11, MUTED, anchor=anchor, bold=True))
    return tag("g", tag("title", scene.names[agent]), parts, class_="agent" + " liar" * is_liar)
