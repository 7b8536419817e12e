"""The JSON forms of the model's values, and the checks that stored values fit their market.

`codec` finds the form of a record from its fields. The types in `FORMS` are no records, or are
stored otherwise than field by field: a ratio may be infinite, an outcome may be a lottery, and a
market's keys stand among those of its result.

>>> outcome_to_json(((0, 1), (2, 3))), ratio_to_json(math.inf)
({'outcome': [[0, 1], [2, 3]]}, 'inf')
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Market, Outcome
from mechaudit.model.problems import market_from_json, problem_names
from mechaudit.model.profile import TIE_BREAKS, GivenSide, Rankings

Ratio = Fraction | float


def lists(nested: Sequence[Any]) -> list[Any]:
    return [lists(each) if isinstance(each, tuple) else int(each) for each in nested]


def tuples(nested: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(tuples(each) if isinstance(each, list) else each for each in nested)


def _known_market(stored: Mapping[str, Any]) -> Market:
    require_known_problem(stored)
    return market_from_json(stored)


def has_unknown_problem(document: Mapping[str, Any]) -> bool:
    problem = document.get("problem")
    return isinstance(problem, str) and problem not in problem_names()


def require_known_problem(document: Mapping[str, Any]) -> None:
    if has_unknown_problem(document):
        raise InputError(
            f"unknown problem {document['problem']!r}. If a rule's file registers it, import that "
            "file in Python, and then call mechaudit.report or mechaudit.load_report"
        )


def ratio_to_json(ratio: Ratio) -> str:
    """A fraction such as "4/3", "inf", or the decimals of an irrational number."""
    return str(ratio) if isinstance(ratio, Fraction) else f"{ratio:.15g}"


def ratio_from_json(stored: Any) -> Ratio:
    ratio = math.inf if stored in ("inf", math.inf) else Fraction(str(stored))
    if ratio < 0:
        raise ValueError(f"a ratio cannot be {stored}")
    return ratio


def outcome_to_json(outcome: Outcome | Lottery) -> dict[str, Any]:
    """`outcome`; for a lottery that is null, and `lottery` or `shares` stands beside it."""
    if isinstance(outcome, Lottery):
        return {"outcome": None, **lottery_to_json(outcome)}
    return {"outcome": lists(outcome)}


def lottery_to_json(lottery: Lottery) -> dict[str, Any]:
    """Both `p` and `probability` are written, since programs read either."""
    if lottery.shares is not None:
        shares = [[int(a), int(b), str(p)] for (a, b), p in sorted(lottery.shares.items()) if p]
        return {"shares": shares}
    parts = [{**probability_to_json(p), "outcome": lists(each)} for p, each in lottery.outcomes]
    return {"lottery": parts}


def probability_to_json(p: object) -> dict[str, str]:
    return {"p": str(p), "probability": str(p)}


def outcome_from_json(stored: Mapping[str, Any]) -> Outcome | Lottery:
    if "shares" in stored:
        return Lottery.from_shares({(a, b): Fraction(p) for a, b, p in stored["shares"]})
    if "lottery" in stored:
        return Lottery(
            (Fraction(each["p" if "p" in each else "probability"]), tuples(each["outcome"]))
            for each in stored["lottery"]
        )
    return tuples(stored["outcome"])


# For each type, the functions that write and read it.
FORMS: dict[Any, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    Market: (Market.to_json, _known_market),
    Outcome: (lists, tuples),
    Outcome | Lottery: (outcome_to_json, outcome_from_json),
    Ratio: (ratio_to_json, ratio_from_json),
}


# --------------------------------------------------------------------------------------------------
# Checks against a market. Each raises `ValueError`.


def validate_agents(what: str, agents: Iterable[int], market: Market) -> None:
    for agent in agents:
        if not 0 <= agent < market.size:
            raise ValueError(f"{what} names {agent!r}, who is not an agent")


def validate_profile(profile: Rankings, market: Market) -> None:
    if len(profile) != market.size:
        raise ValueError(f"the profile needs {market.size} rankings")
    for agent, ranking in enumerate(profile):
        validate_ranking(f"agent {agent}'s ranking", ranking, agent, market)


def validate_ranking(what: str, ranking: tuple[Any, ...], agent: int, market: Market) -> None:
    options = set(market.options(agent))
    if any(type(x) is not int or x not in options for x in ranking):
        raise ValueError(f"{what} lists someone who cannot be ranked")
    if len(set(ranking)) < len(ranking):
        raise ValueError(f"{what} lists someone twice")
    if len(ranking) < len(options) and not market.may_report_fewer(agent):
        raise ValueError(f"{what} leaves someone out")
    if not market.allows(agent, ranking):
        raise ValueError(f"{what} lies outside the domain")


def validate_coins(coins: Sequence[Fraction]) -> None:
    if not all(0 <= u < 1 for u in coins):
        raise ValueError("a coin lies outside [0, 1)")


def given_from_json(stored: Sequence[Any], tie_break: Any, market: Market) -> GivenSide:
    if tie_break not in (None, *TIE_BREAKS):
        raise ValueError(f"a tie-break is single or multiple, not {tie_break!r}")
    agents = market.left if market.given_side == "left" else market.right
    lists = tuples(stored)
    if len(lists) != len(agents):
        raise ValueError(f"the given side needs {len(agents)} lists")
    for agent, tiers in zip(agents, lists, strict=True):
        ranking = tuple(chain.from_iterable(tiers))
        validate_ranking(f"agent {agent}'s given list", ranking, agent, market)
    return GivenSide(agents, lists, tie_break)
