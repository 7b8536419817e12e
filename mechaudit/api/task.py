"""From the settings of `check` to a validated `Task`. Nothing here runs the mechanism."""

import dataclasses
from typing import Any

from mechaudit.api.given import settle_sides, why_silent
from mechaudit.api.setup import limits_of, market_and_instance_under
from mechaudit.audit.task import Property, Task
from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.inputs.samplers import SAMPLERS
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.labels import labels_of
from mechaudit.model.market import Market
from mechaudit.options.check import Settings
from mechaudit.options.declaration import flag_of
from mechaudit.options.kinds import listed
from mechaudit.properties.registry import property_named
from mechaudit.properties.symmetric.declaration import require_usable
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.table import in_own_market

# A search over all profiles holds n³ or, if honest, n⁴ bits.
LARGEST_EXHAUSTIVE = 64
LARGEST_SYMMETRIC = 400


def make_task(mechanism: Mechanism | str, settings: Settings) -> Task:
    """The task that `check` would run with these checked settings, or an `InputError`."""
    found = resolve(mechanism)  # Its file may register the property.
    settings = in_own_market(found, settings)
    market, instance = market_and_instance_under(found.problem, settings)
    market, instance, given, settings = settle_sides(market, instance, settings)
    asked = property_named(settings.property)
    task = Task(
        mechanism=found,
        market=market,
        agents=_agents(settings, market, instance, asked),
        params=settings.parameters(),
        instance=None if settings.vary else instance,
        varied=instance if settings.vary else None,
        given=given,
        asked=asked,
        # The task holds these in their final form, and as given they may not reach a worker.
        settings=dataclasses.replace(settings, instance=None, params=None, agents=None),
        limits=limits_of(settings.timeout, settings.run_limit, settings.memory),
    )
    if settings.assume_symmetric:
        require_usable(task)
    _refuse_conflicts(task)
    task.rule()  # Checks the parameters against the signature.
    return task.asked.admit(task)


def _agents(
    settings: Settings, market: Market, instance: Instance | None, asked: Property
) -> tuple[int, ...]:
    """Only those who report can lie, but the welfare of a side with given lists may count too."""
    agents: Any = settings.agents
    if agents is None:
        return market.reporters
    names = [str(agent) for agent in market.agents] if instance is None else instance.names
    labels = labels_of(market, names)
    chosen: set[int] = set()
    for entry in [agents] if isinstance(agents, str) and agents in names else listed(agents):
        if entry in ("left", "right") and entry not in names:
            if not market.bipartite:
                raise InputError(f"a {market.problem} problem has no {entry} side")
            chosen.update(market.left if entry == "left" else market.right)
        elif isinstance(entry, int) and str(entry) not in names:
            chosen.add(whole_number("an agent's index", entry, 0, market.size - 1))
        else:
            chosen.add(find_agent(names, entry, labels))
    if not chosen:
        raise InputError("--agents names nobody")
    if (silent := chosen.difference(market.reporters)) and (asked.has_liars or market.kind.items):
        cannot = "lie" if asked.has_liars else "count"
        raise InputError(f"{labels[min(silent)]} cannot {cannot}: {why_silent(market, settings)}")
    return tuple(sorted(chosen))


def _refuse_conflicts(task: Task) -> None:
    settings, size = task.settings, task.market.size
    for sampler in set(listed(settings.sampler)).difference(SAMPLERS):
        raise unknown("sampler", sampler, SAMPLERS)
    if settings.all and task.instance is None:
        raise InputError("--all names the agents of one instance: add --instance FILE")
    if settings.all and not task.asked.by_agent:
        raise InputError(f"--all names who can gain alone, which {task.asked.name} does not ask")
    if settings.coalition is not None and not task.asked.joint:
        raise InputError(
            f"{task.asked.name} has no use for --coalition: drop it, or ask for --property "
            "group-truthful or strongly-group-truthful"
        )
    if settings.notion == "expectation" and settings.coins is not None:
        raise InputError("--coins pins the coins, but expectation averages over them: drop one")
    for name in ("sampler", "list_length", "budget"):
        if getattr(settings, name) and task.instance is not None and name != "budget":
            raise InputError(
                f"{flag_of(name)} shapes sampled instances, but --instance pins one: drop one"
            )
        if getattr(settings, name) and settings.exhaustive:
            raise InputError(
                f"{flag_of(name)} limits a sampled search, but --exhaustive covers all: drop one"
            )
    most = LARGEST_SYMMETRIC if settings.assume_symmetric else LARGEST_EXHAUSTIVE
    if task.instance is None and settings.exhaustive and size > most:
        remedy = "drop --vary" if settings.vary else "pin an --instance"
        raise InputError(
            f"a search over every profile takes at most {most} agents, not "
            f"{size:,}: drop --exhaustive, or {remedy}"
        )
