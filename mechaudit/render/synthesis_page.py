"""A synthesis as a page, and its proof as LaTeX that needs no package."""

from collections.abc import Iterator, Sequence
from itertools import islice

from mechaudit.model.errors import InputError
from mechaudit.model.profile import Rankings
from mechaudit.render import latex, page
from mechaudit.render import synthesis_words as words
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.results.synthesis import Synthesis

MOST_ROWS = 1_500
# Few enough to fit a page of LaTeX.
_ROWS_IN_TABULAR = 40
_LOOKS = {"exists": "proved", "impossible": "manipulable", "incomplete": "incomplete"}


def title(result: Synthesis) -> str:
    market, required = result.demands.market, ", ".join(result.demands.required)
    size = f"n={market.n}" + f", m={market.m}" * market.bipartite
    return f"{market.problem}, {size}: {required or 'the best ratio'}"


def body(result: Synthesis, *, alone: bool) -> Markup:
    badge = page.badge(_LOOKS[result.verdict], result.verdict)
    checked = None if result.stopped else words.backing(result)
    return lines(
        tag("p", badge, words.sentence(result), class_="verdict"),
        page.facts({"Scope": result.scope, "Stopped": result.stopped, "Checked": checked}),
        *map(page.aside, result.notes),
        page.sections({"Proof": _proof(result), "The rule": _rule(result)}),
    )


def _proof(result: Synthesis) -> Iterator[Content]:
    if result.impossibility is None:
        return
    rows = (
        tag("tr", tag("th", f"P{i + 1}", scope="row"), _cells(result, i))
        for i in range(len(result.profiles))
    )
    yield tag("p", words.claim(result))
    yield page.table(["profile", *words.headings(result)], rows)
    if len(result.profiles) > 1:
        yield page.aside("Bold marks the one list in which a profile differs from an earlier one.")
    if not result.impossibility.proof:
        yield page.aside("The proof is too long to tell. mechaudit replay checks it.")
        return
    yield tag("p", words.SUPPOSE)
    steps = (
        tag("li", _typeset(step.text), style=f"margin:6px 0 6px {2 * step.depth}em;max-width:60em")
        for step in result.impossibility.proof
    )
    yield tag("ol", lines(*steps))


def _typeset(text: str) -> str:
    return words.unbroken(text).replace(">", "≻")


def _cells(result: Synthesis, place: int) -> list[Markup]:
    profile, reporters = result.profiles[place], result.demands.market.reporters
    liar = _liar(profile, result.profiles[:place])
    lists = zip(reporters, map(_typeset, words.lists_of(result, profile)), strict=True)
    return [tag("td", tag("b", text) if agent == liar else text) for agent, text in lists]


def _liar(profile: Rankings, earlier: Sequence[Rankings]) -> int | None:
    changes = ([a for a, own in enumerate(profile) if own != other[a]] for other in earlier)
    return next((changed[0] for changed in changes if len(changed) == 1), None)


def _rule(result: Synthesis) -> Iterator[Content]:
    if result.rule is None:
        return
    rows = (
        page.row(
            *map(_typeset, words.lists_of(result, profile)),
            [tag("div", _typeset(each)) for each in words.answer_words(result, given)],
        )
        for profile, given in islice(result.rule.items(), MOST_ROWS)
    )
    if note := words.idle_note(result):
        yield tag("p", note)
    yield page.table([*words.headings(result), "gives"], rows)
    if len(result.rule) > MOST_ROWS:
        yield page.aside(f"The first {MOST_ROWS:,} of {len(result.rule):,} rows. The file has all.")


def as_latex(result: Synthesis) -> str:
    """The statement, the profiles and the steps, ready for `\\input`."""
    if result.impossibility is None:
        raise InputError(f"there is no proof to export: the verdict is {result.verdict}; use .html")
    steps = result.impossibility.proof
    parts = [
        rf"\paragraph{{Claim.}} {_latex(words.sentence(result))}",
        _latex(f"Scope: {result.scope}."),
        rf"\paragraph{{Proof.}} {_latex(words.claim(result))}",
        *_tabulars(result),
        words.SUPPOSE if steps else "The steps are too many to print.",
    ]
    if steps:
        items = [
            rf"  \item {_latex(step.text)}"
            if not step.depth
            else rf"  \item \hspace*{{{step.depth}em}}\parbox[t]{{\dimexpr\linewidth-{step.depth}em"
            rf"\relax}}{{\strut {_latex(step.text)}\strut}}"
            for step in steps
        ]
        parts.append("\n".join([r"\begin{enumerate}\raggedright", *items, r"\end{enumerate}"]))
    return "\n\n".join(parts) + "\n"


def _tabulars(result: Synthesis) -> Iterator[str]:
    headings = ["", *words.headings(result)]
    rows = [[f"P{i}", *words.lists_of(result, each)] for i, each in enumerate(result.profiles, 1)]
    for start in range(0, len(rows), _ROWS_IN_TABULAR):
        head, *rest = (
            "    " + " & ".join(map(_latex, row)) + r" \\"
            for row in (headings, *rows[start : start + _ROWS_IN_TABULAR])
        )
        opening = [
            r"\begin{center}\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"  \begin{{tabular}}{{{'l' * len(headings)}}}",
        ]
        yield "\n".join([*opening, head + r" \hline", *rest, r"  \end{tabular}", r"\end{center}"])


def _latex(text: str) -> str:
    return latex.escape(text).replace(r" \textgreater{} ", r"\,$\succ$\,")
