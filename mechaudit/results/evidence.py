"""What every kind of witness shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from mechaudit.model.labels import labels_of
from mechaudit.model.market import Market
from mechaudit.results.base import Displayed


@dataclass(frozen=True, kw_only=True)
class Evidence(Displayed):
    """A witness. Its `Report` fills in `market` and `names`, so that it can be drawn alone."""

    market: Market | None = field(default=None, compare=False, repr=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.names) if self.market else self.names

    def to_json(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        raise NotImplementedError

    def validate(self, market: Market) -> None:
        """Raise `ValueError` unless it makes sense in `market`."""
        raise NotImplementedError
