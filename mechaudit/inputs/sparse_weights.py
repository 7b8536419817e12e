"""Weights of which few are given, as in an edge list: held in memory that grows with those."""

from collections.abc import Iterator

from mechaudit.inputs.draft import Draft
from mechaudit.inputs.limits import QUICK_ENTRIES, out_of_proportion, require_size
from mechaudit.inputs.roster import Roster
from mechaudit.inputs.weight_rows import SparseRow
from mechaudit.inputs.weights import WeightReader
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number, exact
from mechaudit.model.phrases import counted


def sparse_matrix(
    draft: Draft, left: Roster, right: Roster, symmetrize: str | None
) -> tuple[SparseRow, ...] | None:
    """The symmetric matrix of a large draft with sparse rows, or None to read it in full.

    Only incomplete lists can be short. Otherwise every pair is ranked, so a draft that gives next
    to none of them is refused.
    """
    rows, cells = draft.weights or (), len(left) * len(right)
    if cells <= QUICK_ENTRIES or len(rows) != len(left):
        return None
    if not all(isinstance(row, SparseRow) for row in rows):
        return None
    if draft.incomplete:
        return _SparseReader(draft, left, right).sparse(symmetrize)
    given = sum(len(row.given) for row in rows if isinstance(row, SparseRow))
    if out_of_proportion(cells, given):
        require_size(0, cells)
        raise InputError(
            f"it gives {counted(given, 'weight')}, but full lists need a matrix of {cells:,}; "
            "pass --incomplete if the pairs that are not given are ruled out"
        )
    return None


class _SparseReader(WeightReader):
    def sparse(self, symmetrize: str | None) -> tuple[SparseRow, ...]:
        self._require_room()
        rows: list[dict[int, Number]] = [{} for _ in range(self._size)]
        for a, b, weight in self._given():
            rows[a][b] = weight
        if self._needs_fractions:
            rows = [{b: exact(weight) for b, weight in row.items()} for row in rows]
        self._note_diagonal()
        for a, row in enumerate(rows):
            for b, weight in row.items():
                rows[b].setdefault(a, weight)
        pairs = ((a, b) for a, row in enumerate(rows) for b in row)
        if odd := next(((a, b) for a, b in pairs if rows[a][b] != rows[b][a]), None):
            a, b = odd
            merge = self._merge(a, b, (rows[a][b], rows[b][a]), symmetrize)
            rows = [
                {b: merge(exact(weight), exact(rows[b][a])) for b, weight in row.items()}
                for a, row in enumerate(rows)
            ]
        return tuple(SparseRow(row, self._size, 0) for row in rows)

    def _given(self) -> Iterator[tuple[int, int, Number]]:
        for a, row in enumerate(self._draft.weights or ()):
            assert isinstance(row, SparseRow)
            for column, value in row.given.items():
                if self._pool and column == a:
                    self._diagonal_seen |= value not in (None, 0, "0", "")
                elif value is not None:
                    yield a, self._right.start + column, self._weight(a, column, value)
