"""The result of `maxmin`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.results.base import Result, envelope

# The most buyers, or items, of a graph that a result keeps whole and a page draws.
MOST_DRAWN = 24
_PLAIN = ("graph", "order", "n", "edges", "matched", "at_least", "guarantee", "complete")
_DERIVED = ("format", "kind", "adversary", "exact", "ratio", "unsold")


@dataclass(frozen=True)
class MaxminResult(Result):
    """One game, with buyers and items as the caller's own objects.

    Attributes:
        matched: how many items are sold under `pi` and `sigma`.
        n: the size of a maximum matching.
        at_least: no arrival order sells fewer under `pi`.
        guarantee: the sales that the order certifies by its construction, if it does.
        matching: from buyer to item.
        prices: posted prices that make buyers follow `pi`.
        complete: False if time ended a search that was asked to be exhaustive.
        wants: the graph's (buyer, item) edges; empty if it is too large to draw.
    """

    kind = "maxmin"

    graph: str
    order: str
    about: str
    n: int
    edges: int
    matched: int
    at_least: int
    guarantee: int | None
    pi: list[Hashable]
    sigma: list[Hashable]
    matching: dict[Hashable, Hashable]
    prices: dict[Hashable, Fraction]
    details: Mapping[str, Any]
    notes: list[str]
    complete: bool
    seconds: float
    wants: Sequence[tuple[Hashable, Hashable]] = ()

    @property
    def exact(self) -> bool:
        """Whether `sigma` is proved to be the worst."""
        return self.at_least == self.matched

    @property
    def adversary(self) -> str:
        """Either "exact" or "heuristic"."""
        return "exact" if self.exact else "heuristic"

    @property
    def ratio(self) -> Fraction:
        """`matched` as a share of `n`."""
        return Fraction(self.matched, self.n)

    @property
    def unsold(self) -> list[Hashable]:
        """The items that nobody gets."""
        sold = set(self.matching.values())
        return [item for item in self.pi if item not in sold]

    @property
    def exit_code(self) -> int:
        """What the command exits with."""
        return 0 if self.complete else 3

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints. Buyers and items are their names."""
        return {
            **envelope(self.kind),
            **{name: getattr(self, name) for name in (*_PLAIN, "about", "adversary", "exact")},
            "ratio": str(self.ratio),
            "pi": list(map(str, self.pi)),
            "sigma": list(map(str, self.sigma)),
            "matching": [[str(buyer), str(item)] for buyer, item in self.matching.items()],
            "unsold": list(map(str, self.unsold)),
            "prices": {str(item): str(price) for item, price in self.prices.items()},
            "wants": [[str(buyer), str(item)] for buyer, item in self.wants],
            **self.details,
            "notes": self.notes,
            "seconds": round(self.seconds, 3),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "MaxminResult":
        """Buyers and items come back as their names. Early files lack `about` and `wants`."""
        fields = {name: stored[name] for name in (*_PLAIN, "pi", "sigma", "notes", "seconds")}
        fields |= {
            "about": stored.get("about", ""),
            "matching": dict(stored["matching"]),
            "prices": {item: Fraction(price) for item, price in stored["prices"].items()},
            "wants": [(buyer, item) for buyer, item in stored.get("wants", ())],
        }
        if not fields["at_least"] <= fields["matched"] == len(stored["matching"]) <= fields["n"]:
            raise ValueError("its counts do not fit its matching")
        details = {k: value for k, value in stored.items() if k not in (*fields, *_DERIVED)}
        return cls(**fields, details=details)

    def price_list(self) -> str:
        """A table of every item, with its price and who buys it."""
        return self._told("price_list")
