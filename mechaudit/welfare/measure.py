"""OPT / E[ALG] on one profile and one matrix of weights. Every reported ratio comes from here.

The searches only suggest an input. Its ratio is then measured afresh, by running the mechanism and
finding the optimum, so a fault in a search cannot put a false ratio beside a witness.

E[ALG] is exact if the ways in which the coins can fall are few enough to list, at one run each:
random serial dictatorship among five agents takes 5! = 120 runs. Otherwise it is a mean of samples,
with a 95% interval. A `RatioMeasurement` says which, and has an `interval` unless both sides are
exact. If a limit or Ctrl-C stops the work, there is still a measurement, made in a second or two.
"""

import dataclasses
import math
import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.engine.trials import TooManyPathsError, coin_paths
from mechaudit.model.errors import InputError
from mechaudit.model.exact import exact
from mechaudit.model.goal import Goal, goal_of, measured_problem
from mechaudit.model.lottery import TOLERANCE, Lottery, shares_of
from mechaudit.model.market import Edge
from mechaudit.model.problems import ListedProblem, Size, most_pairs
from mechaudit.model.profile import Profile
from mechaudit.results.ratio import Matrix, Optimum, RatioMeasurement, Welfare
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import STOPPING, Limits, Stop, stop_reason
from mechaudit.usercode.rule import CoinSequence, PreferenceSource, Result
from mechaudit.welfare.adversary import Chances
from mechaudit.welfare.optimum import bounded_optimum, optimum, weight_of

# --------------------------------------------------------------------------------------------------
# The size of the optimum that a mechanism is measured against, from its parameters and its runs.
#
# A matching has `k` pairs if there is a parameter `k` that no outcome exceeds, and else any number.
# A subgraph has `k` members if there is a parameter `k`, and else as many as the outcomes have.
# A clustering has the outcomes' cluster sizes; if those vary, `k` equal clusters.


# Raises an `InputError` for a result that the goal was not chosen for.
SizeCheck = Callable[[Result], None]


def choose_goal(
    guard: Guard, profiles: Iterable[Profile], k: object, size: int | Sequence[int] | None
) -> tuple[Goal, SizeCheck]:
    """The goal, from `size` if that is given, and otherwise from `k` and one run on each profile.

    A few runs cannot show every size, so each later result must pass the check.
    """
    market = guard.rule.market
    kind = measured_problem(market)
    if size is not None or kind.cyclic:
        return goal_of(market, size), any_size
    runs = [guard.run(profile, CoinSequence(seed=i)) for i, profile in enumerate(profiles)]
    seen = {each for result in runs for each in _sizes(result, kind)}
    given = k if type(k) is int and k > 0 else None
    if kind.paired:
        fits = given is not None and given < most_pairs(market) and max(seen) <= given  # type: ignore[operator]
        goal = goal_of(market, given if fits else None)
        return goal, _size_check(goal, range(goal.count + 1)) if fits else any_size
    if given and given <= market.n and (kind.flat or len(seen) > 1):
        return goal_of(market, given), any_size
    if len(seen) > 1:
        raise _unclear(*sorted(seen)[:2])
    if seen == {0}:
        raise InputError("the mechanism chose nobody; give the optimum's size with --size")
    goal = goal_of(market, *seen)
    return goal, _size_check(goal, [goal.size])


def any_size(result: Result) -> None:
    """The check of a goal that does not depend on the outcomes."""


def _size_check(goal: Goal, allowed: Sequence[Size]) -> SizeCheck:
    def check(result: Result) -> None:
        for size in _sizes(result, goal.kind):
            if size not in allowed:
                raise _unclear(goal.size, size)

    return check


def _unclear(one: Size, other: Size) -> InputError:
    first, second = (",".join(map(str, s)) if isinstance(s, tuple) else s for s in (one, other))
    return InputError(
        f"the size of the outcomes varies ({first} and {second}), so that of the optimum is "
        f"unclear; give it, as in --size {first or second}"
    )


def _sizes(result: Result, kind: ListedProblem[Any]) -> Iterator[Size]:
    outcome = result[0]
    if isinstance(outcome, Lottery) and outcome.shares is not None:
        yield -int((TOLERANCE - sum(outcome.shares.values())) // 1)
        return
    parts = outcome.outcomes if isinstance(outcome, Lottery) else [(1, outcome)]
    yield from (kind.size_of(each) for p, each in parts if p)


# --------------------------------------------------------------------------------------------------
# A mechanism's chance of each edge on one profile: by listing the coins, or by sampling them.


EdgeChances = dict[Edge, Fraction]
CONFIDENCE = 0.95


@dataclass
class WelfareRunner:
    """Runs a rule for a goal.

    Attributes:
        floats: whether the rule stated a lottery in floating-point numbers.
    """

    guard: Guard
    goal: Goal
    check_size: SizeCheck
    floats: bool = False

    def tick(self) -> None:
        """Enforce the limits, during work that runs no mechanism."""
        if self.guard.due:
            self.guard.tick()

    def edges(self, result: Result) -> Iterable[tuple[Edge, Fraction | int]]:
        """Each edge of a result, the lower agent first, with its chance."""
        self.check_size(result)
        outcome, bundles = result
        if not isinstance(outcome, Lottery):
            return [((a, b) if a < b else (b, a), 1) for a, b in self.goal.edges_of(outcome)]
        self.floats = self.floats or not outcome.exact
        return [((a, b), p) for a, held in enumerate(bundles) for b, p in shares_of(held) if a < b]

    def listed(self, prefs: PreferenceSource, most: int | None) -> tuple[EdgeChances, int] | None:
        """Exact chances and the number of ways the coins can fall; None if that is above `most`."""
        totals: dict[Fraction, Counter[Edge]] = defaultdict(Counter)
        ways = 0
        try:
            for p, result in coin_paths(self.guard, prefs, most):
                if self.guard.seed_used:
                    return None
                _tally(totals[p], self.edges(result))
                ways += 1
        except TooManyPathsError:
            return None
        chances: EdgeChances = defaultdict(Fraction)
        for p, counts in totals.items():
            for edge, count in counts.items():
                chances[edge] += p * count
        return chances, ways

    def draws(self, prefs: PreferenceSource, seed: int, samples: int) -> Iterator[Result]:
        """Runs on independent coins. Different seeds share none."""
        for number in range(samples):
            yield self.guard.run(prefs, CoinSequence(seed=seed * 1_000_000_007 + number))

    def estimated(self, prefs: PreferenceSource, seed: int, samples: int) -> EdgeChances:
        """How often each edge came up."""
        counts: Counter[Edge] = Counter()
        for result in self.draws(prefs, seed, samples):
            _tally(counts, self.edges(result))
        return {edge: Fraction(count) / samples for edge, count in counts.items()}


def _tally(counts: Counter[Edge], edges: Iterable[tuple[Edge, Fraction | int]]) -> None:
    for edge, chance in edges:
        counts[edge] += chance  # type: ignore[assignment]


def by_place(goal: Goal, chances: EdgeChances) -> Chances:
    return Chances.of(chances.get(edge, 0) for edge in goal.edges)


def confidence_interval(values: list[Fraction], ceiling: Fraction) -> tuple[float, float]:
    """A 95% interval for the mean of independent samples that lie from 0 to about `ceiling`.

    It is Student's interval, widened where needed to allow for a result so rare that no sample
    showed it. Without that, equal samples would claim certainty.
    """
    count, floats = len(values), [float(value) for value in values]
    mean, unseen = statistics.fmean(floats), 1 - ((1 - CONFIDENCE) / 2) ** (1 / count)
    margin = _student(count - 1) * statistics.stdev(floats) / math.sqrt(count) if count > 1 else 0
    below, above = max(margin, unseen * mean), max(margin, unseen * (float(ceiling) - mean))
    return max(0.0, mean - below), mean + above


def _student(freedom: int) -> float:
    """The quantile of Student's distribution, by the Cornish-Fisher series."""
    z = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)


# --------------------------------------------------------------------------------------------------
# The measurement


# After a stop: how long each of the two ways to finish may still take.
GRACE_SECONDS = 1.0


def most_paths(agents: int) -> int:
    """In how many ways the coins may fall and still be listed."""
    return max(4, min(50_000, 5_000_000 // agents**2))


def default_samples(agents: int) -> int:
    return max(30, min(10_000, 5_000_000 // agents**2))


@dataclass(frozen=True)
class MeasureSettings:
    """How hard to try: `insist` lifts the limits on listing coins and on exact optima.

    Coins are listed in at least `paths` ways before they are sampled instead.
    """

    insist: bool = False
    samples: int | None = None
    seed: int = 0
    paths: int = 0


def measure(
    runner: WelfareRunner, profile: Profile, weights: Matrix, effort: MeasureSettings
) -> RatioMeasurement:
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
    return RatioMeasurement(profile, weights, best, welfare, stopped)


def _welfare(runner: WelfareRunner, result: Result, weights: Matrix) -> Fraction:
    edges = runner.edges(result)
    if isinstance(result[0], Lottery):
        return sum((p * exact(weights[a][b]) for (a, b), p in edges), Fraction(0))
    return weight_of((edge for edge, _ in edges), weights)


def _hasty_samples(
    runner: WelfareRunner, profile: Profile, weights: Matrix, seed: int
) -> list[Fraction]:
    end, values = time.monotonic() + GRACE_SECONDS, []
    with Guard(runner.guard.rule, Limits(memory=1 << 62)) as guard:
        fresh = dataclasses.replace(runner, guard=guard)
        for result in fresh.draws(profile, seed, default_samples(profile.market.size)):
            values.append(_welfare(fresh, result, weights))
            if time.monotonic() > end:
                break
    return values


def _hasty_optimum(runner: WelfareRunner, weights: Matrix) -> Optimum:
    small = runner.goal.market.size <= 30
    solve = optimum(runner.goal, weights, seconds=GRACE_SECONDS) if small else None
    return solve or bounded_optimum(runner.goal, weights)
