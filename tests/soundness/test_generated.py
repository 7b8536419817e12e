"""The auditor against the enumerator on generated mechanisms, over every profile."""

import itertools

import pytest

from mechaudit.engine.tuning import TUNING
from tests.soundness import families
from tests.soundness.agreement import Subset, agree_on, at_night, cases, in_every_scope
from tests.soundness.definitions import Setting
from tests.soundness.enumerator import Enumeration

# (setting, cases at scale 1). A count below 1 joins in at a larger scale.
FULL_LISTS = {
    "matching": [(Setting("matching", 4), 24), (Setting("matching", 3), 24)],
    "subgraph": [(Setting("subgraph", 4), 12), (Setting("subgraph", 3), 24)],
    "clustering": [(Setting("clustering", 4), 12), (Setting("clustering", 3), 24)],
    "tour": [(Setting("tour", 4), 24), (Setting("tour", 3), 2)],
    "one-sided": [
        (Setting("one-sided", 3, 3), 24),
        (Setting("one-sided", 2, 2), 6),
        (Setting("one-sided", 2, 3), 12),
        (Setting("one-sided", 3, 2), 6),
        (Setting("one-sided", 2, 4), 6),
    ],
    "two-sided": [
        (Setting("two-sided", 2, 3), 12),
        (Setting("two-sided", 3, 2), 12),
        (Setting("two-sided", 2, 2), 24),
        (Setting("two-sided", 3, 3), 0.2),
    ],
}
SHORT_LISTS = [
    (Setting("matching", 3, incomplete=True), 24),
    (Setting("subgraph", 3, incomplete=True), 12),
    (Setting("clustering", 3, incomplete=True), 12),
    (Setting("tour", 3, incomplete=True), 1),
    (Setting("one-sided", 2, 2, incomplete=True), 12),
    (Setting("one-sided", 2, 3, incomplete=True), 12),
    (Setting("one-sided", 1, 4, incomplete=True), 6),
    (Setting("two-sided", 2, 2, incomplete=True), 12),
    (Setting("two-sided", 1, 3, incomplete=True), 6),
    (Setting("two-sided", 2, 3, incomplete=True), 0.1),
    (Setting("matching", 4, incomplete=True), 0.1),
    (Setting("tour", 4, incomplete=True), 0.1),
]
CAPACITIES = [
    (Setting("one-sided", 3, 2, (2, 1)), 6),
    (Setting("one-sided", 3, 3, (0, 2, 1)), 6),
    (Setting("one-sided", 3, 2, (2, 2), incomplete=True), 6),
    (Setting("two-sided", 3, 2, (2, 1)), 12),
    (Setting("two-sided", 2, 3, (1, 0, 2)), 6),
    (Setting("two-sided", 4, 1, (2,)), 6),
    (Setting("two-sided", 3, 1, (2,), incomplete=True), 12),
    (Setting("two-sided", 2, 2, (2, 0), incomplete=True), 3),
    (Setting("two-sided", 2, 2, (0, 0)), 1),
]
ASSORTED = [
    (Setting("matching", 3), 8),
    (Setting("matching", 4), 0.5),
    (Setting("subgraph", 3), 4),
    (Setting("clustering", 3), 4),
    (Setting("tour", 4), 0.5),
    (Setting("one-sided", 2, 3), 8),
    (Setting("two-sided", 2, 2), 8),
    (Setting("two-sided", 3, 2, (2, 1)), 1),
    (Setting("matching", 3, incomplete=True), 4),
    (Setting("one-sided", 2, 2, (2, 1), incomplete=True), 6),
]


@pytest.fixture(autouse=True)
def _no_probe(monkeypatch):
    """An exhaustive audit may sample first. That would find the lies that its search must find."""
    monkeypatch.setattr(TUNING, "probe_effort", 1)


@pytest.mark.parametrize(
    "problem", ["matching", "two-sided", *at_night("subgraph", "clustering", "tour", "one-sided")]
)
def test_full_lists(problem):
    mix = agree_on(cases(FULL_LISTS[problem], quick=Subset(12, seed=37)))
    mix.require(0.2, *in_every_scope("truthful"), *in_every_scope("manipulable"))
    mix.require(0.08, *in_every_scope("barely"))
    mix.require(0.01, "only in expectation")
    if problem != "one-sided":  # There no two agents rank the same edge, so all are honest.
        mix.require(0.03, "only if honest")


@pytest.mark.nightly  # In CI, the capacities and the assorted settings have short lists.
def test_incomplete_lists():
    rare = cases([(Setting("one-sided", 2, 2, incomplete=True), 8)], [families.one_profile])
    mix = agree_on(itertools.chain(cases(SHORT_LISTS), rare))
    mix.require(0.15, *in_every_scope("truthful"), *in_every_scope("manipulable"))
    mix.require(0.08, *in_every_scope("barely"), "only if honest")


def test_capacities():
    mix = agree_on(cases(CAPACITIES, quick=Subset(12, seed=40)))
    mix.require(0.15, *in_every_scope("truthful"), *in_every_scope("manipulable"))
    mix.require(0.05, *in_every_scope("barely"))


@pytest.mark.parametrize("family", [families.lottery, families.plain])
def test_other_ways_to_write_a_mechanism(family):
    mix = agree_on(
        cases(ASSORTED, [family], Subset(8, seed=2 if family is families.lottery else 4))
    )
    mix.require(0.15, *in_every_scope("truthful"), *in_every_scope("manipulable"))
    mix.require(0.03, *in_every_scope("barely"))


@pytest.mark.parametrize("seed", [0, 1])
def test_pinned_coins(seed):
    kinds = [families.redrawn, families.wild, families.plain, families.one_cell, families.lottery]
    plan = [(each, count / 2) for each, count in ASSORTED]
    mix = agree_on(cases(plan, kinds, Subset(8, seed=10)), coins=seed)
    mix.require(0.15, (("universal", "any"), "truthful"), (("universal", "any"), "manipulable"))


def test_caches_may_be_emptied_at_any_time(monkeypatch):
    monkeypatch.setattr(TUNING, "most_cached", 1)
    plan = [(Setting("two-sided", 2, 3), 6), (Setting("matching", 3, incomplete=True), 6)]
    mix = agree_on(
        cases(plan, [families.nosy, families.masked, families.menus], Subset(6, seed=38))
    )
    mix.require(0.15, (("universal", "any"), "truthful"), (("universal", "any"), "manipulable"))


def test_one_side_may_lie():
    plan = [(Setting("two-sided", 2, 2), 24), (Setting("two-sided", 3, 2, (2, 1)), 6)]
    one_side_only = 0
    kinds = [families.one_profile, families.leaky, families.wild]
    for case in cases(plan, kinds, Subset(10, seed=24)):
        truth, setting = Enumeration(case.subject), case.setting
        for opponents in ("any", "honest"):
            left = case.agrees(truth, "universal", opponents, setting.left, agents="left")
            right = case.agrees(truth, "universal", opponents, setting.right, agents="right")
            one_side_only += bool(left) != bool(right)
    assert one_side_only >= 8
