"""The reduced search against the ordinary one, on rules that are symmetric by construction."""

import gc
import math
import random
from collections import Counter

import pytest

import mechaudit
from mechaudit.engine.tuning import TUNING
from tests.properties.symmetric import rules
from tests.soundness.agreement import SEED
from tests.soundness.definitions import Setting
from tests.usercode.tabled import force_the_table

SETTINGS = [
    Setting("matching", 3),
    Setting("matching", 4),
    Setting("matching", 3, incomplete=True),
    Setting("matching", 3, max_list=1),
    Setting("subgraph", 4),
    Setting("one-sided", 3, 3),
    Setting("one-sided", 2, 4),
    Setting("one-sided", 2, 2, incomplete=True),
    Setting("one-sided", 2, 3, max_list=2),
    Setting("one-sided", 3, 2, capacities=(2, 2)),
    Setting("one-sided", 2, 3, quotas=(2, 2)),
    Setting("one-sided", 1, 3),
    Setting("two-sided", 2, 3),
    Setting("two-sided", 3, 2),
    Setting("two-sided", 3, 2, capacities=(2, 2)),
    Setting("two-sided", 2, 2, max_list=1),
    Setting("two-sided", 2, 2, incomplete=True),
    Setting("two-sided", 2, 2, incomplete=True, short_side="left"),
    Setting("two-sided", 3, 1, incomplete=True),
]
# Only rules that read little are quick at these sizes.
LARGER = [Setting("matching", 5), Setting("subgraph", 5), Setting("one-sided", 4, 4)]
# And only these for a rule that reads all, and runs once for each renaming.
SMALLER = [x for x in SETTINGS if math.prod(len(x.reports(a)) for a in x.reporters) <= 125]
# How the rule is written and searched: as it is, cut into many parts, or as a plain function whose
# table is filled from its orbits, or else has fixed lists.
WAYS = ("whole", "cut", "orbits", "cut", "table with fixed lists")


@pytest.fixture(autouse=True)
def reduced_search_alone(monkeypatch):
    """No other search covers for the reduced one. A generated rule has one size only."""
    monkeypatch.setattr(TUNING, "probe_effort", 1)
    monkeypatch.setattr(TUNING, "most_cross_checked", 0)
    monkeypatch.setattr(TUNING, "tested_profiles", 0)
    monkeypatch.setattr(TUNING, "largest_tested", 0)
    monkeypatch.setattr(TUNING, "sampled_runs", 40)
    monkeypatch.setattr(TUNING, "sampled_plain_runs", 40)


def generated(number, plain):
    rng = random.Random(f"{SEED} symmetric {number}")
    family = rules.FAMILIES[number % len(rules.FAMILIES)]
    notion = rng.choice(["universal", "universal", "expectation"])
    if family is rules.every_cast:
        notion = rng.choice([None, "expectation"])
    reads_little = family is rules.by_roles and notion == "universal" and not plain
    dear = family is rules.every_cast or (plain and family is not rules.one_orbit)
    setting = rng.choice(SMALLER if dear else SETTINGS + LARGER * reads_little)
    declared = rng.choice(["left", "right", "all", "all"]) if setting.m else "all"
    function = family(rng, setting, rules.groups_of(setting, declared))
    options = {"n": setting.n, "exhaustive": True, "notion": notion, **setting.keywords()}
    options["incomplete"] = setting.incomplete and not setting.short_side
    if setting.m:
        options |= {"m": setting.m, "capacity": setting.capacities or None}
        sides = ["left", "left", "right", None] if setting.problem == "two-sided" else [None]
        options["agents"] = rng.choice(sides + [[setting.n - 1]] * (declared == "right"))
    rule = rules.as_plain(function, setting) if plain else lambda p, c: function(p, c)
    return mechaudit.mechanism(problem=setting.problem, plain=plain)(rule), options, declared


def take(way, patch):
    if way == "cut":
        patch.setattr(TUNING, "smallest_part", 12)
    elif way != "whole":
        force_the_table(patch)
    if way == "table with fixed lists":
        patch.setattr(TUNING, "most_sifted", 0)


def agree(number):
    """Gives the ordinary verdict, and the search that the reduced audit took."""
    gc.collect()  # Each audit looks at every generator in the process, also those of past rules.
    way = WAYS[number % len(WAYS)]
    mechanism, options, declared = generated(number, plain=way not in ("whole", "cut"))
    whole = mechaudit.check(mechanism, **options)
    with pytest.MonkeyPatch.context() as patch:
        take(way, patch)
        reduced = mechaudit.check(mechanism, **options, assume_symmetric=declared)
    expected = {"proved": "proved-if-symmetric", "manipulable": "manipulable"}[whole.verdict]
    assert reduced.verdict == expected, (number, options, declared)
    assert not any("not symmetric" in note for note in reduced.notes), (number, options)
    if reduced.witness is not None:
        assert reduced.witness.agent in whole.liars
        return "manipulable"
    if any("saved nothing" in note for note in reduced.notes):
        return "ordinary"
    return "classes" if "each run's" in reduced.scope else way


# On the default seed, these numbers give each kind of search and of verdict.
QUICK = (0, 1, 2, 3, 4, 5, 7, 10, 11, 13, 14, 17, 35)


@pytest.mark.nightly_cases("long")
@pytest.mark.parametrize("numbers", [QUICK, range(1_400)], ids=["quick", "long"])
@pytest.mark.usefixtures("_no_copies")
def test_the_reduced_search_agrees_with_the_ordinary_one(numbers):
    mix = Counter(map(agree, numbers))
    print(mix)
    assert min(mix[each] for each in ("manipulable", "classes", *WAYS)) >= len(numbers) / 50, mix
