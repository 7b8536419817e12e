"""The result of `synthesize`, and that of replaying one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from mechaudit.model.errors import InputError
from mechaudit.model.profile import Rankings
from mechaudit.results.base import Result, envelope
from mechaudit.results.demands import SynthesisSpec
from mechaudit.results.impossibility import Impossibility
from mechaudit.results.scope import ScopeClause, clauses_from_json, clauses_to_json, sentence
from mechaudit.results.values import (
    Ratio,
    lists,
    outcome_to_json,
    ratio_from_json,
    ratio_to_json,
)
from mechaudit.usercode.table import Table, TableMechanism, table_from_json

Answer = Literal["exists", "impossible", "incomplete"]
_EXIT_CODES = {"exists": 0, "impossible": 1, "incomplete": 3}


@dataclass(frozen=True)
class Synthesis(Result):
    """Whether any rule meets the demands.

    Attributes:
        scope: what the verdict covers, as one sentence made from `scope_clauses`.
        rule: with `exists`, an outcome or a lottery for every profile.
        ratio: the rule's worst ratio, if the best one was asked for.
        impossibility: why no rule exists; or with `ratio`, why none has a smaller one.
        searched: the most profiles that were looked at together.
        stopped: with `incomplete`, how far it got and why it ended.
        notes: on options that had no effect.
    """

    kind = "synthesis"

    demands: SynthesisSpec
    verdict: Answer
    scope: str
    rule: Table | None = None
    ratio: Ratio | None = None
    impossibility: Impossibility | None = None
    searched: int = 0
    seconds: float = 0.0
    stopped: str | None = None
    scope_clauses: tuple[ScopeClause, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.scope_clauses:
            object.__setattr__(self, "scope", sentence(self.scope_clauses))

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES[self.verdict]

    @property
    def profiles(self) -> tuple[Rankings, ...]:
        """Those of the impossibility, or of the bound on the ratio."""
        return self.impossibility.profiles if self.impossibility else ()

    @property
    def certified(self) -> bool:
        """Whether exact arithmetic shows that no rule has a smaller ratio."""
        return self.impossibility is not None and self.impossibility.ratio == self.ratio

    @property
    def mechanism(self) -> TableMechanism:
        """The rule, for `check`, `ratio` and `run`."""
        if self.rule is None:
            raise InputError(f"there is no rule: the verdict is {self.verdict}")
        return TableMechanism(self.demands.to_json(), self.rule)

    def to_json(self) -> dict[str, Any]:
        stored = {**envelope(self.kind), "verdict": self.verdict, **self.demands.to_json()}
        stored |= {"scope": self.scope, "searched": self.searched, "seconds": self.seconds}
        stored |= {"stopped": self.stopped, **clauses_to_json(self.scope_clauses)}
        stored |= {"notes": list(self.notes)} if self.notes else {}
        if self.ratio is not None:
            stored |= {"ratio": ratio_to_json(self.ratio), "certified": self.certified}
        if self.impossibility is not None:
            evidence = self.impossibility.to_json()
            stored |= evidence if self.ratio is None else {"bound": evidence}
        if self.rule is not None:
            rows = self.rule.items()
            stored["rule"] = [{"profile": lists(p), **outcome_to_json(each)} for p, each in rows]
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Synthesis":
        demands, verdict = SynthesisSpec.from_json(stored), stored["verdict"]
        if verdict not in _EXIT_CODES:
            raise ValueError(f"{verdict!r} is no verdict of synthesize")
        ratio = ratio_from_json(stored["ratio"]) if "ratio" in stored else None
        if ratio is not None and (verdict != "exists" or demands.weights is None):
            raise ValueError("it has a ratio, but no rule or no weights")
        evidence = stored if verdict == "impossible" else None if ratio is None else stored["bound"]
        return cls(
            demands,
            verdict,
            str(stored["scope"]),
            table_from_json(stored["rule"]) if verdict == "exists" else None,
            ratio,
            None if evidence is None else Impossibility.from_json(evidence, demands.market),
            int(stored["searched"]),
            float(stored["seconds"]),
            stored["stopped"],
            clauses_from_json(stored),
            tuple(map(str, stored.get("notes", ()))),
        )


@dataclass(frozen=True)
class SynthesisReplay(Result):
    """A saved impossibility or bound, checked again. `gap` says what is wrong with it, if any."""

    kind = "synthesis-replay"

    saved: Synthesis
    gap: str | None = None

    @property
    def reproduces(self) -> bool:
        return self.gap is None

    @property
    def exit_code(self) -> int:
        return int(self.reproduces)

    def to_json(self) -> dict[str, Any]:
        """The saved document. One that does not stand has the verdict "incomplete"."""
        failed = {} if self.reproduces else {"verdict": "incomplete", "stopped": self.gap}
        return self.saved.to_json() | failed | {"reproduces": self.reproduces}
