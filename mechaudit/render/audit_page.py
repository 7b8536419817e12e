"""One audit in HTML: its verdict, its scope, and its witness."""

from collections.abc import Sequence
from dataclasses import replace

from mechaudit.model.phrases import capitalised, counted
from mechaudit.render import page
from mechaudit.render.agent_page import by_agent
from mechaudit.render.agent_words import group_words, groups
from mechaudit.render.audit_text import STOPS, held_so_far, who_counts
from mechaudit.render.given_words import given_facts
from mechaudit.render.labels import isolated, shown_name
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.render.terminal import on_average
from mechaudit.render.views import drawing_of, story_of
from mechaudit.results.report import Report, Verdict

_MOST_NAMED = 40


def title(report: Report) -> str:
    asked = f": {report.property}" * (report.property != Report.property)
    return f"{report.mechanism}, n={report.n}{asked}"


def body(report: Report, *, alone: bool) -> Markup:
    witness = report.witness
    names = [isolated(shown_name(name)) for name in report.labels]
    found = {
        "Aimed at" if report.verdict == Verdict.INCOMPLETE else "Scope": report.scope,
        "Search": f"{effort(report)}; {report.seconds:.2f} s",
        **{x.capitalize(): group_words(report, x, names, _MOST_NAMED) for x in groups(report)},
    }
    for term, texts in given_facts(report, witness, names).items() if witness else ():
        found[term.capitalize()] = lines(*(tag("div", text) for text in texts))
    figure = page.figure(drawing_of(witness).figure(report, witness)) if witness else None
    facts: list[Content] = [page.facts(found), [tag("p", note) for note in report.notes]]
    shown: list[Content] = [figure, facts]
    if report.by_agent:
        left = report.n if report.market.bipartite else None
        shown = [facts, by_agent(report.by_agent, names, left), figure]
    return lines(
        tag("p", page.badge(report.verdict), " ", _meaning(report, names), class_="verdict"),
        *shown,
        drawing_of(witness).in_full(report, witness) if witness else None,
    )


def _meaning(report: Report, names: Sequence[str]) -> str:
    if (witness := report.witness) is not None:
        finding = story_of(witness).finding(replace(report, agents=tuple(names)), witness)
        return f"In the case below{who_counts(report)}, {finding}."
    covered = "The whole scope below was covered, and nothing beyond it."
    holds = report.statement + on_average(report) + who_counts(report)
    text = {
        Verdict.PROVED: f"{holds}. {covered}",
        Verdict.PROVED_IF_SYMMETRIC: f"{holds} in the scope below, if the rule is "
        "symmetric as assumed there. That was tested, not proved.",
        Verdict.NOT_FOUND: f"{held_so_far(report)}{on_average(report)}. This is no proof.",
        Verdict.INCOMPLETE: "the search ended early. Nothing is proved at this size.",
    }.get(report.verdict, f"the property {report.property} fails.")
    return capitalised(text)


def effort(report: Report) -> str:
    """How much was searched, and why no more."""
    clauses = [counted(report.runs, "execution" if report.exhaustive else "run")]
    if (tried := report.tried) and not tried["lies"] and report.property != Report.property:
        clauses.append(counted(tried["samples"], "sample"))
    elif tried:
        clauses.append(f"{counted(tried['lies'], 'lie')} on {counted(tried['samples'], 'sample')}")
    if report.stopped:
        done = report.fraction_done
        when = "stopped because" if done is None else f"roughly {done:.2%} done when"
        clauses.append(f"{when} {STOPS.get(report.stopped, 'it ended early')}")
    return "; ".join(clauses)
