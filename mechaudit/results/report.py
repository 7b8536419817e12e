"""The result of an audit, and those of replaying its witness and of verifying its proof.

A `Report` is a verdict together with the scope that it holds for. It has a witness exactly if the
verdict is "manipulable" or "violated"; a stored report that breaks this is refused.
"""

import builtins
import dataclasses
import enum
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from mechaudit.model.errors import InputError
from mechaudit.model.market import Market, labels_of
from mechaudit.model.phrases import some
from mechaudit.model.profile import GivenSide, Tiers
from mechaudit.results.agent_rows import AgentRow, agent_csv
from mechaudit.results.base import Result
from mechaudit.results.codec import Record, read_record
from mechaudit.results.scope import (
    COINS,
    COUNTED,
    FIXED_DRAW,
    LIARS,
    ONE_SEQUENCE,
    ScopeClause,
    narrowings,
    only,
    sentence,
)
from mechaudit.results.values import (
    given_from_json,
)
from mechaudit.results.witness import JointLie, Violation, Witness
from mechaudit.usercode.chance.plan import Plan


class Verdict(enum.StrEnum):
    """What an audit concluded. Each equals its text, as in `report.verdict == "proved"`."""

    PROVED = "proved"
    PROVED_IF_SYMMETRIC = "proved-if-symmetric"
    NOT_FOUND = "not-found"
    MANIPULABLE = "manipulable"
    INCOMPLETE = "incomplete"
    VIOLATED = "violated"

    def __repr__(self) -> str:
        return repr(self.value)


PROOFS = (Verdict.PROVED, Verdict.PROVED_IF_SYMMETRIC)
_EXIT_CODES = {Verdict.MANIPULABLE: 1, Verdict.VIOLATED: 1, Verdict.INCOMPLETE: 3}
AnyWitness = Witness | JointLie | Violation


@dataclass(frozen=True)
class Report(Record, Result):
    """An audit's verdict and the scope that it holds for. `str(report)` tells it in words.

    `to_json()` has a key for each attribute below but `exit_code`, and leaves out those that do
    not apply. It adds `format`, `kind` ("check"), the `version` that wrote it, and the market:
    `problem`, `n`, `m`, `capacities` and `incomplete`.

    Attributes:
        verdict: a `Verdict`, which equals its text, such as "proved".
        exit_code: that of the command.
        witness: the counterexample, or None.
        notion, opponents, exhaustive: the flags of those names.
        seconds: how long the search took.
        notes: remarks that are printed with the verdict.
        mechanism: a catalogue name, `file.py:function` or `module:function`.
        params: the parameters that were given, as JSON values.
        agents: the names; everything else refers to agents by their index here.
        runs: the distinct executions of an exhaustive search, or the runs of a sampled one.
        scope_clauses: what the verdict covers, as `ScopeClause` records. An early file has none.
        scope: the same as one sentence. It and `fixed_draws` are made from the clauses.
        liars: the agents whose lies were searched.
        pinned: `instance` (whether the profile was pinned) and `coins` (their seed, or None).
        source: the absolute path of the mechanism's file, if it was given as one.
        property_source: the same for a user's property.
        manipulators: with `all`, those for whom a lie that pays was found.
        cleared: with `all`, those for whom no lie can pay.
        undecided: with `all`, the other liars.
        conditionally_cleared: those of `undecided` who cannot gain if a condition holds that was
            only tested. The scope states it. This is no proof.
        conditional_draws: if the coins are open, on how many draws that was found.
        by_agent: with `all`, a row for each liar: what it gets, its lie, and what that gets it.
        stopped: "time", "memory", "interrupt" or "lost" if the search ended early.
        fraction_done: a rough estimate of how much was then behind it.
        tried: for a sampled search, how many `samples` and `lies`.
        tolerance: what a gain had to exceed, if the mechanism gave float probabilities.
        proved_sizes: with `smallest`, each n that was proved on the way.
        property: the name of what was checked.
        statement: what holds where the property does, as a clause.
        coalition: for a group property, the most agents who may lie together.
        tie_break: "single" or "multiple", if lots among the coins broke the ties on the right.
        vary: the side that ranged over all profiles, if the rest came from an instance.
        chance: beside a witness, which of its coins each generator and ticket reads.
        assume_symmetric: who was declared symmetric. `proved_sizes` then rest on that too.
        fixed_draws: the clauses of the scope that confine it to one draw which no flag asked
            for: ties that were broken as the instance was read, and the rule's constant seeds.
        confirmation: for a proof, and with `all`: in how many `runs` the real rule was held to it.
        given: beside a witness, the lists of the side that reports nothing, with their ties.
        certificate: the file that the proof was written to, if one was asked for.
        fragments: the recorded executions, on their way to that file. Empty once `check` returns.
    """

    kind = "check"
    _layout = """
        format kind mechanism params *market agents property statement notion opponents verdict
        runs seconds witness exhaustive liars pinned scope scope_clauses? notes source?
        manipulators? cleared? undecided? stopped? fraction_done? tried? tolerance? chance?
        proved_sizes? coalition? tie_break? vary? assume_symmetric? fixed_draws? confirmation?
        property_source? certificate? conditionally_cleared? conditional_draws? -fragments
        given=_given_lists? by_agent=_rows? version
    """

    mechanism: str
    params: Mapping[str, Any]
    market: Market
    agents: tuple[str, ...]
    notion: str
    opponents: str
    verdict: Verdict
    runs: int
    seconds: float
    witness: AnyWitness | None = None
    exhaustive: bool = False
    scope: str = ""
    liars: tuple[int, ...] = ()
    pinned: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    source: str | None = None
    manipulators: list[int] | None = None
    undecided: list[int] | None = None
    stopped: str | None = None
    fraction_done: float | None = None
    tried: Mapping[str, Any] | None = None
    tolerance: str | None = None
    proved_sizes: list[int] | None = None
    property: str = "truthful"
    statement: str = "no lie pays"
    cleared: list[int] | None = None
    by_agent: tuple[AgentRow, ...] | None = None
    tie_break: str | None = None
    vary: str | None = None
    given: GivenSide | None = field(default=None, repr=False)
    coalition: int | None = None
    chance: Mapping[str, Any] | None = field(default=None, repr=False)
    assume_symmetric: str | None = None
    fixed_draws: list[str] | None = None
    scope_clauses: tuple[ScopeClause, ...] = field(default=(), repr=False)
    confirmation: Mapping[str, int] | None = None
    certificate: str | None = None
    fragments: tuple[bytes, ...] = field(default=(), repr=False, compare=False)
    property_source: str | None = None
    conditionally_cleared: list[int] | None = None
    conditional_draws: int | None = None

    def __post_init__(self) -> None:
        if clauses := self.scope_clauses:
            draws = [clause.text for clause in clauses if clause.kind == FIXED_DRAW]
            object.__setattr__(self, "scope", sentence(clauses))
            object.__setattr__(self, "fixed_draws", draws or None)
        if self.witness is not None:
            named = replace(self.witness, market=self.market, names=self.agents)
            object.__setattr__(self, "witness", named)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.agents)

    @builtins.property
    def problem(self) -> str:
        return self.market.problem

    @builtins.property
    def n(self) -> int:
        return self.market.n

    @builtins.property
    def averaged(self) -> bool:
        """Whether it speaks of the average over the coins, and not of one sequence."""
        return self.notion == "expectation" and self.pinned.get("coins") is None

    @builtins.property
    def exit_code(self) -> int:
        return _EXIT_CODES.get(self.verdict, 0)

    def narrowings(self) -> list[str]:
        """What narrows the verdict, in a few words each. An early file gives what its keys tell."""
        kinds = {clause.kind for clause in self.scope_clauses if clause.brief}
        words = narrowings(self.scope_clauses)
        if self.liars and not kinds & {LIARS, COUNTED}:
            words.append(only(self.market, self.liars, self.labels))
        drew = not self.scope_clauses or any(x.kind == COINS for x in self.scope_clauses)
        if self.pinned.get("coins") is not None and drew and COINS not in kinds:
            words.append(ONE_SEQUENCE)
        if FIXED_DRAW not in kinds:
            words += self.fixed_draws or ()
        return list(filter(None, words))

    def conditions(self) -> list[str]:
        """For a row of a table: how the question differs from the plain one, and `narrowings`."""
        seats = [str(each) for each in self.market.capacities]
        words = [
            self.coalition and f"coalitions of at most {self.coalition}",
            self.tie_break and f"{self.tie_break} tie-breaking",
            self.vary and f"the {self.market.noun(self.vary)}s' lists vary",
            *self.market.conditions(),
            set(seats) - {"1"} and f"capacities {some(seats, ',')}",
        ]
        return [*(str(each) for each in words if each), *self.narrowings()]

    @builtins.property
    def _given_lists(self) -> tuple[Tiers, ...] | None:
        return self.given.lists if self.given else None

    @builtins.property
    def _rows(self) -> tuple[AgentRow, ...] | None:
        return self.by_agent or None

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table by agent, as `--csv` does."""
        from mechaudit.inputs.files import write_text

        if self.by_agent is None and not (self.stopped and self.undecided):
            raise InputError("only an audit with --all has a table by agent")
        conditional = self.conditionally_cleared or ()
        write_text(path, agent_csv(self.by_agent or (), self.agents, conditional))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`. `mechaudit.load_report` also checks the envelope."""
        rows = tuple(map(AgentRow.from_json, stored.get("by_agent", ())))
        report = read_record(cls, stored, by_agent=rows or None)
        if not report.market.given_side or report.witness is None:
            return report
        given = given_from_json(stored["given"], report.tie_break, report.market)
        return replace(report, given=given)

    def _validate(self) -> None:
        if self.chance is not None:
            Plan.from_json(self.chance)
        for row in self.by_agent or ():
            row.validate(self.market)
        if self.witness is not None:
            self.witness.validate(self.market)
        if (self.exit_code == 1) != (self.witness is not None):
            has = "no" if self.witness is None else "a"
            raise ValueError(f"the verdict is {self.verdict}, but there is {has} witness")

    def __repr__(self) -> str:
        return f"<Report {self.verdict}: {self.mechanism}, n={self.n}>"

    def __bool__(self) -> bool:
        raise TypeError('a Report has no truth value: test report.verdict == "proved"')


@dataclass(frozen=True)
class Replay(Result):
    """The saved report, and its witness with the outcomes that `mechanism` gives now."""

    kind = "replay"

    saved: Report
    mechanism: str
    witness: AnyWitness
    reproduces: bool

    @property
    def labels(self) -> tuple[str, ...]:
        return self.saved.labels

    @property
    def exit_code(self) -> int:
        return int(self.reproduces)

    def to_json(self) -> dict[str, Any]:
        """The saved document, with `reproduces` and the runs as they are now.

        Once it no longer stands, the verdict is "not-found" and the runs are under `replayed`.
        """
        now = dataclasses.replace(self.saved, mechanism=self.mechanism, witness=self.witness)
        if self.reproduces:
            return now.to_json() | {"reproduces": True}
        lie = " and lie" * self.witness.kind.endswith("lie")
        one = ScopeClause("profiles", f"the one profile{lie} of a saved witness")
        narrowing = (clause for clause in now.scope_clauses if clause.brief)
        now = dataclasses.replace(
            now, verdict=Verdict.NOT_FOUND, witness=None, scope_clauses=(one, *narrowing), notes=()
        )
        now = dataclasses.replace(
            now, manipulators=None, cleared=None, undecided=None, by_agent=None
        )
        now = dataclasses.replace(now, conditionally_cleared=None, conditional_draws=None)
        return now.to_json() | {"reproduces": False, "replayed": self.witness.to_json()}


@dataclass(frozen=True)
class Verification(Record, Result):
    """What came of checking a certificate.

    Attributes:
        certificate: the file.
        verdict: "verified" or "rejected".
        statement: if verified, what it proves, in the checker's words.
        reason: if rejected, why.
        mechanism, params: the rule that was run down the tree, if the check got that far.
    """

    kind = "verify"
    _layout = "format kind verdict statement reason certificate mechanism params version"

    certificate: str
    verdict: str = "rejected"
    statement: str | None = None
    reason: str | None = None
    mechanism: str | None = None
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def exit_code(self) -> int:
        return int(self.verdict != "verified")

    def __bool__(self) -> bool:
        raise TypeError('a Verification has no truth value: test result.verdict == "verified"')
