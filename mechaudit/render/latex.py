"""LaTeX tables that need no package."""

import re
from collections.abc import Sequence

from mechaudit.render.labels import listing, visible

MOST = 20
MOST_REPORTS = 11
NAME_EMS, _SHORT = 12, 24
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


def table(
    caption: str,
    titles: Sequence[str],
    compared: Sequence[tuple[str, ...]],
    shared: Sequence[tuple[str, str]],
) -> str:
    """A `table` environment, ready for `\\input`. Long cells make its columns wrap.

    It has two columns beside the terms. Rows that are `compared` fill each, under `titles`, and
    `shared` ones span both.
    """
    wraps = any(len(cell) > _SHORT for row in compared for cell in row[1:]) or any(
        len(cell) > 2 * _SHORT for _, cell in shared
    )
    first, column, both = (rf"p{{{x}\linewidth}}" if wraps else "l" for x in (0.24, 0.32, 0.64))
    end = r" \tabularnewline" if wraps else r" \\"
    upper = [
        r"\hline",
        " ".join(rf"& \textbf{{{each}}}" for each in titles) + end,
        r"\hline",
        *(" & ".join(_cell(each, wraps) for each in row) + end for row in compared),
    ]
    rows = [
        *(upper if compared else ()),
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
        rf"  \caption{{{escape(caption)}}}",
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


def ranking(options: Sequence[int], names: Sequence[str]) -> str:
    return listing([names[option] for option in options], MOST, _ABOVE) or "(an empty list)"
