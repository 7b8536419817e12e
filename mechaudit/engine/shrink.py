"""Making a counterexample simpler while it stays one.

A search stops at the first case that it meets, which may have needless liars, a lie far from the
truth, and a random profile. Shrinking tries simpler ones, and keeps a step only if the rule, run
again, still fails. So what is kept is a counterexample at every moment, though not always the
smallest. If the truth is 1, 2, 3, 4 and the search found that 4, 2, 3, 1 pays, the witness may show
2, 1, 3, 4: one swap, in place of five.

`descend` is the one loop, for a coalition's lies and for a flawed profile alike. Its steps come
from `misreports`. A single lie's profile is then rebuilt from what the two runs read of it, and
with honest opponents it gets weights. Effort is counted in runs, so a seed gives one witness.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, combinations, islice, permutations

from mechaudit.engine.gain import Amount, Change, Preference, change, least_bonus, magnitude
from mechaudit.engine.lie_search import LieSearch, coalitions
from mechaudit.engine.misreports import Lie
from mechaudit.engine.orders import (
    Constraint,
    Knowledge,
    all_edges,
    complete,
    constraint_arcs,
    edge,
    edge_order,
    highest_bit,
    profile_arcs,
    with_nobody,
)
from mechaudit.engine.parts import Case
from mechaudit.engine.trials import Transcript, bundles_of
from mechaudit.model.exact import mask_of
from mechaudit.model.linear_program import LinearProgram
from mechaudit.model.market import Edge, Market
from mechaudit.model.preferences import HIGHEST
from mechaudit.model.profile import Profile, Rankings
from mechaudit.usercode.guard import Guard

# Shrinking may take about this many runs, divided by the number of agents squared.
EFFORT = 400_000
LARGEST_REBUILT = 60


def descend(
    lists: Rankings,
    steps: Mapping[int, Callable[[Lie], Iterable[Lie]]],
    works: Callable[[Rankings], bool],
    tries: int,
) -> Rankings:
    """Each list in turn takes its first step that still works, until none can or `tries` are spent.

    `steps` says, for the place of each list that may change, which lists are simpler than a given
    one. Here the first list loses entries for as long as it keeps a 2:

    >>> descend(((1, 2, 3), (4,)), {0: lambda x: [x[1:], x[:-1]]}, lambda x: 2 in x[0], 99)
    ((2,), (4,))
    """
    before = None
    while lists != before:
        before = lists
        for place, simpler in steps.items():
            for candidate in simpler(lists[place]):
                if tries <= 0:
                    return lists
                tries -= 1
                if works(changed := _with(lists, place, candidate)):
                    lists = changed
                    break
    return lists


def _with(lists: Rankings, place: int, new: Lie) -> Rankings:
    return *lists[:place], new, *lists[place + 1 :]


# --------------------------------------------------------------------------------------------------
# The lie


def shrunk_lies(search: LieSearch, case: Case, agents: Sequence[int]) -> Iterator[Case]:
    """Ever simpler cases: with fewer of `agents` as liars, and with lies nearer the truth.

    Each one works, so a caller who runs out of time can keep the last.
    """
    guard, before = search.guard, search.guard.runs
    search.run_truth()
    tries = max(40, EFFORT // guard.rule.market.size**2) // max(1, guard.runs - before) + 6
    yield (case := _fewest_liars(search, case, agents, tries))
    seen = set()
    while case not in seen:
        seen.add(case)
        for place in range(len(case.agents)):
            yield (case := _nearest_lie(search, case, place, tries))
        if search.goal is None:  # Only an ally's move can make room for another.
            return


def _fewest_liars(search: LieSearch, case: Case, agents: Sequence[int], tries: int) -> Case:
    """First some of the members with the lies that they have; then any smaller coalition."""
    lies = dict(zip(case.agents, case.lies, strict=True))
    subsets = (
        dataclasses.replace(case, agents=liars, lies=tuple(map(lies.__getitem__, liars)))
        for liars in coalitions(case.agents, len(case.agents) - 1)
    )
    case = next(filter(search.works, islice(subsets, tries)), case)
    smaller = coalitions(agents, len(case.agents) - 1)
    runs = ((liars, *run) for liars in smaller for run in search.executions(liars))
    for liars, explorer, bundles in islice(runs, tries):
        if search.succeeds(liars, bundles):
            return search.case(liars, explorer)
    return case


def _nearest_lie(search: LieSearch, case: Case, place: int, tries: int) -> Case:
    """One liar's report with the fewest swaps from the truth, as far as `tries` allow.

    The nearest reports are tried first, which is exact if one works. A member of a coalition may
    even tell the truth. Failing that, the lie moves towards the truth step by step. A single liar
    starts from the nearest lie that any execution offers.
    """
    liar, now = search.liar(case.agents[place]), case.lies[place]

    def works(lies: Rankings) -> bool:
        return search.works(dataclasses.replace(case, lies=lies))

    nearest = chain([liar.truthful_report] if search.goal else [], liar.nearest_lies())
    for lie in islice(nearest, tries):
        if lie == now or works(_with(case.lies, place, lie)):
            return dataclasses.replace(case, lies=_with(case.lies, place, lie))
    if search.goal is None:
        runs = search.executions(case.agents, tries)
        paying = (x.report(liar.agent) for x, lying in runs if search.succeeds(case.agents, lying))
        now = min([now, *paying], key=liar.swaps)
    lies = descend(_with(case.lies, place, now), {place: liar.closer_lies}, works, tries)
    return dataclasses.replace(case, lies=lies)


# --------------------------------------------------------------------------------------------------
# The profile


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
    if in_domain := market.domain_of(liar) is not None:
        own = []  # These would say nothing of its ties. Its list is put back below.
    others = [each for each in told if each[0] != liar]
    read = [*_constraints(market, truth), *others, *own]
    rankings = (_metric_profile(market, read, liar, d) if metric else None) or complete(
        market, read
    )
    if in_domain:
        rankings = _with(rankings, liar, case.rankings[liar])
    preferred = with_nobody(market, liar, rankings[liar])
    said = [each for each in told if each[0] == liar]
    report = Knowledge.initial(market, liar, answers_only=True).example(
        preferred, market.size, said
    )
    return Case.of_lie(liar, rankings, report, case.coins)


def _fill_lists(guard: Guard, case: Case) -> Case:
    """Where true lists are full, an opponent's report stays short only if the lie needs that."""
    market = guard.rule.market
    for agent in market.reporters:
        short = case.rankings[agent]
        missing = [option for option in market.options(agent) if option not in short]
        if missing and not market.may_omit(agent):
            truth = Profile(market, case.rankings).with_report(agent, (*short, *missing))
            if LieSearch(guard, truth, case.coins).works(case):
                case = dataclasses.replace(case, rankings=truth.rankings)
    return case


def _constraints(market: Market, transcript: Transcript) -> list[Constraint]:
    found = []
    for agent, among, answer in dict.fromkeys(transcript.asked):
        options = mask_of(x for x in market.options(agent) if x in among)
        nobody = 1 << market.size if market.may_omit(agent) else 0
        if options and HIGHEST in among and market.domain_of(agent) is not None:
            options |= highest_bit(market.size)
        if options:
            found.append((agent, market.size if answer is None else answer, options | nobody))
    return found


# --------------------------------------------------------------------------------------------------
# Weights: distinct whole numbers that induce the profile and favour the lie, metric if possible


Weights = dict[Edge, int]
LARGEST_PROGRAM = 20


def honest_weights(
    market: Market, rankings: Rankings, agent: int, liar: Preference, d: Change, tolerance: Amount
) -> list[list[int]]:
    """The symmetric matrix. The profile must put no cycle on edges, and the lie must pay."""
    order, _ = edge_order(market, rankings)
    lever = liar.lever(d, tolerance)
    assert order is not None
    assert lever is not None
    sign, moved = lever
    on_edges = {edge(market, agent, option): amount for option, amount in d.items()}
    pushed = [edge(market, agent, option) for option in moved]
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


def _metric_profile(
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
