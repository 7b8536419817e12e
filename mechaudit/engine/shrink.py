"""Making a counterexample plainer while it stays one."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, islice, permutations

from mechaudit.engine.explorer import Explorer
from mechaudit.engine.gain import Amount, Change, Valuation, change, least_bonus, magnitude
from mechaudit.engine.lie_search import Lie, listed, moved, nearest_lies
from mechaudit.engine.orders import (
    Constraint,
    Knowledge,
    all_edges,
    complete,
    constraint_arcs,
    edge,
    edge_order,
    profile_arcs,
    with_nobody,
)
from mechaudit.engine.parts import Case
from mechaudit.engine.trials import Transcript, bundles_of
from mechaudit.model.exact import mask_of
from mechaudit.model.linear_program import LinearProgram
from mechaudit.model.market import Edge, Market
from mechaudit.model.profile import Profile, Rankings
from mechaudit.usercode.guard import Guard

# --------------------------------------------------------------------------------------------------
# Distinct whole weights that induce a witness's profile and favour its lie: metric if they can.


Weights = dict[Edge, int]
LARGEST_PROGRAM = 20


def honest_weights(
    market: Market, rankings: Rankings, valuation: Valuation, d: Change, tolerance: Amount
) -> list[list[int]]:
    """The symmetric matrix. The profile must put no cycle on edges, and the lie must pay."""
    order, _ = edge_order(market, rankings)
    lever = valuation.lever(d, tolerance)
    assert order is not None
    assert lever is not None
    sign, moved = lever
    on_edges = {edge(market, valuation.agent, option): amount for option, amount in d.items()}
    pushed = [edge(market, valuation.agent, option) for option in moved]
    zero = (market.size, market.size)
    if sign < 0:
        order = [each for each in order if each not in pushed] + pushed
    else:
        pushed = order[: order.index(pushed[-1]) + 1]
    start = order.index(zero) if market.incomplete else len(order)
    weights = {each: start - place for place, each in enumerate(order) if each != zero}
    rate = sign * sum(on_edges.get(each, 0) for each in pushed)
    bonus = least_bonus(_gain(weights, on_edges), rate, len(order), tolerance)
    for each in pushed:
        weights[each] += sign * bonus
    if min(weights.values()) > 0:
        weights = _made_metric(market, rankings, weights, on_edges, tolerance)
    matrix = [[0] * market.size for _ in market.agents]
    for (a, b), weight in weights.items():
        matrix[a][b] = matrix[b][a] = weight
    return matrix


def _gain(weights: Weights, d: dict[Edge, Amount]) -> Amount:
    return sum(weights[each] * amount for each, amount in d.items())


def _made_metric(
    market: Market, rankings: Rankings, weights: Weights, d: dict[Edge, Amount], tolerance: Amount
) -> Weights:
    """Weights within a factor of two are metric, so adding to all of them usually does it.

    That fails when the lie wins fewer partners than it gives up; a linear program then decides.
    """
    lift = max(0, max(weights.values()) - 2 * min(weights.values()))
    candidate: Weights | None = {each: weight + lift for each, weight in weights.items()}
    for attempt in range(2):
        if candidate and _gain(candidate, d) > tolerance * max(candidate.values()):
            return candidate
        if attempt == 0 and market.size <= LARGEST_PROGRAM:
            candidate = _by_program(market, profile_arcs(market, rankings), d)
    return weights


def metric_profile(
    market: Market, constraints: Sequence[Constraint], liar: int, d: Change
) -> Rankings | None:
    """For a lie that gives up partners, a profile within the constraints on which metric weights
    favour it. None if there is none, or if any profile will do."""
    if sum(d.values()) >= 0 or market.incomplete or market.size > LARGEST_PROGRAM:
        return None
    on_edges = {edge(market, liar, option): amount for option, amount in d.items()}
    weights = _by_program(market, constraint_arcs(market, constraints), on_edges)
    if weights is None:
        return None
    ranked = [{-weights[edge(market, a, b)]: b for b in market.options(a)} for a in market.agents]
    return tuple(tuple(options[weight] for weight in sorted(options)) for options in ranked)


def _by_program(
    market: Market, arcs: Iterable[tuple[Edge, Edge]], d: dict[Edge, Amount]
) -> Weights | None:
    """Solve with every inequality slack enough to survive rounding to distinct whole numbers."""
    edges = all_edges(market)
    at = {each: place for place, each in enumerate(edges)}
    program = LinearProgram([-1.0] * len(edges), lower=1.0, upper=math.inf)
    margin = 4 * len(edges)
    program.add_rows([[(at[e], 1), (at[f], -1)] for e, f in arcs if e in at and f in at], margin)
    for long, *path in _inequalities(market):
        program.add_rows([[(at[long], -1), *((at[each], 1) for each in path)]], margin)
    # The solver refuses tiny coefficients. Whoever uses the weights checks the gain exactly.
    scaled = {
        each: round(float(amount / magnitude([*d.values()])), 6) for each, amount in d.items()
    }
    gain = [(at[each], amount) for each, amount in scaled.items() if amount]
    program.add_rows([gain], margin * len(d))
    if program.solve() != "optimal":
        return None
    values = dict(zip(edges, map(round, program.values()), strict=True))
    return {
        each: values[each] + place
        for place, each in enumerate(sorted(edges, key=values.__getitem__))
    }


def _inequalities(market: Market) -> Iterator[list[Edge]]:
    """An edge, then a path between its ends: of two edges in one pool, of three across sides."""
    if not market.bipartite:
        for a, b in combinations(market.agents, 2):
            for c in set(market.agents) - {a, b}:
                yield [(a, b), edge(market, a, c), edge(market, b, c)]
        return
    for a, other_a in permutations(market.left, 2):
        for b, other_b in permutations(market.right, 2):
            yield [(a, b), (a, other_b), (other_a, other_b), (other_a, b)]


# --------------------------------------------------------------------------------------------------
# Making a counterexample plainer while it stays one.


# Shrinking may take about this many runs, divided by the number of agents squared.
EFFORT = 400_000
LARGEST_REBUILT = 60


def shrink_lie(guard: Guard, case: Case, valuation: Valuation) -> Case:
    """The paying lie with the fewest swaps from the truth, as far as the effort allows.

    The nearest lies are tried first, which is exact if one pays. Failing that, each class of lies
    that the mechanism tells apart offers its nearest member, and the best is moved nearer still.
    """
    market, agent, before = guard.rule.market, case.agent, guard.runs
    profile = Profile(market, case.rankings)
    truthful, tolerance = bundles_of(guard, profile, case.coins)[agent], guard.tolerance
    tries = max(40, EFFORT // market.size**2) // (guard.runs - before) + 6

    def pays(lie: Lie) -> bool:
        lying = bundles_of(guard, profile.with_report(agent, lie), case.coins)[agent]
        return valuation.pays(truthful, lying, tolerance)

    truth = case.rankings[agent]
    lie = next(filter(pays, islice(nearest_lies(market, agent, truth), tries)), None)
    if lie is None:
        found = [case.lies[0]]
        lies = Explorer(market, known=profile, open_agent=agent)
        for _ in range(tries):
            if valuation.pays(truthful, bundles_of(guard, lies, case.coins)[agent], tolerance):
                found.append(lies.report(agent))
            if not lies.advance():
                break
        lie = min(found, key=lambda each: _swaps(market, agent, truth, each))
        lie = walk_back(market, agent, truth, lie, pays, tries)
    return dataclasses.replace(case, lies=(lie,))


def _swaps(market: Market, agent: int, truth: Lie, lie: Lie) -> int:
    """How many pairs of options the two lists order differently."""
    rank = {option: place for place, option in enumerate(with_nobody(market, agent, truth))}
    seen = swaps = 0
    for option in with_nobody(market, agent, lie):
        swaps += (seen >> rank[option]).bit_count()
        seen |= 1 << rank[option]
    return swaps


def walk_back(
    market: Market, agent: int, truth: Lie, lie: Lie, pays: Callable[[Lie], bool], tries: int
) -> Lie:
    """Move towards the truth for as long as the lie still pays."""
    true_order = with_nobody(market, agent, truth)
    while tries > 0:
        for order in _closer(with_nobody(market, agent, lie), true_order):
            nearer = market.form(agent, listed(order, market.size))
            if nearer != lie:
                tries -= 1
                if pays(nearer):
                    lie = nearer
                    break
            if tries <= 0:
                return lie
        else:
            break
    return lie


def _closer(order: Lie, truth: Lie) -> Iterator[Lie]:
    """Orders with fewer inversions: a sorted tail, or one entry moved past those it wrongs."""
    rank = {option: place for place, option in enumerate(truth)}
    keep = 1
    while keep < len(order):
        yield (*order[:keep], *sorted(order[keep:], key=rank.__getitem__))
        keep *= 2
    for source, option in enumerate(order):
        target = source
        while target + 1 < len(order) and rank[order[target + 1]] < rank[option]:
            target += 1
        yield moved(order, source, target)
        yield moved(order, source, (source + target + 1) // 2)
        yield moved(order, source, min(target, source + 1))


def rebuild_profile(guard: Guard, case: Case, metric: bool) -> Case:
    """Keep only what the two runs read of the profile, and fill in the rest as plainly as can be.

    That gives a profile that distinct weights induce whenever those answers allow one; with
    `metric`, one for which metric weights can favour the lie.
    """
    market, liar = guard.rule.market, case.agent
    if market.size > LARGEST_REBUILT:
        return case
    if market.max_list is not None:  # Answers say too little of the lists behind the forms.
        return _fill_lists(guard, case)
    profile = Profile(market, case.rankings)
    truth = Transcript(profile, market.agents)
    lie = Transcript(profile.with_report(liar, case.lies[0]), market.agents)
    d = change(*(bundles_of(guard, each, case.coins)[liar] for each in (truth, lie)))
    told = _constraints(market, lie)
    ranking = with_nobody(market, liar, case.rankings[liar])[: len(case.rankings[liar]) + 1]
    whole = mask_of(market.options(liar)) | mask_of(ranking)
    own = [(liar, x, whole & ~mask_of(ranking[:place])) for place, x in enumerate(ranking)]
    others = [each for each in told if each[0] != liar]
    read = [*_constraints(market, truth), *others, *own]
    rankings = (metric_profile(market, read, liar, d) if metric else None) or complete(market, read)
    preferred = with_nobody(market, liar, rankings[liar])
    said = [each for each in told if each[0] == liar]
    report = Knowledge.initial(market, liar).example(preferred, market.size, said)
    return Case.of_lie(liar, rankings, report, case.coins)


def _fill_lists(guard: Guard, case: Case) -> Case:
    """Where true lists are full, an opponent's report stays short only if the lie needs that."""
    market, liar = guard.rule.market, case.agent
    valuation = Valuation(liar, case.rankings[liar])
    for agent in market.reporters:
        short = case.rankings[agent]
        missing = [option for option in market.options(agent) if option not in short]
        if missing and not market.may_omit(agent):
            truth = Profile(market, case.rankings).with_report(agent, (*short, *missing))
            runs = (truth, case.reported(truth))
            truthful, lying = (bundles_of(guard, each, case.coins)[liar] for each in runs)
            if valuation.pays(truthful, lying, guard.tolerance):
                case = dataclasses.replace(case, rankings=truth.rankings)
    return case


def _constraints(market: Market, transcript: Transcript) -> list[Constraint]:
    found = []
    for agent, among, answer in dict.fromkeys(transcript.asked):
        options = mask_of(x for x in market.options(agent) if x in among)
        nobody = 1 << market.size if market.may_omit(agent) else 0
        if options:
            found.append((agent, market.size if answer is None else answer, options | nobody))
    return found
