"""The auditor against the enumerator on every built-in mechanism that agents report to."""

from fractions import Fraction

import pytest

import mechaudit
from mechaudit.model.problems import market_of
from tests.soundness.agreement import SCALE, SCOPES, Case
from tests.soundness.definitions import Reports, Setting
from tests.soundness.enumerator import Enumeration

ENTRIES = {entry.name: entry for entry in mechaudit.catalogue() if entry.truthful != "n/a"}
ONE_POOL = [{"n": 3}, {"n": 4}, {"n": 3, "incomplete": True}]
TWO_SIDES = [
    {"n": 2, "m": 2},
    {"n": 2, "m": 3},
    {"n": 3, "m": 2, "capacities": (2, 1)},
    {"n": 2, "m": 2, "capacities": (0, 2), "incomplete": SCALE > 1},
    {"n": 2, "m": 2, "incomplete": True},
]
OTHER_PARAMETERS = [
    ("greedy", {"n": 4}, {"k": 1}),
    ("greedy", {"n": 4}, {"priority": (3, 1, 0, 2)}),
    ("rsd", {"n": 4}, {"k": 1}),
    ("hybrid-densest", {"n": 4}, {"k": 3}),
    ("greedy-densest", {"n": 4}, {"k": 3}),
    ("house-rsd", {"n": 3, "m": 3}, {"alpha": Fraction(1, 3)}),
    ("house-rsd", {"n": 3, "m": 3}, {"alpha": Fraction(2, 3)}),
    ("bipartite-greedy", {"n": 2, "m": 2}, {"k": 1}),
    ("probabilistic-serial", {"n": 3, "m": 3}, {"exact": False}),
]


@mechaudit.Preferences.register
class BuiltInReports(Reports):
    """Built-ins that hand preferences on to a wrapper or another rule look up the market there."""

    def __init__(self, setting, profile):
        super().__init__(setting, profile)
        self._setting = setting

    @property
    def market(self):
        each = self._setting
        return market_of(each.problem, each.n, each.m, each.capacities, each.incomplete)

    def _lists_vary(self):
        return self._setting.incomplete

    def best(self, agent, among):
        return {self.top(agent, among)} - {None}

    def tiers(self, agent):
        return tuple(zip(self.ranking(agent)))

    def rejects(self, agent, among, seats):
        among = set(among)
        return sorted(among.difference([x for x in self.profile[agent] if x in among][:seats]))

    def shortlist(self, agent):
        return Offers(self, agent)


class Offers(list):
    def __init__(self, reports, agent):
        self.reports, self.agent = reports, agent

    def offer(self, proposer):
        offers = {*self, proposer}
        rejected = self.reports.rejects(self.agent, offers, self.reports.capacity(self.agent))
        self[:] = sorted(offers.difference(rejected))
        return rejected[0] if rejected else None


def built_in(name, size, params=None):
    entry = ENTRIES[name]
    setting = Setting(entry.problem, **size)
    label = f"{name} {setting} {params or ''}".strip()
    return Case(entry.mechanism, setting, label, params=params, reports=BuiltInReports)


def sizes(problem):
    if problem == "one-sided" or (problem == "two-sided" and SCALE > 1):
        return [*TWO_SIDES, {"n": 3, "m": 3}]
    return TWO_SIDES if problem == "two-sided" else ONE_POOL


CASES = [(name, size, None) for name, entry in ENTRIES.items() for size in sizes(entry.problem)]


@pytest.mark.parametrize("row", CASES + OTHER_PARAMETERS, ids=lambda row: built_in(*row).label)
def test_every_scope(row):
    case = built_in(*row)
    truth = Enumeration(case.subject)
    found = {scope: case.agrees(truth, *scope) for scope in SCOPES}
    setting, recorded = case.setting, ENTRIES[row[0]].truthful
    perfect = setting.n == setting.m or (not setting.m and setting.n % 2 == 0)
    if not row[2] and perfect and not setting.incomplete and not setting.capacities:
        assert not (recorded == "yes" and found["universal", "any"])
        assert not (recorded == "honest" and found["universal", "honest"])


def test_only_receivers_gain_under_deferred_acceptance_at_three_by_three():
    case = built_in("deferred-acceptance", {"n": 3, "m": 3})
    truth, setting = Enumeration(case.subject), case.setting
    assert not case.agrees(truth, "universal", "any", setting.left, agents="left")
    assert case.agrees(truth, "universal", "any", setting.right, agents="right")
    # Distinct weights have one stable matching, and no full list leads to a better one.
    assert not case.agrees(truth, "universal", "honest")
