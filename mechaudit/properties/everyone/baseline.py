"""The truthful runs: who is cleared at once, and what the others' lies have to beat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mechaudit.audit.sampling import EFFORT, SAMPLES
from mechaudit.audit.task import Judge
from mechaudit.explore.probabilities import TooManyPathsError, coin_paths, expected_bundles
from mechaudit.explore.trials import Transcript, bundles_of
from mechaudit.model.coins import FixedCoins
from mechaudit.model.lottery import Bundle, Shares
from mechaudit.model.preferences import Listener
from mechaudit.properties.everyone.usual_lies import Competition
from mechaudit.properties.everyone.wishes import Wishes, as_shares
from mechaudit.usercode.guard import CoinSequence

# The most ways for the coins to fall that are listed.
MOST_PATHS = 2_000
# Another coin sequence is sampled only if each agent can try this many lies on it.
LIES_PER_SAMPLE = 4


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


class Start(NamedTuple):
    """What an agent holds by telling the truth on `coins`, or in expectation if they are None."""

    coins: CoinSequence | None
    held: Shares
    hopeless: frozenset[int]


class Errand(NamedTuple):
    """One agent's search. `spare` is how many lies the effort allows from each start."""

    agent: int
    starts: Sequence[Start]
    spare: int


class Baseline:
    """Runs the truthful profile, on every coin sequence if those can be listed.

    Attributes:
        averaging: whether a lie must pay in expectation.
        coins, bundles: the run that the table shows. The coins are None for an expectation.
        random: whether that run depends on its coins.
    """

    def __init__(self, judge: Judge) -> None:
        assert judge.pinned is not None
        task, guard, profile = judge.task, judge.guard, judge.pinned
        self._task, self._guard, self._profile = task, guard, profile
        pinned = task.pinned_coins()
        self.coins: CoinSequence | None = pinned or CoinSequence(seed=task.settings.seed)
        watched, transcript = WatchedCoins(seed=self.coins.seed), Transcript(profile)
        self.bundles = bundles_of(guard, transcript, watched)
        self.random = watched.used
        draws = watched.handed_out[0]._count()
        self._cost = 30 + 2 * (task.market.size + draws) + transcript.work
        self._open_coins = self.random and pinned is None
        self._overall = self._expected() if self._open_coins else self.bundles
        asked = task.settings.notion == "expectation" or guard.lottery_seen
        self.averaging = asked and pinned is None
        if self.averaging and self._overall is not None:
            self.coins, self.bundles = None, self._overall
            self._cost *= max(1, guard.runs - 1)

    def _expected(self) -> tuple[Bundle, ...] | None:
        guard, most = self._guard, min(MOST_PATHS, EFFORT // self._cost)
        try:
            bundles = expected_bundles(coin_paths(guard, self._profile, most), len(self.bundles))
        except TooManyPathsError:
            return None
        return None if guard.seed_used else bundles

    @property
    def covers_the_coins(self) -> bool:
        return self._overall is not None and not self._guard.entropy_used

    @property
    def judges_lies(self) -> bool:
        """False if a lie must pay in expectation, and that cannot be computed."""
        return self.coins is None or not self.averaging

    def clears(self, agent: int, wishes: Wishes) -> bool:
        """An expected bundle is the best possible only if the bundle is so on all coins."""
        if self._overall is None or not self.covers_the_coins:
            return False
        return wishes.fulfilled(as_shares(self._overall[agent]))

    def errands(self, agents: Sequence[int]) -> list[Errand]:
        instance, market = self._task.instance, self._task.market
        assert instance is not None
        spare = EFFORT // (self._cost * max(1, len(agents)))
        samples = self._task.settings.samples or max(1, min(SAMPLES, spare // LIES_PER_SAMPLE))
        samples = samples if self._open_coins and not self.averaging else 1
        starts: dict[int, list[Start]] = {agent: [] for agent in agents}
        for coins, bundles in self._runs(samples if agents else 1):
            competition = Competition(self._profile, bundles)
            for agent in agents:
                held = as_shares(bundles[agent])
                wanted = Wishes(market, instance, agent).wanted(held)
                hopeless = (x for x in wanted if competition.looks_hopeless(agent, x))
                starts[agent].append(Start(coins, held, frozenset(hopeless)))
        return [Errand(agent, starts[agent], spare // samples) for agent in agents]

    def _runs(self, samples: int) -> Iterator[tuple[CoinSequence | None, Sequence[Bundle]]]:
        yield self.coins, self.bundles
        for number in range(1, samples):
            coins = CoinSequence(seed=self._task.settings.seed + number)
            yield coins, bundles_of(self._guard, self._profile, coins)
