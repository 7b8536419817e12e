"""A witness as a LaTeX table that needs no package."""

import re
from collections.abc import Iterator, Sequence

from mechaudit.model.lottery import Lottery
from mechaudit.reports.scene import Run, Scene, outcome_text
from mechaudit.reports.text import listing, number, short_labels, visible

_MOST = 20
_MOST_OTHERS = 11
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
    """A `table` environment, ready for `\\input`."""
    names = short_labels(scene.names, 14, 1)
    lines = [
        r"\begin{table}",
        r"  \centering\small",
        rf"  \caption{{{escape(_caption(scene, names))}}}",
        r"  \smallskip",
        r"  \begin{tabular}{@{}p{0.2\linewidth}p{0.36\linewidth}p{0.36\linewidth}@{}}",
        *(f"    {row}" for row in _rows(scene, names)),
        r"  \end{tabular}",
        r"\end{table}",
    ]
    if not all(line.isascii() for line in lines):
        lines.insert(
            0, "% Names outside Latin-1 may need xelatex or lualatex, and a font for them."
        )
    return "\n".join(lines) + "\n"


def _caption(scene: Scene, names: Sequence[str]) -> str:
    witness = scene.witness
    text = f"{scene.headline(names)} ({', '.join(scene.setting())})."
    if parting := witness.parting:
        among = listing([names[option] for option in parting.among], 8)
        text += (
            f" The runs part at question {parting.step}, which asks for the favourite of "
            f"{scene.who(names)} among {among}."
        )
    return text


def _rows(scene: Scene, names: Sequence[str]) -> Iterator[str]:
    witness, runs = scene.witness, scene.runs
    yield r"\hline"
    yield _row("", *(rf"\textbf{{{run.title}}}" for run in runs))
    yield r"\hline"
    yield _row(
        escape(f"Report of {names[scene.liar]}"), *(_ranking(r.ranking, names) for r in runs)
    )
    if parting := witness.parting:
        answers = ("nobody" if x is None else names[x] for x in (parting.truthful, parting.lying))
        yield _row(f"Answer {parting.step}", *map(escape, answers))
    if not scene.lottery:
        yield _row("Outcome", *(escape(_outcome(scene, run, names)) for run in runs))
    yield _row("Liar gets", *(escape(scene.gets(run, names, _MOST)) for run in runs))
    utility = "Expected utility" if scene.lottery else "Utility"
    yield _row(utility, *(escape(number(run.utility, 15)) for run in runs))
    yield r"\hline"
    held = (option for run in runs for option in run.held(scene.liar))
    options = runs[0].ranking if len(runs[0].ranking) <= _MOST else ()
    values = [
        f"{names[x]}: {number(witness.values[x], 15)}" for x in dict.fromkeys([*options, *held])
    ]
    yield _wide("Liar's values", escape(listing(values, 2 * _MOST)))
    if witness.coins:
        yield _wide("Coins", escape(scene.coins(_MOST)))
    if len(scene.others) <= _MOST_OTHERS:
        for agent in scene.others:
            yield _wide(
                escape(f"Report of {names[agent]}"), _ranking(witness.profile[agent], names)
            )
    else:
        yield _wide("Other reports", f"{len(scene.others):,} lists, the same in both runs")
    yield r"\hline"


def _outcome(scene: Scene, run: Run, names: Sequence[str]) -> str:
    assert not isinstance(run.outcome, Lottery)
    return outcome_text(run.outcome, scene.market.problem, names, _MOST)


def _ranking(ranking: Sequence[int], names: Sequence[str]) -> str:
    words = [escape(names[option]) for option in ranking[:_MOST]]
    if len(ranking) > _MOST:
        words.append(rf"\dots{{}} {len(ranking) - _MOST:,} more")
    return r"~$\succ$ ".join(words) or "(an empty list)"


def _row(*cells: str) -> str:
    return " & ".join(rf"\raggedright {cell}" for cell in cells) + r" \tabularnewline"


def _wide(heading: str, cell: str) -> str:
    spanning = rf"\multicolumn{{2}}{{p{{0.72\linewidth}}@{{}}}}{{\raggedright {cell}}}"
    return rf"\raggedright {heading} & {spanning} \tabularnewline"
