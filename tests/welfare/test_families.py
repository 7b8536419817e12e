"""The generators have the properties that they are named for."""

from fractions import Fraction
from itertools import permutations

import pytest

from mechaudit import InputError, ratio, read_instance, write_instance
from mechaudit.inputs.weights import metric_violation
from mechaudit.welfare.families import FAMILIES, friendship_network, named_instance

MEMBERS = [
    "friendship:7",
    "heavy-matching:5",
    "heavy-assignment:3",
    "two-camps:5",
    "lone-pair:2",
    "random-metric:7,3",
    "random-sides:4,3",
    "hubs:6,2",
    "careless-dictator:3",
    "staircase:4,2",
    "hidden-clique:2,3",
    "ranked-pairs:2",
    "four-agents",
    "two-by-two",
]


def is_friendly(w, alpha):
    return all(w[i][k] >= alpha * (w[i][j] + w[j][k]) for i, j, k in permutations(range(len(w)), 3))


@pytest.mark.parametrize("alpha", ["1/10", "1/3", "2/5"])
def test_a_friendship_network_has_its_property_and_no_stronger_one(alpha):
    instance, alpha = friendship_network(12, Fraction(alpha), seed=4), Fraction(alpha)
    assert is_friendly(instance.weights, alpha)
    assert not is_friendly(instance.weights, alpha + Fraction(1, 100))
    assert (metric_violation(instance) is None) == (alpha >= Fraction(1, 3))


def test_at_one_half_all_friends_are_equal():
    assert len({w for row in friendship_network(6, 0.5).weights for w in row} - {0}) == 1


def test_a_seed_fixes_the_network():
    assert friendship_network(8, seed=1) == named_instance("friendship:8,1/3,1")
    assert friendship_network(8, seed=1) != friendship_network(8, seed=2)


def test_every_family_is_metric_and_survives_a_file(tmp_path):
    assert [member.partition(":")[0] for member in MEMBERS] == list(FAMILIES)
    for instance in map(named_instance, MEMBERS):
        assert metric_violation(instance) is None
        write_instance(instance, tmp_path / "family.json")
        assert read_instance(tmp_path / "family.json") == instance


@pytest.mark.parametrize(
    ("name", "family", "expected"),
    [
        ("greedy", "hubs:12,6", 2),
        ("greedy", "hubs:9,2", 2),
        ("greedy-then-random", "hubs:12,4", Fraction(8, 5)),
        ("mechaudit.claims.blind:fixed_tour", "two-camps:8", 4),
        ("mechaudit.claims.blind:random_tour", "two-camps:8", Fraction(2 * 7, 8)),
        ("mechaudit.claims.blind:random_tour", "lone-pair:7", 3),
        ("random", "heavy-matching:8", Fraction(2 * 7, 8)),
        ("house-random", "heavy-assignment:5", Fraction(3 * 5, 7)),
        ("house-sd", "careless-dictator:9", 3),
        ("house-random", "staircase:5,3", Fraction(5 + 2 * 3) / (5 + Fraction(3 * 4, 5))),
    ],
)
def test_a_tight_family_has_its_ratio(name, family, expected):
    report = ratio(name, instance=named_instance(family))
    assert (report.ratio, report.exact) == (expected, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("friends:4", "did you mean 'friendship'"),
        ("hubs", r"write this family as hubs:N\[,COUNT\]"),
        ("four-agents:4", "write this family as four-agents,"),
        ("hubs:4,5", "from 1 to 4, not 5"),
        ("hubs:many", "not 'many'"),
        ("friendship:5,0.6", "from 0 to 1/2"),
        ("friendship:5000", "from 2 to 1000"),
        ("hidden-clique:2000,2000", "from 2 to 2000"),
    ],
)
def test_a_wrong_family_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        named_instance(text)
