"""The witness in a saved document of `ratio`, checked before anything runs on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from mechaudit.inputs.instance import tie_break
from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile, Rankings
from mechaudit.problems.outcomes import Outcome, is_flat, read_outcome
from mechaudit.welfare.adversary import Ratio
from mechaudit.welfare.case import Case, comparisons
from mechaudit.welfare.goal import Edge, Goal, goal_of
from mechaudit.welfare.optimum import Matrix, weight_of


@dataclass(frozen=True)
class SavedRatio:
    """What it takes to measure a witness again.

    Attributes:
        least: the saved ratio, or the lower end of its interval if the coins were sampled.
        outcome: the best outcome that was found on the weights.
        paths: in how many ways the coins were listed; 0 if they were sampled.
    """

    mechanism: str
    params: Mapping[str, Any]
    source: str | None
    agents: tuple[str, ...]
    goal: Goal
    profile: Profile
    edge_order: tuple[Edge, ...] | None
    tie_seed: int
    weights: Matrix
    outcome: Outcome
    ratio: Ratio
    least: Ratio
    paths: int
    seed: int

    @property
    def best_welfare(self) -> Fraction:
        return weight_of(self.goal.edges_of(self.outcome), self.weights)


def read_saved(document: Mapping[str, Any], source: object) -> SavedRatio:
    """The witness, or an `InputError` that says what is wrong with `source`."""
    try:
        return _read(document)
    except KeyError as error:
        raise InputError(f"{source} is not a saved ratio: it has no {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        IndexError,
        InputError,
        InvalidOutcomeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{source} is damaged: {error}") from None


def _read(document: Mapping[str, Any]) -> SavedRatio:
    witness, seats = document["witness"], tuple(document.get("capacities", ()))
    market = Market(
        document["problem"],
        document["n"],
        document.get("m", 0),
        seats if set(seats) - {1} else (),
        bool(document.get("incomplete")),
    )
    agents = tuple(map(str, document["agents"]))
    if not isinstance(document["mechanism"], str) or len(agents) != market.size:
        raise ValueError(f"it needs the name of a mechanism, and those of {market.size} agents")
    goal = goal_of(market, document["size"] or None)
    weights = _weights(witness["weights"], market.size)
    ratio = math.inf if document["ratio"] == "inf" else Fraction(document["ratio"])
    sampled = document["basis"] == "sampled"
    return SavedRatio(
        mechanism=document["mechanism"],
        params=dict(document["params"]),
        source=document.get("source") and str(document["source"]),
        agents=agents,
        goal=goal,
        profile=_profile(witness, goal, weights),
        edge_order=tuple((a, b) for a, b in witness.get("edge_order", ())) or None,
        tie_seed=int(witness.get("tie_seed", 0)),
        weights=weights,
        outcome=_outcome(witness["optimum"]["outcome"], goal),
        ratio=ratio,
        least=float(document["interval"][0] or 0) if sampled else ratio,
        paths=0 if sampled else int(witness.get("runs", 0)),
        seed=int(document["seed"]),
    )


def _weights(stored: Any, size: int) -> Matrix:
    @lru_cache(maxsize=None, typed=True)
    def number(text: Any) -> Fraction | int:
        if not isinstance(text, str) or "e" in text.lower():
            raise ValueError(f'a weight must be text such as "3/7", not {text!r}')
        value = Fraction(text)
        return value.numerator if value.denominator == 1 else value

    rows = [tuple(map(number, row)) for row in stored]
    if len(rows) != size or rows != list(zip(*rows, strict=False)) or min(map(min, rows)) < 0:
        raise ValueError(f"the weights must be {size} by {size}, symmetric and not negative")
    return rows


def _profile(witness: Mapping[str, Any], goal: Goal, weights: Matrix) -> Profile:
    market, rankings = goal.market, _rankings(witness["profile"], goal.market)
    order = tuple(goal.index[a, b] for a, b in witness.get("edge_order", ()))
    by_place = [weights[a][b] for a, b in goal.edges]
    if any(by_place[e] < by_place[f] for e, f in (*comparisons(goal, rankings), *pairwise(order))):
        raise ValueError("the weights do not follow the profile")
    if order:
        return Case(rankings, order, (), Fraction(0)).profile(goal)
    seed = int(witness.get("tie_seed", 0))
    return Profile(market, rankings, lambda a, b: (weights[a][b], -tie_break(seed, a, b)))


def _rankings(stored: Any, market: Market) -> Rankings:
    rankings = tuple(map(tuple, stored))
    if len(rankings) != market.size:
        raise ValueError(f"the profile needs {market.size} rankings")
    for agent, ranking in enumerate(rankings):
        options = set(market.options(agent))
        known = all(type(other) is int and other in options for other in ranking)
        short = len(ranking) < len(options) and not market.incomplete
        if not known or short or len(set(ranking)) < len(ranking):
            raise ValueError(f"agent {agent}'s ranking does not list each of its options once")
    return rankings


def _outcome(stored: Any, goal: Goal) -> Outcome:
    raw = stored if is_flat(goal.problem) else list(map(tuple, stored))
    outcome = read_outcome(raw, goal.market)[0]
    sizes = sorted(map(len, outcome), reverse=True) if goal.clusters else [len(outcome)]
    if sizes != (list(goal.clusters) or [goal.count]):
        raise ValueError(f"the optimum is no {goal.describe()}")
    return outcome
