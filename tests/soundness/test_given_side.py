"""`--tie-break` and `--vary`, held to the plain enumerator on generated rules.

The enumerator knows nothing of lots. It runs every profile of both sides, and a lie counts if the
given side's lists there are ones that some draw leaves.
"""

import itertools
import random
from collections import Counter
from fractions import Fraction
from functools import cache

import pytest

import mechaudit
from mechaudit import Instance
from mechaudit.model.profile import GivenSide
from tests.soundness import agreement, definitions, families
from tests.soundness.agreement import Subset, cases
from tests.soundness.definitions import Setting, replaced
from tests.soundness.enumerator import Enumeration

PLAN = [
    (Setting("two-sided", 2, 2), 6),
    (Setting("two-sided", 3, 2, (2, 1)), 2),
    (Setting("two-sided", 2, 3), 1),
    (Setting("two-sided", 2, 2, incomplete=True), 1),
]
LARGER = [
    (Setting("two-sided", 3, 2), 9),
    (Setting("two-sided", 2, 3, max_list=2), 3),
    (Setting("two-sided", 2, 3, quotas=(2, 1)), 3),
    (Setting("two-sided", 3, 2, incomplete=True, short_side="left"), 3),
]
KINDS = [
    *(families.wild, families.redrawn, families.leaky, families.plain, families.one_profile),
    *(families.lottery, families.wild, families.nosy, families.punishing),
]


def draws(setting, lists, tiers, tie_break):
    """The right side's lists after each draw, all equally likely. Everyone gets a lot."""
    orders = list(itertools.permutations(setting.left))
    lotteries = [[order] * setting.m for order in orders]
    if tie_break == "multiple":
        lotteries = itertools.product(orders, repeat=setting.m)
    return [tuple(map(broken, lists, tiers, lottery)) for lottery in lotteries]


def broken(ranking, tiers, order):
    return tuple(sorted(ranking, key=lambda x: (tiers[ranking.index(x)], order.index(x))))


@pytest.mark.parametrize(("tie_break", "n"), [("single", 5), ("multiple", 4)])
def test_lots_among_the_tied_alone_give_each_list_its_chance(tie_break, n):
    setting, rng = Setting("two-sided", n, 2), random.Random(0)
    for _ in range(30):
        lists = [tuple(rng.sample(setting.left, n)) for _ in setting.right]
        tiers = [tuple(itertools.accumulate(rng.randrange(2) for _ in each)) for each in lists]
        instance = Instance(("",) * 2, tuple(lists), tiers=tuple(tiers))
        given = GivenSide(setting.right, (instance.tiered(0), instance.tiered(1)), tie_break)
        every_draw = itertools.product(*map(itertools.permutations, given.urns))
        listed = Counter(map(given.rankings, every_draw))
        plain = Counter(draws(setting, lists, tiers, tie_break))
        assert listed.total() == given.ways
        assert {
            each: count * plain.total() // given.ways for each, count in listed.items()
        } == plain


class Truth:
    """One generated rule, with a random instance that has ties on the right."""

    def __init__(self, case):
        self.case, self.setting, self.n = case, case.setting, case.setting.n
        self.everywhere = Enumeration(case.subject)
        self.everywhere.manipulations()  # Shows whether it returns lotteries.
        self.lottery = cache(lambda profile: case.subject.lottery(self.setting.handed_in(profile)))
        self.profile = tuple(case.rng.choice(self.setting.profiles()))
        self.tiers = tuple(
            tuple(itertools.accumulate(x < self.n or case.rng.random() < 0.3 for _ in each))
            for x, each in enumerate(self.profile)
        )
        self.instance = Instance(
            tuple(map(str, self.setting.agents)),
            self.profile,
            self.n,
            tiers=self.tiers,
            capacities=self.setting.capacities,
            incomplete=self.setting.incomplete,
        )

    def lies_of_the_left(self, lefts, rights, notion):
        """(the left side's lists, agent, lie), and with fixed coins the right side's too.

        `lefts[agent]` holds the left side's lists from which that agent may lie.
        """
        if notion == "expectation":
            return set(self._on_average(lefts, Counter(rights)))
        return {
            each
            for each in self.everywhere.manipulations()
            if each.agent < self.n
            and each.profile[: self.n] in lefts[each.agent]
            and each.profile[self.n :] in rights
        }

    def _on_average(self, lefts, rights):
        @cache
        def expected(left, agent):
            chances = [
                (p * Fraction(count, rights.total()), outcome)
                for right, count in rights.items()
                for p, outcome in self.lottery(left + right)
            ]
            return definitions.shares(self.setting, chances, agent)

        for agent, left in [(x, left) for x in lefts for left in lefts[x]]:
            for lie in self.setting.reports(agent):
                held, won = expected(left, agent), expected(replaced(left, agent, lie), agent)
                if definitions.pays_by_ranking(
                    left[agent], held, won, slack=self.case.subject.slack
                ):
                    yield left, agent, lie

    def notions(self):
        return ["expectation"] + ["universal"] * (not self.case.subject.returns_lotteries)

    def agrees(self, lies, whole, **options):
        """Both searches say what `lies` does. `whole` is whether those hold both sides' lists."""
        for exhaustive in ({"exhaustive": True}, {"samples": 2}):
            with self.case.named(options | exhaustive):
                report = self.case.check(**options, **exhaustive)
                if report.exhaustive or not lies:
                    clear = "proved" if report.exhaustive else "not-found"
                    assert report.verdict == ("manipulable" if lies else clear)
                if witness := report.witness:
                    profile = witness.profile if whole else witness.profile[: self.n]
                    assert (profile, witness.agent, witness.misreport) in lies
                    again = mechaudit.replay(report.to_json(), mechanism=self.case.mechanism)
                    assert again.reproduces
        return bool(lies)


def tie_breaks_agree(truth, seen):
    setting, n = truth.setting, truth.n
    every_left = {x: {each[:n] for each in truth.everywhere._starts(x)} for x in setting.left}
    level = [setting.left] * setting.m, [(0,) * n] * setting.m
    given = truth.profile[n:], truth.tiers[n:]
    modes = [
        (every_left, level, {}),
        ({x: {truth.profile[:n]} for x in setting.left}, given, {"instance": truth.instance}),
        (every_left, given, {"instance": truth.instance, "vary": "left"}),
    ]
    asked = [list(itertools.product([x], ["single", "multiple"], truth.notions())) for x in modes]
    if agreement.QUICK:  # Each mode with one of the lotteries and notions.
        asked = [truth.case.rng.sample(each, 1) for each in asked]
    for (lefts, right, options), tie_break, notion in itertools.chain(*asked):
        lies = truth.lies_of_the_left(lefts, draws(setting, *right, tie_break), notion)
        found = truth.agrees(
            lies, notion == "universal", tie_break=tie_break, notion=notion, **options
        )
        seen[tie_break, notion, found] += 1


def varied_sides_agree(truth, seen):
    sides = {"left": truth.setting.left, "right": truth.setting.right}
    for (side, agents), notion in itertools.product(sides.items(), truth.notions()):
        kept = [x for x in truth.setting.agents if x not in agents]
        lies = {
            each
            for each in truth.everywhere.manipulations(notion)
            if each.agent in agents and all(each.profile[x] == truth.profile[x] for x in kept)
        }
        found = truth.agrees(lies, True, instance=truth.instance, vary=side, notion=notion)
        seen[side, notion, found] += 1


@pytest.mark.parametrize("plan", [PLAN, pytest.param(LARGER, marks=pytest.mark.nightly)])
def test_the_auditor_and_the_enumerator_agree(plan):
    seen = Counter()
    for truth in map(Truth, cases(plan, KINDS, Subset(8, seed=0))):
        tie_breaks_agree(truth, seen)
        varied_sides_agree(truth, seen)
    assert len(seen) == 4 * 2 * 2, f"some flag never met one of the verdicts: {seen}"
