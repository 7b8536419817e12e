"""The scope of a verdict, in words."""

import dataclasses
import math
from collections.abc import Sequence

from mechaudit.audit.chance_scope import with_seeds
from mechaudit.audit.given_scope import given_clauses
from mechaudit.audit.search import Findings
from mechaudit.audit.task import Task
from mechaudit.model.market import Market
from mechaudit.model.phrases import some
from mechaudit.usercode.chance.ledger import Ledger
from mechaudit.usercode.parameters import params_to_json


def describe_scope(
    task: Task, found: Findings, expectation: bool, seeds: int | None, chance: Ledger
) -> str:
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
    clauses = [_size(task), _profiles(task, whole), *given_clauses(task), coverage]
    clauses += [with_seeds(coins, chance), f"notion {notion}, {_opponents(task)}", ending]
    return "; ".join(filter(None, clauses))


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
    lists = "" if task.market.max_list is None else " of true lists"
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
