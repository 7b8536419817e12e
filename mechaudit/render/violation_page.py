"""A violation as a figure, as a table, and in HTML with all that the figure omits."""

import math
from collections.abc import Iterator, Sequence

from mechaudit.model.lottery import Lottery
from mechaudit.render import graph, latex, page, shapes
from mechaudit.render.figure_parts import (
    MARGIN,
    Key,
    heading,
    legend,
    legend_width,
    outline_key,
    rankings,
    sample,
)
from mechaudit.render.labels import (
    isolated,
    listing,
    number,
    short_labels,
    shown_name,
    text_width,
    wrap,
)
from mechaudit.render.layout import Layout, lay_out, shown_agents
from mechaudit.render.markup import Markup, join
from mechaudit.render.scene import Run, Stage, bundles_of, market_in, outcome_text
from mechaudit.render.shapes import FAINT, INK, MUTED, ORANGE, PAPER, Point, label, moved, stroke
from mechaudit.render.violation_lists import judged_list, rankers
from mechaudit.render.witness_parts import MOST_NAMES, outcome_in_full, reports_in_full
from mechaudit.results.base import damage_reported
from mechaudit.results.report import Report
from mechaudit.results.violation import Violation

_WIDTH, _TOP, _LINE, _MOST_IN_FIGURE = 520, 72, 20, 8
_DASHED, _CLEARANCE, _MOST_TIED, _WIDEST_TEXT = "6 5", 70, 40, 800


def _stage(report: Report | None, violation: Violation) -> Stage:
    market, flaw = market_in(violation), violation.flaw
    with damage_reported("the witness"):
        run = Run(ORANGE, violation.outcome, bundles_of(violation.outcome, market))
    pointed = dict.fromkeys([*flaw.agents, *(agent for pair in flaw.pairs for agent in pair)])
    return Stage(
        market, tuple(map(shown_name, violation.labels)), (run,), report, None, (*pointed,)
    )


def _headline(stage: Stage) -> str:
    if stage.report is None:
        return "The outcome has a flaw"
    return f"{stage.report.mechanism} violates the property {stage.report.property}"


def _sentence(violation: Violation) -> str:
    return f"Here {violation.flaw.text}."


def _list(stage: Stage, violation: Violation, agent: int, names: Sequence[str], most: int) -> str:
    def cut(words: Sequence[str], between: str, most: int) -> str:
        return listing(words, most, between)

    return judged_list(stage.report, violation, agent, names, most, cut)


def _coins(violation: Violation, most: int) -> str:
    return listing(list(map(number, violation.coins)), most)


def figure(report: Report | None, violation: Violation) -> shapes.Figure:
    stage = _stage(report, violation)
    agents, (run,) = shown_agents(stage), stage.runs
    layout = lay_out(stage, agents, run)
    keys, labels = list(_keys(stage, violation)), stage.labels
    shown, rest = rankers(violation, stage.pointed, _MOST_IN_FIGURE)
    lists = {labels[x]: _list(stage, violation, x, labels, _MOST_IN_FIGURE) for x in shown}
    texts = [text_width(f"{name}    {text}", 16) for name, text in lists.items()]
    texts += [text_width(_headline(stage), 17), text_width(" · ".join(stage.setting()), 14) + 1]
    needed = max(layout.width, legend_width(keys), min(_WIDEST_TEXT, max(texts)))
    width = round(max(_WIDTH, needed + 2 * MARGIN))
    inner, y = width - 2 * MARGIN, _TOP + layout.height + _LINE
    arrows = (each for pair in violation.flaw.pairs for each in _arrow(layout, *pair))
    drawn = graph.draw_graph(stage, run, layout, arrows)
    parts = [
        *heading(stage, _headline(stage), inner),
        moved(width / 2 + layout.shift, _TOP + layout.height / 2, drawn),
        moved(MARGIN, y, legend(keys)),
    ]
    y += 8
    for line in wrap(_sentence(violation).split(), inner, 14):
        y += _LINE
        parts.append(label(MARGIN, y, line, 14))
    profile, y = rankings("Part of the profile" if rest else "The profile", lists, y, inner)
    parts.append(profile)
    for line in _notes(stage, violation, agents):
        y += _LINE
        parts.append(label(MARGIN, y, line, 13, MUTED))
    return shapes.svg(width, y + 22, f"{_headline(stage)}. {_sentence(violation)}", *parts)


def _arrow(layout: Layout, agent: int, other: int) -> Iterator[Markup]:
    """It bows to one side, so that it hides neither an edge nor the arrow back."""
    if agent == other or not {agent, other} <= layout.spots.keys():
        return
    start, end = (complex(*layout.spots[x]) for x in (agent, other))
    bend = (start + end) / 2 + 18j * (end - start) / abs(end - start)
    if start.real == end.real != 0:  # Along one side, it must clear the agents in between.
        bend = (start + end) / 2 - math.copysign(_CLEARANCE + 26 * (agent > other), start.real)
    back = (bend - end) / abs(bend - end)
    tip = end + (layout.radius + 4) * back
    path = shapes.curve(_point(start), _point(bend), _point(tip))
    yield stroke(path, ORANGE, 2.2, class_="flaw", stroke_dasharray=_DASHED)
    head = (tip + back * (9 + 5j), tip, tip + back * (9 - 5j))
    yield stroke(shapes.through(*map(_point, head)), ORANGE, 2.2)


def _point(z: complex) -> Point:
    return z.real, z.imag


def _keys(stage: Stage, violation: Violation) -> Iterator[Key]:
    if stage.lottery:
        yield [sample(FAINT, 3)], "the outcome; wider is likelier"
    elif stage.outline:
        yield outline_key(stage)
    else:
        yield [sample(INK, graph.CHANGED)], "the outcome"
    if stage.pointed:
        yield [shapes.marker("circle", (12, 0), 7, PAPER, ORANGE, 2.4)], "whom the flaw concerns"
    if violation.flaw.pairs:
        dashes = stroke(shapes.through((0, 0), (22, 0)), ORANGE, 2.2, stroke_dasharray=_DASHED)
        yield [dashes], violation.flaw.label or "the pairs in the flaw"


def _notes(stage: Stage, violation: Violation, agents: Sequence[int]) -> Iterator[str]:
    if len(agents) < stage.market.size:
        yield f"{len(agents)} of {stage.market.size:,} agents are drawn."
    if violation.coins:
        yield f"Coins: {_coins(violation, _MOST_IN_FIGURE)}"


def table(report: Report | None, violation: Violation) -> str:
    stage = _stage(report, violation)
    names = short_labels(stage.names, latex.NAME_EMS, 1)
    caption = f"{_headline(stage)} ({', '.join(stage.setting())}). {_sentence(violation)}"
    rows = [(term, text) for term, text in _rows(stage, violation, names) if text]
    return latex.table(caption, (), (), rows)


def _rows(stage: Stage, violation: Violation, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    flaw, most = violation.flaw, latex.MOST
    shown, rest = rankers(violation, stage.pointed, latex.MOST_REPORTS)
    for agent in shown:
        yield f"Report of {names[agent]}", _list(stage, violation, agent, names, most)
    if rest:
        yield "Other reports", f"{rest:,} lists"
    yield "Coins", _coins(violation, most)
    if isinstance(violation.outcome, Lottery):
        for agent in shown:
            held = stage.runs[0].held(agent).items()
            shares = [f"{names[x]} ({number(p)})" for x, p in held]
            yield f"{names[agent]} gets", listing(shares, most) or "nobody"
    else:
        yield "Outcome", outcome_text(violation.outcome, stage.market, names, most)
    yield "Concerned", listing([names[agent] for agent in flaw.agents], most)
    yield "Pairs", listing([f"({names[a]}, {names[b]})" for a, b in flaw.pairs], most, " ")


def in_full(report: Report | None, violation: Violation) -> Markup:
    stage = _stage(report, violation)
    names = list(map(isolated, stage.names))
    run = {
        "Outcome": outcome_in_full(stage, stage.runs[0], names),
        "Coins": _coins(violation, MOST_NAMES),
    }
    profile = reports_in_full(violation.profile, stage.market.reporters, names)
    tied = [(names[x], _list(stage, violation, x, names, _MOST_TIED)) for x, _ in violation.ties]
    ties = page.folded("The ties in it", page.facts(tied[:_MOST_TIED])) if tied else None
    return join(
        page.folded("The run in full", page.facts(run)), page.folded("The profile", profile), ties
    )
