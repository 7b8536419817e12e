"""House allocation: the left side ranks items, and the items have no say.

The dictatorships are from Anshelevich and Zhu, Tradeoffs Between Information and Ordinal
Approximation for Bipartite Matching, section 3. A dictator who lists no free house goes without.

Under groups, minimums and fixed pairs, a dictator takes the best option that leaves a feasible
outcome in which the others get options that they list, or nothing. With full lists this is Monte
and Tumennasan's rule (Matching with Quorums), and is truthful. With short lists and minimums, an
agent may gain by leaving out an option that it would be needed for. No efficient rule that keeps to
the lists avoids that: let x and y each need both of two agents, who disagree on which is better.
Whoever loses can list only its favourite. With `mandatory`, the last agents make up the minimums
whatever they list. Then no list changes its own agent's choices, and the rule is always truthful.

In course allocation a left agent may hold as many items as its quota, each at most once.

Probabilistic serial is from Bogomolnaia and Moulin, A New Solution to the Random Assignment
Problem. It draws nothing, and returns everyone's chances as a `Lottery`.
"""

import hashlib
import heapq
import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from mechaudit.mechanisms.steps import (
    FeasibleAssignment,
    Pair,
    PartialAssignment,
    has_quotas,
    has_side_constraints,
    in_priority,
)
from mechaudit.model.coins import Coins
from mechaudit.model.domains import places_in, ranked
from mechaudit.model.errors import MechanismError, ParameterError
from mechaudit.model.linear_program import LinearProgram
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Market
from mechaudit.model.preferences import PartialPreferences, Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder

# --------------------------------------------------------------------------------------------------
# Dictatorships


def _dictate(prefs: Preferences, assignment: PartialAssignment, dictator: int) -> None:
    house = prefs.top(dictator, assignment.seats)
    if house is None:
        assignment.waiting.remove(dictator)
    else:
        assignment.add(dictator, house)


def _dictate_feasibly(prefs: Preferences, order: Sequence[int], mandatory: bool) -> list[Pair]:
    """Each agent in turn takes its favourite of the options that leave a feasible outcome."""
    if not isinstance(mandatory, bool):
        raise ParameterError(f"mandatory must be true or false, not {mandatory!r}")
    assignment = FeasibleAssignment(prefs, order, mandatory)
    for dictator in list(assignment.waiting):
        duty = assignment.duty(dictator)
        house = prefs.top(dictator, assignment.room) if duty is None else duty
        if house is not None and not assignment.allows(dictator, house):
            allowed = [b for b in assignment.room if assignment.allows(dictator, b)]
            house = prefs.top(dictator, allowed)
        assignment.add(dictator, house)
    return assignment.pairs


@mechanism(problem="one-sided")
def house_sd(
    prefs: Preferences, coins: Coins, priority: AgentOrder | None = None, mandatory: bool = False
) -> list[Pair]:
    """Serial dictatorship: each agent in turn takes its favourite free house.

    With a quota, it takes that many in its one turn.

    >>> house_sd({"ann": ["loft", "barn"], "bo": ["loft", "barn"]}, priority=["bo"])
    [('bo', 'loft'), ('ann', 'barn')]
    """
    order = in_priority(prefs.left, priority)
    if has_side_constraints(prefs):
        if has_quotas(prefs):
            raise ParameterError(
                "house-sd cannot honour groups, minimums or fixed pairs together with a quota: "
                "drop --quota, or try rank-assignment"
            )
        return _dictate_feasibly(prefs, order, mandatory)
    if has_quotas(prefs):
        quotas = _quotas(prefs)
        return _pick_in_turns(prefs, [agent for agent in order for _ in range(quotas[agent])])
    assignment = PartialAssignment(prefs)
    for dictator in order:
        _dictate(prefs, assignment, dictator)
    return assignment.pairs


@mechanism(problem="one-sided")
def house_random(prefs: Preferences, coins: Coins) -> list[Pair]:
    """A uniformly random assignment, whatever the lists say.

    Algorithm 8.
    """
    return PartialAssignment(prefs).completed_at_random(coins)


@mechanism(problem="one-sided")
def house_rsd(
    prefs: Preferences, coins: Coins, alpha: Fraction | float = 1, mandatory: bool = False
) -> list[Pair]:
    """Random serial dictatorship on the top alpha of each list, then a random assignment.

    Algorithms 1 and 2. Dictators pick until alpha of the houses, rounded down, are full: up to
    then the top of a list is sure to hold its best free house.
    """
    known = PartialPreferences(prefs, alpha)
    unseen = len(prefs.right) - known.depth(prefs.left[0])
    if has_side_constraints(prefs):
        if unseen:
            raise ParameterError(
                "house-rsd reads whole lists to honour groups, minimums or fixed pairs: drop alpha"
            )
        fixed = prefs.market.fixed
        drawn = coins.shuffle([agent for agent in prefs.left if agent not in fixed])
        return _dictate_feasibly(prefs, [*fixed, *drawn], mandatory)
    assignment = PartialAssignment(prefs)
    queue = list(prefs.left)
    while queue and len(assignment.seats) > unseen:
        dictator = coins.choice(queue)
        del queue[bisect_left(queue, dictator)]
        _dictate(known if unseen else prefs, assignment, dictator)
    return assignment.completed_at_random(coins)


# --------------------------------------------------------------------------------------------------
# Course allocation


_TIE_BYTES = 8
# Up to so many options that may close, `_branch` is far quicker than starting HiGHS's own search.
# An audit solves thousands of such small programs.
_FEW_CLOSABLE = 12


@mechanism(problem="one-sided")
def round_robin(prefs: Preferences, coins: Coins, priority: AgentOrder | None = None) -> list[Pair]:
    """Agents take their favourite free item in turn, round after round, up to their quotas.

    Every round has the same order. With one item each, this is serial dictatorship.

    >>> round_robin({"ann": ["art", "law"], "bo": ["art", "law"]}, priority=["bo"])
    [('bo', 'art'), ('ann', 'law')]
    """
    order, quotas = in_priority(prefs.left, priority), _quotas(prefs)
    rounds = range(max(quotas.values()))
    return _pick_in_turns(prefs, [a for done in rounds for a in order if done < quotas[a]])


def _quotas(prefs: Preferences) -> dict[int, int]:
    """How many items each agent can hold, which is never more than there are."""
    return {agent: min(prefs.capacity(agent), len(prefs.right)) for agent in prefs.left}


def _pick_in_turns(prefs: Preferences, turns: list[int]) -> list[Pair]:
    """At each of its turns, an agent takes its favourite item that is free and new to it."""
    seats = {item: count for item in prefs.right if (count := prefs.capacity(item))}
    held: dict[int, set[int]] = {agent: set() for agent in turns}
    pairs = []
    for agent in turns:
        set_aside = {item: seats.pop(item) for item in held[agent] if item in seats}
        item = prefs.top(agent, seats)
        seats |= set_aside
        if item is not None:
            pairs.append((agent, item))
            held[agent].add(item)
            seats[item] -= 1
            if not seats[item]:
                del seats[item]
    return pairs


@mechanism(problem="one-sided")
def rank_assignment(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Of the assignments that fill the most seats, the one with the least total rank.

    It is a flow of least cost: each agent sends its quota to the sink, through items that it lists
    or, at a cost above any total of ranks, directly. Under groups, minimums or fixed pairs it is an
    integer program.

    >>> rank_assignment({"ann": ["art", "law"], "bo": ["art"]}, incomplete=True)
    [('ann', 'law'), ('bo', 'art')]
    """
    if has_side_constraints(prefs):
        return _least_rank_feasibly(prefs)

    import networkx as nx

    quotas = _quotas(prefs)
    wanted = sum(quotas.values())
    one_rank = wanted * 256**_TIE_BYTES  # More than any total of tie costs.
    network = nx.DiGraph()
    network.add_node("sink", demand=wanted)
    for item in prefs.right:
        network.add_edge(item, "sink", capacity=prefs.capacity(item))
    for agent, quota in quotas.items():
        network.add_node(agent, demand=-quota)
        network.add_edge(agent, "sink", weight=one_rank * wanted * len(prefs.right))
        for rank, item in _ranks(prefs, agent):
            cost = rank * one_rank + _tie_cost(agent, item)
            network.add_edge(agent, item, capacity=1, weight=cost)
    _, flow = nx.network_simplex(network)
    return [(a, b) for a in prefs.left for b in prefs.right if flow[a].get(b)]


def _ranks(prefs: Preferences, agent: int) -> list[tuple[int, int]]:
    """(rank, item), from 0. Tied items share the best of their places."""
    return [(place - 1, item) for item, place in places_in(ranked(prefs.tiers(agent))).items()]


def _least_rank_feasibly(prefs: Preferences) -> list[Pair]:
    """The same objective, over the feasible outcomes. Fixed pairs count for no rank.

    Fixed pairs may open an option that too few agents list. Only then are unlisted pairs added, at
    a cost that keeps them as few as possible.
    """
    market, fixed = prefs.market, prefs.market.fixed
    quotas = {a: more for a, quota in _quotas(prefs).items() if (more := quota - (a in fixed))}
    ranks = {(a, b): r for a in quotas for r, b in _ranks(prefs, a) if b != fixed.get(a)}
    wanted = sum(quotas.values())
    one_seat = wanted * max(ranks.values(), default=0) + 2  # More than all ranks and tie costs.

    def tie(pair: Pair) -> float:
        return _tie_cost(*pair) / (wanted << 8 * _TIE_BYTES)

    gains = {pair: one_seat - rank - tie(pair) for pair, rank in ranks.items()}
    pairs = _best_feasible(market, quotas, gains)
    if pairs is None:
        opened = sorted(market.minimums.keys() & fixed.values())
        unlisted = [(a, b) for a in quotas for b in opened if b != fixed.get(a)]
        costs = {pair: -one_seat * (wanted + 1) - tie(pair) for pair in unlisted}
        pairs = _best_feasible(market, quotas, costs | gains)
    if pairs is None:
        raise MechanismError("HiGHS found no feasible assignment, although there is one")
    return sorted([*fixed.items(), *pairs])


def _best_feasible(
    market: Market, quotas: dict[int, int], gains: dict[Pair, float]
) -> list[Pair] | None:
    """The pairs of most gain that make a feasible outcome with the fixed ones, or None.

    There is a variable for each option that may stay closed, 1 if it opens, and then one for each
    pair. Once the former are whole the rest is a flow, so the simplex method gives whole pairs.
    """
    fixed = Counter(market.fixed.values())
    closable = [b for b, least in market.minimums.items() if least > 1 and not fixed[b]]
    pairs = dict(enumerate(gains, start=len(closable)))
    count: dict[int, list[tuple[int, int]]] = defaultdict(list)  # Of each agent's partners.
    for j, pair in pairs.items():
        for agent in pair:
            count[agent].append((j, 1))
    weights, few = [*[0.0] * len(closable), *gains.values()], len(closable) <= _FEW_CLOSABLE
    weights.append(0.0)  # HiGHS does not solve a program without variables.
    program = (
        LinearProgram(weights, presolve="off")
        if few
        else LinearProgram(weights, integers=len(weights))
    )
    for a, quota in quotas.items():
        program.add_rows([count[a]], 0, quota)
    for group in market.groups.values():
        load = [term for b in group["members"] for term in count[b]]
        program.add_rows([load], 0, group["capacity"] - sum(fixed[b] for b in group["members"]))
    for b in market.right:
        least = market.minimums.get(b, 0) if fixed[b] else 0
        program.add_rows([count[b]], least - fixed[b], market.capacity(b) - fixed[b])
    for opens, b in enumerate(closable):
        program.add_rows([[*count[b], (opens, -market.minimums[b])]], 0)
        program.add_rows([[(opens, market.capacity(b)), *((j, -1) for j, _ in count[b])]], 0)
        program.add_rows([[(opens, 1), (j, -1)] for j, _ in count[b]], 0)
    _, values = _branch(program, range(len(closable) * few))
    return [pair for j, pair in pairs.items() if values[j] > 1 / 2] if values else None


def _branch(
    program: LinearProgram, whole: range, best: tuple[float, list[float]] = (-math.inf, [])
) -> tuple[float, list[float]]:
    """Branch and bound: the best objective and values with those variables at 0 or 1, or `best`."""
    if program.solve() == "failed":
        raise MechanismError("HiGHS failed to solve the assignment")
    if program.status == "infeasible" or program.objective() <= best[0]:
        return best
    values = program.values()
    split = next((j for j in whole if abs(values[j] - round(values[j])) > 1e-9), None)
    if split is None:
        return program.objective(), values
    for value in (1, 0):
        program.set_bounds(split, value, value)
        best = _branch(program, whole, best)
    program.set_bounds(split, 0, 1)
    return best


def _tie_cost(agent: int, item: int) -> int:
    """A fixed, patternless number for each pair. It leaves the solver no tie of its own to break.

    Random costs below N single out one best flow but for a chance of (pairs listed) / N: the
    isolation lemma.
    """
    digest = hashlib.blake2b(b"%d,%d" % (agent, item), digest_size=_TIE_BYTES).digest()
    return int.from_bytes(digest, "big")


# --------------------------------------------------------------------------------------------------
# Probabilistic serial


Time = Fraction | float
MOST_AGENTS_EXACT = 300
_FEW_ITEMS = 8


@dataclass
class _Supply:
    """An item being eaten. At time t, `amount - eaters * t` of it is left."""

    amount: Time
    eaters: int = 0
    arrivals: list[tuple[Time, list[int]]] = field(default_factory=list)

    def join(self, agents: list[int], now: Time) -> Time:
        """More agents start eating. Gives the time at which the item will now run out."""
        self.arrivals.append((now, agents))
        self.eaters += len(agents)
        self.amount += len(agents) * now
        return self.amount / self.eaters

    def portions(self, item: int, now: Time) -> Iterator[tuple[Pair, Time]]:
        """What each eater has had of it by `now`."""
        for start, agents in self.arrivals:
            if portion := now - start:
                yield from (((agent, item), portion) for agent in agents)


@mechanism(problem="one-sided")
def probabilistic_serial(prefs: Preferences, coins: Coins, exact: bool | None = None) -> Lottery:
    """For one unit of time, everyone eats its favourite remaining item at the same speed.

    What an agent eats of an item is its chance of getting it. An agent stops once nothing that it
    lists is left. Fractions can grow by two digits for each agent, so above 300 agents the shares
    are floats, unless `exact` says otherwise.

    >>> probabilistic_serial({"ann": ["pie", "fig"], "bo": ["pie", "fig"]}).shares["bo", "fig"]
    Fraction(1, 2)
    """
    if exact is None:
        exact = len(prefs.left) <= MOST_AGENTS_EXACT
    elif not isinstance(exact, bool):
        raise ParameterError(f"exact must be true or false, not {exact!r}")
    now: Time = Fraction(0) if exact else 0.0
    supplies = {b: _Supply(now + prefs.capacity(b)) for b in prefs.right if prefs.capacity(b)}
    unread = {agent: iter(prefs.ranking(agent)) for agent in prefs.left}
    shares: dict[Pair, Time] = {}
    hungry, endings = list(prefs.left), list[tuple[Time, int]]()
    while now < 1:
        for item, agents in _choose(prefs, hungry, supplies, unread).items():
            heapq.heappush(endings, (supplies[item].join(agents, now), item))
        end = endings[0][0] if endings else 1
        now, hungry = max(now, end) if end < 1 else type(now)(1), []
        while endings and (endings[0][0] <= now or now == 1):
            _, item = heapq.heappop(endings)
            if supply := supplies.pop(item, None):  # An item's earliest ending is its true one.
                shares.update(supply.portions(item, now))
                hungry += [agent for _, agents in supply.arrivals for agent in agents]
    return Lottery.from_shares(shares)


def _choose(
    prefs: Preferences,
    hungry: list[int],
    supplies: dict[int, _Supply],
    unread: dict[int, Iterator[int]],
) -> dict[int, list[int]]:
    """The hungry agents, by their favourite remaining item.

    Among a few items, `top` reveals least; among many, reading on down the list is fastest.
    """
    eaters = defaultdict(list)
    for agent in hungry:
        if len(supplies) <= _FEW_ITEMS:
            item = prefs.top(agent, supplies)
        else:
            item = next(filter(supplies.__contains__, unread[agent]), None)
        if item is not None:
            eaters[item].append(agent)
    return eaters
