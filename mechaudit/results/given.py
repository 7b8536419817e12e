"""A given side as JSON and back, with its validation."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from mechaudit.model.given import TIE_BREAKS, GivenSide
from mechaudit.model.market import Market
from mechaudit.results.values import tuples, validate_ranking


def given_to_json(given: GivenSide) -> list[Any]:
    """For each agent of the side, its tiers, best first."""
    return [list(map(list, tiers)) for tiers in given.lists]


def given_from_json(stored: Sequence[Any], tie_break: Any, market: Market) -> GivenSide:
    if tie_break not in (None, *TIE_BREAKS):
        raise ValueError(f"a tie-break is single or multiple, not {tie_break!r}")
    agents = market.left if market.fixed == "left" else market.right
    lists = tuples(stored)
    if len(lists) != len(agents):
        raise ValueError(f"the given side needs {len(agents)} lists")
    for agent, tiers in zip(agents, lists, strict=True):
        ranking = tuple(chain.from_iterable(tiers))
        validate_ranking(f"agent {agent}'s given list", ranking, agent, market)
    return GivenSide(agents, lists, tie_break)
