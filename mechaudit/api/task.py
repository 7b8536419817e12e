"""From the arguments of `check` to a validated `Task`. Nothing here runs the mechanism."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from mechaudit.audit.task import NOTIONS, OPPONENTS, Task
from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.inputs.samplers import SAMPLERS
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.market import BIPARTITE, Market
from mechaudit.usercode.guard import Limits
from mechaudit.usercode.mechanism import Mechanism

Capacity = int | Sequence[int] | Mapping[Any, int] | None
# Sampled instances hold n² numbers, and a search over all profiles n³ or, if honest, n⁴ bits.
LARGEST_SAMPLED, LARGEST_EXHAUSTIVE = 5_000, 64


def make_task(
    mechanism: Mechanism | str,
    n: int | None = None,
    *,
    m: int | None = None,
    k: int | None = None,
    params: Mapping[str, Any] | None = None,
    instance: Any = None,
    exhaustive: bool = False,
    notion: str | None = None,
    opponents: str = "any",
    coins: int | None = None,
    incomplete: bool = False,
    capacity: Capacity = None,
    agents: str | Sequence[Any] | None = None,
    all: bool = False,
    samples: int | None = None,
    seed: int = 0,
    sampler: str | Sequence[str] | None = None,
    budget: int | None = None,
    list_length: int | None = None,
    timeout: float | None = None,
    run_limit: float | None = None,
    memory: int | None = None,
) -> Task:
    """The task that `check` would run with these arguments, or an `InputError`."""
    found = resolve(mechanism)
    incomplete = incomplete or (list_length is not None and instance is None)
    pinned = None if instance is None else load(instance, found.problem, incomplete, capacity)
    market = _market(found.problem, n, m, pinned, incomplete, capacity)
    task = Task(
        mechanism=found,
        market=market,
        liars=_liars(agents, market, pinned),
        params=merge_params(k, params),
        instance=pinned,
        exhaustive=exhaustive,
        notion=notion and _one_of("notion", notion, NOTIONS),
        honest=_one_of("kind of opponents", opponents, OPPONENTS) == "honest",
        coins=_optional("the seed of the coins", coins, 0),
        every_liar=all,
        samples=_optional("samples", samples, 1),
        seed=whole_number("seed", seed),
        samplers=[_one_of("sampler", each, SAMPLERS) for each in _listed(sampler)],
        budget=_optional("budget", budget, 2),
        list_length=_optional("the list length", list_length, 1),
        limits=limits(timeout, run_limit, memory),
    )
    _refuse_conflicts(task)
    task.rule()  # Checks the parameters against the signature.
    return task


def load(instance: Any, problem: str, incomplete: bool, capacity: Capacity) -> Instance:
    """An instance from whatever `read_instance` takes."""
    if isinstance(instance, Instance) and capacity is None and not incomplete:
        return instance
    from mechaudit.inputs.reading import read_instance

    return read_instance(instance, problem, incomplete=incomplete, capacities=capacity)


def merge_params(k: int | None, params: Mapping[str, Any] | None) -> dict[str, Any]:
    merged = dict(params or {})
    if k is not None and merged.setdefault("k", k) != k:
        raise InputError("the parameter k is given twice")
    return merged


def limits(timeout: float | None, run_limit: float | None, memory: int | None = None) -> Limits:
    """`memory` is in megabytes."""
    for name, seconds in (("timeout", timeout), ("run limit", run_limit)):
        if seconds is not None and not (
            isinstance(seconds, int | float) and 0 < seconds < math.inf
        ):
            raise InputError(f"the {name} must be a positive number of seconds, not {seconds!r}")
    megabytes = _optional("the memory limit in MB", memory, 1)
    return Limits(timeout, run_limit, megabytes and megabytes << 20)


def _one_of(kind: str, value: str, known: Sequence[str]) -> str:
    if value not in known:
        raise unknown(kind, value, known)
    return value


def _optional(name: str, value: int | None, least: int) -> int | None:
    return None if value is None else whole_number(name, value, least)


def _listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int) else list(value or ())


def _market(
    problem: str,
    n: int | None,
    m: int | None,
    instance: Instance | None,
    incomplete: bool,
    capacity: Capacity,
) -> Market:
    if instance is not None:
        market = instance.profile(problem).market
        for name, given, actual in (("n", n, market.n), ("m", m, market.m)):
            if given not in (None, actual):
                raise InputError(f"{name} is {given}, but the instance has {name}={actual}")
        return market
    if n is None:
        raise InputError("say how many agents with --n N, or give an --instance FILE")
    if problem not in BIPARTITE:
        if m is not None or capacity is not None:
            raise InputError(f"a {problem} problem has no right side: drop --m and --capacity")
        return Market(problem, n, incomplete=incomplete)
    if isinstance(capacity, Mapping):
        raise InputError("capacities by name need an instance; give one number, or a list")
    if m is None:
        m = len(capacity) if isinstance(capacity, Sequence) else n
    Market(problem, n, m)
    seats = [capacity] * m if isinstance(capacity, int) else capacity or ()
    return Market(problem, n, m, tuple(seats), incomplete)


def _liars(agents: Any, market: Market, instance: Instance | None) -> tuple[int, ...]:
    if agents is None:
        return market.reporters
    names = [str(agent) for agent in market.agents] if instance is None else instance.names
    chosen: set[int] = set()
    for entry in [agents] if isinstance(agents, str) and agents in names else _listed(agents):
        if entry in ("left", "right") and entry not in names:
            if not market.bipartite:
                raise InputError(f"a {market.problem} problem has no {entry} side")
            chosen.update(market.left if entry == "left" else market.right)
        elif isinstance(entry, int) and str(entry) not in names:
            chosen.add(whole_number("an agent's index", entry, 0, market.size - 1))
        else:
            chosen.add(find_agent(names, entry))
    if not chosen:
        raise InputError("--agents names nobody")
    if silent := chosen.difference(market.reporters):
        raise InputError(
            f"{names[min(silent)]} cannot lie: in a one-sided problem only the left reports"
        )
    return tuple(sorted(chosen))


def _refuse_conflicts(task: Task) -> None:
    sampling = {"--sampler": task.samplers, "--list-length": task.list_length}
    if task.every_liar and task.instance is None:
        raise InputError("--all names the agents of one instance: add --instance FILE")
    if task.notion == "expectation" and task.coins is not None:
        raise InputError("--coins pins the coins, but expectation averages over them: drop one")
    for flag, value in sampling.items():
        if value and task.instance is not None:
            raise InputError(f"{flag} shapes sampled instances, but --instance pins one: drop one")
    for flag, value in {**sampling, "--budget": task.budget}.items():
        if value and task.exhaustive:
            raise InputError(
                f"{flag} limits a sampled search, but --exhaustive covers all: drop one"
            )
    largest = LARGEST_EXHAUSTIVE if task.exhaustive else LARGEST_SAMPLED
    if task.instance is None and task.market.size > largest:
        kind = "a search over every profile" if task.exhaustive else "a sampled audit"
        hint = ": drop --exhaustive, or pin an --instance" if task.exhaustive else ""
        raise InputError(f"{kind} takes at most {largest:,} agents, not {task.market.size:,}{hint}")
