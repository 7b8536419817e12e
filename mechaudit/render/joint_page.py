"""A joint lie as a figure, as a table, and in HTML with all that the figure omits."""

from collections.abc import Iterator, Sequence

from mechaudit.model.lottery import Lottery
from mechaudit.render import latex, page
from mechaudit.render.joint_figure import draw_joint_lie
from mechaudit.render.joint_scene import JointScene, joint_scene
from mechaudit.render.joint_words import average_note
from mechaudit.render.labels import isolated, listing, number, short_labels
from mechaudit.render.lie_scene import Scene
from mechaudit.render.markup import Markup, join, tag
from mechaudit.render.scene import outcome_text, ranking_text
from mechaudit.render.shapes import Figure
from mechaudit.render.witness_parts import MOST_NAMES, outcome_in_full, reports_in_full
from mechaudit.results.report import Report
from mechaudit.results.witness import JointLie


def figure(report: Report | None, witness: JointLie) -> Figure:
    return draw_joint_lie(joint_scene(report, witness))


def table(report: Report | None, witness: JointLie) -> str:
    scene = joint_scene(report, witness)
    names = short_labels(scene.names, latex.NAME_EMS, 1)
    caption = f"{scene.headline(names)} ({', '.join(scene.setting())})."
    compared: list[tuple[str, ...]] = [
        (f"Report of {names[part.liar]}", *(latex.ranking(run.report, names) for run in part.runs))
        for part in scene.parts
    ]
    sure = [run.outcome for run in scene.runs if not isinstance(run.outcome, Lottery)]
    if len(sure) == 2:
        compared.append(
            ("Outcome", *(outcome_text(x, scene.market, names, latex.MOST) for x in sure))
        )
    compared += [row for part in scene.parts for row in _gets(part, names, latex.MOST)]
    shared = [(term, text) for term, text in _shared(scene, names, latex.MOST) if text]
    if len(scene.others) > latex.MOST_REPORTS:
        shared.append(("Other reports", f"{len(scene.others):,} lists, the same in both runs"))
    else:
        profile = witness.profile
        shared += [
            (f"Report of {names[x]}", latex.ranking(profile[x], names)) for x in scene.others
        ]
    return latex.table(caption, [run.title for run in scene.runs], compared, shared)


def in_full(report: Report | None, witness: JointLie) -> Markup:
    scene = joint_scene(report, witness)
    names, runs = list(map(isolated, scene.names)), scene.runs
    rows = [page.row("Outcome", *(outcome_in_full(scene, run, names) for run in runs))]
    for part in scene.parts:
        reports = (ranking_text(run.report, names, MOST_NAMES) for run in part.runs)
        rows.append(page.row(f"Report of {names[part.liar]}", *reports))
        rows += [page.row(*row) for row in _gets(part, names, MOST_NAMES)]
    others = reports_in_full(witness.profile, scene.others, names)
    return join(
        [tag("p", note) for note in average_note(witness)],
        page.folded(
            "Both runs in full",
            page.table(["", *(run.title for run in runs)], rows),
            page.facts(dict(_shared(scene, names, MOST_NAMES))),
            page.aside(
                "Where the input has only rankings, a member's values are one choice of weights "
                "that follows its true ranking."
            ),
        ),
        page.folded("What the others report", others) if scene.others else None,
    )


def _gets(part: Scene, names: Sequence[str], most: int) -> Iterator[tuple[str, ...]]:
    """One member's rows, with a cell for each run."""
    name, utility = names[part.liar], "Expected utility" if part.lottery else "Utility"
    yield f"Bundle of {name}", *(part.gets(run, names, most) for run in part.runs)
    yield f"{utility} of {name}", *(number(run.utility, 15) for run in part.runs)


def _shared(scene: JointScene, names: Sequence[str], most: int) -> Iterator[tuple[str, str]]:
    """The rows that hold for both runs."""
    for part in scene.parts:
        truth = part.runs[0].ranking
        held = (option for run in part.runs for option in run.held(part.liar))
        options = dict.fromkeys([*(truth if len(truth) <= most else ()), *held])
        values = [f"v({names[x]})={number(part.witness.values[x], 15)}" for x in options]
        yield f"Values of {names[part.liar]}", listing(values, most)
    yield "Others affected", listing([names[agent] for agent in scene.bystanders], most)
    yield "Coins", scene.parts[0].coins(most)
