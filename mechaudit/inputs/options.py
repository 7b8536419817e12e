"""The options of one reading of a file."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from mechaudit.model.errors import InputError, unknown
from mechaudit.options.reading import Reading


@dataclass(frozen=True, kw_only=True)
class Options(Reading):
    """The keywords of `read_instance`."""

    incomplete: bool = False

    @property
    def unnamed(self) -> bool:
        """Whether the user said that no column holds names."""
        return self.name_column == "none"

    @classmethod
    def from_keywords(cls, given: dict[str, Any]) -> "Options":
        """Options from keywords, or an error that names the one that is wrong."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise unknown("option", name, known)
        return cls(**given).checked()


def listed(wanted: str | Sequence[str | int]) -> Sequence[str | int]:
    """The columns of an option such as --ignore-columns A,B."""
    return wanted.split(",") if wanted and isinstance(wanted, str) else wanted or ()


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
