"""What a plain function's proof would take, and the refusal of one that is out of reach."""

import math
import os
import random
import time
from dataclasses import dataclass

from mechaudit.audit.task import Task
from mechaudit.explore.explorer import Explorer
from mechaudit.model.errors import TooLargeError
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.truthful.table.scope import log_profiles
from mechaudit.usercode.coin_script import CoinScript
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.memory import default_memory_limit
from mechaudit.usercode.series import Series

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
        if not self.task.settings.assume_symmetric:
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
        lists = (market.options(agent) for agent in market.agents)
        return Profile(market, [rng.sample(each, len(each)) for each in lists]).reports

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
