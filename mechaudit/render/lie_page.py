"""A lie that pays as a figure, as a table, and in HTML with all that the figure omits."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from mechaudit.render import page
from mechaudit.render.labels import isolated, listing, number
from mechaudit.render.lie_changes import changes, cycle_matters, is_large
from mechaudit.render.lie_figure import draw_witness
from mechaudit.render.lie_scene import Scene, scene_of
from mechaudit.render.lie_table import witness_table
from mechaudit.render.lie_text import average_note
from mechaudit.render.markup import Content, Markup, join, tag
from mechaudit.render.scene import ranking_text
from mechaudit.render.shapes import Figure
from mechaudit.render.witness_parts import MOST_NAMES, outcome_in_full, reports_in_full
from mechaudit.results.report import Report
from mechaudit.results.witness import Witness


def figure(report: Report | None, witness: Witness) -> Figure:
    return draw_witness(scene_of(report, witness))


def table(report: Report | None, witness: Witness) -> str:
    return witness_table(scene_of(report, witness))


def in_full(report: Report | None, witness: Witness) -> Markup:
    scene = scene_of(report, witness)
    return join(_parts(scene, list(map(isolated, scene.names))))


def _parts(scene: Scene, names: Sequence[str]) -> Iterator[Markup]:
    witness = scene.witness
    yield from (tag("p", note) for note in average_note(scene.report, witness))
    moved = changes(witness, scene.market, names) if is_large(scene.market) else None
    if moved is not None:
        yield page.facts({"Displaced": listing(moved, MOST_NAMES, "; ") or "nobody"})
    if cycle_matters(witness, scene.market):
        ring = (*witness.cycle, witness.cycle[0])
        edges = ["unmatched" if a == b else f"{names[a]}–{names[b]}" for a, b in ring]
        yield tag(
            "p",
            "No symmetric weights induce this profile unless some are tied, since it ranks edges "
            f"in a cycle: {listing(edges, 12, ' > ')}. An audit with --opponents honest assumes "
            "distinct weights, and so leaves it out.",
        )
    values = [f"{names[x]}: {_exact(witness.values[x])}" for x in scene.runs[0].ranking]
    shared = {"Liar's values": listing(values, MOST_NAMES), "Coins": scene.coins(MOST_NAMES)}
    yield page.folded(
        "Both runs in full",
        _runs(scene, names),
        page.facts(shared),
        page.aside(
            "Where the input has only rankings, the values are one choice of weights that follows "
            "the liar's true ranking."
        ),
    )
    if scene.others:
        yield page.folded(
            "What the others report", reports_in_full(witness.profile, scene.others, names)
        )


def _exact(value: Fraction) -> str:
    return number(value, 15)


def _runs(scene: Scene, names: Sequence[str]) -> Markup:
    runs = scene.runs
    rows: dict[str, list[Content]] = {
        "Report": [ranking_text(run.report, names, MOST_NAMES) for run in runs],
        "Outcome": [outcome_in_full(scene, run, names) for run in runs],
        "Gets": [scene.gets(run, names, MOST_NAMES) for run in runs],
        "Utility": [_exact(run.utility) for run in runs],
    }
    headings = [scene.who(names), *(run.title for run in runs)]
    return page.table(headings, [page.row(term, *cells) for term, cells in rows.items()])
