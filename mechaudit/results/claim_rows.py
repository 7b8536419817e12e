"""The result of `claims`: a row for each claim, with what its evidence and its control showed.

A row keeps its witness and details as JSON values, since a claim's evidence may store anything
there. `audits` and `figures` read the parts that pages draw.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from mechaudit.inputs.files import write_json
from mechaudit.results.base import Result, kind_of
from mechaudit.results.codec import Record, read_record
from mechaudit.results.ratio import SavedRatio

Conclusion = Literal["confirmed", "refuted", "inconclusive", "error"]
_CONTROL_SURPRISES = {
    "confirmed": "the control passed too, so this evidence shows little",
    "inconclusive": "the control was inconclusive",
    "error": "the control could not be run",
}


@dataclass(frozen=True)
class AuditSummary(Record):
    """What a row keeps of each audit behind it.

    Attributes:
        conditions: its scope in brief, without the size. None if only `scope` was stored.
        on_instance: whether an instance pinned the profile. None if that was not stored.
    """

    mechanism: str
    n: int
    verdict: str
    params: Mapping[str, Any] = field(default_factory=dict)
    scope: str = ""
    proved_sizes: Sequence[int] = ()
    assume_symmetric: str | None = None
    property: str = "truthful"
    conditions: Sequence[str] | None = None
    on_instance: bool | None = None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return read_record(cls, stored, on_instance=stored.get("pinned", {}).get("instance"))


@dataclass(frozen=True)
class ControlRun:
    """What a row's evidence showed about a rule for which the claim is false."""

    mechanism: str
    result: Conclusion
    searched: str = ""
    about: str = ""
    seconds: float = 0.0


@dataclass(frozen=True)
class Row(Record):
    """One claim and what its evidence showed. `Claim` and `Finding` explain the fields."""

    kind = "claim"
    _layout = """
        format kind id statement expected result searched basis seconds! witness details control
        weak_evidence ok
    """

    id: str
    statement: str
    expected: str
    result: Conclusion
    searched: str
    basis: str | None = None
    seconds: float = 0.0
    witness: Mapping[str, Any] | None = field(default=None, repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    control: ControlRun | None = None
    weak_evidence: str | None = None

    @property
    def ok(self) -> bool:
        """Whether the row came out as recorded, and its control too."""
        return not self.surprises

    @property
    def surprises(self) -> list[tuple[Conclusion, str]]:
        """Each result that is not as recorded, with what to say of it."""
        found = [(self.result, f"expected {self.expected}")] * (self.result != self.expected)
        result = self.control.result if self.control else "refuted"
        if result != "refuted" and not (result == "confirmed" and self.weak_evidence):
            found.append((result, _CONTROL_SURPRISES[result]))
        return found

    @property
    def proved_to(self) -> int | None:
        """The largest size that its audits proved, if all the others were of larger sizes."""
        audits = [each for each in self.audits if each.on_instance is False]
        most = max((each.n for each in audits if each.verdict == "proved"), default=0)
        below = all(each.verdict == "proved" for each in audits if each.n <= most)
        return most if most and below else None

    @property
    def error(self) -> str | None:
        return str(self.details["error"]) if self.result == "error" else None

    @property
    def audits(self) -> list[AuditSummary]:
        """The audits behind the row; its witness, if it lists none."""
        witness = self.witness or {}
        stored = self.details.get("audits") or [witness] * (kind_of(witness) == "check")
        return list(map(AuditSummary.from_json, stored))

    @property
    def figures(self) -> SavedRatio | None:
        """A ratio and its bound. The witness adds the conditions, and how exact they are."""
        details, witness = self.details, self.witness or {}
        if kind_of(details) != "ratio":
            return None
        stated = {"basis": self.basis, **details}
        if "alpha" in details:
            stated = {"params": {"alpha": details["alpha"]}, **stated}
        if all(witness.get(key) == details[key] for key in ("mechanism", "ratio")):
            stated = {**stated, **witness, "bound": details.get("bound")}
        return SavedRatio.from_figures(stated)


class Rows(list[Row], Result):
    """What `run_claims` gives: a list of rows. `str(rows)` is the table."""

    kind = "claims"

    @property
    def ok(self) -> bool:
        """Whether each row came out as recorded."""
        return all(row.ok for row in self)

    @property
    def exit_code(self) -> int:
        """0 if `ok`; 3 if the rows that are not are merely inconclusive; otherwise 1."""
        results = {result for row in self for result, _ in row.surprises}
        return 0 if not results else 3 if results == {"inconclusive"} else 1

    def to_json(self) -> list[dict[str, Any]]:
        """The list that `--json` prints and `--save` writes."""
        return [row.to_json() for row in self]

    def save_witnesses(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each witness to a file named after its row, for `replay`."""
        paths: list[Path] = []
        for row in self:
            if row.witness is not None:
                stem = re.sub(r"[^\w.-]", "-", row.id).lower()
                while (path := Path(folder, f"{stem}.json")) in paths:
                    stem += "-"
                write_json(path, row.witness)
                paths.append(path)
        return paths

    def table(self, width: int = 100) -> str:
        """Claim, result and time, and below them the statement and what was searched."""
        return self._told("tell", width)
