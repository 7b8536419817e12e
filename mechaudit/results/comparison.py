"""The result of `compare`: a grid of rules against properties, with a report in each cell."""

import builtins
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from mechaudit.model.errors import MechanismError, unknown
from mechaudit.results.base import Result
from mechaudit.results.codec import Record
from mechaudit.results.report import Report, Verdict
from mechaudit.results.scope import COINS, COUNTED, LIARS

NOT_APPLICABLE, ERROR = "not-applicable", "error"
# The exit code of each verdict that a cell may have without a report.
_UNREPORTED = {NOT_APPLICABLE: 0, Verdict.INCOMPLETE: 3, ERROR: MechanismError.exit_code}


@dataclass(frozen=True)
class Cell(Record):
    """One rule against one property.

    Attributes:
        verdict: that of `report`. Without one, "not-applicable", "error" or "incomplete".
        reason: why there is no report.
    """

    _layout = "mechanism property verdict report! reason!"

    mechanism: str
    property: str
    verdict: str
    report: Report | None = None
    reason: str | None = None

    @builtins.property
    def exit_code(self) -> int:
        return _UNREPORTED[self.verdict] if self.report is None else self.report.exit_code

    def _validate(self) -> None:
        if self.verdict not in (_UNREPORTED if self.report is None else [self.report.verdict]):
            raise ValueError(f"a cell says {self.verdict!r}, but has no report that says so")


@dataclass(frozen=True)
class Placement:
    """Where one rule puts the left side, or the pool, of an instance when all tell the truth.

    Attributes:
        choices: how many get their first choice, their second, and so on. Tied entries share the
            best of their places, and an agent with several partners counts once for each.
        unlisted: how many get a partner whom they do not list.
        unassigned: how many get nobody.
        basis: what the numbers are: "one outcome", an expectation, or a mean over draws.
        blocking_pairs: by the right side's lists in the instance, even if the rule ignores them.
            None if there are no such lists, or the rule gives only shares.
        draws: how many draws of the coins were sampled, or None if the numbers are exact.
    """

    choices: Sequence[float]
    unlisted: float
    unassigned: float
    basis: str
    blocking_pairs: float | None = None
    draws: int | None = None


@dataclass(frozen=True)
class Gains(Record):
    """How many liars `can_gain` alone, are `cleared` by a proof, or are left `undecided`.

    Some of the undecided may be `conditionally_cleared`, which is no proof. Under a random rule
    that holds for so many `draws`.
    """

    _layout = "can_gain cleared undecided conditionally_cleared? draws?"

    can_gain: int
    cleared: int
    undecided: int
    conditionally_cleared: int = 0
    draws: int | None = None


@dataclass(frozen=True)
class Tally:
    """One rule's figures on an instance. `reason` says why a part of them is missing."""

    mechanism: str
    placement: Placement | None
    gains: Gains | None
    reason: str | None = None


@dataclass(frozen=True)
class Comparison(Record, Result):
    """A grid of rules against properties. `str(comparison)` draws it.

    Attributes:
        setting: the market and the search, in words. Each cell's report has its exact scope.
        tallies: on an instance, one for each rule.
    """

    kind = "compare"
    _layout = "format kind mechanisms properties setting grid=_grid cells tallies! notes!"

    mechanisms: tuple[str, ...]
    properties: tuple[str, ...]
    cells: tuple[Cell, ...]
    setting: str
    tallies: tuple[Tally, ...] = ()
    notes: tuple[str, ...] = ()

    def cell(self, mechanism: str, property: str) -> Cell:
        for each in self.cells:
            if (each.mechanism, each.property) == (mechanism, property):
                return each
        if mechanism in self.mechanisms:
            raise unknown("property", property, self.properties)
        raise unknown("mechanism", mechanism, self.mechanisms)

    @property
    def labels(self) -> list[str]:
        """What its reports call the agents."""
        reports = (cell.report for cell in self.cells if cell.report is not None)
        return [name for report in reports for name in report.labels]

    def fixed_draws(self) -> list[str]:
        """A sentence on each one draw that some cells are confined to, which a grid would hide."""
        return self._by_rule(lambda report: report.fixed_draws or ())

    def narrowings(self) -> list[str]:
        """The same for all that narrows some cells. `setting` has the agents and pinned coins."""

        def of(report: Report) -> Iterable[str]:
            if not report.scope_clauses:
                return report.fixed_draws or ()
            rest = (x for x in report.scope_clauses if x.kind not in (LIARS, COUNTED, COINS))
            return (clause.text or clause.brief for clause in rest if clause.brief)

        return self._by_rule(of)

    def _by_rule(self, clauses_of: Callable[[Report], Iterable[str]]) -> list[str]:
        rules: dict[str, dict[str, None]] = defaultdict(dict)
        for cell in self.cells:
            for clause in () if cell.report is None else clauses_of(cell.report):
                rules[clause][cell.mechanism] = None
        return [f"For {', '.join(named)}, {clause}." for clause, named in rules.items()]

    @property
    def exit_code(self) -> int:
        """The first that applies of 4 (a rule misbehaved), 1 (a cell fails), 3 (one is open)."""
        codes = {cell.exit_code for cell in self.cells}
        return next((code for code in (4, 1, 3) if code in codes), 0)

    @property
    def _grid(self) -> dict[str, dict[str, str]]:
        return {
            rule: {name: self.cell(rule, name).verdict for name in self.properties}
            for rule in self.mechanisms
        }

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.mechanisms)}>"
