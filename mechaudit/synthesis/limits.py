"""The limits of a synthesis: its time, and the sizes that it takes on.

Profiles grow as (m!)**n: three agents who rank three items have 216, and four who rank four have
331,776. So a question is measured by formula before anything is listed, and one with no hope of an
answer is refused. A search that starts calls `tick` often. When it is stopped, the verdict is
`incomplete`, with the phase and the counts that were reached.
"""

import math
import time
from collections.abc import Callable

from mechaudit.model.clock import Clock
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.results.synthesis import SynthesisSpec

_REPORT_SECONDS = 0.1


class SearchStoppedError(Exception):
    """The search cannot go on. The message says why, and the verdict is `incomplete`."""


class SynthesisClock(Clock):
    """`tick` reports progress, and raises `OutOfTimeError` once the time is up.

    Attributes:
        doing: the present phase, in words.
        searched: the most profiles that were looked at together.
        met: the most profiles on which some rule was seen to meet the demands.
    """

    def __init__(
        self, timeout: float | None = None, progress: Callable[[float, str], None] | None = None
    ) -> None:
        super().__init__(timeout)
        self.doing, self.done = "listing outcomes", 0.0
        self.searched = self.met = 0
        self.timed = timeout is not None
        self._progress, self._next_report = progress, 0.0

    def begin(self, doing: str, done: float = 0.0) -> None:
        self.doing, self.done = doing, done
        self.tick()

    def tick(self) -> None:
        self.check()
        self.tell(self.done)

    def tell(self, done: float) -> None:
        if self._progress is not None and time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _REPORT_SECONDS
            self._progress(done, self.doing)


# --------------------------------------------------------------------------------------------------
# How large a question is


# The most profiles in one formula or linear program, and the most of their outcomes in all.
MOST_SURE, MOST_MIXED = (50_000, 2_000_000), (5_000, 300_000)
# Past this many profiles, only a time limit makes it look for a small impossible set.
MOST_UNASKED = 2 * 10**7
MOST_OUTCOMES, MOST_OPTIONS = 5_000, 7
_MOST_COUNTED = 40


def profile_count(market: Market) -> int:
    """How many profiles a rule must answer."""
    return math.prod(_report_count(market, agent) for agent in market.reporters)


def _report_count(market: Market, agent: int) -> int:
    options = market.options(agent)
    if domain := market.domain_of(agent):
        return domain.count(options, market.may_omit(agent))
    longest = len(market.form(agent, options))
    shortest = 0 if market.may_report_fewer(agent) else longest
    return sum(math.perm(len(options), length) for length in range(shortest, longest + 1))


def outcome_count(demands: SynthesisSpec) -> int:
    """With capacities or quotas, at most so many."""
    return sum(demands.kind.count(demands.market, size) for size in demands.sizes())


def most_together(demands: SynthesisSpec) -> int:
    """The most profiles that are solved at once."""
    profiles, cells = MOST_MIXED if demands.lottery else MOST_SURE
    return min(profiles, cells // len(demands.outcomes()))


def figure(count: int) -> str:
    """A count, rounded if it is long.

    >>> figure(46656), figure(120**6)
    ('46,656', '3.0e12')
    """
    exponent = math.log10(count)
    return f"{count:,}" if exponent < 12 else f"{10 ** (exponent % 1):.1f}e{int(exponent)}"


def require_small(demands: SynthesisSpec, timed: bool) -> None:
    """Refuse a question that has no hope of an answer."""
    market = demands.market
    if market.size > _MOST_COUNTED:
        raise _too_large(f"{market.size:,} agents", "Try n=4")
    profiles, outcomes = profile_count(market), outcome_count(demands)
    size = f"{figure(profiles)} profiles with up to {figure(outcomes)} outcomes each"
    options = max(len(market.options(agent)) for agent in market.reporters)
    listable = options <= MOST_OPTIONS and outcomes <= 10 * MOST_OUTCOMES
    if not listable or len(demands.outcomes()) > MOST_OUTCOMES:
        raise _too_large(size, "Use a smaller market")
    if profiles <= (most := most_together(demands)):
        return
    size += f", and a rule can be found for at most {most:,} such profiles"
    if demands.weights is not None or not demands.required:
        raise _too_large(size, "Use a smaller market")
    if profiles > MOST_UNASKED and not timed:
        remedy = "Use a smaller market, or add --timeout to look only for an impossibility"
        raise _too_large(size, remedy)


def _too_large(size: str, remedy: str) -> InputError:
    return InputError(f"the question is too large: it has {size}. {remedy}")
