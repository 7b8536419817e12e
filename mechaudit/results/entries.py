"""A stored document that nothing computes with, and that is only listed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mechaudit.results.base import Result

_PLUMBING = ("format", "version", "kind", "job")


@dataclass(frozen=True)
class Entries(Result):
    kind = "entries"

    document: Mapping[str, Any]

    @property
    def content(self) -> dict[str, Any]:
        return {key: value for key, value in self.document.items() if key not in _PLUMBING}

    def to_json(self) -> dict[str, Any]:
        return dict(self.document)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Entries":
        return cls(stored)
