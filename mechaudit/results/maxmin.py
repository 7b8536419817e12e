"""The result of `maxmin`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

from mechaudit.results.base import Result
from mechaudit.results.codec import Record, read_record, write_record

# The most buyers, or items, of a graph that a result keeps whole and a page draws.
MOST_DRAWN = 24


@dataclass(frozen=True)
class MaxminResult(Record, Result):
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
    _layout = """
        format kind graph order n edges matched at_least guarantee complete about adversary
        exact ratio pi sigma matching=_sales unsold prices wants *details notes seconds
    """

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

    @property
    def _sales(self) -> list[tuple[Hashable, Hashable]]:
        return list(self.matching.items())

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints. Buyers and items are their names."""
        return write_record(self) | {"seconds": round(self.seconds, 3)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Buyers and items come back as their names. Early files lack `about` and `wants`."""
        game = read_record(
            cls, {"about": "", **stored}, matching=dict(stored["matching"]), details={}
        )
        if not game.at_least <= game.matched == len(stored["matching"]) <= game.n:
            raise ValueError("its counts do not fit its matching")
        own = {word.partition("=")[0] for word in cls._layout.split()}
        return replace(game, details={key: stored[key] for key in stored if key not in own})

    def price_list(self) -> str:
        """A table of every item, with its price and who buys it."""
        return self._told("price_list")
