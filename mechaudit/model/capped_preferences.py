"""A form with room for only a few entries, between open preferences and the mechanism."""

from collections.abc import Iterable

from mechaudit.model.preferences import Preferences


class CappedPreferences(Preferences):
    """The first `market.cap(agent)` entries of each list. Whoever comes later is unlisted.

    It answers as a `Profile` does, and asks `whole` as little as it can.
    """

    def __init__(self, whole: Preferences) -> None:
        super().__init__(whole._market)
        self._whole = whole

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        asked, market = frozenset(among), self._market
        unread, cap = set(market.options(agent)), market.cap(agent)
        if asked.isdisjoint(unread):
            return None
        if cap is None or len(unread - asked) < cap:  # Too few others to fill the form.
            return self._whole.top(agent, asked)
        for _ in range(cap):
            entry = self._whole.top(agent, unread)
            if entry is None or entry in asked:
                return entry
            unread.remove(entry)
        return None

    def _top_edge(self, among: frozenset[int]) -> int | None:
        return self._whole._top_edge(among)
