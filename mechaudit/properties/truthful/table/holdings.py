"""What one agent holds in each of some cells, as exact whole numbers."""

import json
import math
import zlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mechaudit.model.lottery import Bundle, shares_of

H = TypeVar("H", bound=Hashable)
Ids = NDArray[Any]
# For each agent of the market, the probability of holding it, times a scale.
Row = tuple[int, ...]


def numbered(items: Iterable[H], numbers: dict[H, int]) -> Ids:
    """Each item's number. A new item is added to `numbers` with the next."""
    found = [numbers.setdefault(item, len(numbers)) for item in items]
    return np.array(found, dtype=np.min_scalar_type(len(numbers)))


@dataclass(frozen=True)
class Holdings:
    """On layer `l` of the coins, in cell `c`, the agent holds `rows[ids[l, c]] / scale`."""

    ids: Ids
    rows: Sequence[Row]
    scale: int

    @classmethod
    def of(cls, ids: Ids, bundles: Sequence[Bundle], size: int) -> "Holdings":
        """From indices into `bundles`, in a market of `size` agents."""
        distinct: dict[Bundle, int] = {}
        ids = numbered(bundles, distinct)[ids]
        shares = [dict(shares_of(bundle)) for bundle in distinct]
        scale = math.lcm(*{p.denominator for each in shares for p in each.values()})
        rows = [tuple(int(each.get(x, 0) * scale) for x in range(size)) for each in shares]
        return cls(ids, rows, scale)

    @classmethod
    def joined(cls, pieces: Sequence["Holdings"]) -> "Holdings":
        """The cells of all the pieces, in turn."""
        scale = math.lcm(*(piece.scale for piece in pieces))
        rows: dict[Row, int] = {}
        ids = [numbered(piece._scaled(scale), rows)[piece.ids] for piece in pieces]
        return cls(np.concatenate(ids, axis=1), list(rows), scale)

    def _scaled(self, scale: int) -> Sequence[Row]:
        factor = scale // self.scale
        return self.rows if factor == 1 else [tuple(x * factor for x in row) for row in self.rows]


def packed(holdings: Mapping[int, Holdings]) -> bytes:
    """Some agents' holdings, to be sent from a worker or stored."""
    stored = {
        agent: [each.ids.tolist(), [list(map(hex, row)) for row in each.rows], hex(each.scale)]
        for agent, each in holdings.items()
    }
    return zlib.compress(json.dumps(stored).encode(), level=1)


def unpacked(product: bytes, agent: int) -> Holdings:
    ids, stored, scale = json.loads(zlib.decompress(product))[str(agent)]
    rows = [tuple(int(x, 16) for x in row) for row in stored]
    return Holdings(np.array(ids, dtype=np.min_scalar_type(len(rows))), rows, int(scale, 16))
