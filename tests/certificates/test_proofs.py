"""From `check --certificate` to `verify`: real proofs, wrong ones, and the modes that have none."""

import gzip
import json
import random
from fractions import Fraction
from pathlib import Path

import pytest

import mechaudit
from mechaudit import InputError, Lottery, check, mechanism, verify
from mechaudit.engine.diagrams import Bundles
from mechaudit.engine.tuning import TUNING

pytestmark = pytest.mark.usefixtures("here")
FILE = "proof.json.gz"
RULES = """
import random
from mechaudit import mechanism

def pick(lists, order):
    pairs = {}
    for agent in order:
        pairs[agent] = next(x for x in lists[agent] if x not in pairs.values())
    return list(pairs.items())

@mechanism(problem="one-sided", plain=True)
def shuffled(lists, items, rng):
    return pick(lists, rng.sample(sorted(lists), len(lists)))

@mechanism(problem="one-sided", plain=True)
def tickets(lists, items, rng):
    return pick(lists, sorted(lists, key=lambda _: random.random()))

@mechanism(problem="one-sided", plain=True)
def permuted(lists, items, rng):
    import numpy
    return pick(lists, numpy.random.permutation(len(lists)).tolist())

@mechanism(problem="one-sided", plain=True)
def seeded(lists, items, rng):
    return pick(lists, random.Random(5).sample(sorted(lists), len(lists)))

@mechanism(problem="one-sided", plain=True)
def crashes(lists, items, rng):
    return 1 / 0
"""


def certified(rule, **options):
    report = check(rule, exhaustive=True, certificate=FILE, **options)
    assert (report.verdict, report.to_json()["certificate"]) == ("proved", FILE)
    return json.loads(gzip.decompress(Path(FILE).read_bytes()))


def verified(document, **options):
    Path("edited.json").write_text(json.dumps(document))
    return verify("edited.json", **options)


@pytest.fixture
def rules(here):
    Path("rules.py").write_text(RULES)


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(TUNING, "smallest_part", 4)
    monkeypatch.setattr(TUNING, "least_table_calls", 1)


def test_the_commands(cli):
    made = cli("check", "rsd", "--n", "4", "--exhaustive", "--certificate", FILE)
    assert f"mechaudit verify {FILE}" in made.out
    good = cli("verify", FILE)
    assert (good.code, good.out.split(":")[0]) == (0, "verified")
    assert "The rule was run down every path" in good.out
    bad = cli("verify", FILE, "--mechanism", "sd", "--json")
    assert (bad.code, bad.json["verdict"]) == (1, "rejected")
    assert "which the tree leaves open" in bad.json["reason"]
    assert cli("verify", "absent.gz").code == cli("verify", ".").code == 2


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ("rsd", {"n": 4, "incomplete": True}),
        ("hybrid-densest", {"n": 4, "k": 2}),
        ("serial-tour", {"n": 4}),
        ("house-rsd", {"n": 3, "m": 2, "capacity": [2, 1]}),
        ("house-sd", {"n": 2, "m": 3, "quota": 2}),
        ("deferred-acceptance", {"n": 2, "m": 3, "agents": "left", "short_lists": "right"}),
        ("house-sd", {"n": 2, "m": 3, "max_list": 3}),
        ("sd", {"n": 5, "k": 1}),
    ],
)
def test_a_proof_in_parts_verifies(rule, options):
    certified(rule, **options)
    told = []
    assert verify(FILE, progress=lambda done, _: told.append(done)).verdict == "verified"
    assert told == sorted(told)
    assert told[-1] == 1


PAPER = [
    *((name, n, k) for name in ("sd", "random") for n in range(2, 9) for k in range(1, n // 2 + 1)),
    *(("hybrid-densest", n, k) for n in range(2, 9) for k in range(2, n + 1, 2)),
    *(("serial-tour", n, None) for n in range(3, 9)),
]


@pytest.mark.nightly
@pytest.mark.parametrize(("rule", "n", "k"), PAPER)
def test_the_truthful_mechanisms_of_the_paper(rule, n, k):
    """Anshelevich and Sekar's Propositions 2.2 and 2.3, and Theorems 4.1 and 4.9."""
    certified(rule, n=n, k=k)
    assert verify(FILE).verdict == "verified"


@pytest.mark.usefixtures("rules")
@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize("name", ["shuffled", "tickets", "permuted"])
def test_plain_functions_with_any_generator(name, table, monkeypatch):
    monkeypatch.setattr(TUNING, "least_table_calls", 1 if table else 10**9)
    certified(f"rules.py:{name}", n=2, m=3)
    assert verify(FILE).verdict == "verified"


@pytest.mark.parametrize("n", [5, pytest.param(8, marks=pytest.mark.nightly)])
def test_the_file_is_the_same_on_workers_and_when_resumed(n):
    files = []
    for options in ({}, {"jobs": 2}, {"resume": "parts"}, {"resume": "parts"}):
        certified("rsd", n=n, **options)
        files.append(Path(FILE).read_bytes())
    assert len(set(files)) == 1


def test_parts_saved_without_a_certificate_do_not_leave_it_short():
    check("rsd", n=4, exhaustive=True, resume="parts")
    assert verified(certified("rsd", n=4, resume="parts")).verdict == "verified"


def test_a_plan_may_name_a_certificate_for_one_job():
    Path("study").mkdir()
    plan = Path("study/plan.toml")
    table = f'[[audit]]\nmechanism = "rsd"\nexhaustive = true\ncertificate = "{FILE}"\n'
    plan.write_text(table + "n = [3, 4]")
    with pytest.raises(InputError, match="one job"):
        mechaudit.run_batch(plan, "out", jobs=1)
    assert not Path("study", FILE).exists()
    plan.write_text(table + "n = 4")
    mechaudit.run_batch(plan, "out", jobs=1)
    assert verify(Path("study", FILE)).verdict == "verified"


def test_a_bug_in_the_pruning_gives_a_proof_that_is_rejected(monkeypatch):
    options = {"n": 3, "agents": "left"}
    assert check("boston", exhaustive=True, **options).verdict == "manipulable"
    monkeypatch.setattr(Bundles, "suspect", lambda *_: False)
    certified("boston", **options)
    assert "gains by a lie" in verify(FILE).reason


# What has no certificate


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"exhaustive": False}, "add --exhaustive"),
        ({"smallest": True}, "--smallest"),
        ({"instance": {"rankings": {"a": ["x"], "x": ["a"]}}}, "--instance"),
        ({"tie_break": "single"}, "--tie-break"),
        ({"opponents": "honest"}, "--opponents honest"),
        ({"notion": "expectation"}, "--notion expectation"),
        ({"coins": 0}, "--coins"),
        ({"open_seeds": True}, "--open-seeds"),
        ({"assume_symmetric": "all"}, "--assume-symmetric"),
        ({"property": "stable"}, "not stable"),
        ({"domain": bool}, "runs no function"),
        ({"n": 10}, "beyond the checker"),
        ({"certificate": "."}, "it is a folder"),
        ({"certificate": "x" * 300}, "cannot write"),
        ({"certificate": ""}, "path of a file"),
    ],
)
def test_other_modes_refuse_before_the_rule_runs(options, reason):
    never = mechanism(problem="two-sided")(lambda prefs, coins: 1 / 0)
    with pytest.raises(InputError, match=reason):
        check(never, **{"n": 2, "exhaustive": True, "certificate": FILE} | options)


@pytest.mark.usefixtures("rules")
def test_no_other_file_is_overwritten(cli):
    start = "check", "rules.py:shuffled", "--n", "2", "--exhaustive", "--certificate"
    assert "would overwrite" in cli(*start, "rules.py").err
    assert "both name" in cli(*start, FILE, "--save", FILE).err


def halves(half):
    return mechanism(problem="one-sided")(
        lambda prefs, coins: Lottery([(half, [(0, 1)]), (half, [(0, 2)])])
    )


@mechanism(problem="one-sided")
def fair_on_average(prefs, coins):
    best = prefs.top(0, (1, 2))
    return Lottery([(Fraction(1), [(0, best if coins.flip() else 3 - best)])])


@pytest.mark.nightly
@pytest.mark.usefixtures("rules")
def test_without_a_whole_proof_an_earlier_file_stays():
    Path(FILE).write_text("earlier")
    options = {"exhaustive": True, "certificate": FILE}
    for report in check("greedy", 4, **options), check("rsd", 8, timeout=1e-6, **options):
        assert "certificate" not in report.to_json()
        assert "no certificate was written" in report.notes[-1]
    reasons = {
        "rules.py:seeded": "constant seed",
        halves(0.5): "floats",
        fair_on_average: "not on every coin",
        mechanism(problem="one-sided")(lambda _, coins: [(0, 1)] * coins.flip(1e-200)): "fraction",
    }
    for rule, reason in reasons.items():
        with pytest.raises(InputError, match=reason):
            check(rule, n=1, m=2, **options)
    assert Path(FILE).read_text() == "earlier"
    assert not list(Path().glob(".*.tmp"))


# The rule that a file names


@pytest.mark.usefixtures("rules")
def test_the_rule_is_sought_beside_the_file_and_loaded_last():
    document = certified("rules.py:shuffled", n=2)
    Path("paper").mkdir()
    Path(FILE).rename(Path("paper", FILE))
    Path("rules.py").rename("paper/rules.py")
    assert verify(Path("paper", FILE)).verdict == "verified"
    with pytest.raises(InputError, match=r"the certificate names rules\.py"):
        verified(document)
    Path("rules.py").write_text("open('loaded', 'w').close()")
    document["nodes"][0], document["nodes"][1] = document["nodes"][1], document["nodes"][0]
    assert "gains by a lie" in verified(document).reason
    assert not Path("loaded").exists()


@pytest.mark.usefixtures("rules")
def test_another_rule_is_held_to_the_tree():
    certified("rules.py:shuffled", n=2)
    assert "the rule for matching" in verify(FILE, mechanism="rsd").reason
    assert verify(FILE, mechanism="rules.py:seeded").verdict == "rejected"
    with pytest.raises(mechaudit.MechanismError, match="ZeroDivisionError"):
        verify(FILE, mechanism="rules.py:crashes")
    certified(halves(Fraction(1, 2)), n=1, m=2)
    assert verify(FILE, mechanism=halves(Fraction(1, 2))).verdict == "verified"
    assert "floats" in verify(FILE, mechanism=halves(0.5)).reason


def test_chance_outside_the_coins_is_rejected():
    fixed = mechanism(problem="one-sided", plain=True)(lambda left, right, rng: [(0, 1)])

    @mechanism(problem="one-sided", plain=True)
    def rarely_not(left, right, rng):
        return [(0, 1)] if random.gauss(0, 1) < 6 else []

    certified(fixed, n=1, m=2)
    assert verify(FILE, mechanism=rarely_not).verdict == "rejected"


@pytest.mark.parametrize(
    "entry", [None, 3, [], {}, "", {"name": 3}, {"name": "sd", "params": 1, "chance": {"a": 1}}]
)
def test_a_damaged_name_is_rejected(entry):
    result = verified(certified("sd", n=2) | {"mechanism": entry})
    assert result.verdict == "rejected"
    assert not any(words in result.reason for words in ("subscriptable", "indices", "attribute"))
