"""A report in words: the verdict, its scope, and the story of any witness."""

from mechaudit.model.phrases import counted
from mechaudit.render.agent_words import brief_table, group_fields
from mechaudit.render.given_words import given_fields
from mechaudit.render.terminal import field, on_average, wrap
from mechaudit.render.views import story_of
from mechaudit.results.report import Report, Verdict
from mechaudit.results.scope import COUNTED

STOPS = {
    "time": "time ran out",
    "memory": "memory ran out",
    "interrupt": "it was interrupted",
    "lost": "a worker was lost",
}


def tell(report: Report) -> str:
    """The whole report, as the terminal shows it."""
    lines = [
        wrap(_headline(report)),
        field("scope", report.scope),
        field("search", _effort(report)),
        *group_fields(report),
        *brief_table(report),
    ]
    notes = list(report.notes)
    if (witness := report.witness) is not None:
        lines += ["", story_of(witness).story(report, witness), *given_fields(report, witness)]
        notes[:0] = story_of(witness).notes(report, witness)
    for note in notes:
        lines += ["", wrap(note)]
    return "\n".join(lines)


def _headline(report: Report) -> str:
    average = on_average(report)
    if report.witness is not None:
        finding = story_of(report.witness).finding(report, report.witness)
    elif report.verdict == Verdict.PROVED:
        finding = f"{report.statement}{average} in this scope"
    elif report.verdict == Verdict.PROVED_IF_SYMMETRIC:
        finding = f"{report.statement}{average} in this scope, if the rule is symmetric as assumed"
    elif report.verdict == Verdict.NOT_FOUND:
        finding = f"{held_so_far(report)}{average}. This is no proof"
    else:
        why = STOPS.get(report.stopped or "", "the search ended early")
        finding = f"nothing is proved at n={report.n}, because {why}"
    return f"{report.verdict}: under {report.mechanism}{who_counts(report)}, {finding}."


def who_counts(report: Report) -> str:
    """An aside for the first line: it can turn the verdict, and a flag may change it unasked."""
    return "".join(f" ({x.brief})" for x in report.scope_clauses if x.kind == COUNTED)


def held_so_far(report: Report) -> str:
    """What a sampled search that found nothing may say."""
    if report.statement == Report.statement:
        return "no lie that was tried pays"
    return f"in the cases that were tried, {report.statement}"


def _effort(report: Report) -> str:
    text = f"{counted(report.runs, 'execution' if report.exhaustive else 'run')}"
    text += f" in {report.seconds:.2f} s"
    if (tried := report.tried) and not tried["searches"] and report.property != Report.property:
        text += f", on {counted(tried['samples'], 'sample')}"
    elif tried:
        whose = "coalitions'" if report.coalition else "agents'"
        text += (
            f"; {counted(tried['lies'], 'report')} tried on {counted(tried['samples'], 'sample')}"
            f"; {tried['covered']:,} of {tried['searches']:,} {whose} searches covered every lie"
        )
    if report.stopped and report.fraction_done is not None:
        text += f"; roughly {report.fraction_done:.2%} done when {STOPS[report.stopped]}"
    return text
