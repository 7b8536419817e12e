"""A lie that pays as a LaTeX table."""

from collections.abc import Iterator, Sequence

from mechaudit.model.lottery import Lottery
from mechaudit.render.labels import listing, number, short_labels
from mechaudit.render.latex import MOST, MOST_REPORTS, NAME_EMS, ranking, table
from mechaudit.render.lie_scene import Scene
from mechaudit.render.scene import outcome_text


def witness_table(scene: Scene) -> str:
    names, titles = short_labels(scene.names, NAME_EMS, 1), [run.title for run in scene.runs]
    compared, shared = list(_compared(scene, names)), list(_shared(scene, names))
    return table(_caption(scene, names), titles, compared, shared)


def _caption(scene: Scene, names: Sequence[str]) -> str:
    text = f"{scene.headline(names)} ({', '.join(scene.setting())})."
    if parting := scene.witness.parting:
        text += (
            f" The runs part at question {parting.step}, where {scene.who(names)} is asked for "
            f"its favourite: {scene.choices(names, 8)}."
        )
    return text


def _compared(scene: Scene, names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """The rows with a cell for each run, as plain text."""
    runs = scene.runs
    yield f"Report of {names[scene.liar]}", *(ranking(run.report, names) for run in runs)
    if parting := scene.witness.parting:
        answers = ("nobody" if x is None else names[x] for x in (parting.truthful, parting.lying))
        yield f"Answer to question {parting.step}", *answers
    sure = [run.outcome for run in runs if not isinstance(run.outcome, Lottery)]
    if len(sure) == 2:
        yield "Outcome", *(outcome_text(each, scene.market, names, MOST) for each in sure)
    yield "The liar gets", *(scene.gets(run, names, MOST) for run in runs)
    utility = "Expected utility" if scene.lottery else "Utility"
    yield utility, *(number(run.utility, 15) for run in runs)


def _shared(scene: Scene, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The rows that hold for both runs. Of a long list, the values of what the liar gets."""
    witness, truth = scene.witness, scene.runs[0].ranking
    held = (option for run in scene.runs for option in run.held(scene.liar))
    options = dict.fromkeys([*(truth if len(truth) <= MOST else ()), *held])
    values = [f"v({names[x]})={number(witness.values[x], 15)}" for x in options]
    yield "Values", listing(values, MOST)
    if witness.coins:
        yield "Coins", scene.coins(MOST)
    if len(scene.others) > MOST_REPORTS:
        yield "Other reports", f"{len(scene.others):,} lists, the same in both runs"
        return
    for agent in scene.others:
        yield f"Report of {names[agent]}", ranking(witness.profile[agent], names)
