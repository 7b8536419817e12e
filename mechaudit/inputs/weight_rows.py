"""Rows of a large matrix of weights that do not store their blanks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mechaudit.model.exact import Number


class SparseRow(Sequence[Any]):
    """A row of `length` entries: those `given` by column, and `blank` elsewhere."""

    def __init__(self, given: Mapping[int, Any], length: int, blank: Number | None = None) -> None:
        self.given, self._columns, self._blank = given, range(length), blank

    def __getitem__(self, column: Any) -> Any:
        chosen = self._columns[column]
        if isinstance(chosen, range):
            return [self.given.get(each, self._blank) for each in chosen]
        return self.given.get(chosen, self._blank)

    def __iter__(self) -> Iterator[Any]:
        row = [self._blank] * len(self)
        for column, value in self.given.items():
            row[column] = value
        return iter(row)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


class PaddedRow(Sequence[Number]):
    """A row of `length` entries: those `across` from column `start` on, and 0 elsewhere.

    With two sides, an agent has weights only to the other one, which may be far the smaller.
    """

    def __init__(self, across: Sequence[Number], start: int, length: int) -> None:
        self._across, self._columns = across, range(length)
        self._filled = range(start, start + len(across))

    def __getitem__(self, column: Any) -> Any:
        chosen = self._columns[column]
        if isinstance(chosen, range):
            return list(self._across) if chosen == self._filled else list(self)[column]
        return self._across[chosen - self._filled.start] if chosen in self._filled else 0

    def __iter__(self) -> Iterator[Number]:
        before, after = self._filled.start, len(self) - self._filled.stop
        return iter([*[0] * before, *self._across, *[0] * after])

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)
