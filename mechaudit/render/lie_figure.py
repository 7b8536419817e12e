"""A witness as one figure: two runs side by side, the two rankings, and where the runs part."""

from collections.abc import Iterator, Sequence

from mechaudit.model.phrases import counted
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
from mechaudit.render.labels import BOLD, number, text_width
from mechaudit.render.layout import Layout, lay_out, shown_agents
from mechaudit.render.lie_lists import Lists, draw_list, draw_moves, measure_lists
from mechaudit.render.lie_scene import Scene
from mechaudit.render.markup import Markup
from mechaudit.render.shapes import FAINT, INK, MUTED, PAPER, RULE, label, moved, stroke, through

_PAD, _GUTTER = 14, 28
_PANEL_TOP, _PANEL_HEAD, _PANEL_FOOT = 78, 42, 44


def draw_witness(scene: Scene) -> shapes.Figure:
    """The figure, as an `<svg>` element."""
    agents, lists = shown_agents(scene), measure_lists(scene)
    layouts = [lay_out(scene, agents, run) for run in scene.runs]
    panel = max(390, max(each.width for each in layouts) + lists.width + 3 * _PAD)
    body = max(lists.height, *(each.height for each in layouts))
    width = round(2 * (panel + MARGIN) + _GUTTER)
    inner = width - 2 * MARGIN
    parts = list(heading(scene, scene.headline(scene.labels), inner))
    for side, layout in enumerate(layouts):
        drawn = _panel(scene, side, layout, lists, panel, body)
        parts.append(moved(MARGIN + side * (panel + _GUTTER), _PANEL_TOP, drawn))
    top = _PANEL_TOP + _PANEL_HEAD + (body - lists.height) / 2
    parts.append(moved(MARGIN + panel - _PAD, top, draw_moves(lists, _GUTTER + 2 * _PAD)))
    y = _PANEL_TOP + _PANEL_HEAD + body + _PANEL_FOOT
    if scene.witness.parting:
        parts.append(moved(width / 2, y, _parting(scene, inner)))
        y += 70
    parts.append(moved(MARGIN, y + 22, legend(_legend(scene, agents))))
    y += 26
    others, y = others_rankings(scene, scene.witness.profile, scene.others, y, inner)
    parts.append(others)
    for line in _notes(scene, agents):
        y += 20
        parts.append(label(MARGIN, y, line, 13, MUTED))
    return shapes.svg(width, y + 22, scene.headline(scene.names), *parts)


def _panel(
    scene: Scene, side: int, layout: Layout, lists: Lists, width: float, body: float
) -> Iterator[Markup]:
    """The two panels mirror each other, so that their lists meet in the middle."""
    run, foot = scene.runs[side], _PANEL_HEAD + body + _PANEL_FOOT / 2
    yield shapes.box(0, 0, width, foot + _PANEL_FOOT / 2, shapes.TINTS[run.colour], rx=8)
    yield label(_PAD, 23, run.title, 17, run.colour, bold=True)
    centre = (width + (1 if side else -1) * (lists.width + _PAD)) / 2
    yield moved(centre + layout.shift, _PANEL_HEAD + body / 2, graph.draw_graph(scene, run, layout))
    left = _PAD if side else width - _PAD - lists.width
    yield moved(left, _PANEL_HEAD + (body - lists.height) / 2, draw_list(scene, side, lists))
    worth = f"{'expected ' * scene.lottery}utility {number(run.utility)}"
    if side:
        worth += f", gain {number(scene.witness.gain)}"
    yield label(width - _PAD, foot, worth, 15, run.colour, anchor="end", bold=True)
    if not scene.lottery:
        room = width - 3 * _PAD - BOLD * text_width(worth, 15)
        gets = [scene.gets(run, scene.labels, most) for most in range(8, 0, -1)]
        texts = [f"The liar gets {each}" for each in gets]
        text = next((each for each in texts if text_width(each, 15) <= room), "")
        yield label(_PAD, foot, text, 15)


def _parting(scene: Scene, width: float) -> Iterator[Markup]:
    """The question in the middle, and an arrow to each run with its answer."""
    parting, labels = scene.witness.parting, scene.labels
    assert parting is not None
    title = f"The runs part at question {parting.step:,}"
    asked = f"Favourite of {scene.who(labels)}"
    question = f"{asked}: {scene.choices(labels, 8)}?"
    if len(parting.among) >= 8 or text_width(question, 14) > width - 480:
        question = f"{asked} among {counted(len(parting.among), 'option')}?"
    half = max(BOLD * text_width(title, 14), text_width(question, 14)) / 2 + 18
    yield shapes.box(-half, 16, 2 * half, 52, PAPER, rx=8, stroke=RULE, stroke_width=1.5)
    yield label(0, 32, title, 14, anchor="middle", bold=True)
    yield label(0, 52, question, 14, anchor="middle")
    for sign, run, answer in zip(
        (-1, 1), scene.runs, (parting.truthful, parting.lying), strict=True
    ):
        text = f"answers {'nobody' if answer is None else labels[answer]}"
        x = sign * min(width / 2 - 10, half + BOLD * text_width(text, 14) + 34)
        yield stroke(through((sign * half, 48), (x, 48), (x, 8)), run.colour, 2)
        yield stroke(through((x - 5, 14), (x, 7), (x + 5, 14)), run.colour, 2)
        yield label((x + sign * half) / 2, 35, text, 14, run.colour, anchor="middle", bold=True)


def _legend(scene: Scene, agents: Sequence[int]) -> list[Key]:
    keys = [(sample(run.colour, graph.LIARS, 13 * i, 9)) for i, run in enumerate(scene.runs)]
    entries = [(keys, "the liar's edges")]
    if scene.lottery:
        entries.append(([sample(FAINT, 3)], "other edges; wider is likelier"))
    elif scene.outline:
        entries.append(outline_key(scene))
    else:
        entries.append(([sample(INK, graph.CHANGED)], "in this run only"))
        entries.append(([sample(FAINT, graph.SAME)], "in both runs"))
    if len(agents) < scene.market.size and not scene.outline:
        dots = stroke(through((0, 0), (22, 0)), MUTED, 2, stroke_dasharray=graph.DOTTED)
        entries.append(([dots], "to agents not drawn"))
    if any(seats != 1 for seats in scene.market.capacities):
        entries.append(([label(22, 0, "×", 13, anchor="end")], "seats"))
    return entries


def _notes(scene: Scene, agents: Sequence[int]) -> Iterator[str]:
    """What the figure leaves out, and the coins."""
    size, witness = scene.market.size, scene.witness
    if len(agents) < size:
        hidden = len(scene.affected.difference(agents))
        rest = f"also changes the outcome for {hidden:,}" if hidden else "changes nothing for any"
        yield f"{len(agents)} of {size:,} agents are drawn. The lie {rest} of the others."
    if scene.lottery and not witness.parting:
        yield "Each side is the average over all coins, so there is no one step at which they part."
    if witness.coins:
        yield f"Coins, in both runs: {scene.coins(8)}"
