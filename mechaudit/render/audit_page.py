"""One audit in HTML: its verdict, its scope, and its witness."""

from collections.abc import Sequence

from mechaudit.model.phrases import counted
from mechaudit.render import page
from mechaudit.render.audit_text import STOPS, held_so_far
from mechaudit.render.given_words import given_facts
from mechaudit.render.labels import isolated, listing, shown_name
from mechaudit.render.markup import Markup, lines, tag
from mechaudit.render.views import drawing_of
from mechaudit.render.witness_parts import MOST_NAMES
from mechaudit.results.report import Report, Verdict


def title(report: Report) -> str:
    return f"{report.mechanism}, n={report.n}"


def body(report: Report, *, alone: bool) -> Markup:
    witness = report.witness
    names = [isolated(shown_name(name)) for name in report.agents]
    found = {
        "Aimed at" if report.verdict == Verdict.INCOMPLETE else "Scope": report.scope,
        "Search": f"{effort(report)}; {report.seconds:.2f} s",
        "Can gain": report.manipulators is not None and _some(report.manipulators, names),
        "Not known": report.undecided and _some(report.undecided, names),
    }
    for term, texts in given_facts(report, witness, names).items() if witness else ():
        found[term.capitalize()] = lines(*(tag("div", text) for text in texts))
    return lines(
        tag("p", page.badge(report.verdict), " ", _meaning(report), class_="verdict"),
        page.figure(drawing_of(witness).figure(report, witness)) if witness else None,
        page.facts({term: value or None for term, value in found.items()}),
        [tag("p", note) for note in report.notes],
        drawing_of(witness).in_full(report, witness) if witness else None,
    )


def _meaning(report: Report) -> str:
    covered = "The whole scope below was covered, and nothing beyond it."
    text = {
        Verdict.PROVED: f"{report.statement}. {covered}",
        Verdict.NOT_FOUND: f"{held_so_far(report)}. This is no proof.",
        Verdict.MANIPULABLE: "a lie pays.",
        Verdict.VIOLATED: f"it is not always so that {report.statement}.",
        Verdict.INCOMPLETE: "the search ended early. Nothing is proved at this size.",
    }[report.verdict]
    return text[0].upper() + text[1:]


def _some(agents: Sequence[int], names: Sequence[str]) -> str:
    return listing([names[agent] for agent in agents], MOST_NAMES) or "nobody found"


def effort(report: Report) -> str:
    """How much was searched, and why no more."""
    clauses = [counted(report.runs, "execution" if report.exhaustive else "run")]
    if tried := report.tried:
        clauses.append(f"{counted(tried['lies'], 'lie')} on {counted(tried['samples'], 'sample')}")
    if report.stopped:
        done = report.fraction_done
        when = "stopped because" if done is None else f"roughly {done:.2%} done when"
        clauses.append(f"{when} {STOPS.get(report.stopped, 'it ended early')}")
    return "; ".join(clauses)
