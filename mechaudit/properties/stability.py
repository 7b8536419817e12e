"""Whether anyone would walk away from an outcome: alone, in pairs, or in a set of owners.

    individually-rational   one agent, to nothing or to what it owns
    stable                  also a student and a school, say, that would rather be together
    non-wasteful            such a pair, where one of the two has a free seat
    mutual-first            such a pair, where each is the other's first choice
    core                    owners, who share out their own options

Under constraints a pair counts only if its move is feasible. What an agent owns is its own whatever
the groups and minimums say. A fixed agent never walks away.

Only options that an agent ranks above what it holds are looked at, so the cost is about the length
of the lists.
"""

from collections.abc import Iterator
from itertools import pairwise

from mechaudit.engine.task import Task
from mechaudit.model.errors import InputError
from mechaudit.model.market import KEYED, Market
from mechaudit.model.phrases import some
from mechaudit.properties.efficiency import Routes
from mechaudit.properties.one_profile import EachOutcome, why_no_couples
from mechaudit.properties.situation import MOST_NAMED, Situation, bundle, desire, named
from mechaudit.results.witness import Flaw


class Stable(EachOutcome):
    """Nobody has a partner whom it does not list, and no two would leave theirs for each other."""

    name = "stable"
    statement = "every outcome is stable"
    honours = KEYED

    def objection(self, market: Market) -> str | None:
        return why_no_couples(market)

    def coverage(self, task: Task, who: str) -> str:
        return f"unlisted partners and blocking pairs that involve {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        yield from unlisted_partners(situation)
        yield from blocking_pairs(situation)


def unlisted_partners(situation: Situation) -> Iterator[Flaw]:
    """One flaw for each agent and partner whom it does not list, if either counts.

    A fixed pair is none.
    """
    names, counts = situation.names, situation.agents
    for a, preference in enumerate(situation.tastes):
        for b in situation.holdings.held[a]:
            if preference.omits(b) and (a in counts or b in counts):
                if situation.is_fixed(a, b):
                    continue
                text = f"{names[a]} is paired with {names[b]}, whom {names[a]} does not list"
                yield Flaw((a, b), text, ((a, b),), "unlisted partner")


def blocking_pairs(situation: Situation) -> Iterator[Flaw]:
    """Every two who list each other, each with a free seat or a worse partner, if either counts."""
    names, counts, wanted = situation.names, situation.agents, situation.wanted
    plain = not situation.holdings.constrained
    for a in situation.market.left:
        for b in wanted(a):
            mutual = a < b and (a in wanted(b) if plain else blocks(situation, a, b))
            if mutual and situation.may_add(a, b) and (a in counts or b in counts):
                why = f"{desire(situation, a, b)}, and {_welcome(situation, a, b)}"
                text = f"{names[a]} and {names[b]} would rather be together: {why}"
                yield Flaw((a, b), text, ((a, b), (b, a)), "blocking pair")


def blocks(situation: Situation, agent: int, option: int) -> bool:
    """Whether a left agent and an option that it wants, and does not hold, block."""
    return any(_admits(situation, agent, x, option) for x in situation.would_leave(agent, option))


def _admits(situation: Situation, agent: int, given_up: int | None, option: int) -> bool:
    """Whether the option would take an agent who leaves that seat, and the move is feasible.

    It takes the agent on a free seat, or in another's place. The second changes no count but that
    of the seat which is given up. Of a lottery, the answer is yes if it may be so in some outcome.
    """
    holdings, market = situation.holdings, situation.market
    if agent in market.fixed or not situation.takes(option, agent):
        return False
    if not holdings.sure:
        return any(market.reserves.get(option, {}).values()) or agent in situation.wanted(option)
    if holdings.obstacle(given_up, option).reason == "open":
        return True
    return situation.may_replace(agent, option) and not holdings.too_few(given_up, -1)


def _welcome(situation: Situation, agent: int, option: int) -> str:
    """Why the option would take the agent."""
    holdings, market, names = situation.holdings, situation.market, situation.names
    if not holdings.constrained or not holdings.sure:
        return desire(situation, option, agent)
    if situation.obstacle(agent, option).reason == "open":
        return desire(situation, option, agent)
    held, kind = holdings.held[option], market.types.get(agent, "")
    alike = sum(market.types.get(x) == kind for x in held)
    if alike < market.reserves.get(option, {}).get(kind, 0):
        return f"{names[option]} has given away a seat that it reserves for the type {kind}"
    lower = [x for x in situation.exposed(agent, option) if situation.prefers(option, agent, x)]
    return f"{names[option]} prefers {names[agent]} to {named(situation, lower)}"


class NonWasteful(EachOutcome):
    """Nobody prefers a free seat that would have them. An unmatched agent is a free seat too."""

    name = "non-wasteful"
    statement = "no seat is wasted"
    honours = KEYED

    def objection(self, market: Market) -> str | None:
        return None if market.kind.paired else "its outcomes have no seats to leave free"

    def coverage(self, task: Task, who: str) -> str:
        return f"free seats that are wanted, for {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """One for each agent and free seat; two unmatched agents who both count make one."""
        names, room, counts = situation.names, situation.holdings.room, situation.agents
        for a in counts:
            # A reserve can make an option take someone whom it ranks below all that it holds.
            reserves = a in situation.market.reserves
            for b in situation.tastes[a].above([None]) if reserves else situation.wanted(a):
                if room[b] and situation.may_add(a, b) and _may_take_free_seat(situation, a, b):
                    if b < a and room[a] and b in counts and _may_take_free_seat(situation, b, a):
                        continue
                    why = desire(situation, a, b) if a < b else _welcome(situation, b, a)
                    text = f"{names[b]} has room for {names[a]}, and {why}"
                    yield Flaw((a, b), text, ((a, b),), "wasted seat")


def _may_take_free_seat(situation: Situation, agent: int, other: int) -> bool:
    """Whether the other lists an agent of either side, and the constraints allow the move."""
    if not situation.takes(other, agent):
        return False
    if not situation.holdings.constrained:
        return True
    if other < agent:
        return _admits(situation, other, None, agent)
    if not situation.holdings.sure:
        return agent not in situation.market.fixed
    return situation.obstacle(agent, other).reason == "open"


class MutualFirst(EachOutcome):
    """Two who rank each other first are paired. A tie for first place binds nobody.

    Under constraints, the two must also block. So a stable outcome still has this property.
    """

    name = "mutual-first"
    statement = "any two who rank each other first are paired"
    shares_suffice = True
    honours = KEYED

    def objection(self, market: Market) -> str | None:
        return why_no_couples(market)

    def coverage(self, task: Task, who: str) -> str:
        return f"mutual first choices that involve {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        market, names, counts = situation.market, situation.names, situation.agents
        firsts = [preference.firsts() for preference in situation.tastes]
        mutual = ((a, b) for a in market.left for b in firsts[a] if a < b and a in firsts[b])
        for a, b in mutual:
            if (a in counts or b in counts) and market.capacity(b) and market.capacity(a):
                apart = "may not be" if b in situation.holdings.held[a] else "are not"
                free = not situation.holdings.constrained or blocks(situation, a, b)
                if free and situation.may_add(a, b):
                    text = f"{names[a]} and {names[b]} rank each other first, but {apart} paired"
                    yield Flaw((a, b), text, ((a, b), (b, a)), "mutual first choice")


# --------------------------------------------------------------------------------------------------
# What agents own


class IndividuallyRational(EachOutcome):
    """Nobody gets less than what it owns, or than nothing, which beats all that it does not list.

    An owner with several seats must get one option that is as good as its own.
    """

    name = "individually-rational"
    statement = "every outcome is individually rational"
    shares_suffice = True
    honours = KEYED

    def is_usual(self, market: Market) -> bool:
        return bool(market.owns)

    def objection(self, market: Market) -> str | None:
        return None if market.kind.paired else "its outcomes are not pairs"

    def coverage(self, task: Task, who: str) -> str:
        owned = " and the loss of an endowment" * bool(task.market.owns)
        return f"unlisted partners{owned}, for {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """One for each agent who is worse off."""
        holdings, market, names = situation.holdings, situation.market, situation.names
        unlisted = {flaw.agents[0]: flaw for flaw in unlisted_partners(situation)}
        yield from (flaw for a, flaw in unlisted.items() if a in situation.agents)
        for a, own in market.owns.items():
            if a in situation.agents and a not in market.fixed and a not in unlisted:
                worse = len(situation.would_leave(a, own))
                if worse and (worse == len(holdings.seats[a]) or not holdings.sure):
                    gets = bundle(situation, holdings.held[a]) if holdings.held[a] else "nothing"
                    text = f"{names[a]} owns {names[own]}, and prefers it, but gets {gets}"
                    yield Flaw((a, own), text, ((a, own),), "lost endowment")


# Whom an owner points to if it would as soon have nothing.
_NOTHING = -1


class Core(EachOutcome):
    """No owners can share out their own options so that none loses, and one who counts gains.

    Let each owner point to the owned options that are no worse than what it gets, and each option
    to its owners. Such a set is then a cycle on which someone gains. An owner who would as soon
    have nothing can end a chain, so it points, by way of `_NOTHING`, to every owner.
    """

    name = "core"
    statement = "every outcome is in the core"
    honours = KEYED

    def is_usual(self, market: Market) -> bool:
        return bool(market.owns)

    def objection(self, market: Market) -> str | None:
        if not market.owns:
            return 'nobody owns anything; "owns" in an instance, or --column owns=HEADING, says who'
        several = any(market.capacity(a) > 1 for a in market.owns)
        return "an owner has a quota above 1" if several else None

    def admit(self, task: Task) -> Task:
        if reason := self.objection(task.market):  # It is the market's fault, not the problem's.
            raise InputError(f"{self.name} does not apply: {reason}")
        return super().admit(task)

    def coverage(self, task: Task, who: str) -> str:
        return f"sets of owners of any size, with a gain for {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """Sets such that every owner who can gain does so in one. They may exclude each other."""
        market, seats = situation.market, situation.holdings.seats
        owns = {a: own for a, own in market.owns.items() if a not in market.fixed}
        owned = set(owns.values())
        arcs = [arc for a, own in owns.items() for arc in ((own, a), (_NOTHING, a))]
        gains = []
        for a, own in owns.items():
            as_good = situation.tastes[a].above(seats[a], tied=True)
            ends = [b for b in as_good if b in owned and (b == own or situation.takes(b, a))]
            unlisted = any(situation.refuses(a, x) for x in situation.holdings.held[a])
            arcs += [(a, b) for b in ends]
            arcs += [(a, _NOTHING)] * (unlisted or None in seats[a] or not seats[a])
            if a in situation.agents:
                gains += [(a, _NOTHING)] * unlisted
                gains += [(a, b) for b in ends if b in situation.wanted(a)]
        if not gains:
            return
        routes, strict, served = Routes(arcs), set(gains), set()
        for a, b in gains:
            if a not in served and routes.part_of[a] == routes.part_of[b]:
                takes = [arc for arc in pairwise([a, *routes.path(b, a)]) if arc[0] in owns]
                gainers = sorted(arc[0] for arc in takes if arc in strict)
                served.update(gainers)
                yield _sharing(situation, dict(sorted(takes)), gainers)


def _sharing(situation: Situation, takes: dict[int, int], gainers: list[int]) -> Flaw:
    names, pairs = situation.names, tuple((a, b) for a, b in takes.items() if b != _NOTHING)
    gets = {a: "nothing" if b == _NOTHING else names[b] for a, b in takes.items()}
    moves = [f"{names[a]} takes {what}" for a, what in gets.items()]
    if len(takes) == 1:
        how = "can gain without the others"
    else:
        how = f"can share out what they own, to the gain of {named(situation, gainers)}"
    text = f"{named(situation, takes)} {how}: {some(moves, '; ', MOST_NAMED)}"
    return Flaw(tuple(takes), text, pairs, "blocking coalition")
