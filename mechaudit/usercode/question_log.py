"""Noting what a run asks, to compare it with another run on the same input."""

from collections.abc import Iterable, Iterator

from mechaudit.model.preferences import Preferences, Ranking
from mechaudit.model.shortlist import Shortlist


class TalliedPreferences(Preferences):
    """Passes each question on, and adds it to `tally`.

    Equal outcomes are not enough: a mechanism that keeps the first answers it ever got returns
    the same outcome for ever, and would pass for truthful. It shows by asking less.
    """

    def __init__(self, inner: Preferences, tally: list[object]) -> None:
        super().__init__(inner._market)
        self._inner, self._tally = inner, tally

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        among = tuple(among) if isinstance(among, Iterator) else among
        answer = self._inner.top(agent, among)
        if answer is None and (name := next((x for x in among if isinstance(x, str)), None)):
            raise TypeError(f"prefs was asked about {name!r}, but its agents are integers")
        self._tally.append((agent, answer))
        return answer

    def ranking(self, agent: int) -> Ranking:
        self._tally.append(agent)
        return self._inner.ranking(agent)

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        answer = self._inner.rejects(agent, among, seats)
        self._tally.append((agent, tuple(answer)))
        return answer

    def shortlist(self, agent: int) -> Shortlist:
        self._tally.append(agent)
        return self._inner.shortlist(agent)

    def _top_edge(self, among: frozenset[int]) -> int | None:
        answer = self._inner._top_edge(among)
        self._tally.append((None, answer))
        return answer
