"""A profile on which a property fails, as a short story."""

from fractions import Fraction

from mechaudit.model.lottery import Lottery
from mechaudit.model.phrases import some
from mechaudit.render.terminal import (
    MOST_SHOWN,
    coins_field,
    field,
    number,
    profile_fields,
)
from mechaudit.results.report import Report
from mechaudit.results.violation import Violation


def finding(_: Report, violation: Violation) -> str:
    return violation.flaw.text


def standing(report: Report, reproduces: bool) -> str:
    if reproduces:
        return f"this profile still violates {report.property}."
    return f"this profile does not violate {report.property}.\nOthers may: run `check` again."


def story(report: Report, violation: Violation) -> str:
    """Of a large profile, only the rankings of those whom the flaw concerns."""
    agents = report.market.reporters
    if len(agents) > MOST_SHOWN:
        agents = tuple(x for x in violation.flaw.agents if x in agents)[:MOST_SHOWN]
    lines = profile_fields("profile", report, violation.profile, agents)
    if rest := len(report.market.reporters) - len(agents):
        lines.append(field("" if lines else "profile", f"({rest:,} more rankings: see --json)"))
    lines += [*coins_field(violation.coins), field("outcome", _outcome(report, violation))]
    return "\n".join(lines)


def notes(_: Report, __: Violation) -> list[str]:
    return []


def _outcome(report: Report, violation: Violation) -> str:
    outcome, names = violation.outcome, report.agents
    if not isinstance(outcome, Lottery):
        return report.market.kind.describe(outcome, names, MOST_SHOWN)
    shares = sorted((outcome.shares or {}).items())
    parts = [(p, f"({names[a]}, {names[b]})") for (a, b), p in shares if p]
    for p, each in outcome.outcomes:
        parts.append((p, report.market.kind.describe(each, names, MOST_SHOWN)))
    return some([f"{text}: {number(Fraction(p))}" for p, text in parts], "; ", MOST_SHOWN)
