"""Starting an audit again until its plan has a place for every draw that the rule makes."""

import contextlib
import dataclasses
import time
from collections.abc import Callable
from typing import TypeVar

from mechaudit.audit.task import Task
from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import MechauditError
from mechaudit.model.profile import Profile
from mechaudit.usercode.chance.plan import Plan, Replan
from mechaudit.usercode.guard import CoinSequence, Guard, Stopped
from mechaudit.usercode.host import silenced

T = TypeVar("T")
MOST_PLANS = 60
SEED_PROBES = 24


def with_a_plan(task: Task, attempt: Callable[[Task], T]) -> T:
    """The result of the first attempt whose runs fit its plan. They all share one timeout.

    A task whose plan has given up listing starts from that plan.
    """
    settings, start = task.settings, time.monotonic()
    # Pinned coins need no listing, and a table of all agents shows the run of `run --seed`.
    shown = settings.all and not settings.exhaustive and settings.notion != "expectation"
    first = Plan(settings.coins is None and not shown, settings.exhaustive, settings.open_seeds)
    if task.plan is not None and task.plan.why:
        first = task.plan
    elif settings.open_seeds:
        first = dataclasses.replace(first, derived=derived_seeds(task))

    def on(plan: Plan) -> T:
        left = with_less_time(task, time.monotonic() - start)
        return attempt(dataclasses.replace(left, plan=plan))

    return until_settled(first, on)


def with_less_time(task: Task, spent: float) -> Task:
    """The task, once so many seconds of its timeout have been spent."""
    if (timeout := task.limits.timeout) is None:
        return task
    limits = dataclasses.replace(task.limits, timeout=max(0.0, timeout - spent))
    return dataclasses.replace(task, limits=limits)


def final_plan(task: Task) -> Plan:
    """For a search that cannot start again: seeds fix all chance but that of the coins."""
    opened = task.settings.open_seeds
    return Plan(open_seeds=opened, derived=derived_seeds(task) if opened else (), final=True)


def until_settled(plan: Plan, attempt: Callable[[Plan], T]) -> T:
    """The result of the first attempt that fits its plan."""
    plans = 0
    while True:
        try:
            return attempt(plan)
        except Replan as change:
            plan, plans = change.plan, plans + 1
        if plans >= MOST_PLANS and plan.listing:
            plan = plan.given_up("draws that do not end, or differ from run to run")


def derived_seeds(task: Task) -> tuple[str, ...]:
    """The places where the seed varies over some profiles and coins, so that it is no constant.

    A search would find them too, but perhaps only after a lie that needs their lottery.
    """
    market, rng = task.market, SearchRandom(0)
    with silenced(), Guard(task.rule(), task.limits) as guard:
        for seed in range(SEED_PROBES):
            lists = [rng.sample(x, len(x)) for x in map(list, map(market.options, market.agents))]
            for agent in filter(market.may_omit, market.agents):
                del lists[agent][rng.randint(0, len(lists[agent])) :]
            with contextlib.suppress(MechauditError, Stopped):  # It may lie outside the scope.
                guard.run(Profile(market, map(tuple, lists)), CoinSequence(seed=seed))
    return tuple(site for site, seed in guard.chance.seeds.items() if seed is None)
