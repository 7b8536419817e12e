"""The lies that people use, and which of them look hopeless after the truthful run.

What looks hopeless is only tried later. Nobody is cleared on a guess.
"""

from collections.abc import Container, Iterator, Sequence
from functools import cache

from mechaudit.model.lottery import Bundle, Shares, shares_of
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile
from mechaudit.properties.everyone.wishes import most_partners
from mechaudit.properties.truthful.lies import Lie


class Competition:
    """Who holds each option in the truthful run, and how firmly."""

    def __init__(self, profile: Profile, bundles: Sequence[Bundle]) -> None:
        self._profile, self._bundles = profile, bundles
        self._contenders = cache(self._find_contenders)

    def looks_hopeless(self, agent: int, option: int) -> bool:
        """Whether it is full of those who put it first, and ranks them all above `agent`."""
        contenders = self._contenders(option)
        return contenders is not None and agent not in contenders

    def _find_contenders(self, option: int) -> frozenset[int] | None:
        """Those whom the option ranks above one of its holders. None if anyone has a chance."""
        rankings, held = self._profile.rankings, dict(shares_of(self._bundles[option]))
        if not rankings[option]:  # Its priorities are the rule's secret, or drawn by lot.
            return None
        if sum(held.values()) < most_partners(self._profile.market, option):
            return None
        if any(rankings[holder][:1] != (option,) for holder in held):
            return None
        places = (place for place, other in enumerate(rankings[option]) if other in held)
        return frozenset(rankings[option][: max(places, default=0)])


def promoted(truth: Lie, option: int) -> Lie:
    """The list with `option` moved to the front.

    >>> promoted((4, 5, 6), 6)
    (6, 4, 5)
    """
    return option, *(other for other in truth if other != option)


def trimmed(
    market: Market, agent: int, truth: Lie, held: Shares, hopeless: Container[int]
) -> Iterator[Lie]:
    """The list without its hopeless entries, and cut short at the worst that the agent holds.

    Where lists must be full, what is dropped goes to the end.
    """
    holds = {option for option, _ in held}
    worst = max((place for place, option in enumerate(truth) if option in holds), default=0)
    hopeful = tuple(option for option in truth if option not in hopeless)
    if market.may_report_fewer(agent):
        yield hopeful
        yield truth[:worst]
    else:
        yield *hopeful, *(option for option in truth if option in hopeless)
        yield *truth[:worst], *truth[worst + 1 :], *truth[worst : worst + 1]
