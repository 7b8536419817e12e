"""The result of `show`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mechaudit.results.base import Result, envelope

# Names, best first. An inner list is a tie.
NamedRanking = list[str | list[str]]


@dataclass(frozen=True)
class Contents(Result):
    """What was understood of an input, by name, before any lot breaks a tie.

    Its JSON has `rankings` and `demand` in place of `left` and `right`.

    Attributes:
        description: the line that other commands print about the input.
        left: the rankings of the left side, or of the only pool.
        right: the rankings of the right side; empty if it does not rank.
        capacities: the seats of everyone on the right; empty in one pool.
        columns: for a table, the role of each column by its heading: "name", "choice", "rank",
            "score", "weight", "priority", "capacity", "side" or "other". Empty for points, a
            matrix without a header, and other formats.
        notes: what was left out, repaired or assumed, and any warning.
    """

    kind = "show"

    description: str
    left: Mapping[str, NamedRanking]
    right: Mapping[str, NamedRanking]
    capacities: Mapping[str, int]
    columns: Mapping[str, str]
    notes: Sequence[str]

    @property
    def rankings(self) -> dict[str, NamedRanking]:
        """Everyone's ranking. A right agent with a left agent's name is "NAME (right)"."""
        right = {name + " (right)" * (name in self.left): each for name, each in self.right.items()}
        return {**self.left, **right}

    @property
    def demand(self) -> dict[str, tuple[int, int]]:
        """For each item or partner, how many of `left` list it, and how many put it first."""
        listed: Counter[str] = Counter()
        first: Counter[str] = Counter()
        for ranking in self.left.values():
            for place, entry in enumerate(ranking):
                for name in [entry] if isinstance(entry, str) else entry:
                    listed[name] += 1
                    first[name] += place == 0
        return {name: (listed[name], first[name]) for name in self.capacities or self.left}

    def to_json(self) -> dict[str, Any]:
        return {
            **envelope(self.kind),
            "description": self.description,
            "rankings": self.rankings,
            "capacities": dict(self.capacities),
            "columns": dict(self.columns),
            "demand": {name: {"listed": n, "first": k} for name, (n, k) in self.demand.items()},
            "notes": list(self.notes),
        }
