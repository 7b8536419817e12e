"""One independent part of an exhaustive search, and what came of it."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mechaudit.audit.case import Case
from mechaudit.explore.draws import Box
from mechaudit.model.errors import InputError, MechanismError, MechauditError, ParameterError
from mechaudit.usercode.guard import Stop
from mechaudit.usercode.sample_runs import Specimen


@dataclass(frozen=True)
class Part:
    """The search for `agents` on the coins in `box`, or in expectation.

    `seed` feeds the chance that cannot be enumerated.
    """

    agents: tuple[int, ...]
    box: Box = ()
    seed: int = 0
    expectation: bool = False

    @property
    def key(self) -> str:
        """Text that tells this part from every other part of the same task."""
        coins = "expectation" if self.expectation else ",".join(f"{a}-{b}" for a, b in self.box)
        return f"liars={','.join(map(str, self.agents))} coins={coins} seed={self.seed}"


@dataclass(frozen=True)
class PartResult:
    """What came of a part. It is cleared only if `case`, `stopped` and `error` are all None."""

    runs: int = 0
    case: Case | None = None
    stopped: Stop | None = None
    error: MechauditError | None = None
    fraction_done: float = 1.0
    seed_used: bool = False
    lottery_seen: bool = False
    inexact: bool = False
    entropy_used: bool = False
    # From a worker, for the caller to run too. They are not stored.
    specimens: Sequence[Specimen] = dataclasses.field(default=(), compare=False)

    def to_json(self) -> dict[str, Any]:
        stored = {each.name: getattr(self, each.name) for each in _STORED}
        stored["case"] = self.case and self.case.to_json()
        if self.error is not None:
            shown = getattr(self.error, "input", None)
            stored["error"] = [type(self.error).__name__, str(self.error), shown]
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "PartResult":
        fields = {each.name: stored[each.name] for each in _STORED}
        fields["case"] = stored["case"] and Case.from_json(stored["case"])
        fields["stopped"] = stored["stopped"] and Stop(stored["stopped"])
        if stored["error"]:
            kind, message, shown = stored["error"]
            refusal = ParameterError if kind == "ParameterError" else InputError
            fields["error"] = refusal(message) if shown is None else MechanismError(message, shown)
        return cls(**fields)


_STORED = [each for each in dataclasses.fields(PartResult) if each.compare]
