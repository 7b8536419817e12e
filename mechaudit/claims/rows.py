"""The results of claims, as a table and as JSON."""

import os
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mechaudit.inputs.writing import write_json
from mechaudit.model.phrases import some
from mechaudit.model.version import FORMAT

Result = Literal["confirmed", "refuted", "inconclusive", "error"]
_TAIL = len("  inconclusive  999.9 s")


@dataclass(frozen=True)
class Row:
    """One claim and what its evidence showed. `Claim` and `Finding` explain the fields."""

    id: str
    statement: str
    expected: str
    result: Result
    searched: str
    basis: str | None = None
    seconds: float = 0.0
    witness: Mapping[str, Any] | None = field(default=None, repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def ok(self) -> bool:
        """Whether the row came out as recorded."""
        return self.result == self.expected

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **vars(self), "ok": self.ok}


class Rows(list[Row]):
    """What `run_claims` gives: a list of rows. `str(rows)` is the table."""

    @property
    def ok(self) -> bool:
        """Whether each row came out as recorded."""
        return all(row.ok for row in self)

    @property
    def exit_code(self) -> int:
        """0 if `ok`; 3 if the rows that are not are merely inconclusive; otherwise 1."""
        results = {row.result for row in self if not row.ok}
        return 0 if not results else 3 if results == {"inconclusive"} else 1

    def to_json(self) -> list[dict[str, Any]]:
        """The list that `--json` prints and `--save` writes."""
        return [row.to_json() for row in self]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON list, which `report` reads."""
        write_json(path, self.to_json())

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
        left = max([width - _TAIL, *(len(row.id) for row in self)])
        lines = [f"{'claim, statement and what was searched':<{left}}  {'result':<12}     time"]
        for row in self:
            lines += ["", f"{row.id:<{left}}  {row.result:<12}  {row.seconds:5.1f} s"]
            notes = [row.statement, f"Searched: {row.searched}"]
            if row.result == "error":
                notes[1:] = f"Error: {row.details['error']}".splitlines()
            if not row.ok:
                notes.append(f"NOT AS RECORDED: expected {row.expected}")
            for note in notes:
                lines += textwrap.wrap(note, width, initial_indent="  ", subsequent_indent="    ")
        return "\n".join([*lines, "", self._summary()])

    def _summary(self) -> str:
        results = [row.result for row in self]
        counts = ", ".join(f"{results.count(each)} {each}" for each in sorted(set(results)))
        wrong = some([row.id for row in self if not row.ok], ", ", most=4)
        verdict = f"Not as recorded: {wrong}" if wrong else "Each came out as recorded."
        return f"{len(self)} claim{'s' * (len(self) != 1)}: {counts}. {verdict}"

    def __str__(self) -> str:
        return self.table()
