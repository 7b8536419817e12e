"""The writer of LaTeX. What it writes is ready for `\\input`, and needs no package."""

import re
from collections.abc import Iterator, Sequence

from mechaudit.render.blocks import (
    Article,
    Badge,
    Block,
    Facts,
    Figure,
    Folded,
    Headline,
    Inline,
    Items,
    Lines,
    Link,
    Note,
    Sections,
    Steps,
    Styled,
    TableBlock,
    as_text,
    plain,
)
from mechaudit.render.labels import visible

# Between the entries of a ranking in a `captioned_table`.
ABOVE = " ≻ "
# A cell with more characters than this makes the columns wrap.
_SHORT = 24
# Few enough to fit a page.
_ROWS_IN_TABULAR = 40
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


def as_latex(block: Block) -> str:
    r"""A block, or several, as paragraphs. Figures are left out.

    >>> print(as_latex(Sections({"Claim.": [Headline("a > b"), Facts({"Scope": "n=2"})]})))
    \paragraph{Claim.} a\,$\succ$\,b
    <BLANKLINE>
    Scope: n=2.
    """
    match block:
        case None | Figure():
            return ""
        case str() | Badge() | Link() | Styled():
            return _running(block)
        case Headline(text) | Note(text):
            return _running(text)
        case Facts():
            return as_latex(f"{term}: {_value(value)}." for term, value in block)
        case TableBlock():
            return "\n\n".join(_tabulars(block))
        case Steps(steps):
            items = [_item(*step) for step in steps]
            return "\n".join([r"\begin{enumerate}\raggedright", *items, r"\end{enumerate}"])
        case Sections(parts):
            bodies = {_running(title): as_latex(body) for title, body in parts.items()}
            return "\n\n".join(rf"\paragraph{{{x}}} {body}" for x, body in bodies.items() if body)
        case Items(content) | Lines(content) | Folded(_, content):
            return as_latex(content)
        case Article(_, title, blocks):
            return as_latex(Sections({plain(title): blocks}))
    return "\n\n".join(filter(None, map(as_latex, block)))


def _running(text: Inline) -> str:
    return escape(plain(text)).replace(r" \textgreater{} ", r"\,$\succ$\,")


def _value(value: "Inline | Lines") -> str:
    return (
        "; ".join(as_text([x]) for x in value.blocks) if isinstance(value, Lines) else plain(value)
    )


def _item(depth: int, text: str) -> str:
    if not depth:
        return rf"  \item {_running(text)}"
    return (
        rf"  \item \hspace*{{{depth}em}}\parbox[t]{{\dimexpr\linewidth-{depth}em"
        rf"\relax}}{{\strut {_running(text)}\strut}}"
    )


def _tabulars(table: TableBlock) -> Iterator[str]:
    """A `tabular` cannot run over a page, so a long table becomes several."""
    head, *rows = (
        "    " + " & ".join(map(_running, row)) + r" \\" for row in (table.headings, *table.rows)
    )
    opening = [
        r"\begin{center}\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"  \begin{{tabular}}{{{'l' * len(table.headings)}}}",
    ]
    for start in range(0, len(rows), _ROWS_IN_TABULAR):
        part = rows[start : start + _ROWS_IN_TABULAR]
        yield "\n".join([*opening, head + r" \hline", *part, r"  \end{tabular}", r"\end{center}"])


def captioned_table(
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
    written = escape(text).replace(ABOVE, r"~$\succ$ ")
    return rf"\raggedright {written}" if wraps else written
