"""The auditor against the enumerator under a cap on lists, one short side, and quotas."""

import itertools

import pytest

from mechaudit.engine.tuning import TUNING
from mechaudit.model.lottery import shares_of
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.registry import register_property
from mechaudit.results.witness import Flaw
from tests.soundness import families
from tests.soundness.agreement import Subset, agree_on, cases
from tests.soundness.definitions import Setting, shares
from tests.soundness.enumerator import Enumeration
from tests.soundness.test_pinned import instance_of

# (setting, cases at scale 1). A count below 1 joins in at a larger scale.
PLANS = {
    "max-list": [
        (Setting("one-sided", 2, 2, max_list=1), 6),
        (Setting("one-sided", 2, 3, max_list=2), 6),
        (Setting("one-sided", 2, 3, max_list=3), 3),
        (Setting("one-sided", 1, 4, max_list=2), 3),
        (Setting("one-sided", 2, 3, incomplete=True, max_list=1), 3),
        (Setting("two-sided", 2, 2, max_list=1), 6),
        (Setting("two-sided", 2, 2, max_list=2), 6),
        (Setting("two-sided", 2, 2, incomplete=True, max_list=1), 2),
        (Setting("matching", 3, max_list=1), 6),
        (Setting("matching", 3, max_list=2), 3),
        (Setting("clustering", 3, max_list=1), 3),
        (Setting("subgraph", 3, incomplete=True, max_list=1), 2),
        (Setting("matching", 4, max_list=2), 0.2),
        (Setting("tour", 4, max_list=1), 0.2),
        (Setting("two-sided", 2, 3, max_list=2), 0.5),
    ],
    "short-lists": [
        (Setting("two-sided", 2, 2, (), True, "left"), 6),
        (Setting("two-sided", 2, 2, (), True, "right"), 6),
        (Setting("two-sided", 3, 1, (2,), True, "left"), 3),
        (Setting("two-sided", 2, 2, (), True, "left", max_list=1), 3),
        (Setting("two-sided", 2, 2, (), True, "right", max_list=1), 3),
        (Setting("two-sided", 3, 2, (2, 1), True, "left"), 0.2),
    ],
    "quota": [
        (Setting("one-sided", 2, 3, quotas=(2, 2)), 6),
        (Setting("one-sided", 2, 3, (2, 1, 1), quotas=(0, 3)), 3),
        (Setting("one-sided", 2, 3, max_list=2, quotas=(2, 1)), 3),
        (Setting("two-sided", 2, 2, (2, 1), quotas=(2, 1)), 6),
        (Setting("two-sided", 2, 2, (), True, "left", quotas=(2, 2)), 3),
    ],
}
PINNED = [
    (Setting("one-sided", 3, 4, max_list=2), 8),
    (Setting("matching", 4, max_list=2), 8),
    (Setting("two-sided", 2, 3, incomplete=True, max_list=2), 4),
    (Setting("two-sided", 3, 2, (2, 1), True, "left"), 4),
    (Setting("two-sided", 2, 3, (), True, "right", max_list=1), 4),
    (Setting("one-sided", 2, 4, quotas=(2, 3)), 4),
]
ANY = ("universal", "any")


@pytest.fixture(autouse=True)
def _no_probe(monkeypatch):
    monkeypatch.setattr(TUNING, "probe_effort", 1)


@pytest.mark.parametrize("flag", PLANS)
def test_every_profile(flag):
    kinds = [*families.FAMILIES, families.plain, families.lottery]
    mix = agree_on(cases(PLANS[flag], kinds, Subset(12, seed=12)))
    mix.require(0.15, (ANY, "truthful"), (ANY, "manipulable"))


def test_one_instance():
    counts = []
    kinds = [families.wild, families.menus, families.plain, families.leaky]
    for case in cases(PINNED, kinds, Subset(8, seed=50)):
        setting = case.setting
        profile = tuple(case.rng.choice(setting.true_lists(agent)) for agent in setting.agents)
        truth = Enumeration(case.subject, profile=profile)
        for notion in ("universal", "expectation"):
            case.agrees(truth, notion, "any", instance=instance_of(setting, profile), all=True)
        counts.append(len(truth.manipulators()))
    assert 4 <= counts.count(0) <= len(counts) - 4


def test_sampled_witnesses_are_the_enumerators():
    found = 0
    for case in cases([(plan[1][0], 4) for plan in PLANS.values()], [families.wild]):
        report = case.check(samples=10)
        if report.witness is not None:
            truth, found = Enumeration(case.subject), found + 1
            assert case.verified(report, truth) in truth.manipulations()
    assert found >= 4


class NoLastChoice(ProfileProperty):
    """It reads the end of the true list, which a capped report does not show."""

    name = "no-true-last-choice"
    statement = "nobody gets the last of two or more entries"

    def flaw(self, situation):
        for agent in situation.agents:
            for last in situation.profile.rankings[agent][1:][-1:]:
                if last in dict(shares_of(situation.bundles[agent])):
                    return Flaw((agent,), "gets the last choice")
        return None


def flawed_profiles(case):
    setting = case.setting
    return {
        profile
        for profile, agent in itertools.product(setting.profiles(), setting.reporters)
        if len(profile[agent]) > 1
        and shares(setting, case.subject.lottery(profile), agent)[profile[agent][-1]]
    }


def test_a_property_of_one_profile_ranges_over_true_lists():
    register_property(NoLastChoice())
    plan = [
        (Setting("one-sided", 1, 3, max_list=2), 12),
        (Setting("one-sided", 2, 3, max_list=1), 6),
        (Setting("one-sided", 1, 3, incomplete=True, max_list=2), 6),
        (Setting("two-sided", 1, 2, (), True, "right", max_list=1), 6),
    ]
    verdicts = []
    for case in cases(plan, [families.menus, families.wild, families.one_profile]):
        flawed = flawed_profiles(case)
        report = case.check(exhaustive=True, property=NoLastChoice.name)
        assert report.verdict == ("violated" if flawed else "proved"), case.label
        assert not flawed or report.witness.profile in flawed
        verdicts.append(report.verdict)
    assert min(map(verdicts.count, ("violated", "proved"))) >= 3
