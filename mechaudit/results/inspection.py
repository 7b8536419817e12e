"""The result of `inspect`, and its JSON form."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mechaudit.inputs.files import write_text
from mechaudit.results.base import Result, envelope
from mechaudit.results.values import tuples

# The fields of an `Inspection` that list faults.
FAULTS = ("invalid", "blocking_pairs", "wasted_seats", "improving_swaps")


class Fault(NamedTuple):
    """One thing that is wrong, by name.

    Attributes:
        kind: of an invalid seat, "unknown", "twice", "over-capacity" or "unlisted".
        agents: those whom it concerns; of a swap, those who gain.
        pairs: the pair in question; of a swap, the new pairs.
    """

    kind: str
    agents: tuple[str, ...]
    text: str
    pairs: tuple[tuple[str, str], ...] = ()

    def to_json(self) -> dict[str, Any]:
        agents, pairs = list(self.agents), list(map(list, self.pairs))
        return {"kind": self.kind, "agents": agents, "text": self.text, "pairs": pairs}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Fault":
        return cls(stored["kind"], tuple(stored["agents"]), stored["text"], tuples(stored["pairs"]))


@dataclass(frozen=True)
class Inspection(Result):
    """All that is wrong with one allocation. A list that was not looked for is None.

    Attributes:
        sources: how the instance and the outcome were read.
        agents: how many are on the left side, or in the pool.
        choices: how many of them get their first choice, their second, and so on.
        improving_swaps: trades that harm nobody on the left. Whoever can gain by any trade gains
            by one of these, but they may exclude each other.
        skipped: for each list that is None, the reason.
        unnamed: whether the names only count the agents, who then have labels in the texts.
    """

    kind = "inspect"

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

    @property
    def faults(self) -> dict[str, tuple[Fault, ...]]:
        """The lists that were looked for, by field."""
        return {name: found for name in FAULTS if (found := getattr(self, name)) is not None}

    @property
    def verdict(self) -> str:
        """It speaks of this allocation alone, and of what was looked for."""
        return "flawed" if any(self.faults.values()) else "sound"

    @property
    def exit_code(self) -> int:
        return int(self.verdict == "flawed")

    def to_json(self) -> dict[str, Any]:
        return {
            **envelope(self.kind),
            "verdict": self.verdict,
            "problem": self.problem,
            "sources": list(self.sources),
            "agents": self.agents,
            "unassigned": list(self.unassigned),
            "choices": list(self.choices),
            **dict.fromkeys(FAULTS),
            **{name: list(map(Fault.to_json, found)) for name, found in self.faults.items()},
            "skipped": dict(self.skipped),
            "notes": list(self.notes),
            **({"unnamed": True} if self.unnamed else {}),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json()` on one line: laying out a district's faults takes seconds."""
        write_text(path, json.dumps(self.to_json()) + "\n")

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Inspection":
        fields: dict[str, Any] = {name: stored[name] for name in ("problem", "agents", "skipped")}
        fields |= {x: tuple(stored[x]) for x in ("sources", "unassigned", "choices", "notes")}
        for name in FAULTS:
            skipped = stored[name] is None and name in stored["skipped"]
            fields[name] = None if skipped else tuple(map(Fault.from_json, stored[name]))
        return cls(**fields, unnamed=bool(stored.get("unnamed")))

    def __repr__(self) -> str:
        return f"<Inspection {self.verdict}: {self.problem}, n={self.agents}>"
