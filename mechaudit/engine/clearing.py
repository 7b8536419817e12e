"""Conditional clearing: an answer for an agent whose lies are too many to try. It is no proof.

The *condition* is that whatever a report wins for an agent is also won by *naming* that option:
alone, or first if lists must be full. Deferred acceptance, Boston and top trading cycles all meet
it. Under such a rule, a student who holds her third choice names her first and then her second. If
she wins neither, no other list would. That takes two runs, in a market of any size.

The rule is a black box, so the condition can only be tested: on the runs of the audit itself, and
on small markets of the same kind, where an agent makes every report that it can. One report that
wins what naming does not, anywhere, and nobody is cleared on the condition. It is asked of one draw
of the coins at a time, and only of agents who hold one partner at most.
"""

import contextlib
import time
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import permutations

from mechaudit.engine.gain import as_shares
from mechaudit.engine.misreports import Lie, most_partners
from mechaudit.engine.task import Task
from mechaudit.engine.verdict import final_plan, with_less_time
from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import MechauditError
from mechaudit.model.lottery import Shares
from mechaudit.model.market import Capacities, Market, Quotas
from mechaudit.model.phrases import counted
from mechaudit.model.profile import Profile
from mechaudit.results.scope import CONDITION, ScopeClause
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import silenced
from mechaudit.usercode.rule import CoinSequence, Rule

# The sizes of the small markets: the side that lies, and the other. A pool has the first size.
SIZES = ((2, 2), (3, 2), (3, 3), (4, 3), (4, 4), (6, 5))
# Of each size, markets are drawn until there are so many, or they have taken so many runs.
MARKETS_PER_SIZE, RUNS_PER_SIZE = 60, 1_200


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


def clause(market: Market, agents: Collection[int], small: int, draws: int | None) -> ScopeClause:
    """The condition, how it was tested, and the draws that it speaks of if the rule is random."""
    ways = {"alone" if market.may_report_fewer(agent) else "first" for agent in agents}
    tested = f"on every report of an agent in {small:,} small markets, and on this audit's runs"
    if not small:
        tested = "only on this market, since the rule does not run on small ones of its kind"
    text = (
        "conditionally cleared, which is no proof, means no gain"
        f"{on_draws(draws)} on the condition that whatever a report wins is also won by naming "
        f"that option {' or '.join(sorted(ways))}: that was tested {tested}"
    )
    return ScopeClause(CONDITION, text)


def on_draws(draws: int | None) -> str:
    if draws is None:
        return ""
    return " on this one draw" if draws == 1 else f" on any of these {counted(draws, 'draw')}"


def small_markets_passed(task: Task, agents: Collection[int]) -> int | None:
    """In how many small markets the condition holds on the sides of `agents`; None if one fails it.

    A size that the rule refuses, or on which it raises, counts no further.
    """
    passed, rng, start = 0, SearchRandom(task.settings.seed), time.monotonic()
    failed = False
    for right in sorted({agent >= task.market.n for agent in agents}):
        for size in SIZES:
            left = with_less_time(task, time.monotonic() - start)
            with contextlib.suppress(MechauditError), silenced():
                for holds in _tests(left, size[::-1] if right else size, right, rng):
                    failed, passed = not holds, passed + holds
            if failed:
                return None
    return passed


def _tests(task: Task, size: tuple[int, int], right: bool, rng: SearchRandom) -> Iterator[bool]:
    """For each market of this size, whether the condition holds for one agent in it."""
    rule = _small_rule(task, *size)
    market = rule.market
    side = market.right if right else market.left
    liars = [agent for agent in side if most_partners(market, agent) == 1]
    with Guard(rule, task.limits, plan=final_plan(task)) as guard:
        for _ in range(MARKETS_PER_SIZE if liars else 0):
            agent, profile = rng.choice(liars), _drawn_profile(market, rng)
            coins = CoinSequence(seed=rng.randrange(2**31))
            runs = {
                report: as_shares(guard.run(profile.with_report(agent, report), coins)[1][agent])
                for report in _reports(market, agent)
            }
            # Where lists are full, naming keeps the true order of the rest, and that can be any.
            truths = [()] if market.may_report_fewer(agent) else runs
            holds = not any(contradicts(market, agent, truth, runs) for truth in truths)
            yield holds
            if not holds or guard.runs >= RUNS_PER_SIZE:
                return


def _small_rule(task: Task, n: int, m: int) -> Rule:
    """The rule among the first few agents. If any has several seats, the first has two."""
    whole, names = task.market, task.rule().names
    n, m = min(n, whole.n), min(m, whole.m)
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
