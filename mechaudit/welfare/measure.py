"""OPT / E[ALG] on one profile and one matrix of weights. Every reported ratio comes from here.

The searches only suggest an input. Its ratio is then measured afresh, by running the mechanism and
finding the optimum, so a fault in a search cannot put a false ratio beside a witness.

E[ALG] is exact if the ways in which the coins can fall are few enough to list, at one run each:
random serial dictatorship among five agents takes 5! = 120 runs. Otherwise it is a mean of samples,
with a 95% interval. A `Measurement` says which, and has an `interval` unless both sides are exact.
If a limit or Ctrl-C stops the work, there is still a measurement, made in a second or two.
"""

import dataclasses
import math
import time
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.model.exact import exact
from mechaudit.model.lottery import Lottery
from mechaudit.model.profile import Profile
from mechaudit.usercode.guard import STOPPING, Guard, Limits, Stop, stop_reason
from mechaudit.usercode.rule import Result
from mechaudit.welfare.adversary import Ratio, quotient
from mechaudit.welfare.expectation import Runner, confidence_interval
from mechaudit.welfare.optimum import Matrix, Optimum, bounded_optimum, optimum, weight_of

# After a stop: how long each of the two ways to finish may still take.
GRACE_SECONDS = 1.0


def most_paths(agents: int) -> int:
    """In how many ways the coins may fall and still be listed."""
    return max(4, min(50_000, 5_000_000 // agents**2))


def default_samples(agents: int) -> int:
    return max(30, min(10_000, 5_000_000 // agents**2))


@dataclass(frozen=True)
class Welfare:
    """E[ALG]: exact over all `runs` ways the coins can fall, or their mean with an `interval`."""

    value: Fraction
    runs: int
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Measurement:
    """The optimum and the mechanism's welfare on one input."""

    profile: Profile
    weights: Matrix
    optimum: Optimum
    welfare: Welfare
    stopped: Stop | None = None

    @property
    def ratio(self) -> Ratio:
        """By the best outcome found, so a lower bound if that may not be the optimum."""
        return quotient(self.optimum.value, self.welfare.value)

    @property
    def interval(self) -> tuple[float, float] | None:
        """Where the ratio lies, if the coins were sampled or the optimum only bounded."""
        if self.optimum.exact and self.welfare.interval is None:
            return None
        low, high = map(Fraction, self.welfare.interval or (self.welfare.value,) * 2)
        ends = quotient(self.optimum.value, high), quotient(self.optimum.upper, low)
        return math.nextafter(float(ends[0]), 0), math.nextafter(float(ends[1]), math.inf)


@dataclass(frozen=True)
class Effort:
    """How hard to try: `insist` lifts the limits on listing coins and on exact optima.

    Coins are listed in at least `paths` ways before they are sampled instead.
    """

    insist: bool = False
    samples: int | None = None
    seed: int = 0
    paths: int = 0


def measure(runner: Runner, profile: Profile, weights: Matrix, effort: Effort) -> Measurement:
    """Measure within the guard's limits. If they end the work, the rest is done in haste."""
    goal, guard, size = runner.goal, runner.guard, runner.goal.market.size
    welfare = best = stopped = None
    values: list[Fraction] = []
    try:
        most = None if effort.insist else max(effort.paths, most_paths(size))
        listed = runner.listed(profile, most)
        if listed is not None:
            guard.close(2)
            parts = (p * exact(weights[a][b]) for (a, b), p in listed[0].items())
            welfare = Welfare(sum(parts, Fraction(0)), listed[1])
        else:
            samples = effort.samples or default_samples(size)
            for result in runner.draws(profile, effort.seed, samples):
                values.append(_welfare(runner, result, weights))
        left = guard.seconds_left()
        best = optimum(goal, weights, insist=effort.insist, seconds=left, tick=runner.tick)
        if not best.exact and guard.seconds_left() == 0:
            stopped = Stop.TIME
    except STOPPING as error:
        stopped = stop_reason(error)
    if welfare is None and len(values) < 2 and stopped:
        values = _hasty_samples(runner, profile, weights, effort.seed)
    best = best or _hasty_optimum(runner, weights)
    if welfare is None:
        interval = confidence_interval(values, best.upper)
        welfare = Welfare(sum(values, Fraction(0)) / len(values), len(values), interval)
    return Measurement(profile, weights, best, welfare, stopped)


def _welfare(runner: Runner, result: Result, weights: Matrix) -> Fraction:
    edges = runner.edges(result)
    if isinstance(result[0], Lottery):
        return sum((p * exact(weights[a][b]) for (a, b), p in edges), Fraction(0))
    return weight_of((edge for edge, _ in edges), weights)


def _hasty_samples(runner: Runner, profile: Profile, weights: Matrix, seed: int) -> list[Fraction]:
    end, values = time.monotonic() + GRACE_SECONDS, []
    with Guard(runner.guard.rule, Limits(memory=1 << 62)) as guard:
        fresh = dataclasses.replace(runner, guard=guard)
        for result in fresh.draws(profile, seed, default_samples(profile.market.size)):
            values.append(_welfare(fresh, result, weights))
            if time.monotonic() > end:
                break
    return values


def _hasty_optimum(runner: Runner, weights: Matrix) -> Optimum:
    small = runner.goal.market.size <= 30
    solve = optimum(runner.goal, weights, seconds=GRACE_SECONDS) if small else None
    return solve or bounded_optimum(runner.goal, weights)
