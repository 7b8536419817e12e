"""A stored ratio without its witness: what a chart or a row of claims needs of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mechaudit.results.values import Ratio, ratio_from_json


@dataclass(frozen=True)
class RatioFigures:
    """The entries of the same names. A row of claims states only some of them."""

    mechanism: str
    params: Mapping[str, Any]
    n: int | None
    m: int | None
    ratio: Ratio
    bound: Ratio | None
    basis: str
    interval: tuple[float, float] | None
    scope: str | None
    weights: str | None
    beta: str | None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "RatioFigures":
        ends, bound = stored.get("interval"), stored.get("bound")
        return cls(
            mechanism=str(stored["mechanism"]),
            params=dict(stored.get("params") or {}),
            ratio=ratio_from_json(stored["ratio"]),
            bound=None if bound is None else ratio_from_json(bound),
            basis=stored.get("basis", "search"),
            interval=ends
            and (float(ends[0] or 0), math.inf if ends[1] is None else float(ends[1])),
            **{key: stored.get(key) for key in ("n", "m", "scope", "weights", "beta")},
        )
