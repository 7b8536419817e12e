"""Outcomes by the name of their problem."""

from collections.abc import Callable
from typing import Any

from mechaudit.model.market import Market, Masks, Outcome
from mechaudit.problems import problem_named

__all__ = ["Outcome", "is_flat", "read_outcome", "relabel"]


def is_flat(problem: str) -> bool:
    return problem_named(problem).flat


def read_outcome(raw: Any, market: Market) -> tuple[Outcome, Masks]:
    return market.read(raw)


def relabel(outcome: Outcome, problem: str, label: Callable[[int], Any]) -> list[Any]:
    return problem_named(problem).relabel(outcome, label)
