"""The result of replaying an audit's witness."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from mechaudit.results.base import Result
from mechaudit.results.report import AnyWitness, Report, Verdict
from mechaudit.results.scope import ScopeClause


@dataclass(frozen=True)
class Replay(Result):
    """The saved report, and its witness with the outcomes that `mechanism` gives now."""

    kind = "replay"

    saved: Report
    mechanism: str
    witness: AnyWitness
    reproduces: bool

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
        return now.to_json() | {"reproduces": False, "replayed": self.witness.to_json()}
