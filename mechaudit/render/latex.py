"""A witness as a LaTeX table that needs no package."""

import re
from collections.abc import Iterator, Sequence

from mechaudit.model.lottery import Lottery
from mechaudit.render.labels import listing, number, short_labels, visible
from mechaudit.render.scene import Scene, outcome_text

_MOST = 20
_MOST_OTHERS = 11
_NAME_EMS, _SHORT = 12, 24
_ABOVE = " ≻ "
_COMMANDS = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # In braces, so that they neither form ligatures nor start an argument of `\\`.
    **{char: f"{{{char}}}" for char in "[]*`'"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "…": r"\dots{}",
    "≈": r"$\approx$",
    "–": r"\textendash{}",
}


def escape(text: str) -> str:
    r"""`text` as LaTeX that prints it.

    >>> print(escape(r"50% \input{x} a--b"))
    50\% \textbackslash{}input\{x\} a-{}-b
    """
    written = "".join(_COMMANDS.get(char, char) for char in visible(text))
    return re.sub(r"([-,])(?=\1)", r"\1{}", written)


def witness_table(scene: Scene) -> str:
    """A `table` environment, ready for `\\input`. Long cells make its columns wrap."""
    names = short_labels(scene.names, _NAME_EMS, 1)
    compared, shared = list(_compared(scene, names)), list(_shared(scene, names))
    wraps = any(len(cell) > _SHORT for row in compared for cell in row[1:]) or any(
        len(cell) > 2 * _SHORT for _, cell in shared
    )
    first, column, both = (rf"p{{{x}\linewidth}}" if wraps else "l" for x in (0.24, 0.32, 0.64))
    end = r" \tabularnewline" if wraps else r" \\"
    rows = [
        r"\hline",
        r"& \textbf{Truthful} & \textbf{Lying}" + end,
        r"\hline",
        *(" & ".join(_cell(each, wraps) for each in row) + end for row in compared),
        r"\hline",
        *(
            rf"{_cell(term, wraps)} & \multicolumn{{2}}{{{both}}}{{{_cell(cell, wraps)}}}{end}"
            for term, cell in shared
        ),
        r"\hline",
    ]
    lines = [
        r"\begin{table}",
        r"  \centering\small",
        rf"  \caption{{{escape(_caption(scene, names))}}}",
        r"  \smallskip",
        rf"  \begin{{tabular}}{{{first}{column}{column}}}",
        *(f"    {row}" for row in rows),
        r"  \end{tabular}",
        r"\end{table}",
    ]
    if not all(line.isascii() for line in lines):
        lines.insert(0, "% Names outside the Latin script need xelatex or lualatex, and a font.")
    return "\n".join(lines) + "\n"


def _cell(text: str, wraps: bool) -> str:
    written = escape(text).replace(_ABOVE, r"~$\succ$ ")
    return rf"\raggedright {written}" if wraps else written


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
    yield f"Report of {names[scene.liar]}", *(_ranking(run.ranking, names) for run in runs)
    if parting := scene.witness.parting:
        answers = ("nobody" if x is None else names[x] for x in (parting.truthful, parting.lying))
        yield f"Answer to question {parting.step}", *answers
    sure = [run.outcome for run in runs if not isinstance(run.outcome, Lottery)]
    if len(sure) == 2:
        yield "Outcome", *(outcome_text(each, scene.market.problem, names, _MOST) for each in sure)
    yield "The liar gets", *(scene.gets(run, names, _MOST) for run in runs)
    utility = "Expected utility" if scene.lottery else "Utility"
    yield utility, *(number(run.utility, 15) for run in runs)


def _shared(scene: Scene, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The rows that hold for both runs. Of a long list, the values of what the liar gets."""
    witness, truth = scene.witness, scene.runs[0].ranking
    held = (option for run in scene.runs for option in run.held(scene.liar))
    options = dict.fromkeys([*(truth if len(truth) <= _MOST else ()), *held])
    values = [f"v({names[x]})={number(witness.values[x], 15)}" for x in options]
    yield "Values", listing(values, _MOST)
    if witness.coins:
        yield "Coins", scene.coins(_MOST)
    if len(scene.others) > _MOST_OTHERS:
        yield "Other reports", f"{len(scene.others):,} lists, the same in both runs"
        return
    for agent in scene.others:
        yield f"Report of {names[agent]}", _ranking(witness.profile[agent], names)


def _ranking(ranking: Sequence[int], names: Sequence[str]) -> str:
    return listing([names[option] for option in ranking], _MOST, _ABOVE) or "(an empty list)"
