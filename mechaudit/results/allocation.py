"""The results about one instance: what it holds, a rule's outcome on it, and that outcome's faults.

They are those of `show`, `run` and `inspect`. None of them speaks of lies, or of other profiles.
"""

import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

from mechaudit.inputs.files import write_text
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle, Lottery, read_lottery
from mechaudit.model.market import Market, Outcome, labels_of
from mechaudit.model.problems import market_from_json
from mechaudit.results.base import Result
from mechaudit.results.codec import Record, read_record
from mechaudit.results.offers import Offer, Reason, write_offers
from mechaudit.results.values import outcome_from_json
from mechaudit.usercode.rule import in_labels

# --------------------------------------------------------------------------------------------------
# inspect


# For each property, the field of an `Inspection` that lists its flaws.
FIELD_OF = {
    "stable": "blocking_pairs",
    "non-wasteful": "wasted_seats",
    "efficient": "improving_swaps",
    "individually-rational": "worse_off",
    "core": "blocking_coalitions",
}
FEASIBLE = "feasible"
FAULTS = ("invalid", *FIELD_OF.values())
# Those of them that are None only for a reason, which `skipped` gives.
_EXPECTED = {"blocking_pairs", "wasted_seats", "improving_swaps"}


class Fault(NamedTuple):
    """One thing that is wrong, by name.

    Attributes:
        kind: of an invalid seat, "unknown", "twice", "over-capacity" or "unlisted"; or
            "infeasible", for a broken group, minimum or fixed pair, which its text names.
        agents: those whom it concerns; of a swap, those who gain.
        pairs: the pair in question; of a swap, the new pairs.
    """

    kind: str
    agents: tuple[str, ...]
    text: str
    pairs: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Inspection(Record, Result):
    """All that is wrong with one allocation. A list that was not looked for is None.

    Attributes:
        sources: how the instance and the outcome were read.
        agents: how many are on the left side, or in the pool.
        choices: how many of them get their first choice, their second, and so on.
        improving_swaps: trades that harm nobody on the left. Whoever can gain by any trade gains
            by one of these, but they may exclude each other. Minimums may leave only some.
        worse_off: those who get less than what they own, or than nothing.
        blocking_coalitions: sets of owners who can do better with their own options.
        skipped: for each list that is None, the reason. Where nobody owns anything, `worse_off`
            and `blocking_coalitions` need none.
        unnamed: whether the names only count the agents, who then have labels in the texts.
        constraints: the kinds of constraint that it was tested against, in words.
        explained, explanation, fixed_unranked: as in a `RunResult`.
        labels: what its sentences call the agents. They are not stored.
    """

    kind = "inspect"
    _layout = """
        format kind verdict holds problem sources agents unassigned choices invalid blocking_pairs
        wasted_seats improving_swaps worse_off? blocking_coalitions? skipped notes unnamed?
        -labels
    """

    problem: str
    sources: tuple[str, ...]
    agents: int
    unassigned: tuple[str, ...]
    choices: tuple[int, ...]
    invalid: tuple[Fault, ...]
    blocking_pairs: tuple[Fault, ...] | None
    wasted_seats: tuple[Fault, ...] | None
    improving_swaps: tuple[Fault, ...] | None
    skipped: Mapping[str, str]
    notes: tuple[str, ...]
    unnamed: bool = False
    worse_off: tuple[Fault, ...] | None = None
    blocking_coalitions: tuple[Fault, ...] | None = None
    explained: str | None = None
    explanation: tuple[Reason, ...] | None = None
    labels: tuple[str, ...] = field(default=(), compare=False, repr=False)
    constraints: tuple[str, ...] = ()
    fixed_unranked: int = 0

    @property
    def faults(self) -> dict[str, tuple[Fault, ...]]:
        """The lists that were looked for, by field."""
        return {name: found for name in FAULTS if (found := getattr(self, name)) is not None}

    @property
    def holds(self) -> dict[str, bool]:
        """Whether it is "feasible", and whether it has each property that was judged.

        An unlisted partner is feasible, but not stable.
        """
        kinds, faults = {fault.kind for fault in self.invalid}, self.faults
        judged = {name: not faults[field] for name, field in FIELD_OF.items() if field in faults}
        if "stable" in judged and "unlisted" in kinds:
            judged["stable"] = False
        return {FEASIBLE: kinds <= {"unlisted"}, **judged}

    @property
    def verdict(self) -> str:
        """It speaks of this allocation alone, and of what was looked for."""
        return "flawed" if any(self.faults.values()) else "sound"

    @property
    def exit_code(self) -> int:
        return int(self.verdict == "flawed")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json()` on one line: laying out a district's faults takes seconds."""
        write_text(path, json.dumps(self.to_json()) + "\n")

    def _validate(self) -> None:
        if unexplained := _EXPECTED.difference(self.faults, self.skipped):
            raise ValueError(f"{min(unexplained)} is null, but was not skipped")

    def __repr__(self) -> str:
        return f"<Inspection {self.verdict}: {self.problem}, n={self.agents}>"


# --------------------------------------------------------------------------------------------------
# run


@dataclass(frozen=True)
class RunResult(Record, Result):
    """One outcome. `outcome` is by index into `agents`, as in JSON, and `named` is by name.

    `welfare` is the total weight of the chosen edges, if the instance has weights. `tie_break`
    is set if the coins also drew the right side's lots.

    Attributes:
        choices: how many on the left get their first choice, their second, and so on.
        offers: the rows of `save_table`. Both are None unless the outcome is one set of pairs.
        explained: with `explain`, a sentence on what that agent gets.
        explanation: what keeps it from each option that it prefers, best first.
        by_chance: False if the run drew nothing, so that any seed gives this outcome.
        fixed_unranked: how many were placed beforehand in an option that they do not list.
    """

    kind = "run"
    _layout = "format kind mechanism params *market agents seed *outcome welfare? -bundles"

    mechanism: str
    params: Mapping[str, Any]
    market: Market
    agents: tuple[str, ...]
    seed: int
    outcome: Outcome | Lottery
    bundles: tuple[Bundle, ...]
    welfare: Fraction | None
    tie_break: str | None = None
    notes: tuple[str, ...] = ()
    choices: tuple[int, ...] | None = None
    offers: Sequence[Offer] | None = field(default=None, compare=False, repr=False)
    explained: str | None = None
    explanation: tuple[Reason, ...] | None = None
    by_chance: bool = True
    fixed_unranked: int = 0

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The bundles are not stored. Finding them again also validates the outcome."""
        market, outcome = market_from_json(stored), outcome_from_json(stored)
        _, bundles = (
            read_lottery(outcome, market) if isinstance(outcome, Lottery) else market.read(outcome)
        )
        return read_record(cls, {"welfare": None, **stored}, market=market, bundles=bundles)

    def _validate(self) -> None:
        if len(self.agents) != self.market.size:
            raise ValueError(f"it needs the names of {self.market.size} agents")

    def save_table(self, path: str | os.PathLike[str]) -> None:
        """Write the offers to a .csv or .xlsx file."""
        if self.offers is None:
            gives = "a lottery" if isinstance(self.outcome, Lottery) else "no seats"
            raise InputError(f"--table needs one allocation, but {self.mechanism} gives {gives}")
        write_offers(path, self.offers)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.agents)

    @property
    def named(self) -> Any:
        return in_labels(self.outcome, self.market.problem, self.agents)


# --------------------------------------------------------------------------------------------------
# show


# Names, best first. An inner list is a tie.
NamedRanking = list[str | list[str]]


@dataclass(frozen=True)
class Contents(Result):
    """What was understood of an input, by name, before any lot breaks a tie.

    Its JSON has `rankings` and `demand` in place of `left` and `right`.

    Attributes:
        description: the line that other commands print about the input.
        left: the rankings of the left side, or of the only pool.
        right: the rankings of the right side; empty if it does not rank.
        capacities: the seats of everyone on the right; empty in one pool.
        columns: for a table, the role of each column by its heading: "name", "choice", "rank",
            "score", "weight", "priority", "capacity", "side", "other", or one of `--column`. Empty
            for points, a matrix without a header, and other formats.
        notes: what was left out, repaired or assumed, and any warning.
        groups, minimums, fixed, owns, types, reserves: as in an instance file, or None.
        instance: all of it, as `read_instance` gives it. It is not in the JSON.
    """

    kind = "show"
    _layout = """
        format kind description rankings capacities columns demand=_demand notes -left -right
        -instance
    """

    description: str
    left: Mapping[str, NamedRanking]
    right: Mapping[str, NamedRanking]
    capacities: Mapping[str, int]
    columns: Mapping[str, str]
    notes: Sequence[str]
    groups: Mapping[str, Any] | None = None
    minimums: Mapping[str, int] | None = None
    fixed: Mapping[str, str] | None = None
    owns: Mapping[str, str] | None = None
    types: Mapping[str, str] | None = None
    reserves: Mapping[str, Mapping[str, int]] | None = None
    instance: Instance | None = field(default=None, repr=False, compare=False)

    @property
    def labels(self) -> list[str]:
        """Every name and heading that its text may show."""
        return [*self.left, *self.right, *self.capacities, *self.columns, *(self.groups or ())]

    @property
    def rankings(self) -> dict[str, NamedRanking]:
        """Everyone's ranking. A right agent with a left agent's name is "NAME (right)"."""
        right = {name + " (right)" * (name in self.left): each for name, each in self.right.items()}
        return {**self.left, **right}

    @property
    def demand(self) -> dict[str, tuple[int, int]]:
        """For each item or partner, how many of `left` list it, and how many put it first."""
        listed: Counter[str] = Counter()
        first: Counter[str] = Counter()
        for ranking in self.left.values():
            for place, entry in enumerate(ranking):
                for name in [entry] if isinstance(entry, str) else entry:
                    listed[name] += 1
                    first[name] += place == 0
        return {name: (listed[name], first[name]) for name in self.capacities or self.left}

    @property
    def _demand(self) -> dict[str, dict[str, int]]:
        return {name: {"listed": n, "first": k} for name, (n, k) in self.demand.items()}
