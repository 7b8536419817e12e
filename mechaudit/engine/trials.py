"""Running a rule on one profile: on given coins or over all of them, with or without a record.

A rule's lottery is found by listing the ways in which its coins can fall. Each way is a box of coin
sequences on which all draws agree, and its probability is the volume of that box. The boxes do not
overlap and leave nothing out, so the lottery is exact. A rule that shuffles three agents has six
ways of 1/6 each. The cost is one run for each way, n! for a shuffle, so callers set a limit.

A `Transcript` records the questions that a run asks, and a `CoinRecord` the draws that it makes.
They tell who can matter, what a run costs, and how little of its input a witness depends on.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from mechaudit.engine.explorer import WHOLE, Draw, Explorer, Interval, volume
from mechaudit.model.coins import Coins, FixedCoins, Size
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle, Lottery, Shares, mix
from mechaudit.model.preferences import Listener, Preferences, Ranking
from mechaudit.model.profile import KnownPreferences, Profile
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence, CoinSource, PreferenceSource, Result

# --------------------------------------------------------------------------------------------------
# Lotteries, and single runs


class TooManyPathsError(Exception):
    """The coins can fall in more ways than the caller allowed."""


class UnlistedChanceError(InputError):
    """An expectation is asked for, but some of the rule's chance cannot be listed."""


def coin_paths(
    guard: Guard, prefs: PreferenceSource, most: int | None = None, seed: int = 0
) -> Iterator[tuple[Fraction, Result]]:
    """(probability, result) for each way the coins can fall. The probabilities sum to 1.

    If `prefs` is an explorer, all these runs make up one of its executions: call
    `guard.finish(prefs)` afterwards. `guard.seed_used` tells of chance that could not be listed.
    """
    coins = Explorer(guard.rule.market, seed=seed)
    count = 0
    while True:
        result = guard.explore(prefs, coins, whole=False)
        p = volume(coins.box())
        count += 1
        if most is not None and (count > most or (count == 1 and _ways(coins) > 100 * most)):
            raise TooManyPathsError
        yield p, result
        if not coins.advance():
            return


def _ways(coins: Explorer) -> int:
    """How many paths there are if all are like the current one."""
    ways = 1
    for fork in coins.forks:
        ways *= len(fork.split.answers)
    return ways


def expected_bundles(paths: Iterable[tuple[Fraction, Result]], size: int) -> tuple[Shares, ...]:
    """Every agent's expected bundle."""
    totals: dict[tuple[Bundle, ...], Fraction] = {}
    for p, (_, bundles) in paths:
        totals[bundles] = totals[bundles] + p if bundles in totals else p
    return mix(((p, bundles) for bundles, p in totals.items()), size)


def whole_lottery(paths: Iterable[tuple[Fraction, Result]]) -> Lottery:
    """One lottery over distinct outcomes; or over pairs, if any result was given by its shares."""
    outcomes: dict[object, tuple[Fraction | float, object]] = {}
    listed = list(paths)
    if any(isinstance(each, Lottery) and each.shares is not None for _, (each, _) in listed):
        shares = expected_bundles(listed, len(listed[0][1][1]))
        pairs = {(a, b): p for a, held in enumerate(shares) for b, p in held if a < b}
        return Lottery.from_shares(pairs)
    for p, (outcome, bundles) in listed:
        if isinstance(outcome, Lottery):
            parts = [(each, p * q, each) for q, each in outcome.outcomes]
        else:
            parts = [(bundles, p, outcome)]
        for key, chance, each in parts:
            before, shown = outcomes.get(key, (0, each))
            outcomes[key] = before + chance, shown
    return Lottery(outcomes.values())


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
        raise UnlistedChanceError(
            "expectation needs exact probabilities, but the function uses chance that cannot be "
            f"enumerated{why and ': ' + why}. Draw with rng.choice, shuffle, sample or randrange, "
            "return a Lottery, or use --notion universal"
        )
    return bundles


def repeated_result(
    guard: Guard,
    prefs: "Profile | Transcript",
    coins: "CoinRecord | None",
    repeats: int,
) -> tuple[Result, bool]:
    """The result for a witness to show, and whether it is the average of several runs.

    Without coins it is the whole lottery. A single run must come out the same `repeats` times more.
    """
    paths = [(Fraction(1), guard.run(prefs, coins))] if coins else list(coin_paths(guard, prefs))
    if len(paths) > 1:
        return (whole_lottery(paths), expected_bundles(paths, guard.rule.market.size)), True
    result = paths[0][1]
    for _ in range(repeats):
        guard.recheck(prefs.profile(), coins.sequence if coins else CoinSequence(), result)
    return result, False


# --------------------------------------------------------------------------------------------------
# Records of questions and draws


# (agent, those it was asked about, its answer)
Asked = tuple[int, frozenset[int | None], int | None]
_UNSAID: frozenset[int | None] = frozenset()


class Transcript(Listener):
    """A profile that records the questions put to it. Re-checks add nothing to the record.

    For agents outside `detailed`, `asked` leaves out what they were asked about, and a whole
    ranking counts as one question. `work` is roughly what the answers cost, in microseconds.
    """

    def __init__(self, profile: Profile, detailed: Container[int] = ()) -> None:
        self._profile, self.detailed = profile, detailed
        self.asked: list[Asked] = []
        self.work = 0

    def agents_asked(self) -> set[int]:
        return {agent for agent, _, _ in self.asked}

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


@dataclass(frozen=True)
class WatchedCoins(CoinSequence):
    """Fixed coins that tell whether any run has depended on them."""

    handed_out: list[FixedCoins] = field(default_factory=list, compare=False)

    def coins(self) -> FixedCoins:
        coins = super().coins()
        vars(coins)["_listener"] = Listener()  # A copy's draws would go unseen.
        self.handed_out.append(coins)
        return coins

    @property
    def used(self) -> bool:
        return any(coins._count() or coins._seed_used for coins in self.handed_out)


class CoinRecord:
    """Fixed coins that record, for each draw, the interval on which all runs so far agree."""

    def __init__(self, sequence: CoinSequence) -> None:
        self.seed = sequence.seed
        self.intervals: list[Interval] = []
        self.drawn: list[Fraction] = []
        self.sequence = sequence

    def coins(self) -> Coins:
        return _RecordingCoins(self, self.sequence)

    def numbers(self) -> tuple[Fraction, ...]:
        return self.sequence.first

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
