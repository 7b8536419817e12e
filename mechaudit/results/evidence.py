"""What every kind of witness shares."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from mechaudit.model.labels import labels_of
from mechaudit.model.market import Market
from mechaudit.results.base import Displayed


class Evidence(Displayed):
    """A witness. Its `Report` fills in `market` and `names`, so that it can be drawn alone.

    Each subclass declares them as fields, after those that callers pass by position.
    """

    market: Market | None
    names: tuple[str, ...]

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
