"""The built-in problems, and the registry that finds any problem by its name.

A problem reads what a rule returned into an *outcome*, as tuples, and each agent's *bundle*: those
whose weights make up its utility, as a bit mask. That is all that an audit knows of a problem. In
a matching the bundle is the partner, in a clustering the rest of the cluster:

>>> market_of("matching", 3).read({0: 2})
(((0, 2),), (4, 0, 1))
>>> [bin(bundle) for bundle in market_of("clustering", 3).read([{0, 1, 2}])[1]]
['0b110', '0b101', '0b11']

`read` is called after every run of a proof, so it makes one pass over the outcome. The built-in
problems can also list their outcomes, which an optimum needs; that takes exponential time.
"""

import copyreg
import math
from abc import abstractmethod
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain, combinations, combinations_with_replacement, permutations
from typing import Any, Generic, TypeVar, cast

from mechaudit.model.domains import STRICT, Domain
from mechaudit.model.errors import InputError, InvalidOutcomeError, unknown, whole_number
from mechaudit.model.exact import mask_of
from mechaudit.model.market import (
    CONSTRAINTS,
    TERMS,
    Capacities,
    Edge,
    Market,
    Masks,
    Outcome,
    Problem,
)
from mechaudit.model.phrases import TERMINAL, Cut, Wording

# --------------------------------------------------------------------------------------------------
# Problems that can list their outcomes


# Pairs, members or stops; for a clustering, the sizes of the clusters, largest first.
Size = int | tuple[int, ...]
# Groups of left agents that nothing tells apart.
Interchangeable = Sequence[Sequence[int]]
S = TypeVar("S", bound=Size)


class ListedProblem(Problem, Generic[S]):
    """A problem that can list its valid outcomes, by size. An optimum needs that."""

    @abstractmethod
    def sizes(self, market: Market) -> Iterable[S]:
        """Every size that an outcome can have."""

    @abstractmethod
    def outcomes(self, market: Market, size: S, alike: Interchangeable = ()) -> Iterator[Outcome]:
        """Every outcome of that size, once; or perhaps once up to swaps within `alike` groups."""

    @abstractmethod
    def count(self, market: Market, size: S) -> int:
        """How many `outcomes` there are; with capacities or quotas, at most how many."""

    @abstractmethod
    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> S:
        """The size that a user asks of the optimum, validated."""

    @abstractmethod
    def describe_size(self, market: Market, size: S) -> str:
        """The outcomes of that size in words, to follow "the best"."""

    def size_of(self, outcome: Outcome) -> Size:
        return len(outcome)


def partitions(agents: tuple[int, ...], sizes: tuple[int, ...]) -> Iterator[Outcome]:
    """Every way to split `agents` into groups of these sizes, once."""
    if len(sizes) <= 1:
        yield (agents,) if sizes else ()
        return
    for size in dict.fromkeys(sizes):
        place = sizes.index(size)
        for others in combinations(agents[1:], size - 1):
            rest = tuple(agent for agent in agents[1:] if agent not in others)
            for tail in partitions(rest, sizes[:place] + sizes[place + 1 :]):
                yield (agents[0], *others), *tail


# --------------------------------------------------------------------------------------------------
# Everyone's bundle in an outcome
#
# A bit mask is as long as the market is large, so one for each of 100,000 agents would take
# gigabytes. In a large market, a mask is made only when it is read.


# The most agents for whom all masks are made at once.
MOST_DENSE = 1000
# A search reads only the liar's bundle, and this many scans cost less than an index.
_FEW_READS = 4


def pair_masks(pairs: Outcome, market: Market) -> Masks:
    """The partners of each agent. A `KeyError` names whoever is no agent."""
    if market.size > MOST_DENSE:
        if set(map(len, pairs)) - {2}:
            raise ValueError
        return group_masks(pairs, market)
    bits, masks = market.bits, [0] * market.size
    for a, b in pairs:
        bit_a = bits[a]
        masks[a] |= bits[b]
        masks[b] |= bit_a
    return tuple(masks)


def group_masks(groups: Sequence[Sequence[int]], market: Market) -> Masks:
    """For each agent, those who share a group with it. A `KeyError` names whoever is no agent."""
    if market.size > MOST_DENSE:
        return cast(Masks, SparseMasks(groups, market))
    bits, masks = market.bits, [0] * market.size
    for group in groups:
        together = 0
        for agent in group:
            together |= bits[agent]
        for agent in group:
            masks[agent] |= together ^ bits[agent]
    return tuple(masks)


class SparseMasks(Sequence[int]):
    """Reads like the tuple of all masks, and holds only the groups."""

    def __init__(self, groups: Sequence[Sequence[int]], market: Market) -> None:
        self._groups, self._size, self._reads = groups, market.size, 0
        named = set(chain.from_iterable(groups))
        if strangers := named.difference(market.agents):
            raise KeyError(next(a for a in chain.from_iterable(groups) if a in strangers))
        if not all(hasattr(kind, "__index__") for kind in set(map(type, named))):
            raise TypeError

    @cached_property
    def _groups_of(self) -> dict[int, list[Sequence[int]]]:
        found = defaultdict(list)
        for group in self._groups:
            for agent in group:
                found[agent].append(group)
        return found

    @cached_property
    def _key(self) -> frozenset[frozenset[int]]:
        return frozenset(frozenset(group) for group in self._groups if len(group) > 1)

    def partners(self, agent: int) -> list[int]:
        """Those in the agent's bundle."""
        self._reads += 1
        if self._reads > _FEW_READS:
            groups = self._groups_of.get(agent, [])
        else:
            groups = [group for group in self._groups if agent in group]
        return [int(other) for group in groups for other in group if other != agent]

    def __getitem__(self, agent: Any) -> Any:
        chosen = range(self._size)[agent]
        if isinstance(chosen, range):
            return tuple(map(self.__getitem__, chosen))
        return mask_of(self.partners(chosen))

    def __iter__(self) -> Iterator[int]:
        return map(mask_of, map(self.partners, range(self._size)))

    def __len__(self) -> int:
        return self._size

    def __eq__(self, other: object) -> bool:
        if isinstance(other, SparseMasks):
            return self._groups == other._groups or self._key == other._key
        return isinstance(other, tuple) and tuple(self) == other

    def __hash__(self) -> int:
        return hash(self._key)


# --------------------------------------------------------------------------------------------------
# Outcomes that are pairs: matching, and one-sided and two-sided assignment


class Pairs(ListedProblem[int]):
    """What matchings and assignments share. The size of an outcome is its number of pairs."""

    paired = True
    brackets = ("(", ")")
    noun: str

    def for_caller(self, relabelled: list[Any]) -> Any:
        return list(map(tuple, relabelled))

    def brief(self, outcome: Outcome, names: Sequence[str], most: int, cut: Cut) -> str:
        return cut([f"{names[a]}-{names[b]}" for a, b in outcome], ", ", most)

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return outcome

    def sizes(self, market: Market) -> range:
        return range(most_pairs(market) + 1)

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> int:
        if asked is None:
            return most_pairs(market)
        return whole_number("the optimum's number of pairs", asked, 1, most_pairs(market))

    def describe_size(self, market: Market, size: int) -> str:
        return f"{self.noun} of {size} pair{'' if size == 1 else 's'}"


class Matching(Pairs):
    name = noun = "matching"
    expects = "pairs of agents"

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        pairs = _as_pairs(raw)
        masks, matched = pair_masks(pairs, market), [False] * market.size
        for a, b in pairs:
            if matched[a] or matched[b]:
                raise InvalidOutcomeError(f"agent {a if matched[a] else b} is matched twice")
            if a == b:
                raise InvalidOutcomeError(f"agent {a} is matched to itself")
            matched[a] = matched[b] = True
        return pairs, masks

    def outcomes(self, market: Market, size: int, alike: Interchangeable = ()) -> Iterator[Outcome]:
        covered = combinations(market.agents, 2 * size)
        return (pairs for ends in covered for pairs in partitions(ends, (2,) * size))

    def count(self, market: Market, size: int) -> int:
        return math.perm(market.n, 2 * size) // (math.factorial(size) << size)


class TwoSided(Pairs):
    name = "two-sided"
    noun = "assignment"
    expects = "(left, right) pairs"
    least = 1
    bipartite = True

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        pairs, n = _as_pairs(raw), market.n
        masks = pair_masks(pairs, market)
        # One partner each, unless `Quotas` or `Capacities` sets the limits of that side instead.
        one_left, one_right = not market.quotas, not market.capacities
        matched = [False] * market.size
        for a, b in pairs:
            if not a < n <= b:
                raise InvalidOutcomeError(
                    f"({a}, {b}) is not a (left, right) pair: the right side starts at {n}"
                )
            if matched[a]:
                raise InvalidOutcomeError(
                    f"agent {a} is matched twice (--quota lets it hold several)"
                )
            if matched[b]:
                raise InvalidOutcomeError(f"agent {b} gets more than its capacity of 1")
            matched[a], matched[b] = one_left, one_right
        return pairs, masks

    def outcomes(self, market: Market, size: int, alike: Interchangeable = ()) -> Iterator[Outcome]:
        seats = {b: market.capacity(b) for b in market.right}
        if market.quotas:
            return _bundled(market.quotas, 0, seats, size)
        return _assignments(alike or [(a,) for a in market.left], seats, size)

    def count(self, market: Market, size: int) -> int:
        if market.quotas:
            return math.comb(market.n * market.m, size)
        seatings = int(market.m**size) if market.capacities else math.perm(market.m, size)
        return math.comb(market.n, size) * seatings


class OneSided(TwoSided):
    name = "one-sided"
    items = True


def most_pairs(market: Market) -> int:
    """The size of the largest matching."""
    if not market.bipartite:
        return market.n // 2
    if market.quotas:
        return _smallest_cut(market.quotas, market.capacities or (1,) * market.m)
    return min(market.n, sum(market.capacities) if market.capacities else market.m)


def _smallest_cut(quotas: Sequence[int], capacities: Sequence[int]) -> int:
    """The most pairs, by max-flow min-cut (Gale and Ryser).

    The k largest quotas share at most k seats of each right agent, and the others are met at best.
    """
    rising, unmet, shared = sorted(capacities), sum(quotas), 0
    least = unmet
    for k, quota in enumerate(sorted(quotas, reverse=True), 1):
        unmet -= quota
        shared += len(rising) - bisect_left(rising, k)
        least = min(least, unmet + shared)
    return least


def _as_pairs(raw: Any) -> Outcome:
    """Pairs, or a dict from an agent to its partner, its partners or None."""
    if type(raw) is list or not isinstance(raw, Mapping):
        return tuple(map(tuple, raw))
    pairs: set[tuple[Any, ...]] = set()
    for agent, held in raw.items():
        partners = held if isinstance(held, Iterable) else () if held is None else (held,)
        pairs.update(tuple(sorted((agent, partner))) for partner in partners)
    return tuple(sorted(pairs))


def _assignments(groups: Interchangeable, seats: dict[int, int], pairs: int) -> Iterator[Outcome]:
    if not pairs:
        yield ()
        return
    group, later = groups[0], sum(map(len, groups[1:]))
    free = [b for b, left in seats.items() if left]
    choose = combinations_with_replacement if max(seats.values()) > 1 else combinations
    for count in range(min(len(group), pairs), max(0, pairs - later) - 1, -1):
        for taken in choose(free, count):
            left = {b: seats[b] - taken.count(b) for b in free}
            if min(left.values()) >= 0:
                for tail in _assignments(groups[1:], left, pairs - count):
                    yield *zip(group, taken, strict=False), *tail


def _bundled(quotas: Sequence[int], a: int, seats: dict[int, int], pairs: int) -> Iterator[Outcome]:
    """Every way to give that many seats to the left agents from `a` on, within their quotas."""
    if not pairs:
        yield ()
        return
    free, later = [b for b, left in seats.items() if left], sum(quotas[a + 1 :])
    for count in range(min(quotas[a], pairs), max(0, pairs - later) - 1, -1):
        for taken in combinations(free, count):
            left = {b: seats[b] - (b in taken) for b in free}
            for tail in _bundled(quotas, a + 1, left, pairs - count):
                yield *((a, b) for b in taken), *tail


# --------------------------------------------------------------------------------------------------
# Outcomes that are sets: one chosen set, or a clustering of everyone


class Subgraph(ListedProblem[int]):
    name = "subgraph"
    expects = "a set of agents"
    flat = True
    outline = "the chosen set"

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        if isinstance(raw, Mapping):
            raise TypeError
        chosen = tuple(sorted(raw))
        return chosen, _disjoint_masks((chosen,), market)

    def for_caller(self, relabelled: list[Any]) -> Any:
        return set(relabelled)

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return combinations(outcome, 2)

    def sizes(self, market: Market) -> range:
        return range(market.n + 1)

    def outcomes(self, market: Market, size: int, alike: Interchangeable = ()) -> Iterator[Outcome]:
        return combinations(market.agents, size)

    def count(self, market: Market, size: int) -> int:
        return math.comb(market.n, size)

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> int:
        return whole_number("the optimum's number of members", asked, 1, market.n)

    def describe_size(self, market: Market, size: int) -> str:
        return f"set of {size} agents"


Sizes = tuple[int, ...]


class Clustering(ListedProblem[Sizes]):
    name = "clustering"
    expects = "sets of agents"
    outline = "a cluster"

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        clusters = tuple([tuple(sorted(cluster)) for cluster in raw])
        masks = _disjoint_masks(clusters, market)
        if sum(map(len, clusters)) != market.size:
            missing = min(set(market.agents).difference(*clusters))
            raise InvalidOutcomeError(f"agent {missing} is in no cluster")
        return clusters, masks

    def for_caller(self, relabelled: list[Any]) -> Any:
        return list(map(set, relabelled))

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return (edge for cluster in outcome for edge in combinations(cluster, 2))

    def size_of(self, outcome: Outcome) -> Sizes:
        return tuple(sorted(filter(None, map(len, outcome)), reverse=True))

    def sizes(self, market: Market) -> Iterator[Sizes]:
        return _sums(market.n, market.n)

    def outcomes(
        self, market: Market, size: Sizes, alike: Interchangeable = ()
    ) -> Iterator[Outcome]:
        return partitions(market.agents, size)

    def count(self, market: Market, size: Sizes) -> int:
        orders = map(math.factorial, (*size, *Counter(size).values()))
        return math.factorial(market.n) // math.prod(orders)

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> Sizes:
        """These clusters, or this many equal ones."""
        n = market.n
        if not isinstance(asked, list | tuple):
            k = whole_number("the optimum's number of clusters", asked, 1, n)
            return tuple(n // k + (place < n % k) for place in range(k))
        sizes = sorted((whole_number("a cluster's size", each, 1) for each in asked), reverse=True)
        if sum(sizes) != n:
            raise InputError(f"the cluster sizes add up to {sum(sizes)}, but there are {n} agents")
        return tuple(sizes)

    def describe_size(self, market: Market, size: Sizes) -> str:
        if len(set(size)) == 1 and len(size) > 2:
            return f"clustering into {len(size)} groups of {size[0]}"
        return f"clustering of sizes {', '.join(map(str, size))}"


def _disjoint_masks(groups: Outcome, market: Market) -> Masks:
    masks, seen = group_masks(groups, market), [False] * market.size
    for group in groups:
        for agent in group:
            if seen[agent]:
                raise InvalidOutcomeError(f"agent {agent} appears twice")
            seen[agent] = True
    return masks


def _sums(total: int, largest: int) -> Iterator[Sizes]:
    """Every way to write `total` as a sum of parts up to `largest`, the largest first."""
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        for rest in _sums(total - first, first):
            yield first, *rest


# --------------------------------------------------------------------------------------------------
# Outcomes that are a round trip. An agent's bundle is its two neighbours


class Tour(ListedProblem[int]):
    name = "tour"
    expects = "a sequence of all agents"
    least = 3
    flat = cyclic = True

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        if type(raw) is not list and isinstance(raw, Set | Mapping):
            raise TypeError
        tour = tuple(raw)
        if len(tour) != market.size:
            raise InvalidOutcomeError(f"the tour has {len(tour)} stops for {market.size} agents")
        masks = pair_masks(tuple(self.edges(tour, market)), market)
        if len(set(tour)) < len(tour):
            twice = Counter(tour).most_common(1)[0][0]
            raise InvalidOutcomeError(f"the tour visits agent {twice} twice")
        return tour, masks

    def describe(
        self, outcome: Outcome, names: Sequence[str], most: int, wording: Wording = TERMINAL
    ) -> str:
        stops = [names[agent] for agent in (*outcome, outcome[0])]
        return wording.cut(stops, wording.dash, most + 1)

    def brief(self, outcome: Outcome, names: Sequence[str], most: int, cut: Cut) -> str:
        return cut([names[agent] for agent in outcome], " - ", most)

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return zip(outcome, outcome[1:] + outcome[:1], strict=True)

    def sizes(self, market: Market) -> list[int]:
        return [market.n]

    def outcomes(self, market: Market, size: int, alike: Interchangeable = ()) -> Iterator[Outcome]:
        return ((0, *rest) for rest in permutations(market.agents[1:]) if rest[0] < rest[-1])

    def count(self, market: Market, size: int) -> int:
        return math.factorial(market.n - 1) // 2

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> int:
        if asked not in (None, market.n):
            raise InputError("a tour visits everyone, so the optimum has no size to set")
        return market.n

    def describe_size(self, market: Market, size: int) -> str:
        return "tour"


# --------------------------------------------------------------------------------------------------
# Finding a problem by its name, here and in a worker


BUILT_IN: tuple[ListedProblem[Any], ...] = (
    Matching(),
    Subgraph(),
    Clustering(),
    Tour(),
    OneSided(),
    TwoSided(),
)
_REGISTERED: dict[str, Problem] = {each.name: each for each in BUILT_IN}


def register_problem(problem: Problem) -> None:
    """Make a problem known by its name. A later one replaces it, as when its file is run again."""
    if not isinstance(problem, Problem):
        raise InputError(f"register_problem takes an instance of a Problem, not {problem!r}")
    for attribute in ("name", "expects"):
        if not isinstance(getattr(problem, attribute, None), str):
            raise InputError(f"{type(problem).__name__} needs a string `{attribute}`")
    if any(each.name == problem.name for each in BUILT_IN):
        raise InputError(f"the problem {problem.name!r} is built in; choose another name")
    _REGISTERED[problem.name] = problem


def adopt_problem(problem: Problem) -> None:
    """Register a problem that came from another process, unless its name is known here."""
    _REGISTERED.setdefault(problem.name, problem)


def problem_names() -> tuple[str, ...]:
    return tuple(_REGISTERED)


def problem_named(name: str) -> Problem:
    """The registered problem, or an `InputError`.

    >>> problem_named("tour").least
    3
    """
    if not isinstance(name, str) or name not in _REGISTERED:
        raise unknown("problem", name, _REGISTERED)
    return _REGISTERED[name]


def market_of(
    problem: str, n: int, m: int = 0, capacities: tuple[int, ...] = (), incomplete: bool = False
) -> Market:
    """A market for the problem of that name."""
    return Market(problem_named(problem), n, m, (Capacities(capacities),), incomplete)


def market_from_json(stored: Mapping[str, Any]) -> Market:
    """The market of a stored result, or of `Market.to_json`. Other keys are ignored.

    Where the result names its agents, their number settles the size of the right side.
    """
    n = stored["n"]
    m = len(stored["agents"]) - n if "agents" in stored else stored.get("m", 0)
    plain = market_of(stored["problem"], n, m, incomplete=bool(stored.get("incomplete")))
    constraints = (kind.from_json(stored[kind.key]) for kind in CONSTRAINTS if kind.key in stored)
    terms = {name: stored[key] for name, key in TERMS.items() if key in stored}
    if not isinstance(name := terms.pop("domain", STRICT), str):
        raise ValueError(f"{name!r} is not the name of a domain")
    terms["domain"] = None if name == STRICT else Domain(name)
    return plain.amended(*constraints, **terms)


@dataclass(frozen=True)
class _Awaited:
    """Stands for a problem in a worker that has yet to run the file which registers it."""

    name: str

    def __getattr__(self, attribute: str) -> Any:
        return getattr(problem_named(self.name), attribute)


def _send(market: Market) -> tuple[Callable[..., Market], tuple[Any, ...]]:
    """A market is pickled with its problem's name: the class may lie in a user's file."""
    shape = [each.name for each in fields(market) if each.name != "kind"]
    return _receive, ({name: getattr(market, name) for name in shape},)


def _receive(shape: dict[str, Any]) -> Market:
    market, name = object.__new__(Market), shape["problem"]
    vars(market).update(shape, kind=_REGISTERED.get(name) or _Awaited(name))
    return market


def _send_built_in(problem: Problem) -> tuple[Callable[..., Any], tuple[str]]:
    """There is one of each, also after a mechanism has carried it to a worker."""
    return problem_named, (problem.name,)


copyreg.pickle(Market, _send)
for _each in BUILT_IN:
    copyreg.pickle(type(_each), _send_built_in)
