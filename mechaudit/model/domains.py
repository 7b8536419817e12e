"""Domains: which lists the left side, or the pool, can have. One binds truths and lies alike.

A list with ties is a *weak order*: its *tiers*, best first, each in order of number. Wherever a
ranking is passed, such a list is a `TiedList`: the tuple of its options in that order, which also
knows its tiers. A list without a tie is always a plain tuple, so each list has exactly one form.

>>> tied = ranked([[5, 3], [4]])
>>> list(tied), tiers_in(tied), tied == (3, 5, 4), ranked([[3], [5], [4]])
([3, 5, 4], ((3, 5), (4,)), False, (3, 5, 4))

Slicing such a list, or calling `tuple` on it, breaks its ties. `as_ranking` keeps them.

A market without a `Domain` has every strict list. Where lists may be short, a domain also has its
lists of some of the options, and nobody is ever tied with staying unmatched.

>>> Domain("single-peaked").lists((3, 4, 5), short=False)
((3, 4, 5), (4, 3, 5), (4, 5, 3), (5, 4, 3))
>>> [Domain(name).count((3, 4, 5), short=name == "dichotomous") for name in NAMED]
[13, 8, 4]
"""

import functools
import math
import operator
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain, combinations
from typing import Any, Self

from mechaudit.model.errors import InputError, TooLargeError
from mechaudit.model.phrases import Cut, some

# --------------------------------------------------------------------------------------------------
# Lists with ties

# A list with ties: its tiers, best first.
Tiers = tuple[tuple[int, ...], ...]
Lists = tuple[tuple[int, ...], ...]
# How ties are stored beside several lists: the place and the tiers of each list that has a tie.
StoredTies = tuple[tuple[int, Tiers], ...]


class TiedList(tuple[int, ...]):
    """A list with at least one tie. It equals only a list with the same `tiers`. See `ranked`."""

    tiers: Tiers

    def __new__(cls, tiers: Tiers) -> Self:
        self = super().__new__(cls, chain.from_iterable(tiers))
        self.tiers = tiers
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TiedList) and self.tiers == other.tiers

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.tiers)

    def __reduce__(self) -> tuple[type["TiedList"], tuple[Tiers]]:
        return TiedList, (self.tiers,)

    def __repr__(self) -> str:
        return f"TiedList({self.tiers})"


def ranked(tiers: Iterable[Iterable[int]]) -> tuple[int, ...]:
    """The list with these tiers: a `TiedList` if there is a tie, and otherwise a plain tuple."""
    tied = TiedList(tuple(filter(None, (tuple(sorted(tier)) for tier in tiers))))
    return tied if len(tied.tiers) < len(tied) else tuple(tied)


def tiers_in(ranking: Sequence[int]) -> Tiers:
    """The inverse of `ranked`."""
    return ranking.tiers if isinstance(ranking, TiedList) else tuple((x,) for x in ranking)


def as_ranking(ranking: Sequence[int]) -> tuple[int, ...]:
    """As `tuple`, but a list keeps its ties."""
    return ranking if type(ranking) is TiedList else tuple(ranking)


def places_in(ranking: Sequence[int]) -> dict[int, int]:
    """Each option's place, from 1. Tied ones share the best of theirs."""
    places: dict[int, int] = {}
    for tier in tiers_in(ranking):
        places |= dict.fromkeys(tier, len(places) + 1)
    return places


def list_text(
    ranking: Sequence[int],
    names: Sequence[str],
    cut: Cut = some,
    most: int = 12,
    above: str = " > ",
) -> str:
    """At most so many entries, by name.

    >>> list_text(ranked([[0, 2], [1]]), "xyz")
    'x = z > y'
    """
    words = ["\0" * bool(at) + names[x] for tier in tiers_in(ranking) for at, x in enumerate(tier)]
    return cut(words, above, most).replace(above + "\0", " = ")


def nested(ranking: Sequence[int]) -> list[Any]:
    """For JSON, as in an instance file: each tie is a list within the list."""
    return [list(tier) if len(tier) > 1 else tier[0] for tier in tiers_in(ranking)]


def from_nested(stored: Iterable[Any]) -> tuple[int, ...]:
    return ranked(each if isinstance(each, list) and each else [each] for each in stored)


def ties_among(lists: Iterable[Sequence[int]]) -> StoredTies:
    return tuple((at, each.tiers) for at, each in enumerate(lists) if isinstance(each, TiedList))


def with_ties(lists: Lists, ties: Iterable[tuple[int, Iterable[Iterable[int]]]]) -> Lists:
    """The lists with their stored ties back in place; or a `ValueError` if those do not fit."""
    tied = list(lists)
    for place, tiers in ties:
        if place not in range(len(tied)) or tuple(each := ranked(tiers)) != tuple(tied[place]):
            raise ValueError("the stored ties are not those of their list")
        tied[place] = each
    return tuple(tied)


# --------------------------------------------------------------------------------------------------
# Domains

STRICT = "strict"
NAMED = WEAK, DICHOTOMOUS, SINGLE_PEAKED = "weak", "dichotomous", "single-peaked"
# The most lists of one agent that are listed. There are 47,293 weak orders on seven options.
MOST_LISTS = 100_000
# Only a proof over all profiles needs the listing. Other searches do without it above this many.
FEW_LISTS = 1_000


@dataclass(frozen=True)
class Domain:
    """The lists that an agent can have, given its `options` and whether a list may be `short`.

    Attributes:
        name: one of `NAMED`, or `file.py:function`. Only this is stored with a result.
        chosen: for a function, the lists that it accepts, by the options that they rank. So the
            function runs once, and workers need not load it.
        ties_unread: set by a search under `weak` that covers only the strict lists, and starts
            again if the rule asks about a tie. engine/audit.py says when that proves the same.
    """

    name: str
    chosen: Mapping[tuple[int, ...], Lists] | None = field(default=None, compare=False, repr=False)
    ties_unread: bool = field(default=False, compare=False)

    @classmethod
    def accepted_by(
        cls, name: str, accepts: Callable[[Tiers], bool], option_sets: Lists, short: bool
    ) -> "Domain":
        """The weak orders that pass a test, for agents with each of these sets of options."""
        chosen = {}
        for options in option_sets:
            _require_listable(name, cls(WEAK).count(options, short), options)
            every = cls(WEAK).lists(options, short)
            chosen[options] = tuple(each for each in every if accepts(tiers_in(each)))
            if not chosen[options]:
                raise InputError(
                    f"the domain {name} is empty: it accepts none of the {len(every):,} lists of "
                    f"the options {', '.join(map(str, options))}"
                )
        return cls(name, chosen)

    @property
    def has_ties(self) -> bool:
        """Whether its lists may have any."""
        return self.name != SINGLE_PEAKED

    def lists(self, options: tuple[int, ...], short: bool) -> Lists:
        """Every list, the plainest first; or a `TooLargeError`."""
        if self.name in NAMED:
            _require_listable(self.name, self.count(options, short), options)
            return _named_lists(self.name, options, short)
        if self.chosen is None or options not in self.chosen:
            raise InputError(f"the lists of the domain {self.name} are not known: pass --domain")
        return self.chosen[options]

    def count(self, options: tuple[int, ...], short: bool) -> int:
        """How many `lists` there are. Those of a named domain are not listed for this."""
        k = len(options)
        lengths = range(0 if short else k, k + 1)
        if self.name == WEAK:
            orders = [1]  # The Fubini numbers: choose the first tier, and order the rest.
            for size in range(1, k + 1):
                orders.append(sum(math.comb(size, rest) * orders[rest] for rest in range(size)))
            return sum(math.comb(k, length) * orders[length] for length in lengths)
        if self.name == DICHOTOMOUS:
            return sum(math.comb(k, length) for length in lengths)
        if self.name == SINGLE_PEAKED:
            return sum((k - length + 1) << length - 1 if length else 1 for length in lengths)
        return len(self.lists(options, short))

    def allows(self, ranking: tuple[int, ...], options: tuple[int, ...]) -> bool:
        """Whether it has this list of those options. A function that is not loaded allows all."""
        if self.name == DICHOTOMOUS:
            return len(tiers_in(ranking)) <= 1
        if self.name == SINGLE_PEAKED:
            places = list(map(options.index, ranking))
            spans = map(operator.sub, accumulate(places, max), accumulate(places, min))
            return not isinstance(ranking, TiedList) and list(spans) == list(range(len(places)))
        return self.chosen is None or ranking in self.chosen[options]

    def few(self, options: tuple[int, ...], short: bool) -> Lists | None:
        """Its `lists`, if they are at hand or cheap to make."""
        many = len(options) > FEW_LISTS.bit_length()  # Counting those is slow, and in vain.
        if self.name in NAMED and (many or self.count(options, short) > FEW_LISTS):
            return None
        return self.lists(options, short)

    def nearest(self, tiers: Iterable[Iterable[int]], options: tuple[int, ...]) -> tuple[int, ...]:
        """The list with these tiers if it has that, and otherwise one that starts much like it.

        >>> Domain("single-peaked").nearest([[4], [6], [3], [5]], (3, 4, 5, 6))
        (4, 5, 6, 3)
        >>> Domain("dichotomous").nearest([[4, 6], [3]], (3, 4, 5, 6))
        TiedList(((4, 6),))
        """
        wanted = ranked(tiers)
        if self.name == DICHOTOMOUS:
            return ranked(tiers_in(wanted)[:1])
        if self.name == SINGLE_PEAKED:  # Each option brings along those between it and the peak.
            places = list(map(options.index, wanted))
            order, low, high = places[:1], *(places[:1] or [0]) * 2
            for place in places:
                order += [*range(low - 1, place - 1, -1), *range(high + 1, place + 1)]
                low, high = min(low, place), max(high, place)
            return tuple(options[place] for place in order[: len(wanted)])
        if self.allows(wanted, options):
            return wanted
        assert self.chosen is not None
        return max(self.chosen[options], key=lambda each: [*map(operator.eq, each, wanted)])

    def drawn(
        self, order: Sequence[int], options: tuple[int, ...], rng: random.Random
    ) -> tuple[int, ...]:
        """A random list, made from a random strict one. Any can come up, but not all as often.

        That of a named domain is as long as `order`.
        """
        if self.chosen is not None:
            return self.chosen[options][int(rng.random() * len(self.chosen[options]))]
        tying = rng.random() if self.name == WEAK else self.name == DICHOTOMOUS
        tiers: list[list[int]] = [[]]
        for option in order:
            if rng.random() >= tying:
                tiers.append([])
            tiers[-1].append(option)
        return self.nearest(tiers, options)

    def neighbours(
        self, ranking: tuple[int, ...], options: tuple[int, ...], short: bool
    ) -> Iterator[tuple[int, ...]]:
        """Its lists in which one option has moved a little. Such steps link any two of a named one.

        An option makes or breaks a tie, passes a tier, or joins or leaves the end of the list.
        """
        tiers = tiers_in(ranking)
        # Tier i stands at the place 2i + 1, so that the even places lie between the tiers.
        places = {x: 2 * number + 1 for number, tier in enumerate(tiers) for x in tier}
        end = 2 * len(tiers)
        for x in (*ranking, *(x for x in options if x not in places)):
            at = places.get(x, end + 1)
            targets = [place for place in range(at - 3, at + 4) if 0 <= place <= end]
            for target in targets + [None] * (short and at == end - 1):
                rows: list[list[int]] = [[] for _ in range(end + 1)]
                for option, place in (places | {x: target}).items():
                    if place is not None:
                        rows[place].append(option)
                if (near := ranked(rows)) != ranking and self.allows(near, options):
                    yield near

    def describe(self) -> str:
        """What its lists are called, as in "all 512 profiles of dichotomous lists"."""
        if self.name in NAMED:
            return "lists with any ties" if self.name == WEAK else f"{self.name} lists"
        return f"the lists that {self.name} accepts"


def _require_listable(name: str, count: int, options: Sequence[int]) -> None:
    if count > MOST_LISTS:
        raise TooLargeError(
            f"the domain {name} is too large to list: {len(options)} options give each agent over "
            f"{MOST_LISTS:,} lists to go through. Use fewer options"
        )


@functools.lru_cache(64)
def _named_lists(name: str, options: tuple[int, ...], short: bool) -> Lists:
    """Long lists come first, then those with few ties, and then they are in order of number."""

    def next_tiers(rest: tuple[int, ...]) -> Iterable[tuple[int, ...]]:
        if name == SINGLE_PEAKED and rest != options:
            taken = [place for place, x in enumerate(options) if x not in rest]
            beside = (taken[0] - 1, taken[-1] + 1)
            return [(options[place],) for place in beside if 0 <= place < len(options)]
        if name == DICHOTOMOUS and rest != options:
            return ()
        sizes = range(1, 2 if name == SINGLE_PEAKED else len(rest) + 1)
        return (tier for size in sizes for tier in combinations(rest, size))

    def endings(rest: tuple[int, ...]) -> Iterator[Tiers]:
        if short or not rest:
            yield ()
        for tier in next_tiers(rest):
            yield from ((tier, *end) for end in endings(tuple(x for x in rest if x not in tier)))

    plainest = sorted(endings(options), key=lambda x: (-sum(map(len, x)), -len(x), x))
    return tuple(map(ranked, plainest))
