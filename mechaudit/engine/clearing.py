"""Conditional clearing: an answer for an agent whose lies are too many to try. It is no proof.

The *condition* is that whatever a report wins for an agent is also won by *naming* that option:
alone, or first if lists must be full. Deferred acceptance, Boston and top trading cycles all meet
it. Under such a rule, a student who holds her third choice names her first and then her second. If
she wins neither, no other list would. That takes two runs, in a market of any size.

The rule is a black box, so the condition can only be tested: on the runs of the audit itself, and
on small markets of the same kind. In the smallest, the explorer covers every profile. In larger
ones, which are drawn at random, one agent makes every report that it can. One report that wins what
naming does not, anywhere, and nobody is cleared on the condition. It is asked of one draw of the
coins at a time, and only of agents who hold one partner at most.
"""

import contextlib
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import permutations

from mechaudit.engine.explorer import Explorer, PartlyOpenPreferences
from mechaudit.engine.gain import as_shares
from mechaudit.engine.misreports import Lie, most_partners
from mechaudit.engine.task import Task
from mechaudit.engine.trials import WatchedCoins
from mechaudit.engine.verdict import final_plan, with_less_time
from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import MechauditError
from mechaudit.model.lottery import Shares, shares_of
from mechaudit.model.market import Capacities, Market, Quotas
from mechaudit.model.phrases import counted
from mechaudit.model.preferences import Preferences
from mechaudit.model.profile import Profile
from mechaudit.results.scope import CONDITION, ScopeClause
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import silenced
from mechaudit.usercode.rule import CoinSequence, Rule

# The sizes of the small markets: the side that lies, and the other. A pool has the first size.
SIZES = ((2, 2), (3, 2), (2, 3), (3, 3), (4, 3), (4, 4), (6, 5))
# Of each size, markets are drawn until there are so many, or they have taken so many runs.
MARKETS_PER_SIZE, RUNS_PER_SIZE = 60, 1_200
# Every profile of a size is covered if that takes at most so many runs, and for a large audit more.
RUNS_IN_FULL, MORE_PER_AGENT, MOST_IN_FULL = 3_000, 50, 20_000
# Each step up takes some twenty times the runs, so none is tried above a size that took so many.
RUNS_TO_GO_ON = 700


def obstacle(market: Market) -> str | None:
    """What the market has and the small ones would lack, so that nobody is cleared this way."""
    others = (each.noun for each in market.constraints if type(each) not in (Capacities, Quotas))
    return "domain" if market.domain else next(others, None)


def naming(market: Market, agent: int, truth: Lie, option: int) -> Lie:
    """The report that, by the condition, wins `option` if any does."""
    if market.may_report_fewer(agent):
        return (option,)
    return (option, *(other for other in truth if other != option))


def contradicts(market: Market, agent: int, truth: Lie, runs: Mapping[Lie, Shares]) -> bool:
    """Whether, among what these reports got on one draw, one won what naming it did not."""
    return any(
        runs.get(naming(market, agent, truth, option), won) != won
        for won in set(runs.values())
        for option, _ in won
    )


def clause(market: Market, agents: Collection[int], tested: str, draws: int | None) -> ScopeClause:
    """The condition, how it was tested, and the draws that it speaks of if the rule is random."""
    ways = {"alone" if market.may_report_fewer(agent) else "first" for agent in agents}
    text = (
        "condition: whatever a list wins is also won by naming that option "
        f"{' or '.join(sorted(ways))}. If so, the conditionally cleared cannot gain"
        f"{on_draws(draws)}. That is no proof: it was tested {tested}"
    )
    return ScopeClause(CONDITION, text)


def on_draws(draws: int | None) -> str:
    if draws is None:
        return ""
    return " on this one draw" if draws == 1 else f" on any of these {counted(draws, 'draw')}"


class SmallMarkets:
    """The test of the condition on small markets, for the sides of `agents`.

    A size that the rule refuses, or on which it raises, counts no further.
    """

    def __init__(self, task: Task, agents: Collection[int]) -> None:
        self._task, self._start = task, time.monotonic()
        self._sides = sorted({agent >= task.market.n for agent in agents})
        self._kind = _kind_of(task, self._sides)
        self._rng = SearchRandom(task.settings.seed)
        self._covered: list[str] = []
        self._dear: list[tuple[int, int]] = []
        self._drawn, self._random = 0, False

    def pass_all(self) -> bool:
        whole = self._task.market
        turned = (size[::-1] if right else size for size in SIZES for right in self._sides)
        sizes = dict.fromkeys((min(n, whole.n), min(m, whole.m)) for n, m in turned)
        return all(self._passes(n, m, test) for n, m in sizes for test in (self._all, self._some))

    def described(self) -> str:
        """What has been tested, for the scope."""
        some = f"every report of one agent in {self._drawn:,} random small markets"
        tests = [f"every profile at {', '.join(self._covered)}"] * bool(self._covered)
        if not (tests := tests + [some] * bool(self._drawn)):
            return "only on this market, since the rule does not run on small ones of its kind"
        text = f"on this audit's runs, and on {' and '.join(tests)}"
        if self._kind.short_side != self._task.market.short_side:
            text += f", with short lists only for {self._kind.noun(self._kind.short_side)}s"
        return text + ", each on one draw" * self._random

    def _passes(self, n: int, m: int, test: Callable[[Guard, list[int]], bool]) -> bool:
        task = with_less_time(self._task, time.monotonic() - self._start)
        with contextlib.suppress(MechauditError), silenced():
            rule = _small_rule(task, self._kind, n, m)
            side = (x for x in rule.market.agents if (x >= n) in self._sides)
            liars = [x for x in side if most_partners(rule.market, x) == 1]
            with Guard(rule, task.limits, plan=final_plan(task)) as guard:
                return not liars or test(guard, liars)
        return True

    def _all(self, guard: Guard, liars: list[int]) -> bool:
        """Every profile, as far as that is affordable."""
        market, coins = guard.rule.market, WatchedCoins(seed=self._task.settings.seed)
        if any(n <= market.n and m <= market.m for n, m in self._dear):
            return True
        most = min(MOST_IN_FULL, RUNS_IN_FULL + MORE_PER_AGENT * self._task.market.size)
        holds = _holds_on_every_profile(guard, liars, coins, most)
        self._random |= coins.used
        self._dear += [(market.n, market.m)] * (guard.runs > RUNS_TO_GO_ON)
        self._covered += [_size_of(market)] * bool(holds)
        return holds is not False

    def _some(self, guard: Guard, liars: list[int]) -> bool:
        """Random profiles, each with every report of one liar, and with new coins."""
        market, rng = guard.rule.market, self._rng
        needless = _size_of(market) in self._covered and not self._random
        for _ in range(0 if needless else MARKETS_PER_SIZE):
            agent, profile = rng.choice(liars), _drawn_profile(market, rng)
            coins = WatchedCoins(seed=rng.randrange(2**31))
            runs = {
                report: as_shares(guard.run(profile.with_report(agent, report), coins)[1][agent])
                for report in _reports(market, agent)
            }
            if any(contradicts(market, agent, truth, runs) for truth in _truths(market, agent)):
                return False
            self._drawn, self._random = self._drawn + 1, self._random or coins.used
            if guard.runs >= RUNS_PER_SIZE:
                break
        return True


def _kind_of(task: Task, sides: list[bool]) -> Market:
    """If a side that does not lie has full lists here, it has them in the small markets too."""
    assert task.instance is not None
    market, lists = task.market, task.instance.rankings
    silent, lying = (market.left, "right") if sides[0] else (market.right, "left")
    both_short = market.bipartite and market.incomplete and not market.short_side
    full = all(len(lists[x]) == len(market.options(x)) for x in silent)
    narrower = both_short and full and len(sides) == 1 and not market.kind.items
    return replace(market, short_side=lying) if narrower else market


def _size_of(market: Market) -> str:
    return f"{market.n}×{market.m}" if market.bipartite else f"n={market.n}"


def _truths(market: Market, agent: int) -> Iterable[Lie]:
    """Where lists are full, naming keeps the true order of the rest, and that can be any."""
    return [()] if market.may_report_fewer(agent) else _reports(market, agent)


def _holds_on_every_profile(
    guard: Guard, liars: list[int], coins: CoinSequence, most: int
) -> bool | None:
    """Whether the condition holds for each liar; None if `most` runs do not settle it.

    An execution is one run on open reports, and then one for each liar, who names what it has won
    while the others' reports stay the same. So the executions cover every such pair of profiles.
    """
    market = guard.rule.market
    explorer = Explorer(market, any_reports=True)
    namings = {
        (agent, option): sorted({naming(market, agent, x, option) for x in _truths(market, agent)})
        for agent in liars
        for option in market.options(agent)
    }
    while guard.runs < most:
        bundles = guard.run(_OpenReports(explorer), coins)[1]
        for agent in liars:
            for option, _ in shares_of(bundles[agent]):
                for report in namings[agent, option]:
                    named = guard.run(_OpenReports(explorer, agent, report), coins)[1]
                    if named[agent] != bundles[agent]:
                        return False
        guard.finish(explorer)
        if not explorer.advance():
            return True
    return None


@dataclass(frozen=True)
class _OpenReports:
    """One run within the explorer's execution, in which `agent`, if any, makes `report`."""

    explorer: Explorer
    agent: int | None = None
    report: Lie = ()

    def preferences(self) -> Preferences:
        lazy, market = self.explorer.preferences(), self.explorer.market
        if self.agent is None:
            return lazy
        known = Profile(market, [()] * market.size).with_report(self.agent, self.report)
        others = tuple(x for x in market.agents if x != self.agent)
        return PartlyOpenPreferences(known, others, lazy)

    def profile(self) -> Profile:
        drawn = self.explorer.profile()
        return drawn if self.agent is None else drawn.with_report(self.agent, self.report)

    def finish(self) -> None:
        """The execution goes on."""


def _small_rule(task: Task, whole: Market, n: int, m: int) -> Rule:
    """The rule among the first few agents. If any has several seats, the first has two."""
    names = task.rule().names
    market = replace(whole, n=n, m=m, constraints=(), given_side="")
    if n > m and max(whole.capacities, default=1) > 1:
        market = market.amended(Capacities((2, *[1] * (m - 1))))
    if max(whole.quotas, default=1) > 1:
        market = market.amended(Quotas((2, *[1] * (n - 1))))
    return Rule(task.mechanism, market, task.params, (*names[:n], *names[whole.n :][:m]))


def _drawn_profile(market: Market, rng: SearchRandom) -> Profile:
    """Half of the lists that may be short are cut."""
    lists = [rng.sample(each, len(each)) for each in map(market.options, market.agents)]
    for agent in filter(market.may_omit, market.reporters):
        del lists[agent][rng.randint(1, 2 * len(lists[agent])) :]
    return Profile(market, lists)


def _reports(market: Market, agent: int) -> Iterator[Lie]:
    options = market.options(agent)
    longest = min(market.cap(agent) or len(options), len(options))
    for length in range(0 if market.may_report_fewer(agent) else longest, longest + 1):
        yield from permutations(options, length)
