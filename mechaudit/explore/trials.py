"""One trial of a profile, on given coins or over all of them; and a record of what it asked."""

from collections.abc import Container, Iterable
from fractions import Fraction

from mechaudit.explore.draws import WHOLE, Draw, Interval
from mechaudit.explore.probabilities import coin_paths, expected_bundles
from mechaudit.model.coins import Coins, FixedCoins, Size
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle
from mechaudit.model.preferences import Listener, Preferences, Ranking
from mechaudit.model.profile import KnownPreferences, Profile
from mechaudit.usercode.guard import CoinSequence, CoinSource, Guard, PreferenceSource

# (agent, those it was asked about, its answer)
Asked = tuple[int, frozenset[int | None], int | None]
_UNSAID: frozenset[int | None] = frozenset()


def bundles_of(
    guard: Guard, prefs: PreferenceSource, coins: CoinSource | None, most: int | None = None
) -> tuple[Bundle, ...]:
    """Everyone's bundle on `coins`, or expected bundle if those are None."""
    if coins is not None:
        return guard.explore(prefs, coins)[1]
    bundles = expected_bundles(coin_paths(guard, prefs, most), guard.rule.market.size)
    guard.finish(prefs)
    if guard.seed_used:
        why = guard.chance.entropy or guard.chance.plan.why
        raise InputError(
            "expectation needs exact probabilities, but the function uses chance that cannot be "
            f"enumerated{why and ': ' + why}. Draw with rng.choice, shuffle, sample or randrange, "
            "return a Lottery, or use --notion universal"
        )
    return bundles


class Transcript(Listener):
    """A profile that records the questions put to it. Re-checks add nothing to the record.

    For agents outside `detailed`, `asked` leaves out what they were asked about, and a whole
    ranking counts as one question. `work` is roughly what the answers cost, in microseconds.
    """

    def __init__(self, profile: Profile, detailed: Container[int] = ()) -> None:
        self._profile, self.detailed = profile, detailed
        self.asked: list[Asked] = []
        self.work = 0

    def preferences(self) -> Preferences:
        return _RecordingPreferences(self._profile, self)

    def profile(self) -> Profile:
        return self._profile

    def finish(self) -> None:
        """There is no replay to check."""


class _RecordingPreferences(KnownPreferences):
    def __init__(self, profile: Profile, record: Transcript) -> None:
        super().__init__(profile)
        self._record = record

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        among, record = frozenset(among), self._record
        answer = self._profile.top(agent, among)
        record.asked.append((int(agent), among if agent in record.detailed else _UNSAID, answer))
        record.work += 2 + len(among) // 16
        return answer

    def ranking(self, agent: int) -> Ranking:
        if agent in self._record.detailed:
            return Preferences.ranking(self, agent)
        ranking = super().ranking(agent)
        self._record.asked.append((int(agent), _UNSAID, None))
        self._record.work += 8 + len(ranking) // 4
        return ranking


class CoinRecord:
    """Fixed coins that record, for each draw, the interval on which all runs so far agree."""

    def __init__(self, sequence: CoinSequence) -> None:
        self.seed = sequence.seed
        self.intervals: list[Interval] = []
        self.drawn: list[Fraction] = []
        self._sequence = sequence

    def coins(self) -> Coins:
        return _RecordingCoins(self, self._sequence)

    def numbers(self) -> tuple[Fraction, ...]:
        return self._sequence.first

    def finish(self) -> None:
        """There is no replay to check."""

    def note(self, index: int, size: Size | Fraction, answer: int, coins: FixedCoins) -> None:
        if index >= len(self.intervals):
            self.drawn += coins.drawn(len(self.drawn))
            self.intervals += [WHOLE] * (len(self.drawn) - len(self.intervals))
        draw = Draw(index, size, self.intervals[index])
        self.intervals[index] = draw.interval(draw.answers.index(answer))


class _RecordingCoins(FixedCoins):
    def __init__(self, record: CoinRecord, sequence: CoinSequence) -> None:
        super().__init__(sequence.first, sequence.seed)
        self._record = record

    def _below(self, count: int) -> int:
        return self._note(count, super()._below(count))

    def _under(self, p: Fraction) -> bool:
        return bool(self._note(p, super()._under(p)))

    def _at(self, index: int, size: Size) -> int:
        answer = super()._at(index, size)
        self._record.note(index, size, answer, self)
        return answer

    def _note(self, size: int | Fraction, answer: int) -> int:
        self._record.note(self._draws - 1, size, answer, self)
        return answer
