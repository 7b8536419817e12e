"""The parts of a page that spell out a witness of any kind."""

from collections.abc import Sequence
from fractions import Fraction

from mechaudit.model.lottery import Lottery
from mechaudit.model.phrases import counted
from mechaudit.model.profile import Rankings
from mechaudit.render import page
from mechaudit.render.labels import listing, number
from mechaudit.render.markup import Content, tag
from mechaudit.render.scene import Run, Stage, outcome_text, ranking_text

# How much of a long input a page spells out. The saved file has the rest.
MOST_NAMES, _MOST_REPORTS, _MOST_OUTCOMES = 200, 40, 8


def outcome_in_full(scene: Stage, run: Run, names: Sequence[str]) -> Content:
    market, outcome = scene.market, run.outcome
    if not isinstance(outcome, Lottery):
        return outcome_text(outcome, market, names, MOST_NAMES)
    if outcome.shares is not None:
        pairs = outcome.shares.items()
        shares = [f"({names[a]}, {names[b]}): {number(Fraction(p))}" for (a, b), p in pairs]
        return listing(shares, MOST_NAMES, "; ")
    likeliest = sorted(outcome.outcomes, key=lambda part: -part[0])
    shown = [
        tag("div", f"{number(Fraction(p))}: {outcome_text(each, market, names, _MOST_REPORTS)}")
        for p, each in likeliest[:_MOST_OUTCOMES]
    ]
    rest = len(likeliest) - len(shown)
    return [*shown, f"… and {counted(rest, 'more outcome')}" if rest else None]


def reports_in_full(profile: Rankings, agents: Sequence[int], names: Sequence[str]) -> Content:
    shown = agents[:_MOST_REPORTS]
    reports = page.facts((names[x], ranking_text(profile[x], names, _MOST_REPORTS)) for x in shown)
    rest = len(agents) - len(shown)
    return [reports, page.aside(f"The saved file has {rest:,} more.") if rest else None]
