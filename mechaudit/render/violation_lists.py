"""The lists that a violation was judged by, with their ties."""

from collections.abc import Sequence

from mechaudit.model.phrases import Cut
from mechaudit.results.report import Report
from mechaudit.results.violation import Violation


def judged_list(
    report: Report | None,
    violation: Violation,
    agent: int,
    names: Sequence[str],
    most: int,
    cut: Cut,
) -> str:
    """As in "a > b = c", in the order in which the mechanism saw it."""
    given = None if report is None else report.given
    if given is not None and agent in given.agents:
        tiers = given.tiers(agent)
    else:
        tiers = dict(violation.ties).get(agent) or tuple((x,) for x in violation.profile[agent])
    words = [cut([names[x] for x in tier], " = ", most) for tier in tiers]
    return cut(words, " > ", most) or "(an empty list)"


def rankers(violation: Violation, concerned: Sequence[int], most: int) -> tuple[list[int], int]:
    """Whose lists to show, and how many that leaves out. Of too many, only the `concerned`."""
    market = violation.market
    assert market is not None
    agents = market.left if market.kind.items else market.agents
    shown = (
        list(agents) if len(agents) <= most else [x for x in concerned if x < len(agents)][:most]
    )
    return shown, len(agents) - len(shown)
