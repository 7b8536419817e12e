"""The scope of a verdict, in words."""

import math
from collections.abc import Sequence

from mechaudit.audit.chance_scope import seeds_clause
from mechaudit.audit.given_scope import given_clauses
from mechaudit.audit.task import Task
from mechaudit.model.market import Market
from mechaudit.model.phrases import some
from mechaudit.usercode.chance.ledger import Ledger
from mechaudit.usercode.parameters import params_to_json


def describe_scope(task: Task, expectation: bool, seeds: int | None, chance: Ledger) -> str:
    """`seeds` is how many seeds stood in for chance that cannot be enumerated, if there was any."""
    coins = _coins(task, expectation, seeds, bool(chance.entropy)) + seeds_clause(chance)
    clauses = [_size(task), _profiles(task), *given_clauses(task)]
    clauses += [task.asked.coverage(task, _who(task)), coins]
    opponents = "honest opponents" if task.honest else "any opponents"
    return (
        f"{'; '.join(clauses)}; notion {'expectation' if expectation else 'universal'}, {opponents}"
    )


def _size(task: Task) -> str:
    market = task.market
    words = [f"{market.problem}, n={market.n}" + (f", m={market.m}" if market.bipartite else "")]
    words += [f"{name}={value}" for name, value in params_to_json(task.params).items()]
    if any(seats != 1 for seats in market.capacities):
        words.append(f"capacities {some([str(seats) for seats in market.capacities], ',')}")
    return ", ".join([*words, *["full lists"] * (not market.incomplete), *market.conditions()])


def _profiles(task: Task) -> str:
    if task.instance is not None:
        weighed = task.asked.by_weights and task.instance.weights is not None
        judged = "its weights" if weighed else "its rankings"
        return f"1 profile, pinned by the instance and judged by {judged}"
    if not task.settings.exhaustive:
        return "sampled profiles" + (" that distinct weights induce" if task.honest else "")
    total = _count(task.market, task.market.reporters)
    if task.honest:
        return f"every profile that distinct symmetric weights induce, out of {total}"
    lists = "" if task.market.max_list is None else " of true lists"
    side = {"left": " on the right", "right": " on the left", "": ""}[task.market.fixed]
    return f"all {total} profiles{lists}{side}"


def _who(task: Task) -> str:
    market, names = task.market, task.rule().names
    if task.agents == market.agents:
        return "every agent"
    if task.agents in (market.left, market.right):
        return f"every agent on the {'left' if task.agents == market.left else 'right'}"
    return some([names[agent] for agent in task.agents], ", ")


def _coins(task: Task, expectation: bool, seeds: int | None, entropy: bool) -> str:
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
    return "every coin sequence" if task.settings.exhaustive else "sampled coins"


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
    return f"{10 ** (exponent % 1):.1f}e{int(exponent)}"


def _reports(options: int, incomplete: bool) -> int:
    if not incomplete:
        return math.factorial(options)
    return sum(math.perm(options, length) for length in range(options + 1))
