"""Testing that a renamed profile gives everyone the same chances, renamed."""

import math
import random
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, pairwise, product

from mechaudit.explore.orders import Order, reports_of
from mechaudit.explore.probabilities import TooManyPathsError, coin_paths, expected_bundles
from mechaudit.model.coins import FixedCoins
from mechaudit.model.labels import labels_of
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile
from mechaudit.properties.symmetric.declaration import Groups
from mechaudit.properties.symmetric.renaming import (
    Breach,
    Renaming,
    renamed_bundle,
    renamed_profile,
    swap,
)
from mechaudit.properties.truthful.gain import change
from mechaudit.usercode.guard import CoinSequence, Guard

# A test in full takes at most so many runs.
MOST_RUNS = 16_000
# The most ways for the coins to fall that are listed for one profile.
MOST_PATHS = 1_000
# How far sampled lists follow a common order. Rules break ties where lists are alike.
_ACCORD = (0, 0, 1, 3, 1_000)

Bundles = tuple[Bundle, ...]


class OutcomeTest:
    """Compares expected bundles, so it holds whatever the order of questions and draws.

    Attributes:
        in_full: whether every profile was compared with its renamings.
        pairs: how many sampled profiles were compared with a renaming.
        draws: whether some run drew a coin.
    """

    def __init__(self, guard: Guard, groups: Groups) -> None:
        self._guard, self._market, self._groups = guard, guard.rule.market, groups
        self.in_full = self.draws = False
        self.pairs = 0

    def every_profile(self, most: int) -> Breach | None:
        """Does nothing above `most` profiles. Swaps of neighbours make up every renaming."""
        market, known = self._market, {}
        lists = [list(islice(_reports(market, a), most + 1)) for a in _few(market)]
        count = math.prod(map(len, lists))
        if len(lists) < market.size or count > most:
            return None
        try:
            for rankings in product(*lists):
                known[rankings] = self._chances(Profile(market, rankings), MOST_RUNS // count)
        except TooManyPathsError:
            return None
        swaps = [swap(market.size, *pair) for group in self._groups for pair in pairwise(group)]
        for rankings, renaming in product(known, swaps):
            profile = Profile(market, rankings)
            other = known[renamed_profile(profile, renaming).rankings]
            if breach := self._differ(profile, renaming, known[rankings], other):
                return breach
        self.in_full = True
        return None

    def some_profiles(self, seed: int, pairs: int, runs: float) -> Breach | None:
        """Compare sampled profiles with a renaming, within both limits, if coins can be listed."""
        rng, start = random.Random(seed), self._guard.runs
        while self.pairs < pairs and self._guard.runs - start < runs:
            renaming, before = list(self._market.agents), self.pairs
            for group in self._groups:
                renaming[group[0] : group[-1] + 1] = rng.sample(group, len(group))
            if breach := self.compare(_sampled(self._market, rng), renaming):
                return breach
            if self.pairs == before:
                break
        return None

    def compare(self, profile: Profile, renaming: Renaming) -> Breach | None:
        try:
            first = self._chances(profile, MOST_PATHS)
            second = self._chances(renamed_profile(profile, renaming), MOST_PATHS)
        except TooManyPathsError:
            return None
        self.pairs += 1
        return self._differ(profile, renaming, first, second)

    def _chances(self, profile: Profile, most: int) -> Bundles:
        if not self.draws:
            source = _KeptCoins()
            bundles = self._guard.run(profile, source)[1]
            self.draws = bool(source.kept.drawn())
            if not self.draws:
                return bundles
        return expected_bundles(coin_paths(self._guard, profile, most), self._market.size)

    def _differ(
        self, profile: Profile, renaming: Renaming, first: Bundles, second: Bundles
    ) -> Breach | None:
        for agent, new in enumerate(renaming):
            expected = renamed_bundle(first[agent], renaming)
            if expected == second[new] or self._guard.seed_used:
                continue
            for option, amount in change(expected, second[new]).items():
                if max(amount, -amount) > self._guard.tolerance:
                    before, after = (
                        dict(shares_of(x)).get(option, 0) for x in (expected, second[new])
                    )
                    name, old = labels_of(self._market), renaming.index(option)
                    text = (
                        f"On the first, {name[agent]} gets {name[old]} with probability {before}; "
                        f"on the second, {name[new]} gets {name[option]} with probability {after}."
                    )
                    return Breach(profile, renaming, text)
        return None


class _KeptCoins:
    """Coins for one run, which can be looked at afterwards."""

    seed = 0

    def __init__(self) -> None:
        self.kept = CoinSequence().coins()

    def coins(self) -> FixedCoins:
        return self.kept

    def numbers(self) -> tuple[Fraction, ...]:
        return self.kept.drawn()

    def finish(self) -> None:
        """There is no replay to check."""


def _few(market: Market) -> tuple[int, ...]:
    """Everyone, unless the market is plainly too large to list its profiles."""
    return market.agents if market.size <= 12 else ()


def _reports(market: Market, agent: int) -> Iterator[tuple[int, ...]]:
    nobody = (market.size,) if market.may_report_fewer(agent) else ()
    for report in reports_of(Order(), (*market.options(agent), *nobody), market.size):
        if report == market.form(agent, report):
            yield report


def _sampled(market: Market, rng: random.Random) -> Profile:
    accord = rng.choice(_ACCORD)
    common = [accord * rng.random() for _ in market.agents]
    lists = [
        sorted(market.options(a), key=lambda x: common[x] + rng.random()) for a in market.agents
    ]
    for agent in filter(market.may_report_fewer, market.agents):
        del lists[agent][rng.randint(0, len(lists[agent])) :]
    return Profile(market, map(market.form, market.agents, lists))
