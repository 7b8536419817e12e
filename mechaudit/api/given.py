"""What `--tie-break` and `--vary` make of a market and its instance."""

from dataclasses import replace
from typing import NamedTuple

from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.given import GivenSide
from mechaudit.model.market import Market
from mechaudit.options.check import Settings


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
