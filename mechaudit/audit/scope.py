"""The scope of an audit's verdict: the one place that lists its clauses."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from mechaudit.audit.chance_scope import coin_clauses
from mechaudit.audit.given_scope import given_clauses
from mechaudit.audit.search import Findings
from mechaudit.audit.task import Task
from mechaudit.model.market import Market
from mechaudit.model.phrases import some
from mechaudit.results.scope import COUNTED, LIARS, ScopeClause, only
from mechaudit.usercode.chance.ledger import RandomnessState
from mechaudit.usercode.parameters import params_to_json


def scope_clauses(
    task: Task, found: Findings, expectation: bool, seeds: int | None, chance: RandomnessState
) -> tuple[ScopeClause, ...]:
    """What was searched. "All" and "every" are kept for a search that ran to its end.

    `seeds` is how many seeds stood in for chance that cannot be enumerated, if there was any.
    """
    ending = _ending(task, found)
    whole = task.settings.exhaustive and not ending
    done = dataclasses.replace(task, settings=dataclasses.replace(task.settings, exhaustive=whole))
    coverage = task.asked.coverage(done, _who(task, "the agents" if ending else "every agent"))
    coverage += ", until one pays" * bool(whole and found.cases)
    screened = found.tried is not None and found.tried.screened
    coins = _coins(task, whole, expectation and not screened, seeds, bool(chance.entropy))
    notion = "expectation" if expectation else "universal"
    clauses = [
        ScopeClause("market", _size(task)),
        ScopeClause("profiles", _profiles(task, whole)),
        *given_clauses(task),
        ScopeClause("property", coverage),
        *_agent_clauses(task),
        *coin_clauses(coins, chance, task.settings.coins is not None),
        ScopeClause("notion", f"notion {notion}, {_opponents(task)}"),
        ScopeClause("ending", ending),
    ]
    return tuple(clause for clause in clauses if clause.text or clause.brief)


def _agent_clauses(task: Task) -> Iterator[ScopeClause]:
    """Who is left out, and what the others cannot lie about."""
    market, agents, labels = task.market, task.stands_for or task.agents, task.rule().labels
    if task.asked.has_liars:
        yield ScopeClause(LIARS, "", only(market, agents, labels, "lie"))
        if any(market.capacity(agent) > 1 for agent in agents):
            yield ScopeClause("lies", "lies about capacity are not covered")
        return
    given = market.fixed and agents == market.reporters
    why = f"the {market.fixed} side's lists are given, so it counts only if --agents names it"
    yield ScopeClause(COUNTED, why if given else "", only(market, agents, labels, "count"))


def _ending(task: Task, found: Findings) -> str:
    if found.cases and not task.every_liar:
        return "stopped at the first witness"
    return "cut short" if found.stopped else ""


def _opponents(task: Task) -> str:
    if task.honest:
        return "honest opponents"
    return "any opponents" if task.instance is None else "opponents as in the instance"


def _size(task: Task) -> str:
    market = task.market
    words = [f"{market.problem}, n={market.n}" + (f", m={market.m}" if market.bipartite else "")]
    words += [f"{name}={value}" for name, value in params_to_json(task.params).items()]
    if any(seats != 1 for seats in market.capacities):
        words.append(f"capacities {some([str(seats) for seats in market.capacities], ',')}")
    return ", ".join([*words, *["full lists"] * (not market.incomplete), *market.conditions()])


def _profiles(task: Task, whole: bool) -> str:
    if task.instance is not None:
        weighed = task.asked.by_weights and task.instance.weights is not None
        judged = "its weights" if weighed else "its rankings"
        return f"1 profile, pinned by the instance and judged by {judged}"
    if not task.settings.exhaustive:
        return "sampled profiles" + (" that distinct weights induce" if task.honest else "")
    total = _count(task.market, task.market.reporters)
    if task.honest:
        which = "every profile" if whole else "some profiles"
        return f"{which} that distinct symmetric weights induce, out of {total}"
    lists = " of strict lists" if task.market.max_list is None else " of strict true lists"
    side = {"left": " on the right", "right": " on the left", "": ""}[task.market.fixed]
    return f"{'all' if whole else 'some of the'} {total} profiles{lists}{side}"


def _who(task: Task, everyone: str) -> str:
    market, names = task.market, task.rule().labels
    agents = task.stands_for or task.agents
    if agents == market.agents:
        return everyone
    if agents in (market.left, market.right):
        return f"{everyone} on the {'left' if agents == market.left else 'right'}"
    return some([names[agent] for agent in agents], ", ")


def _coins(task: Task, whole: bool, expectation: bool, seeds: int | None, entropy: bool) -> str:
    if entropy and task.settings.exhaustive:
        return "not every coin: no seed fixes some of its chance"
    if task.settings.coins is not None:
        return f"coins pinned to seed {task.settings.coins}"
    if task.lots_sampled:
        return "not every coin: they were sampled with the lots"
    if seeds is not None and task.settings.exhaustive:
        return f"not every coin: chance that cannot be enumerated was fixed by {seeds} seed(s)"
    if expectation:
        return "averaged over the coins"
    if whole:
        return "every coin sequence"
    return "some coin sequences" if task.settings.exhaustive else "sampled coins"


def _count(market: Market, agents: Sequence[int]) -> str:
    """How many ways these agents can rank: exact if short, else like 4.2e29."""
    left = sum(agent < market.n for agent in agents)
    each = [
        (_reports(market.m or market.n - 1, market.may_omit(0)), left),
        (_reports(market.n, market.may_omit(market.n)), len(agents) - left),
    ]
    exponent = sum(math.log10(reports) * count for reports, count in each)
    if exponent < 12:
        return f"{math.prod(reports**count for reports, count in each):,}"
    leading, carry = f"{10 ** (exponent % 1):.1e}".split("e")
    return f"{leading}e{int(exponent) + int(carry)}"


def _reports(options: int, incomplete: bool) -> int:
    if not incomplete:
        return math.factorial(options)
    return sum(math.perm(options, length) for length in range(options + 1))
