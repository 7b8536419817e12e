"""The strategies: weights, true profiles, coins and misreports.

Those for weights and profiles take a problem and the same options. `n` and `m` are each a size or
sizes to choose from: by default 2 to 6 agents in one pool, or 1 to 4 on each side. `capacity` is
one number, a list with one for each right agent, or a range to draw each from. A profile comes as
an `Instance`, which a mechanism, `mechaudit.run` and `mechaudit.check` all accept.

Each draws preferences for the largest market, and apart from them who is present. So when the
shrinker removes an agent, any agent, the others rank each other as they did before: if agent 0
ranks 3, 1, 2 and agent 1 leaves, it still ranks the former 3 above the former 2.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise, product

from hypothesis import strategies as st

from mechaudit.engine.gain import Preference
from mechaudit.engine.misreports import Liar, Lie, listed, moved
from mechaudit.engine.orders import with_nobody
from mechaudit.inputs.constraints import market_under
from mechaudit.inputs.instance import Instance, by_score, strict_tiers
from mechaudit.model.domains import NAMED, as_ranking
from mechaudit.model.errors import InputError, whole_number
from mechaudit.model.market import Market
from mechaudit.model.problems import market_of, problem_named
from mechaudit.options.common import Terms
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# Which markets may be drawn, and who is present in one


# One size, or those to choose from, such as `range(2, 7)`.
Size = int | Iterable[int] | None
# Seats on the right: one number for all, a list with one for each, or a range to draw each from.
Capacity = int | Sequence[int] | None

POOL_SIZES, SIDE_SIZES = range(2, 7), range(1, 5)
# Hypothesis bounds the choices in one example, and a profile takes their number squared.
MOST_AGENTS = 40


@dataclass(frozen=True)
class Submarket:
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

    def draw(self, draw: st.DrawFn) -> Submarket:
        left, right = _present(draw, self.lefts), _present(draw, self.rights)
        seats = [draw(st.sampled_from(self._seats(place))) for place in range(self.rights[-1])]
        slots = (*left, *(self.lefts[-1] + place for place in right))
        return Submarket(self._market(len(left), [seats[place] for place in right]), slots)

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


# --------------------------------------------------------------------------------------------------
# Weights and true profiles


Matrix = tuple[tuple[int, ...], ...]
Weights = dict[tuple[int, int], int]

_COORDINATES = st.integers(0, 63)


def metric_weights(
    problem: str = "matching", *, n: Size = None, m: Size = None, distinct: bool = False
) -> st.SearchStrategy[Matrix]:
    """Symmetric matrices of positive whole weights over all agents, the left side first.

    The diagonal is 0, and the triangle inequality holds. They shrink towards equal weights, or
    with `distinct`, towards weights that fall as the agents' numbers rise.
    """
    return _metric_weights(sizes_of(problem, n, m, None, Terms()), distinct)


def profiles(
    problem: str = "matching",
    *,
    n: Size = None,
    m: Size = None,
    capacity: Capacity = None,
    incomplete: bool = False,
    domain: str | Callable[..., object] | None = None,
) -> st.SearchStrategy[Instance]:
    """Any rankings of the `domain`, by default strict. They shrink towards index order.

    They have no weights. An instance keeps its domain, for `misreports` and for any audit of it.
    """
    terms = Terms(incomplete=incomplete, domain=domain).checked()
    return arbitrary(sizes_of(problem, n, m, capacity, terms))


def induced_profiles(
    problem: str = "matching",
    *,
    n: Size = None,
    m: Size = None,
    capacity: Capacity = None,
    incomplete: bool = False,
) -> st.SearchStrategy[Instance]:
    """The rankings that distinct metric weights induce, with those weights: honest opponents.

    Incomplete lists all end at one weight.
    """
    return induced(sizes_of(problem, n, m, capacity, Terms(incomplete=incomplete)))


def tied_profiles(
    problem: str = "matching",
    *,
    n: Size = None,
    m: Size = None,
    capacity: Capacity = None,
    incomplete: bool = False,
) -> st.SearchStrategy[Instance]:
    """Rankings by metric weights of 2, 3 and 4, with their `tiers`. `tie_seed` breaks the ties."""
    return _tied(sizes_of(problem, n, m, capacity, Terms(incomplete=incomplete)))


@st.composite
def _metric_weights(draw: st.DrawFn, sizes: Sizes, distinct: bool) -> Matrix:
    slots = sizes.draw(draw).slots
    weights = _among(slots, _metric(draw, sizes.largest.size))
    return _matrix(len(slots), _made_distinct(weights) if distinct else weights)


@st.composite
def arbitrary(draw: st.DrawFn, sizes: Sizes) -> Instance:
    """`profiles`, from validated sizes."""
    present, largest = sizes.draw(draw), sizes.largest
    agent_in = {slot: agent for agent, slot in enumerate(present.slots)}
    lists: list[Sequence[int]] = []
    for slot in largest.agents:
        order = draw(st.permutations(largest.options(slot)))
        ranking = [agent_in[other] for other in order if other in agent_in]
        dropped = _dropped(draw, largest, len(order)) if largest.may_omit(slot) else 0
        lists.append(ranking[: max(0, len(ranking) - dropped)])
    own = enumerate(lists[slot] for slot in present.slots)
    return _instance(present.market, [_in_domain(draw, present.market, *each) for each in own])


def _in_domain(draw: st.DrawFn, market: Market, agent: int, order: Sequence[int]) -> Lie:
    """A list of the agent's domain, made from a strict one. It shrinks towards having no ties."""
    domain, options = market.domain_of(agent), market.options(agent)
    if domain is None:
        return tuple(order)
    if domain.name not in NAMED:
        return draw(st.sampled_from(domain.lists(options, market.may_omit(agent))))
    starts = [
        at for at in range(len(order)) if not (at and domain.has_ties and draw(st.booleans()))
    ]
    return domain.nearest((order[a:b] for a, b in pairwise([*starts, len(order)])), options)


@st.composite
def induced(draw: st.DrawFn, sizes: Sizes) -> Instance:
    """`induced_profiles`, from validated sizes."""
    present = sizes.draw(draw)
    weights = _made_distinct(_among(present.slots, _metric(draw, sizes.largest.size)))
    return _ranked(present, weights, _dropped(draw, sizes.largest, len(weights)), 0)


@st.composite
def _tied(draw: st.DrawFn, sizes: Sizes) -> Instance:
    present, tie_seed = sizes.draw(draw), draw(st.integers(0, 255))
    weights = _among(present.slots, _band(draw, sizes.largest.size, 2))
    return _ranked(present, weights, _dropped(draw, sizes.largest, 3), tie_seed)


def _dropped(draw: st.DrawFn, market: Market, most: int) -> int:
    """How many to cut from the end: mostly none, as short lists leave little to compete for."""
    if not market.incomplete or not most:
        return 0
    cuts, count = draw(st.integers(0, 3)) == 3, draw(st.integers(1, most))
    return count if cuts else 0


def _metric(draw: st.DrawFn, size: int) -> Weights:
    """Weights within a factor of two, in which any order on edges occurs; or a city's blocks."""
    if draw(st.integers(0, 3)) < 3:
        return _band(draw, size, size * size)
    points = [(draw(_COORDINATES), draw(_COORDINATES)) for _ in range(size)]
    return {
        (a, b): 1 + abs(x - u) + abs(y - v)
        for (a, (x, y)), (b, (u, v)) in combinations(enumerate(points), 2)
    }


def _band(draw: st.DrawFn, size: int, least: int) -> Weights:
    weight = st.integers(least, 2 * least)
    return {edge: draw(weight) for edge in combinations(range(size), 2)}


def _among(slots: Sequence[int], weights: Weights) -> Weights:
    return {(a, b): weights[x, y] for (a, x), (b, y) in combinations(enumerate(slots), 2)}


def _made_distinct(weights: Weights) -> Weights:
    """Scaled up, plus a metric of distinct weights that is too flat to reorder any two edges."""
    count = len(weights)
    return {edge: (w + 2) * count - place for place, (edge, w) in enumerate(weights.items())}


def _matrix(size: int, weights: Weights) -> Matrix:
    agents = range(size)
    return tuple(tuple(weights.get((min(a, b), max(a, b)), 0) for b in agents) for a in agents)


def _ranked(present: Submarket, weights: Weights, dropped: int, tie_seed: int) -> Instance:
    """Lists by falling weight, without the `dropped` lightest weights."""
    market, matrix = present.market, _matrix(present.market.size, weights)
    cut = max(sorted(set(weights.values()))[:dropped], default=0)
    lists, tiers = [], []
    for agent, row in enumerate(matrix):
        options = [other for other in market.options(agent) if row[other] > cut]
        ranking, tied = by_score(agent, options, [row[other] for other in options], tie_seed)
        lists.append(ranking)
        tiers.append(tied or strict_tiers(len(ranking)))
    has_ties = any(len(set(each)) < len(each) for each in tiers)
    return _instance(market, lists, matrix, tuple(tiers) if has_ties else None, tie_seed)


def _instance(
    market: Market,
    lists: Sequence[Sequence[int]],
    weights: Matrix | None = None,
    tiers: Matrix | None = None,
    tie_seed: int = 0,
) -> Instance:
    return Instance(
        names=tuple(map(str, market.agents)),
        rankings=tuple(map(as_ranking, lists)),
        left=market.n if market.bipartite else None,
        weights=weights,
        tiers=tiers,
        tie_seed=tie_seed,
    ).under(market)


# --------------------------------------------------------------------------------------------------
# What chance and a liar do


# Hypothesis is near uniform only on a short range, so it draws one of few cells of [0, 1).
_CELLS, _SEEDS = 120, 2**16
# A rare flip lives at an end of [0, 1), so this many more cells on each side stand for that end.
_MARGIN = 10
_HIGHEST = 1 - Fraction(1, 2**53)
# Odd, and near the golden section of _SEEDS: even small seeds spread over a whole cell.
_STRIDE = 40503


def coins(*, draws: int = 12) -> st.SearchStrategy[CoinSequence]:
    """Coin sequences. Each of the first `draws` numbers is drawn alone, and shrinks towards 0.

    Both ends of [0, 1) are common, so a flip falls both ways however biased it is. A drawn seed
    gives any later numbers, and a plain function's other chance. Call `.coins()` on a sequence for
    fresh `Coins` at its start.
    """
    cells = st.tuples(*[st.integers(0, _CELLS + 2 * _MARGIN - 1)] * whole_number("draws", draws))
    return st.builds(_sequence, cells, st.integers(0, _SEEDS - 1))


def _sequence(cells: tuple[int, ...], seed: int) -> CoinSequence:
    within = Fraction(seed * _STRIDE % _SEEDS, _SEEDS)
    numbers = ((cell - _MARGIN + within) / _CELLS for cell in cells)
    return CoinSequence(tuple(min(max(u, Fraction(0)), _HIGHEST) for u in numbers), seed)


def misreports(instance: Instance, agent: int) -> st.SearchStrategy[Lie]:
    """Lists other than the true one of agent number `agent`. They shrink towards one swap.

    With incomplete lists, a lie may also drop or add options. An agent who has only one possible
    report gives the empty strategy.
    """
    whole_number("an agent's index", agent, 0, len(instance.names) - 1)
    problem = "matching" if instance.left is None else "two-sided"
    return lies(instance.market(problem), agent, instance.rankings[agent])


def can_lie(market: Market, agent: int) -> bool:
    """Whether the agent is not fixed, and has more than one possible report."""
    reports = market.few_lists(agent) or with_nobody(market, agent, market.options(agent))
    return agent not in market.fixed and len(reports) > 1


def lies(market: Market, agent: int, truth: Lie) -> st.SearchStrategy[Lie]:
    """The truth after a few moves. With incomplete lists, "unmatched" moves like an entry."""
    if not can_lie(market, agent):
        return st.nothing()
    if market.domain_of(agent):
        return _lies_in_domain(market, agent, truth)
    order = with_nobody(market, agent, truth)
    size = len(order)
    # Under a cap, a move ends on the form or just off it.
    truthful, reach = market.form(agent, truth), min(size, (market.cap(agent) or size) + 1)

    def after(moves: list[tuple[int, int]]) -> Lie:
        entries = order
        for source, distance in moves:
            entries = moved(entries, source, (source + distance) % reach)
        return market.form(agent, listed(entries, market.size))

    move = st.tuples(st.integers(0, size - 1), st.integers(1, size - 1))
    return st.lists(move, min_size=1, max_size=size).map(after).filter(lambda lie: lie != truthful)


@st.composite
def _lies_in_domain(draw: st.DrawFn, market: Market, agent: int, truth: Lie) -> Lie:
    """Any other of a few lists, the nearest first; or else one that is a few steps away."""
    if market.few_lists(agent):
        return draw(st.sampled_from(list(Liar(market, agent, Preference(truth)).nearest_lies())))
    assert market.domain is not None
    lie, options = truth, market.options(agent)
    for _ in range(draw(st.integers(1, len(options)))):
        near = dict.fromkeys(market.domain.neighbours(lie, options, market.may_omit(agent)))
        lie = draw(st.sampled_from([each for each in near if each != truth] or [lie]))
    return lie
