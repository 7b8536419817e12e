"""The choices that a user can make about how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from mechaudit.inputs.draft import Repairs
from mechaudit.model.errors import InputError, unknown

LAYOUTS = ("rankings", "ranks", "scores", "weights", "edges", "points")
_CHOICES = {
    "layout": LAYOUTS,
    "decimal": ("point", "comma"),
    "rank_zero": ("best", "unranked"),
    "symmetrize": ("mean", "min", "max", "sum"),
}


@dataclass(frozen=True)
class Options(Repairs):
    """The keywords of `read_instance`. Each is the flag of the same name; None means detect."""

    incomplete: bool = False
    layout: str | None = None
    right: Any = None
    priority: str | None = None
    matrix: str | int | None = None
    sheet: str | int | None = None
    tie_seed: int | None = None
    rank_zero: str | None = None
    header: bool | None = None
    name_column: str | int | None = None
    ignore_columns: str | Sequence[str | int] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @property
    def unnamed(self) -> bool:
        """Whether the user said that no column holds names."""
        return self.name_column == "none"

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Options":
        """Options from keywords, or an error that names the one that is wrong."""
        known = [field.name for field in fields(cls)]
        for name, value in given.items():
            if name not in known:
                raise unknown("option", name, known)
            if name in _CHOICES and value is not None and value not in _CHOICES[name]:
                raise unknown(f"value of --{name.replace('_', '-')}", value, _CHOICES[name])
        return cls(**given)


def pick(wanted: str | int, labels: Sequence[str], kind: str) -> int:
    """The place of a label, or else of a number counted from 1.

    >>> pick("b", ["A", "B"], "sheet"), pick(1, ["A", "B"], "sheet")
    (1, 0)
    """
    text = str(wanted).strip()
    folded = [label.casefold() for label in labels]
    if isinstance(wanted, str) and text.casefold() in folded:
        return labels.index(text) if text in labels else folded.index(text.casefold())
    if not text.isdecimal():
        raise unknown(kind, text, filter(None, labels))
    if len(text) > 9 or not 1 <= int(text) <= len(labels):
        raise InputError(f"there is no {kind} {text}: they count from 1 to {len(labels)}")
    return int(text) - 1
