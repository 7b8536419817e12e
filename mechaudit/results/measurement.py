"""The result of `measure`: at how many profiles each rule fails, or for what share of samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.results.base import Result
from mechaudit.results.codec import Record
from mechaudit.results.scope import ScopeClause

CONFIDENCE = 0.95


@dataclass(frozen=True)
class FailureCount(Record):
    """One rule's figures. Unless the measurement is exact, all count samples and not profiles.

    Attributes:
        only: for each other rule, at how many this one fails and the other surely does not.
        examples: for each of those numbers but 0, such a profile: by agent's name, its true tiers.
        lies: for each example, by the name of each liar there, the tiers that it reports. It is
            left out where nobody lies, or where a short search did not find the lie again.
        degree: of partial strategyproofness; only from an exact count of lies in expectation.
        degree_rounded: whether it is no simple fraction, and was rounded down.
        interval: from samples: holds the share of failing profiles, with 95% confidence.
        undecided: samples at which no failure was found, though not everything could be tried.
    """

    _layout = """
        failing only degree degree_rounded? interval? undecided examples notion scope_clauses
    """

    failing: int
    only: Mapping[str, int]
    examples: Mapping[str, Mapping[str, tuple[tuple[str, ...], ...]]]
    notion: str
    scope_clauses: tuple[ScopeClause, ...]
    degree: Fraction | None = None
    degree_rounded: bool = False
    interval: tuple[float, float] | None = None
    undecided: int = 0
    lies: Mapping[str, Mapping[str, tuple[tuple[str, ...], ...]]] | None = None


@dataclass(frozen=True)
class Measurement(Record, Result):
    """How often a property fails under each of some rules. `str(measurement)` is the table.

    Attributes:
        profiles: how many there are if it is `exact`, and else how many were sampled.
        stopped: why fewer samples were judged than were asked for.
    """

    kind = "measure"
    _layout = """
        format kind version mechanism params n m property profiles exact rules stopped? notes
        seconds
    """

    params: Mapping[str, Any]
    n: int
    m: int
    property: str
    profiles: int
    exact: bool
    rules: Mapping[str, FailureCount]
    notes: tuple[str, ...]
    seconds: float
    mechanism: str = ""
    stopped: str | None = None

    def _validate(self) -> None:
        for name, rule in self.rules.items():
            fits = 0 <= rule.failing <= rule.failing + rule.undecided <= self.profiles
            if not fits or self.exact != (rule.interval is None) or (self.exact and rule.undecided):
                raise ValueError(f"the figures of {name} do not fit its profiles")
            if rule.only.keys() != self.rules.keys() - {name}:
                raise ValueError(f"{name} is not set against each other rule")

    def __repr__(self) -> str:
        return f"<Measurement of {self.mechanism}>"
