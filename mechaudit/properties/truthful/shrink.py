"""Making a counterexample plainer while it stays one."""

import dataclasses
from collections.abc import Callable, Iterator
from itertools import islice

from mechaudit.audit.case import Case
from mechaudit.explore.completion import Constraint, complete, report_within, with_nobody
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.trials import Transcript, bundles_of
from mechaudit.model.exact import mask_of
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.gain import Valuation, change
from mechaudit.properties.truthful.honest_weights import metric_profile
from mechaudit.properties.truthful.lies import Lie, listed, moved, nearest_lies
from mechaudit.usercode.guard import Guard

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
    report = report_within(market, [each for each in told if each[0] == liar], preferred)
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
