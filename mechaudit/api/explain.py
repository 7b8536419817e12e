"""Why not my first choice? One outcome in words, for the office that has to send out the offers.

A rule is a black box, so an explanation does not retrace its steps. It states facts of the outcome:
for each option that the agent prefers to its own, the first thing that stands in the way of moving
that agent alone. `Situation.obstacle` finds it, as it does for the properties. This module has only
the words:

>>> from mechaudit import run
>>> lists = {"ann": ["Maps", "Bees"], "bo": ["Maps", "Bees"]}
>>> market = {"left": lists, "right": {"Maps": ["bo", "ann"], "Bees": ["bo", "ann"]}}
>>> run("deferred-acceptance", market, explain="ann").explanation[0].text
'Maps is full, with 1 seat. The last admitted has priority 1; ann has priority 2.'

The text goes to that agent, so it names no other applicant, and says nothing of what another list
would have won. Priorities count from 1, and those who are tied share one. Lottery numbers are given
only between two who are tied, and are those of the very draw that the rule ran on.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from mechaudit.inputs.draft import LazyList
from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.model.errors import InputError
from mechaudit.model.market import Edge, Market, labels_of
from mechaudit.model.phrases import counted
from mechaudit.model.profile import GivenSide, Lots
from mechaudit.properties.situation import Situation
from mechaudit.properties.stability import blocks
from mechaudit.render.labels import ordinal
from mechaudit.results.offers import Offer, Reason

# A cell of the table explains this many options. `--explain` has them all.
MOST_IN_A_CELL = 10


def agent_to_explain(name: Any, market: Market, names: Sequence[str]) -> int:
    """The left agent, or the one of a pool, whom `--explain` names."""
    labels = labels_of(market, names)
    try:
        return find_agent(names[: market.n], name, labels[: market.n])
    except InputError:
        if str(name).strip() in (*names[market.n :], *labels[market.n :]):
            raise InputError(f"--explain takes a left agent, but {name} is on the right") from None
        raise


def rank_of(instance: Instance, agent: int, option: int) -> int | None:
    """The option's place in the agent's list, from 1. Tied ones share the best of theirs."""
    if option not in instance.rankings[agent]:
        return None
    place = instance.rankings[agent].index(option)
    tiers = instance.tiers[agent] if instance.tiers else None
    return 1 + (tiers.index(tiers[place]) if tiers else place)


def _numbered(entries: Collection[int]) -> dict[int, int]:
    return dict(zip(entries, range(1, len(entries) + 1), strict=True))


class _Standing(NamedTuple):
    """Where an applicant stands at an option. The lower one comes first."""

    priority: int
    lottery_number: int


class Explainer:
    """The offers of one outcome, and their reasons. Nothing but the ranks is found until asked for.

    Args:
        situation_of: makes the situation of these `pairs`.
        lots: what broke the right side's ties among the coins, with the draw.
        ties_broken: whether lots broke ties at all. Without `lots`, the instance's reader did.
    """

    def __init__(
        self,
        instance: Instance,
        market: Market,
        pairs: Iterable[Edge],
        situation_of: Callable[[Iterable[Edge]], Situation],
        lots: tuple[GivenSide, Lots] | None = None,
        ties_broken: bool = True,
    ) -> None:
        self._instance, self._market, self._pairs = instance, market, tuple(pairs)
        self._situation_of, self._lots, self._ties_broken = situation_of, lots, ties_broken
        self._names = labels_of(market, instance.names)
        # For each option, the place of each applicant in its list, and the priority of each tier.
        self._orders: dict[int, tuple[dict[int, int], dict[int, int]]] = {}
        self._last: dict[int, dict[str | None, _Standing]] = {}
        self._fixed_seats = Counter(b for a, b in self._pairs if a in market.fixed)
        # For each left agent, the rank of each partner.
        self._held: list[dict[int, int | None]] = [{} for _ in market.left]
        for a, b in self._pairs:
            for agent, option in ((a, b), (b, a)):
                if agent < market.n:
                    self._held[agent][option] = rank_of(instance, agent, option)

    @cached_property
    def situation(self) -> Situation:
        return self._situation_of(self._pairs)

    def choices(self) -> tuple[int, ...]:
        """How many get their first choice, their second, and so on."""
        counts = Counter(rank for held in self._held for rank in held.values() if rank)
        return tuple(counts[rank] for rank in range(1, max(counts, default=0) + 1))

    def fixed_unranked(self) -> int:
        """How many have a fixed option that they do not list, and so no rank."""
        return sum(self._held[a].get(b, 0) is None for a, b in self._market.fixed.items())

    def offers(self) -> Sequence[Offer]:
        """The rows of the table. Each is made when it is read."""
        seats = [(a, b) for a, held in enumerate(self._held) for b in held or [None]]
        return LazyList(self._offer, seats)

    def _offer(self, seat: tuple[int, int | None]) -> Offer:
        (agent, option), names = seat, self._instance.names
        held = self._held[agent]
        better = [x for x in self.situation.tastes[agent].above([option]) if x not in held]
        told = (self._reason(agent, x).text for x in islice(better, MOST_IN_A_CELL))
        why = " ".join(dict.fromkeys(told))
        if len(better) > MOST_IN_A_CELL and agent not in self._market.fixed:
            why += f" ({counted(len(better) - MOST_IN_A_CELL, 'more option')} not shown.)"
        if option is None:
            return Offer(names[agent], None, None, why)
        return Offer(names[agent], names[option], held[option], why)

    def explain(self, agent: int) -> dict[str, Any]:
        """The fields `explained` and `explanation` of a result."""
        held, name = self._held[agent], self._names[agent]
        better = [x for x in self.situation.wanted(agent) if x not in held]
        gets = " and ".join(
            f"{self._names[option]} ({f'{ordinal(rank)} choice' if rank else 'not listed'})"
            for option, rank in held.items()
        )
        start = f"{name} gets {gets}" if held else f"{name} is unassigned"
        end = "Of what is higher on the list:" if held else "Of what is on the list:"
        return {
            "explained": f"{start}. {end}" if better else f"{start}, and lists nothing better.",
            "explanation": tuple(self._reason(agent, option) for option in better),
        }

    def _reason(self, agent: int, option: int) -> Reason:
        market, name, wanted = self._market, self._names[agent], self._names[option]
        reason, at_fault = self.situation.obstacle(agent, option)
        if reason == "fixed":
            text = f"{name} was assigned to {self._names[at_fault]} beforehand."
        elif reason == "not-eligible":
            text = f"{wanted} does not list {name}."
        elif reason == "full":
            text = " ".join(self._full(agent, option))
        elif reason == "group-full":
            group = market.group_of[option]
            members, limit = market.groups[group]["members"], market.groups[group]["capacity"]
            load = sum(len(self.situation.holdings.held[x]) for x in members)
            text = (
                f"{wanted} has a free seat, but its group {group} is full: "
                f"its load is {load:,}, and its limit {limit:,}."
            )
        elif reason == "below-minimum" and not self.situation.holdings.held[at_fault]:
            least = market.minimums[option]
            text = f"Nobody is in {wanted}, and it needs {least:,} to run: {name} alone is too few."
        elif reason == "below-minimum":
            count = len(self.situation.holdings.held[at_fault]) + (1 if at_fault == option else -1)
            text = (
                f"Moving {name} to {wanted} would leave {self._names[at_fault]} with {count:,}, "
                f"below its minimum of {market.minimums[at_fault]:,}."
            )
        else:
            text = f"{wanted} has room for {name}, and nothing is in the way."
        cap = market.cap(agent)
        if cap and reason != "fixed" and option not in self._instance.rankings[agent][:cap]:
            text += f" It was not on the form, which takes {counted(cap, 'choice')}."
        return Reason(self._instance.names[option], reason, text)

    # An option that is full

    def _full(self, agent: int, option: int) -> Iterable[str]:
        """The sentences on its seats, on who was admitted last, and on a blocking pair."""
        market, name, wanted = self._market, self._names[agent], self._names[option]
        seats = counted(market.capacity(option), "seat")
        if fixed := self._fixed_seats[option]:
            seats += f" ({fixed:,} assigned beforehand)"
        yield f"{wanted} is full, with {seats}." if market.bipartite else f"{wanted} is taken."
        for kind, count in market.reserves.get(option, {}).items():
            yield f"It reserves {counted(count, 'seat')} for {kind}."
        if market.kind.items:
            return
        if market.bipartite:  # In a pool, a list is private, and no priority.
            yield from self._cutoffs(agent, option)
        if blocks(self.situation, agent, option):
            yield f"Yet {wanted} would choose {name}: the two are a blocking pair."

    def _cutoffs(self, agent: int, option: int) -> Iterable[str]:
        """The last admitted to each kind of seat for which the agent competes, beside the agent."""
        own, name = self._standing(agent, option), self._names[agent]
        for reserve, last in self._last_admitted(option).items():
            if reserve not in (None, self._market.types.get(agent)):
                continue
            seat = f" to a seat for {reserve}" if reserve else " to an open seat"
            who = "The last admitted" + seat * (option in self._market.reserves)
            if last.priority != own.priority:
                yield f"{who} has priority {last.priority:,}; {name} has priority {own.priority:,}."
            elif self._ties_broken:
                yield (
                    f"{who} has the same priority as {name}, and lottery number "
                    f"{last.lottery_number:,}; {name} drew {own.lottery_number:,}."
                )
            else:
                yield f"{who} has the same priority as {name}, which is {own.priority:,}."

    def _last_admitted(self, option: int) -> dict[str | None, _Standing]:
        """By the type that the seat is reserved for, or None. Reserved seats are filled first."""
        if option not in self._last:
            market, takes = self._market, self.situation.takes
            free = Counter(market.reserves.get(option, {}))
            held = self.situation.holdings.held[option]
            free.subtract(market.types.get(x, "") for x in held if x in market.fixed)
            last = self._last[option] = {}
            admitted = (x for x in held if takes(option, x) and x not in market.fixed)
            for standing, each in sorted((self._standing(x, option), x) for x in admitted):
                kind = market.types.get(each, "")
                last[kind if free[kind] > 0 else None] = standing
                free[kind] -= 1
        return self._last[option]

    def _standing(self, agent: int, option: int) -> _Standing:
        """One lottery for all options numbers everyone in it. Other lots number each tie from 1."""
        drawn = self._drawn[option - self._market.n]
        tiers = self._instance.tiers[option] if self._instance.tiers else range(len(drawn))
        if option not in self._orders:
            self._orders[option] = _numbered(drawn), _numbered(dict.fromkeys(tiers))
        places, priorities = self._orders[option]
        tier = tiers[places[agent] - 1]
        in_tie = places[agent] - bisect_left(tiers, tier)
        return _Standing(priorities[tier], self._one_lottery.get(agent, in_tie))

    @cached_property
    def _drawn(self) -> Sequence[Sequence[int]]:
        """The right side's lists as the rule saw them."""
        if self._lots is None:
            return self._instance.rankings[self._market.n :]
        return self._lots[0].rankings(self._lots[1])

    @cached_property
    def _one_lottery(self) -> dict[int, int]:
        if self._lots is None or self._lots[0].tie_break != "single":
            return {}
        orders = self._lots[0].orders(self._lots[1])
        return {x: number for order in orders for x, number in _numbered(order).items()}
