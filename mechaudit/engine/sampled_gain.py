"""Whether a lie pays in expectation, where the lots are too many to list.

A few samples choose the values that suit the lie best. Then it is tested on fresh samples, which
had no part in choosing the lie or the values. The k-th lie that is tested may be wrongly confirmed
with a chance of RISK / (k (k + 1)), so all of them together with a chance below RISK.

Each sample runs the truth and the lie on the same coins, so most of the noise cancels. A lie that
wins in 300 of 1,000 samples and loses in 100 is confirmed; see `interval`. The samples that it
takes grow with the square of the gain's deviation over its mean. A test that gives up says nothing:
the agent stays undecided.
"""

import dataclasses
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from mechaudit.engine.gain import Amount, Preference, change, utility
from mechaudit.engine.parts import Case
from mechaudit.engine.task import Task
from mechaudit.model.coins import SearchRandom
from mechaudit.model.lottery import Bundle, Lottery, Shares, shares_of
from mechaudit.model.profile import Profile
from mechaudit.results.witness import Estimate, Side, Witness
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# Bounds on the mean of independent samples from [-1, 1], valid whenever the sampling stops.
#
# To test that the mean is at most m, bet a share s of one's wealth on each sample x, so that wealth
# grows by the factor 1 + s (x - m) / (1 + m). If the mean is at most m, no such bet is favourable,
# and by Ville's inequality wealth ever reaches 1 / risk with probability at most `risk`. Every m at
# which it has is ruled out. Nothing is assumed of the distribution, and nothing is asymptotic.


# Wealth is split evenly among these stakes, since the best one depends on the distribution.
STAKES = (0.95, 0.8, 0.6, 0.4, 0.25, 0.15, 0.08, 0.04, 0.02)
HALVINGS = 30


def interval(counts: Mapping[float, int], risk: float) -> tuple[float, float]:
    """It holds the mean, but for a chance of `risk`. `counts` says how often each value came.

    >>> [round(end, 2) for end in interval({1.0: 300, 0.0: 600, -1.0: 100}, 1e-6)]
    [0.09, 0.31]
    """
    mirrored = {-x: count for x, count in counts.items()}
    return _lower(counts, risk / 2), -_lower(mirrored, risk / 2)


def _lower(counts: Mapping[float, int], risk: float) -> float:
    """The largest mean found to be ruled out. Wealth falls as m rises, so all below are too."""
    ruled_out, possible = -1.0, 1.0
    for _ in range(HALVINGS):
        middle = (ruled_out + possible) / 2
        if _log_wealth(counts, middle) >= -math.log(risk):
            ruled_out = middle
        else:
            possible = middle
    return ruled_out


def _log_wealth(counts: Mapping[float, int], mean: float) -> float:
    """That of the best stake alone, which is less than the whole."""
    growths = (
        sum(count * math.log1p(stake * (x - mean) / (1 + mean)) for x, count in counts.items())
        for stake in STAKES
    )
    return max(growths) - math.log(len(STAKES))


# --------------------------------------------------------------------------------------------------
# The test of one lie


RISK = Fraction(1, 1_000_000)
PILOT, FIRST_BATCH = 32, 32
# A test takes up to MOST_SAMPLES; in a large market, SAMPLING_EFFORT over its number of pairs.
FEWEST_SAMPLES, MOST_SAMPLES, SAMPLING_EFFORT = 512, 16_384, 8_000_000
# A gain of fewer standard errors than about this cannot be confirmed.
NEEDED_ERRORS = 6
# A lie that keeps coming up gets this many chances.
MOST_TRIALS = 3


class _PairedRuns:
    """The truthful and the lying report of one case, each run on the same sampled coins."""

    def __init__(self, guard: Guard, case: Case) -> None:
        self._guard, self._agent, self._market = guard, case.agent, guard.rule.market
        truth = Profile(self._market, case.rankings)
        self._profiles = truth, case.reported(truth)
        self._held: list[Counter[tuple[int, Bundle]]] = [Counter(), Counter()]
        self._pairs: Counter[tuple[Bundle, Bundle]] = Counter()

    def __len__(self) -> int:
        return self._pairs.total()

    def run(self, seeds: Iterable[int]) -> "_PairedRuns":
        for seed in seeds:
            coins = CoinSequence(seed=seed)
            truthful, lying = (self._guard.run(each, coins)[1] for each in self._profiles)
            self._pairs[truthful[self._agent], lying[self._agent]] += 1
            for held, bundles in zip(self._held, (truthful, lying), strict=True):
                held.update(zip(self._market.left, bundles, strict=False))
        return self

    def sides(self, values: Sequence[Amount]) -> list[Side]:
        """The truthful and the lying outcome, as the share of the samples that had each pair."""
        sides = []
        for held in self._held:
            totals: dict[tuple[int, int], Amount] = defaultdict(int)
            for (agent, bundle), count in held.items():
                for option, share in shares_of(bundle):
                    totals[agent, option] += count * share
            shares = {pair: Fraction(total, len(self)) for pair, total in sorted(totals.items())}
            own: Shares = tuple((b, p) for (a, b), p in shares.items() if a == self._agent)
            sides.append(Side(Lottery.from_shares(shares), own, utility(values, own)))
        return sides

    def _spread(self, values: Sequence[Amount]) -> Fraction:
        """The most by which the utilities of two bundles can differ."""
        market = self._market
        room = market.capacity(self._agent) if market.kind.paired else len(values)
        ranked = sorted(values)
        best, worst = sum(max(x, 0) for x in ranked[-room:]), sum(min(x, 0) for x in ranked[:room])
        return Fraction(best - worst) or Fraction(1)

    def gains(self, values: Sequence[Amount]) -> Counter[float]:
        """How often the lie gained how much, on a scale from -1 to 1."""
        spread, gains = self._spread(values), Counter[float]()
        for (truthful, lying), count in self._pairs.items():
            gains[float((utility(values, lying) - utility(values, truthful)) / spread)] += count
        return gains

    def estimate(self, values: Sequence[Amount], first_seed: int, risk: Fraction) -> Estimate:
        """The ends are rounded outwards, to a power of ten."""
        low, high = interval(self.gains(values), float(risk))
        spread = self._spread(values)
        unit = Fraction(10) ** math.floor(math.log10(spread) - 3)
        ends = math.floor(low * spread / unit) * unit, math.ceil(high * spread / unit) * unit
        return Estimate(first_seed, len(self), *ends, risk)


class GainTests:
    """The tests of one audit, which share RISK."""

    def __init__(self, task: Task, guard: Guard) -> None:
        self._task, self._guard = task, guard
        self._rng = SearchRandom(f"fresh coins {task.settings.seed}")
        self._trials: Counter[int] = Counter()
        self._tests = 0
        pairs = task.market.n * task.market.m
        self._most = max(FEWEST_SAMPLES, min(MOST_SAMPLES, SAMPLING_EFFORT // pairs))

    def confirmed(self, case: Case) -> Case | None:
        """The case with its witness, if its lie surely pays in expectation."""
        case = dataclasses.replace(case, coins=None)
        self._trials[key := hash(case)] += 1
        values = self._best_values(case) if self._trials[key] <= MOST_TRIALS else None
        if values is None:
            return None
        self._tests += 1
        risk, first = RISK / (self._tests * (self._tests + 1)), self._fresh_seed()
        runs = _PairedRuns(self._guard, case)
        while not runs or self._promising(runs.gains(values)):
            runs.run(range(first + len(runs), first + max(FIRST_BATCH, len(runs) * 3 // 2)))
            estimate = runs.estimate(values, first, risk)
            if estimate.low > 0:
                return dataclasses.replace(case, witness=_witness(case, values, runs, estimate))
        return None

    def _fresh_seed(self) -> int:
        """The start of a block of seeds, far from the small ones on which lies are sought."""
        return 2**40 + int(self._rng.random() * 2**52)

    def _best_values(self, case: Case) -> list[Amount] | None:
        """Values under which the lie gained most in a pilot, against their own size."""
        market, agent, first = self._task.market, case.agent, self._fresh_seed()
        pilot = _PairedRuns(self._guard, case).run(range(first, first + PILOT))
        d = change(*(side.bundle for side in pilot.sides([0] * market.size)))
        preference = Preference.of(agent, case.rankings[agent], self._task.instance)
        margins = (Fraction(3, 4) ** power for power in range(1, 25))
        margin = next((each for each in margins if preference.lever(d, each)), None)
        if margin is None:
            return None
        return preference.values(d, margin * 3 / 4, market.options(agent), market.size)

    def _promising(self, gains: Counter[float]) -> bool:
        """Whether more samples may yet confirm it. Giving up can only lose a witness."""
        samples = list(gains.elements())
        mean, deviation = statistics.fmean(samples), statistics.pstdev(samples)
        optimistic = mean + deviation / math.sqrt(len(samples))
        return (
            len(samples) < self._most and optimistic > NEEDED_ERRORS * deviation / self._most**0.5
        )


def _witness(
    case: Case, values: Sequence[Amount], runs: _PairedRuns, estimate: Estimate
) -> Witness:
    truthful, lying = runs.sides(values)
    return Witness(
        agent=case.agent,
        profile=case.rankings,
        misreport=case.lies[0],
        coins=(),
        values=tuple(map(Fraction, values)),
        truthful=truthful,
        lying=lying,
        in_expectation=True,
        estimate=estimate,
    )


def resampled(guard: Guard, case: Case, old: Witness) -> tuple[Witness, bool]:
    """A witness as it runs now on the same samples, and whether its gain is still sure."""
    assert old.estimate is not None
    runs = _PairedRuns(guard, case).run(old.estimate.seeds)
    estimate = runs.estimate(old.values, old.estimate.first_seed, old.estimate.risk)
    truthful, lying = runs.sides(old.values)
    sure = estimate.low > 0
    now = dataclasses.replace(
        old, truthful=truthful, lying=lying, estimate=estimate, in_expectation=sure or None
    )
    return now, sure
