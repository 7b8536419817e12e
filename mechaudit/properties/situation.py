"""What a property of one profile is judged on: who wants what, and who holds what.

A `Situation` holds an outcome or a lottery, and one preference for each agent who ranks. On a whole
profile that is a `Preference`. In a proof it is an `OpenPreference`: only what one execution asked
is known. Both answer the same questions, so a property is written once for both.

The invariant: an open preference says yes whenever some completion would. If an execution learned
only that an agent ranks x above y and z, then y counts as above z, and z as above y. So a property
that is judged on it misses no flaw. It may see one that no profile has: see `flaw_search`.

A situation also says what the market's constraints allow. `obstacle` is what stands in the way of
moving one agent alone, and `may_replace` whether an agent has a claim on another's seat. Waste,
stability and the explanation of an outcome all rest on these two.
"""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from mechaudit.engine.gain import Amount, Change, Preference, TradeStep, paying_split
from mechaudit.engine.orders import Knowledge
from mechaudit.model.exact import mask_of, members
from mechaudit.model.lottery import Bundle, Lottery, read_lottery, shares_of
from mechaudit.model.market import Edge, KeyedConstraint, Market, Outcome, labels_of
from mechaudit.model.phrases import some
from mechaudit.model.profile import Profile, Tiers


class OpenPreference:
    """Answers what a `Preference` does, of a partial order: yes, if so in some completion.

    The order is on the mask `options`. `nobody` is in it only if the list may be short.
    """

    __slots__ = ("_below", "_listed", "_no_better", "nobody", "order")

    def __init__(self, order: Knowledge, options: int, nobody: int | None) -> None:
        self.order, self.nobody, self._below = order, nobody, order.below
        self._no_better = order.no_better
        self._listed = options if nobody is None else options & ~order.below.get(nobody, 0)

    def lists(self, option: int) -> bool:
        return bool(self._listed >> option & 1)

    def omits(self, option: int) -> bool:
        return self.nobody is not None and not self._below.get(option, 0) >> self.nobody & 1

    def above(self, options: Iterable[int | None], tied: bool = False) -> Collection[int]:
        found, beaten = 0, self._below if tied else self._no_better
        for x in options:
            found |= -1 if x is None else ~(beaten.get(x, 0) | (not tied) << x)
        return _set_of(found & self._listed)

    def firsts(self) -> Collection[int]:
        return _set_of(self._listed & ~self.order.beneath(self._listed))

    def may_gain(self, d: Change, tolerance: Amount) -> bool:
        return paying_split(self.order, d, self.nobody, tolerance) is not None

    def may_not_lose(self, d: Change, tolerance: Amount) -> bool:
        """It may say so wrongly: it asks only that each loss can be made up for on its own."""
        won = {x for x, amount in d.items() if amount > tolerance}
        lost = (x for x, amount in d.items() if amount < -tolerance)
        return not mask_of(won) & ~self._listed and all(
            self.omits(x) or not won.isdisjoint(self.above([x], tied=True)) for x in lost
        )

    def steps(self, held: Collection[int], wanted: Collection[int]) -> Iterator[TradeStep]:
        yield from ((option, None, True) for option in held if self.omits(option))
        for worse in (None, *held):
            better = self.above([worse])
            yield from ((worse, x, True) for x in better if x in wanted)
            if self._no_better is not self._below:
                tied = (x for x in self.above([worse], tied=True) if x not in better)
                yield from ((worse, x, False) for x in tied if x in wanted and x != worse)


@functools.lru_cache(1 << 14)
def _set_of(mask: int) -> frozenset[int]:
    return frozenset(members(mask))


AnyPreference = Preference | OpenPreference
# The lists that have ties, by agent.
Ties = Mapping[int, Tiers]
# A change of outcome: what is added to the chance of each pair, lower number first.
Trade = dict[Edge, Amount]

# What can stand in the way of a move, in the order in which it is looked for.
REASONS = ("fixed", "not-eligible", "full", "group-full", "below-minimum", "open")


class Obstacle(NamedTuple):
    """The first thing that stands in the way of moving one agent, and nobody else, to an option.

    Attributes:
        reason: one of `REASONS`. "open" means that nothing does.
        option: the option at fault. For "fixed" it is the agent's assignment, for "below-minimum"
            the one that would hold too few, and otherwise the one that the agent wants.
    """

    reason: str
    option: int


class Holdings:
    """Everyone's bundle, unpacked. A chance within the tolerance counts as none.

    Attributes:
        held: for each agent, the chance that it holds each of its partners.
        room: for each agent, how many of its seats are free, on average.
        seats: for each agent, its partners, and None if it has a free seat.
    """

    def __init__(self, market: Market, bundles: Sequence[Bundle], tolerance: Amount = 0) -> None:
        self.market, self.bundles, self.tolerance = market, bundles, tolerance
        self.held = [{x: p for x, p in shares_of(each) if p > tolerance} for each in bundles]
        rooms = (market.capacity(a) - sum(held.values()) for a, held in enumerate(self.held))
        self.room = [room if room > tolerance else 0 for room in rooms]
        self.seats: list[tuple[int | None, ...]] = [
            (*held, None) if room else (*held,)
            for held, room in zip(self.held, self.room, strict=True)
        ]
        self.sure = all(p == 1 for held in self.held for p in held.values())

    @functools.cached_property
    def constrained(self) -> bool:
        """Whether the market has any constraint beyond capacities and quotas."""
        return any(isinstance(each, KeyedConstraint) for each in self.market.constraints)

    @functools.cached_property
    def group_room(self) -> dict[str, Amount]:
        """How many more each group may hold, on average."""
        rooms = {
            name: group["capacity"] - sum(sum(self.held[b].values()) for b in group["members"])
            for name, group in self.market.groups.items()
        }
        return {name: room if room > self.tolerance else 0 for name, room in rooms.items()}

    def too_few(self, option: int | None, change: int) -> bool:
        """Whether the option would miss its minimum with `change` more agents. None never does."""
        if option is None:
            return False
        return 0 < len(self.held[option]) + change < self.market.minimums.get(option, 0)

    def obstacle(self, given_up: int | None, option: int) -> Obstacle:
        """What keeps an agent who leaves `given_up`, or has a free seat, from joining `option`."""
        group_of = self.market.group_of
        if not self.room[option]:
            return Obstacle("full", option)
        inside = given_up is not None and group_of.get(given_up) == group_of.get(option)
        if option in group_of and not inside and not self.group_room[group_of[option]]:
            return Obstacle("group-full", option)
        if given_up is not None and self.too_few(given_up, -1):
            return Obstacle("below-minimum", given_up)
        return Obstacle("below-minimum" if self.too_few(option, 1) else "open", option)


@dataclass(slots=True)
class Situation:
    """An outcome or a lottery, everyone's preference, and the agents who count.

    Attributes:
        tastes: one for each agent who ranks. Items have none, and take anyone.
        outcome: what the holdings come from; for a lottery, a function that computes it.
        known: the profile, unless the tastes are the partial orders of an execution.
    """

    holdings: Holdings
    tastes: Sequence[AnyPreference]
    agents: Collection[int]
    names: Sequence[str]
    outcome: Outcome | Callable[[], Lottery]
    known: Profile | None = None
    _wanted: dict[int, Collection[int]] = field(default_factory=dict, init=False)
    _worst: dict[int, int] = field(default_factory=dict, init=False)
    _claims: dict[tuple[int, str | None], Collection[int]] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        profile: Profile,
        outcome: Outcome | Lottery,
        agents: Collection[int] | None = None,
        names: Sequence[str] | None = None,
        ties: Ties | None = None,
    ) -> "Situation":
        """An outcome from anywhere, validated. By default everyone who reports counts.

        >>> from mechaudit.model.problems import market_of
        >>> both = Profile(market_of("one-sided", 2, 2), [(2, 3), (2, 3), (), ()])
        >>> list(Situation.of(both, ((0, 2), (1, 3))).wanted(1))
        [2]
        """
        market = profile.market
        bundles: Sequence[Bundle]
        if isinstance(outcome, Lottery):
            lottery, bundles = read_lottery(outcome, market)
        else:
            outcome, bundles = market.read(outcome)
        return cls(
            Holdings(market, bundles),
            known_tastes(profile, ties or {}),
            dict.fromkeys(market.reporters if agents is None else agents),
            labels_of(market, names),
            (lambda: lottery) if isinstance(outcome, Lottery) else outcome,
            profile,
        )

    @property
    def market(self) -> Market:
        return self.holdings.market

    @property
    def bundles(self) -> Sequence[Bundle]:
        return self.holdings.bundles

    @property
    def tolerance(self) -> Amount:
        return self.holdings.tolerance

    @property
    def profile(self) -> Profile:
        """A given side's lists are in it as the lots left them. The tastes have their ties."""
        assert self.known is not None
        return self.known

    @property
    def averaged(self) -> bool:
        return callable(self.outcome)

    def outcomes(self) -> list[tuple[Fraction, Outcome]]:
        """Each possible outcome with its chance; none, of a lottery that gives only shares."""
        if not callable(self.outcome):
            return [(Fraction(1), self.outcome)]
        return [(Fraction(p), each) for p, each in self.outcome().outcomes if p > self.tolerance]

    def on(self, outcome: Outcome) -> "Situation":
        """The same preferences, and another outcome."""
        holdings = Holdings(self.market, self.market.read(outcome)[1])
        return dataclasses.replace(self, holdings=holdings, outcome=outcome)

    def takes(self, agent: int, other: int) -> bool:
        """Whether the agent lists the other, or is an item."""
        return agent >= len(self.tastes) or self.tastes[agent].lists(other)

    def refuses(self, agent: int, other: int) -> bool:
        return agent < len(self.tastes) and self.tastes[agent].omits(other)

    def wanted(self, agent: int) -> Collection[int]:
        """Those whom the agent lists above a partner, or would put on a free seat."""
        if agent not in self._wanted:
            self._wanted[agent] = self.tastes[agent].above(self.holdings.seats[agent])
        return self._wanted[agent]

    def worst(self, agent: int) -> int:
        """The partner whom the agent likes least; of a partial order, any."""
        if agent not in self._worst:
            held, preference = self.holdings.held[agent], self.tastes[agent]
            worst = (
                max(held, key=preference.place) if isinstance(preference, Preference) else min(held)
            )
            self._worst[agent] = worst
        return self._worst[agent]

    def acceptable(self, agent: int) -> Collection[int]:
        """Those whom an improvement may pair with the agent, who must rank."""
        seats = self.holdings.seats[agent] if agent in self.agents else [None]
        return self.tastes[agent].above(seats, tied=True)

    def may_add(self, a: int, b: int) -> bool:
        """Whether the two are not yet sure to be together."""
        return self.holdings.held[a].get(b, 0) + self.tolerance < 1

    def is_fixed(self, a: int, b: int) -> bool:
        """Whether the two, in either order, were paired beforehand."""
        return self.market.fixed.get(min(a, b)) == max(a, b)

    # Moves under constraints. They are asked of one outcome, for a left agent and an option.

    def prefers(self, agent: int, option: int, other: int | None) -> bool:
        """Whether the agent lists the option above the other. None is a free seat."""
        preference = self.tastes[agent]
        if isinstance(preference, Preference):
            return preference.lists(option) and preference.place(option) < preference.place(other)
        return option in preference.above([other])

    def would_leave(self, agent: int, option: int) -> list[int | None]:
        """The seats that the agent would give for the option. None is a free one."""
        return [x for x in self.holdings.seats[agent] if self.prefers(agent, option, x)]

    def obstacle(self, agent: int, option: int) -> Obstacle:
        """What stands in the way of moving the agent alone to an option that it wants.

        An agent with several seats may leave any that it likes less. The one counts with which it
        gets furthest through `REASONS`. Here nobody can open option 3 alone:

        >>> from mechaudit.model.market import Capacities, Minimums
        >>> from mechaudit.model.problems import market_of
        >>> market = market_of("one-sided", 2, 2).amended(Capacities((1, 2)), Minimums.of({3: 2}))
        >>> situation = Situation.of(Profile(market, [(2, 3), (2, 3), (), ()]), ((0, 2),))
        >>> situation.obstacle(1, 2).reason, situation.obstacle(1, 3).reason
        ('full', 'below-minimum')
        """
        if agent in self.market.fixed:
            return Obstacle("fixed", self.market.fixed[agent])
        if not self.takes(option, agent):
            return Obstacle("not-eligible", option)
        seats = self.would_leave(agent, option) or [None]
        found = (self.holdings.obstacle(seat, option) for seat in seats)
        return max(found, key=lambda each: REASONS.index(each.reason))

    def exposed(self, agent: int, option: int) -> list[int]:
        """Those whom the option holds, and would let go for this agent if it ranked it higher.

        They are not fixed, and are of the agent's own type, beyond their type's reserve, or
        unlisted. A fixed agent uses up a reserved seat of its type.
        """
        held, type_of = self.holdings.held[option], self.market.types.get
        beyond = self._beyond_reserves(option)
        return [
            x
            for x in held
            if not self.is_fixed(x, option)
            and (type_of(x) == type_of(agent) or beyond[type_of(x)] > 0 or self.refuses(option, x))
        ]

    def may_replace(self, agent: int, option: int) -> bool:
        """Whether the option, which must rank, would let someone whom it holds go for the agent.

        The agent must rank above one who is `exposed`. But while its own type's reserve is
        unfilled, any who is beyond a reserve must go. That is the choice of Hafalir, Yenmez and
        Yildirim, with fixed agents seated first, and every tie lost by the agent.
        """
        type_of = self.market.types.get
        key = option, type_of(agent)
        if key not in self._claims:
            exposed, beyond = self.exposed(agent, option), self._beyond_reserves(option)
            entitled = beyond[type_of(agent)] < 0 and any(beyond[type_of(x)] > 0 for x in exposed)
            self._claims[key] = self.tastes[option].above([None] if entitled else exposed)
        return agent in self._claims[key]

    def _beyond_reserves(self, option: int) -> Counter[str | None]:
        """For each type, how many the option holds, less the seats that it reserves for them."""
        counts = Counter(map(self.market.types.get, self.holdings.held[option]))
        counts.subtract(Counter(self.market.reserves.get(option, {})).elements())
        return counts


def ranking_agents(market: Market) -> Sequence[int]:
    """Those who have a list, be it reported or given."""
    return market.left if market.kind.items else market.agents


def known_tastes(profile: Profile, ties: Ties) -> list[AnyPreference]:
    return [Preference(profile.rankings[a], ties.get(a)) for a in ranking_agents(profile.market)]


def difference(old: Mapping[int, Amount], new: Mapping[int, Amount]) -> Change:
    """The new holdings of one agent less the old, without zeros."""
    return {x: d for x in {**new, **old} if (d := new.get(x, 0) - old.get(x, 0))}


# --------------------------------------------------------------------------------------------------
# The clauses that flaws are told in.


MOST_NAMED = 6


def named(situation: Situation, agents: Iterable[int]) -> str:
    """As in "a, b and c"."""
    names = [situation.names[agent] for agent in agents]
    if not 1 < len(names) <= MOST_NAMED:
        return some(names, ", ", MOST_NAMED) or "nobody"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def bundle(situation: Situation, held: Mapping[int, Amount]) -> str:
    """As in "a and b", or "1/2 of a, 1/3 of b"."""
    if all(p == 1 for p in held.values()):
        return named(situation, held)
    shares = [f"{_chance(p)} of {situation.names[x]}" for x, p in held.items()]
    return some(shares, ", ", MOST_NAMED)


def desire(situation: Situation, agent: int, other: int) -> str:
    """Why the agent would take the other."""
    names = situation.names
    if situation.holdings.room[agent]:
        alone = situation.market.capacity(agent) == 1
        return f"{names[agent]} {'is unmatched' if alone else 'has a free seat'}"
    return f"{names[agent]} prefers {names[other]} to {names[situation.worst(agent)]}"


def _chance(p: Amount) -> str:
    return str(p) if p.denominator < 10**6 else f"{float(p):.4g}"
