"""A profile on which a property fails, as a short story."""

import dataclasses
from collections.abc import Sequence
from fractions import Fraction

from mechaudit.model.lottery import Lottery, shares_of
from mechaudit.model.phrases import some
from mechaudit.render.scene import bundles_of
from mechaudit.render.terminal import MOST_SHOWN, coins_field, field, number
from mechaudit.render.violation_lists import judged_list, rankers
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
    violation, names = dataclasses.replace(violation, market=report.market), report.labels
    agents, rest = rankers(violation, violation.flaw.agents, MOST_SHOWN)
    if report.vary and not rest:  # The kept side follows, under a heading of its own.
        agents = list(report.market.reporters)
    lists = [
        f"{names[x]}: {judged_list(report, violation, x, names, MOST_SHOWN, some)}" for x in agents
    ]
    lists += [f"({rest:,} more rankings: see --json)"] * bool(rest)
    outcome = _fields("outcome", _outcome(report, violation, agents))
    return "\n".join([*_fields("profile", lists), *coins_field(violation.coins), *outcome])


def notes(_: Report, __: Violation) -> list[str]:
    return []


def _fields(label: str, lines: Sequence[str]) -> list[str]:
    return [field("" if place else label, line) for place, line in enumerate(lines)]


def _outcome(report: Report, violation: Violation, agents: Sequence[int]) -> list[str]:
    """A lottery as each agent's chances, which is what efficiency and envy are judged by."""
    outcome, names = violation.outcome, report.labels
    if not isinstance(outcome, Lottery):
        return [report.market.kind.describe(outcome, names, MOST_SHOWN)]
    bundles, lines = bundles_of(outcome, report.market), []
    for agent in [x for x in agents if x < report.n] or agents:
        shares = [f"{number(Fraction(p))} of {names[x]}" for x, p in shares_of(bundles[agent])]
        lines.append(f"{names[agent]} gets {some(shares, ', ', MOST_SHOWN) or 'nobody'}")
    return lines
