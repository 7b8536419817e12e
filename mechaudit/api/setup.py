"""What every twin makes of its settings first: the instance, the market and the limits."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mechaudit.inputs.constraints import instance_under, market_under
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.given import GivenSide
from mechaudit.model.market import Market
from mechaudit.model.problems import market_of, problem_named
from mechaudit.options.check import Settings
from mechaudit.options.common import Capacity, Searching
from mechaudit.usercode.limits import Limits

# --------------------------------------------------------------------------------------------------
# What every twin makes of its settings first: the instance, the market and the limits.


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


# --------------------------------------------------------------------------------------------------
# What `--tie-break` and `--vary` make of a market and its instance.


class Sides(NamedTuple):
    """A market and its instance with their `fixed` side, that side's lists, and the settings."""

    market: Market
    instance: Instance | None
    given: GivenSide | None
    settings: Settings


def settle_sides(market: Market, instance: Instance | None, settings: Settings) -> Sides:
    """Fix the side whose lists are given, if there is one, or say why the flags do not fit."""
    implied = instance is not None and instance.open_lottery and settings.tie_break is None
    if implied and not market.kind.items:
        settings = replace(settings, tie_break="single")
    try:
        _refuse_conflicts(market, instance, settings)
    except InputError as error:
        if not implied or "--tie-break" not in str(error):
            raise
        raise InputError(
            f"{error} (--priority lottery means --tie-break single, unless --tie-seed fixes a draw)"
        ) from None
    vary, tie_break = settings.vary, settings.tie_break
    if market.kind.items or not (vary or tie_break):
        return Sides(market, instance, None, settings)
    market = replace(market, fixed="left" if vary == "right" else "right")
    if instance is None:
        assert tie_break is not None
        return Sides(market, None, GivenSide.tying_everyone(market, tie_break), settings)
    agents = market.left if vary == "right" else market.right
    lists = tuple(map(instance.tiered, agents))
    if tie_break:  # The draw that the reader made leaves no trace.
        lists = tuple(tuple(tuple(sorted(tier)) for tier in tiers) for tiers in lists)
    instance = replace(instance, terms=market.terms)
    return Sides(market, instance, GivenSide(agents, lists, tie_break), settings)


def why_silent(market: Market, settings: Settings) -> str:
    """Why an agent who is not among `market.reporters` cannot lie."""
    if not market.fixed:
        return f"in a {market.problem} problem only the left reports"
    if settings.vary:
        return f"under --vary {settings.vary} only the {settings.vary} side lies"
    return (
        "the right side's lists come from lots (--tie-break, or --priority lottery without "
        "--tie-seed)"
    )


def _refuse_conflicts(market: Market, instance: Instance | None, settings: Settings) -> None:
    vary, tie_break = settings.vary, settings.tie_break
    if not (vary or tie_break):
        return
    flag = "--vary" if vary else "--tie-break"
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no sides: drop {flag}")
    if market.kind.items and (tie_break or vary == "right"):
        raise InputError(
            f"in a {market.problem} problem the right side does not rank: "
            f"drop {'--tie-break' if tie_break else '--vary right'}"
        )
    if vary and instance is None:
        raise InputError("--vary keeps the other side of an instance: add --instance FILE")
    if vary == "right" and tie_break:
        raise InputError(
            "--vary right ranges over the right side's lists, but --tie-break draws them by lot: "
            "drop one"
        )
    if vary and settings.all:
        raise InputError(
            "--all names who can gain on one profile, but --vary ranges over all: drop one"
        )
    if tie_break and instance is None and market.short_side == "right":
        raise InputError(
            "--short-lists right lets the right side leave some out, but under --tie-break it "
            "ties everyone: drop one"
        )
    if settings.opponents == "honest" and not market.kind.items:
        raise InputError(
            "--opponents honest needs both sides to follow the same weights, but under "
            f"{flag} one side's lists are given: drop one"
        )
