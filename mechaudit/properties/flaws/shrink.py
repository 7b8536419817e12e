"""Making a flawed profile plainer while it stays flawed."""

from collections.abc import Callable, Iterator

from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings


def plainest(
    market: Market, rankings: Rankings, fails: Callable[[Rankings], bool], tries: int
) -> Rankings:
    """Lists as short as may be, and in index order from as early on as may be."""
    before = None
    while rankings != before:
        before = rankings
        for agent in market.reporters:
            for plainer in _plainer(rankings[agent], market.may_omit(agent)):
                tries -= 1
                if tries < 0:
                    return rankings
                changed = (*rankings[:agent], plainer, *rankings[agent + 1 :])
                if fails(changed):
                    rankings = changed
                    break
    return rankings


def _plainer(ranking: tuple[int, ...], may_omit: bool) -> Iterator[tuple[int, ...]]:
    if may_omit:
        yield from (ranking[:keep] for keep in range(len(ranking)))
    tails = ((*ranking[:keep], *sorted(ranking[keep:])) for keep in range(len(ranking)))
    yield from (each for each in dict.fromkeys(tails) if each != ranking)
    if may_omit:
        yield from (ranking[:drop] + ranking[drop + 1 :] for drop in range(len(ranking) - 1))
