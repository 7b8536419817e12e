"""A joint lie as one figure: the two runs side by side, and below them each member's two lists."""

from collections.abc import Iterator, Sequence

from mechaudit.render import graph, shapes
from mechaudit.render.figure_parts import (
    MARGIN,
    Key,
    heading,
    legend,
    others_rankings,
    outline_key,
    sample,
)
from mechaudit.render.joint_scene import JointScene
from mechaudit.render.joint_words import together
from mechaudit.render.labels import BOLD, clip, number, wrap
from mechaudit.render.layout import Layout, lay_out, shown_agents
from mechaudit.render.lie_lists import Lists, draw_list, draw_moves, measure_lists
from mechaudit.render.markup import Markup
from mechaudit.render.shapes import FAINT, INK, MUTED, PAPER, label, moved

_PAD, _GUTTER, _TOP, _HEAD = 14, 28, 78, 42


def draw_joint_lie(scene: JointScene) -> shapes.Figure:
    agents, lists = shown_agents(scene), list(map(measure_lists, scene.parts))
    layouts = [lay_out(scene, agents, run) for run in scene.runs]
    panel = max(390, *(each.width + 2 * _PAD for each in layouts), *(x.width + 190 for x in lists))
    width, body = round(2 * (panel + MARGIN) + _GUTTER), max(each.height for each in layouts)
    parts = list(heading(scene, scene.headline(scene.labels), width - 2 * MARGIN))
    for side, layout in enumerate(layouts):
        drawn = _run(scene, side, layout, panel, body)
        parts.append(moved(MARGIN + side * (panel + _GUTTER), _TOP, drawn))
    y = _TOP + _HEAD + body + 22
    parts.append(moved(MARGIN, y, legend(_keys(scene))))
    for place, own in enumerate(lists):
        parts.append(moved(MARGIN, y + 16, _member(scene, place, own, panel)))
        y += 16 + _HEAD + own.height + 2 * _PAD
    others, y = others_rankings(scene, scene.witness.profile, scene.others, y, width - 2 * MARGIN)
    parts.append(others)
    for line in _notes(scene, agents, width - 2 * MARGIN):
        y += 20
        parts.append(label(MARGIN, y, line, 13, MUTED))
    return shapes.svg(width, y + 22, scene.headline(scene.names), *parts)


def _run(
    scene: JointScene, side: int, layout: Layout, width: float, body: float
) -> Iterator[Markup]:
    run = scene.runs[side]
    yield shapes.box(0, 0, width, _HEAD + body, shapes.TINTS[run.colour], rx=8)
    yield label(_PAD, 23, run.title, 17, run.colour, bold=True)
    shown = [agent for agent in scene.pointed if agent in layout.spots]
    edges = (each for agent in shown for each in graph.liars_edges(scene, run, layout, agent))
    drawn = graph.draw_graph(scene, run, layout, edges)
    yield moved(width / 2 + layout.shift, _HEAD + body / 2, drawn)


def _member(scene: JointScene, place: int, lists: Lists, width: float) -> Iterator[Markup]:
    """Its lists meet in the middle, as those of a single lie do."""
    part, top = scene.parts[place], _HEAD - 6
    role = clip(scene.role(place, scene.labels), 2 * width / BOLD, 15)
    yield label(width + _GUTTER / 2, 18, role, 15, anchor="middle", bold=True)
    for side, run in enumerate(part.runs):
        left, height = side * (width + _GUTTER), lists.height + 2 * _PAD
        yield shapes.box(left, top, width, height, shapes.TINTS[run.colour], rx=8)
        start = left + _PAD if side else width - _PAD - lists.width
        yield moved(start, top + _PAD, draw_list(part, side, lists))
        x, anchor = (left + width - _PAD, "end") if side else (_PAD, "start")
        worth = f"utility {number(run.utility)}"
        if scene.lottery:
            yield label(
                x, top + height / 2 - 19, "expected", 15, run.colour, anchor=anchor, bold=True
            )
        yield label(x, top + height / 2, worth, 15, run.colour, anchor=anchor, bold=True)
    yield moved(width - _PAD, top + _PAD, draw_moves(lists, _GUTTER + 2 * _PAD))


def _keys(scene: JointScene) -> Iterator[Key]:
    whose = "the members'" if len(scene.parts) > 1 else "the liar's"
    ring = shapes.marker("circle", (12, 0), 7, PAPER, scene.runs[1].colour, 2.4)
    yield [ring], "member" if len(scene.parts) > 1 else "liar"
    samples = [sample(run.colour, graph.LIARS, 13 * i, 9) for i, run in enumerate(scene.runs)]
    yield samples, f"{whose} edges"
    if scene.lottery:
        yield [sample(FAINT, 3)], "other edges; wider is likelier"
    elif scene.outline:
        yield outline_key(scene)
    else:
        yield [sample(INK, graph.CHANGED)], "in this run only"
        yield [sample(FAINT, graph.SAME)], "in both runs"


def _notes(scene: JointScene, agents: Sequence[int], width: float) -> Iterator[str]:
    size, labels = scene.market.size, scene.labels
    if len(agents) < size:
        yield f"{len(agents)} of {size:,} agents are drawn."
    if scene.bystanders:
        sentence = f"The lie changes the bundle of {together(scene.bystanders, labels, 8)}."
        yield from wrap(sentence.split(), width, 13)
    if scene.witness.coins:
        yield f"Coins, in both runs: {scene.parts[0].coins(8)}"
