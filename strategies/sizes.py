"""Which markets a strategy may draw, and drawing who is in one.

A strategy draws preferences for the largest market, and apart from them who is present. So when
the shrinker removes an agent, any agent, the others rank each other as they did before.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from hypothesis import strategies as st

from mechaudit.inputs.constraints import market_under
from mechaudit.model.errors import InputError, whole_number
from mechaudit.model.market import Market
from mechaudit.model.problems import market_of, problem_named
from mechaudit.options.common import Terms

# One size, or those to choose from, such as `range(2, 7)`.
Size = int | Iterable[int] | None
# Seats on the right: one number for all, a list with one for each, or a range to draw each from.
Capacity = int | Sequence[int] | None

POOL_SIZES, SIDE_SIZES = range(2, 7), range(1, 5)
# Hypothesis bounds the choices in one example, and a profile takes their number squared.
MOST_AGENTS = 40


@dataclass(frozen=True)
class Cast:
    """A market, and for each of its agents, its number in the largest market."""

    market: Market
    slots: tuple[int, ...]


@dataclass(frozen=True)
class Sizes:
    """The markets with any of `lefts` agents on the left, or in one pool, and any of `rights`."""

    problem: str
    lefts: tuple[int, ...]
    rights: tuple[int, ...]
    capacity: Capacity
    terms: Terms

    @property
    def largest(self) -> Market:
        return self._market(self.lefts[-1], [1] * self.rights[-1])

    def plainest_markets(self) -> list[Market]:
        """One market of each shape."""
        return [
            self._market(n, [self._seats(place)[0] for place in range(m)])
            for n, m in product(self.lefts, self.rights)
        ]

    def draw(self, draw: st.DrawFn) -> Cast:
        left, right = _present(draw, self.lefts), _present(draw, self.rights)
        seats = [draw(st.sampled_from(self._seats(place))) for place in range(self.rights[-1])]
        slots = (*left, *(self.lefts[-1] + place for place in right))
        return Cast(self._market(len(left), [seats[place] for place in right]), slots)

    def _seats(self, place: int) -> list[int]:
        """The capacities that a right agent may have, the plainest first."""
        if isinstance(self.capacity, range):
            return sorted(self.capacity, key=lambda seats: (abs(seats - 1), -seats))
        if isinstance(self.capacity, Sequence):
            return [self.capacity[place]]
        return [1 if self.capacity is None else self.capacity]

    def _market(self, n: int, seats: list[int]) -> Market:
        capacities = tuple(seats) if any(each != 1 for each in seats) else ()
        plain = market_of(self.problem, n, len(seats), capacities, self.terms.incomplete)
        return market_under(plain, self.terms)


def sizes_of(problem: str, n: Size, m: Size, capacity: Capacity, terms: Terms) -> Sizes:
    """Validated sizes. `m` defaults to `n`, or to the length of a list of capacities."""
    kind = problem_named(problem)
    if n is None and isinstance(terms.quota, Sequence):
        n = len(terms.quota)
    if not kind.bipartite:
        if m is not None or capacity is not None:
            raise InputError(f"a {problem} problem has no right side: drop m and capacity")
        lefts = _choices("n", POOL_SIZES if n is None else n, kind.least)
        rights: tuple[int, ...] = (0,)
    else:
        lefts = _choices("n", SIDE_SIZES if n is None else n, kind.least)
        rights = _right_sizes(lefts, m, capacity)
    if lefts[-1] + rights[-1] > MOST_AGENTS:
        raise InputError(
            f"Hypothesis can draw at most {MOST_AGENTS} agents, not {lefts[-1] + rights[-1]}: "
            "mechaudit.check samples larger markets"
        )
    return Sizes(problem, lefts, rights, capacity, terms)


def _right_sizes(lefts: tuple[int, ...], m: Size, capacity: Capacity) -> tuple[int, ...]:
    if capacity is not None:
        _choices("a capacity", capacity, 0, skip_smaller=False)
    if isinstance(capacity, Sequence) and not isinstance(capacity, range):
        if m not in (None, len(capacity)):
            raise InputError(f"there are {len(capacity)} capacities, but m is {m}")
        return (len(capacity),)
    return lefts if m is None else _choices("m", m, 1)


def _choices(
    name: str, given: int | Iterable[int], least: int, *, skip_smaller: bool = True
) -> tuple[int, ...]:
    """The distinct numbers, rising. Sizes below `least` are dropped if that leaves any."""
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed:
        raise InputError(f"{name} has nothing to choose from: it is {given!r}")
    if skip_smaller and all(isinstance(each, int) for each in listed):
        listed = [each for each in listed if each >= least] or listed
    return tuple(sorted({whole_number(name, each, least) for each in listed}))


def _present(draw: st.DrawFn, sizes: tuple[int, ...]) -> list[int]:
    """Each agent stays three times in four, and shrinks to absent. The first ones fill up."""
    everyone = range(sizes[-1])
    if len(sizes) == 1:
        return list(everyone)
    stays = [draw(st.integers(0, 3)) > 0 for _ in everyone]
    size = next(size for size in sizes if size >= sum(stays))
    return sorted(sorted(everyone, key=lambda agent: not stays[agent])[:size])
