"""What every twin makes of its settings first: the instance, the market and the limits."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from mechaudit.inputs.constraints import instance_under, market_under
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.options.check import Settings
from mechaudit.options.common import Capacity, Searching
from mechaudit.problems import market_of, problem_named
from mechaudit.usercode.guard import Limits

# A sampled instance holds n² numbers.
LARGEST_SAMPLED = 5_000


def load(instance: Any, problem: str, incomplete: bool, capacity: Capacity) -> Instance:
    """An instance from whatever `read_instance` takes."""
    if isinstance(instance, Instance) and capacity is None and not incomplete:
        return instance
    from mechaudit.inputs.reading import read_instance

    return read_instance(instance, problem, incomplete=incomplete, capacities=capacity)


def limits_of(timeout: float | None, run_limit: float | None, memory: int | None = None) -> Limits:
    """`memory` is in megabytes."""
    return Limits(timeout, run_limit, memory and memory << 20)


def market_and_instance(problem: str, settings: Searching) -> tuple[Market, Instance | None]:
    if settings.instance is None:
        market = _sized_market(problem, settings)
        if market.size > LARGEST_SAMPLED:
            raise InputError(
                f"without an instance there are at most {LARGEST_SAMPLED:,} agents, "
                f"not {market.size:,}"
            )
        return market, None
    instance = load(settings.instance, problem, settings.incomplete, settings.capacity)
    market = instance.profile(problem).market
    for name, given, actual in (("n", settings.n, market.n), ("m", settings.m, market.m)):
        if given not in (None, actual):
            raise InputError(f"{name} is {given}, but the instance has {name}={actual}")
    return market, instance


def market_and_instance_under(problem: str, settings: Settings) -> tuple[Market, Instance | None]:
    """`market_and_instance`, with the cap, the short side and the quotas of `check`."""
    if settings.list_length is not None and settings.short_lists == "right":
        raise InputError(
            "--list-length shortens the left side's lists, but --short-lists right keeps them "
            "full: drop one"
        )
    short = settings.lists_may_be_short() or (
        settings.list_length is not None and (settings.instance is None or bool(settings.vary))
    )
    plain = dataclasses.replace(settings, incomplete=short, short_lists=None)
    market, instance = market_and_instance(problem, plain)
    if instance is None:
        market = market_under(market, settings)
    else:
        instance = instance_under(instance, problem, settings)
        market = instance.market(problem)
    if market.short_side and settings.opponents == "honest":
        raise InputError(
            "under --opponents honest both ends of an edge weigh it alike, so one side cannot "
            f"leave it out alone: drop that, or use --short-lists both, not {market.short_side}"
        )
    return market, instance


def _sized_market(problem: str, settings: Searching) -> Market:
    n, m, capacity = settings.n, settings.m, settings.capacity
    if n is None:
        raise InputError("say how many agents with --n N, or give an --instance FILE")
    if not problem_named(problem).bipartite:
        if m is not None or capacity is not None:
            raise InputError(f"a {problem} problem has no right side: drop --m and --capacity")
        return market_of(problem, n, incomplete=settings.incomplete)
    if isinstance(capacity, Mapping):
        raise InputError("capacities by name need an instance; give one number, or a list")
    if m is None:
        m = len(capacity) if isinstance(capacity, Sequence) else n
    market_of(problem, n, m)  # Refuses a huge m before a list of that length is made.
    seats = [capacity] * m if isinstance(capacity, int) else capacity or ()
    return market_of(problem, n, m, tuple(seats), settings.incomplete)
