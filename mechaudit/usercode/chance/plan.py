"""Which coin each draw of a plain function reads. An audit learns that, and then starts again.

A truthful and a lying run must read the same number for the same draw, whatever else they drew. So
every draw has a fixed address among the coins: each generator has a lane, and the lanes interleave.
"""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

# A draw is known by its generator's name, and by how many draws that had made before.
DrawName = tuple[str, int]


@dataclass(frozen=True)
class Group:
    """Tickets that some run compares with each other, and the constants that any of them meets."""

    tickets: tuple[DrawName, ...]
    cuts: tuple[Fraction, ...] = ()


@dataclass(frozen=True)
class Plan:
    """How one audit treats chance. The default fixes seeds, and lists only the draws of `rng`.

    Attributes:
        listing: whether every generator draws from the coins.
        watchful: whether a proof is at stake, so that hidden chance is worth looking for.
        open_seeds: whether a constant seed stands for a lottery.
        streams: the generators that make discrete draws, by lane. The tickets' lane follows.
        derived: the places where a seed has turned out to be no constant.
        why: what made listing impossible, and where.
        final: whether nobody would start the search again, so that it must do as it is.
        uneven: whether the draws have turned out to depend on the reports, which rules out a table.
    """

    listing: bool = False
    watchful: bool = False
    open_seeds: bool = False
    streams: tuple[str, ...] = ()
    groups: tuple[Group, ...] = ()
    derived: tuple[str, ...] = ()
    why: str = ""
    final: bool = False
    uneven: bool = False

    @functools.cached_property
    def group_of(self) -> dict[DrawName, int]:
        return {name: place for place, each in enumerate(self.groups) for name in each.tickets}

    @functools.cached_property
    def ticket_numbers(self) -> dict[DrawName, int]:
        return {name: number for number, name in enumerate(self.group_of)}

    @property
    def learned(self) -> bool:
        """Whether the coins mean anything else than they do by default."""
        return bool(self.streams or self.groups or self.why or self.open_seeds)

    def address(self, lane: int, position: int) -> int:
        return position * (len(self.streams) + bool(self.groups)) + lane

    def extended(self, streams: Iterable[str], groups: Iterable[Group]) -> "Plan":
        """With these too. Groups that share a ticket become one."""
        merged = list(self.groups)
        for new in groups:
            met = [each for each in merged if not set(new.tickets).isdisjoint(each.tickets)]
            tickets = {name for each in (new, *met) for name in each.tickets}
            cuts = {cut for each in (new, *met) for cut in each.cuts}
            merged = [each for each in merged if each not in met]
            merged.append(Group(tuple(sorted(tickets)), tuple(sorted(cuts))))
        return dataclasses.replace(
            self,
            streams=tuple(dict.fromkeys([*self.streams, *streams])),
            groups=tuple(sorted(merged, key=lambda each: each.tickets)),
        )

    def given_up(self, why: str) -> "Plan":
        return dataclasses.replace(self, listing=False, streams=(), groups=(), why=why)

    def to_json(self) -> dict[str, Any]:
        groups = [
            {"tickets": list(map(list, each.tickets)), "cuts": list(map(str, each.cuts))}
            for each in self.groups
        ]
        stored = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        lists = {"streams": list(self.streams), "groups": groups, "derived": list(self.derived)}
        omitted = ("final",) if self.uneven else ("final", "uneven")
        return {key: value for key, value in (stored | lists).items() if key not in omitted}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Plan":
        groups = [
            Group(tuple(map(tuple, each["tickets"])), tuple(map(Fraction, each["cuts"])))
            for each in stored["groups"]
        ]
        flags = bool(stored["listing"]), bool(stored["watchful"]), bool(stored["open_seeds"])
        streams, derived = tuple(stored["streams"]), tuple(stored["derived"])
        why, uneven = str(stored["why"]), bool(stored.get("uneven"))
        return cls(*flags, streams, tuple(groups), derived, why, uneven=uneven)


class Replan(BaseException):
    """A run did what the plan has no place for. The search is void, and starts again on `plan`."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
