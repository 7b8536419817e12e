"""Making a joint lie plainer while it still works: fewer members, and lies nearer the truth."""

import dataclasses
from itertools import chain, islice

from mechaudit.audit.case import Case
from mechaudit.properties.coalitions.aim import coalitions
from mechaudit.properties.coalitions.baseline import Baseline
from mechaudit.properties.truthful.lies import Lie, nearest_lies
from mechaudit.properties.truthful.shrink import walk_back


def fewest_members(baseline: Baseline, case: Case, tries: int) -> Case:
    """First some of the members with the lies that they have; then any smaller coalition."""
    lies = dict(zip(case.agents, case.lies, strict=True))
    for members in islice(coalitions(case.agents, len(case.agents) - 1), tries):
        fewer = dataclasses.replace(
            case, agents=members, lies=tuple(map(lies.__getitem__, members))
        )
        if baseline.works(fewer):
            case = fewer
            break
    runs = (
        (members, *run)
        for members in coalitions(baseline.task.agents, len(case.agents) - 1)
        for run in baseline.joint_lies(members)
    )
    for members, explorer, bundles in islice(runs, tries):
        if baseline.met(members, bundles):
            return baseline.case(members, explorer.profile(), case.coins)
    return case


def nearest(baseline: Baseline, case: Case, tries: int) -> Case:
    """Each member in turn takes the report nearest the truth that works, until none can move."""
    seen = set()
    while case not in seen:
        seen.add(case)
        for place in range(len(case.agents)):
            case = _nearest_for(baseline, case, place, tries)
    return case


def _nearest_for(baseline: Baseline, case: Case, place: int, tries: int) -> Case:
    market, agent, now = baseline.profile.market, case.agents[place], case.lies[place]
    truth = case.rankings[agent]

    def telling(lie: Lie) -> Case:
        return dataclasses.replace(case, lies=(*case.lies[:place], lie, *case.lies[place + 1 :]))

    def works(lie: Lie) -> bool:
        return baseline.works(telling(lie))

    for lie in islice(
        chain([market.form(agent, truth)], nearest_lies(market, agent, truth)), tries
    ):
        if lie == now or works(lie):
            return telling(lie)
    return telling(walk_back(market, agent, truth, now, works, tries))
