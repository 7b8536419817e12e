"""Which audits a table can serve, what it would cost, and the refusal of one out of reach.

The calls are the product of the agents' numbers of reports, times the ways for the coins to fall.
Five agents who rank five houses have 120^5, or 2.5e10, profiles. One call is timed, and a proof is
refused if it would take over a day or not fit in memory. An estimate decides only whether to start,
and never a verdict. Nothing here loads numpy, so that a small audit starts quickly.
"""

import math
import os
import random
import time
from dataclasses import dataclass

from mechaudit.engine.explorer import Explorer
from mechaudit.engine.task import Task
from mechaudit.engine.tuning import TUNING
from mechaudit.model.errors import TooLargeError
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile, Rankings
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import default_memory_limit
from mechaudit.usercode.series import CoinScript, Series

# --------------------------------------------------------------------------------------------------
# Which audits a table can serve, and how large it would be


# Lies are judged on each set of options, and each axis is held as a list of reports.
MOST_OPTIONS, MOST_REPORTS = 10, 120_000


def runs_every_profile(task: Task) -> bool:
    """Whether a proof calls the rule on each profile of reports, by whatever search.

    Honest opponents leave most profiles out of the scope, and the rule may fail on those. But if
    items rank nobody, all lists that are not cut short by a cap are honest.
    """
    every = not task.honest or (task.market.kind.items and task.market.max_list is None)
    return task.mechanism.plain and task.instance is None and every


def has_short_axes(market: Market) -> bool:
    return all(
        len(market.options(agent)) <= MOST_OPTIONS and report_count(market, agent) <= MOST_REPORTS
        for agent in market.reporters
    )


def takes_orbits(task: Task) -> bool:
    """Whether a table can be filled from one profile of each orbit."""
    market = task.market
    if not runs_every_profile(task) or not has_short_axes(market):
        return False
    counts = [report_count(market, agent) for agent in market.reporters]
    left = math.factorial(market.n) if task.settings.assume_symmetric != "right" else 1
    right = math.factorial(market.m) if task.settings.assume_symmetric != "left" else 1
    sifted = TUNING.least_table_calls <= math.prod(counts) <= TUNING.most_sifted
    return sifted and left * right * sum(counts) <= TUNING.most_renamed


def report_lengths(market: Market, agent: int) -> range:
    """Longest first."""
    longest = len(market.form(agent, market.options(agent)))
    return range(longest, -1 if market.may_report_fewer(agent) else longest - 1, -1)


def report_count(market: Market, agent: int) -> int:
    if (lists := market.domain_lists(agent)) is not None:
        return len(lists)
    options = len(market.options(agent))
    return sum(math.perm(options, length) for length in report_lengths(market, agent))


def log_profiles(task: Task) -> float:
    """The decimal logarithm of the number of profiles to run, or a little less."""
    market = task.market
    sides = [[a for a in market.reporters if (a < market.n) == left] for left in (True, False)]
    every = sum(len(side) * math.log10(report_count(market, side[0])) for side in sides if side)
    return every - sum(math.log10(math.factorial(len(chain))) for _, chain in task.chains)


# --------------------------------------------------------------------------------------------------
# The estimate


DAY = 86_400
# Joining the slices holds about four copies of a number that mostly fits one byte.
BYTES_PER_CALL = 4
# A cluster is taken to have this many cores.
CLUSTER = 1_000
# Calls are timed in groups of this size, for about so many seconds.
TIMED_CALLS, TIMED_SECONDS = 50, 0.05
_TIMES = (("years", 365 * DAY), ("days", DAY), ("hours", 3_600), ("minutes", 60), ("seconds", 1))
_SIZES = (("TB", 10**12), ("GB", 10**9), ("MB", 10**6), ("kB", 10**3))


@dataclass(frozen=True)
class Cost:
    """An estimate. Large markets outgrow a float, so `calls` and `ways` are decimal logarithms.

    Attributes:
        ways: in how many the coins can fall, by the first profile's first draws.
        seconds: what one call takes.
    """

    task: Task
    calls: float
    ways: float
    seconds: float

    @classmethod
    def of(cls, task: Task, guard: Guard, first: Profile, seed: int) -> "Cost":
        coins, start = Explorer(task.market, seed=seed), time.perf_counter()
        with guard.uncounted():
            guard.explore(first, task.pinned_coins() or coins)
            ways = sum(math.log10(len(fork.split.answers)) for fork in coins.forks)
            cost = cls(task, log_profiles(task) + ways, ways, time.perf_counter() - start)
            if cost.fits_a_day and cost.fits_memory:
                return cost
            return cls(task, cost.calls, ways, _seconds_a_call(guard, seed, cost.seconds))

    @property
    def _cores(self) -> int:
        settings = self.task.settings
        every = os.cpu_count() or 1
        return CLUSTER if settings.scheduler else every if settings.jobs == -1 else settings.jobs

    @property
    def _memory(self) -> int:
        return self.task.limits.memory or default_memory_limit()

    @property
    def fits_a_day(self) -> bool:
        return self.calls + math.log10(self.seconds) <= math.log10(DAY * self._cores)

    @property
    def fits_memory(self) -> bool:
        """A lone liar's lies all lie within blocks, so no table is kept."""
        needed = self.calls + math.log10(BYTES_PER_CALL)
        return len(self.task.agents) == 1 or needed <= math.log10(self._memory)

    def refusal(self) -> TooLargeError:
        seconds = self.calls + math.log10(self.seconds / self._cores)
        cores = "one core" if self._cores == 1 else f"{self._cores:,} cores"
        needs = f"about {_amount(seconds, _TIMES)} on {cores}"
        if not self.fits_memory:
            needs += f", and {_amount(self.calls + math.log10(BYTES_PER_CALL), _SIZES)} of memory"
            needs += f" where {_amount(math.log10(self._memory), _SIZES)} are allowed"
        each = "each profile" + " and each way for its coins to fall" * bool(self.ways)
        return TooLargeError(
            f"a proof calls a plain function on {each}: here {_number(self.calls)} calls, which "
            f"would take {needs}. A quick sample found no lie. Instead: {'; '.join(self._advice())}"
        )

    def _advice(self) -> list[str]:
        advice = ["take a smaller size, or drop --exhaustive to sample this one"]
        if self.calls + math.log10(self.seconds) <= math.log10(DAY * CLUSTER):
            if not self.fits_a_day:
                advice.append("use more cores, with --jobs or --scheduler")
            if not self.fits_memory:
                advice.append("raise --memory, or prove it for one agent at a time with --agents")
        if not self.task.settings.assume_symmetric and self.task.market.domain is None:
            advice.append("add --assume-symmetric, if the rule pays no heed to names")
        return [
            *advice,
            "rewrite the rule to ask questions of `prefs`, so that one run covers many profiles",
            "or add --timeout to search for that long all the same",
        ]


def _seconds_a_call(guard: Guard, seed: int, guarded: float) -> float:
    """On random profiles, in series. `guarded` is the time of a run and its repetition."""
    market, rng = guard.rule.market, random.Random(0)

    def profile() -> Rankings:
        lists = ((market.domain_lists(agent), market.options(agent)) for agent in market.agents)
        drawn = (rng.choice(own) if own else rng.sample(x, len(x)) for own, x in lists)
        return Profile(market, drawn).reports

    count = max(1, min(TIMED_CALLS, int(TIMED_SECONDS / guarded)))
    profiles, series = [profile() for _ in range(count)], Series(guard)
    script = CoinScript((), seed)
    script.learn(guard, Profile(market, profiles[0]))
    times: list[float] = []
    while len(times) < 3 and sum(times) * count < TIMED_SECONDS:
        start = time.perf_counter()
        calls = len(series.unchecked(iter(profiles), script))
        times.append((time.perf_counter() - start) / calls)
    return min(times)


def _amount(logarithm: float, units: tuple[tuple[str, int], ...]) -> str:
    """In the largest unit of which there are two or more."""
    name, size = next((x for x in units if logarithm >= math.log10(2 * x[1])), units[-1])
    return f"{_number(logarithm - math.log10(size))} {name}"


def _number(logarithm: float) -> str:
    if logarithm < 9:
        return f"{max(1, round(10**logarithm)):,}"
    return f"{10 ** (logarithm % 1):.1f}e{int(logarithm)}"
