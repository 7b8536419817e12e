"""Audits with `--tie-break` and `--vary`, as their users meet them."""

import json

import pytest
from mechaudit_strategies import ManipulableError, assert_truthful

import mechaudit
from mechaudit import InputError, check, read_instance, replay
from mechaudit.properties import registry
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.results.witness import Flaw

STUDENTS = {"ann": list("ABC"), "bo": list("ABC"), "cy": list("BAC")}
TIED = {"left": STUDENTS, "right": {school: [list(STUDENTS)] for school in "ABC"}}


def by_lot(**options):
    return read_instance(STUDENTS, "two-sided", priority="lottery", **options)


@pytest.fixture
def students(tmp_path):
    path = tmp_path / "students.csv"
    path.write_text("name,1st,2nd,3rd\nann,A,B,C\nbo,A,B,C\ncy,B,A,C\n")
    return path


def test_a_priority_lottery_is_audited_over_all_its_draws():
    report = check("boston", instance=by_lot(), exhaustive=True)
    assert (report.verdict, report.tie_break, report.liars) == ("manipulable", "single", (0, 1, 2))
    assert report.witness.in_expectation is False
    average = check("boston", instance=by_lot(), exhaustive=True, notion="expectation")
    assert average.verdict == "proved"
    assert "the lots can fall in 6 ways" in average.scope


@pytest.mark.parametrize(("seed", "verdict"), [(0, "manipulable"), (2, "proved")])
def test_a_draw_that_stays_fixed_is_named(seed, verdict):
    for instance in (by_lot(tie_seed=seed), TIED | {"tie_seed": seed}):
        report = check("boston", instance=instance, exhaustive=True, notion="expectation")
        assert (report.verdict, report.tie_break) == (verdict, None)
        assert f"one fixed draw of lots (--tie-seed {seed}). --tie-break" in report.scope


def test_ties_on_the_left_stay_fixed_and_are_named():
    instance = TIED | {"left": STUDENTS | {"cy": [["A", "B"], "C"]}}
    scope = check("boston", instance=instance, tie_break="single", samples=1).scope
    assert "applicants' ties: they were broken by one fixed draw of lots (--tie-seed 0)" in scope


@pytest.mark.nightly_cases("multiple")
@pytest.mark.parametrize("tie_break", ["single", "multiple"])
def test_deferred_acceptance_is_truthful_under_either_lottery(tie_break):
    assert check("deferred-acceptance", 3, tie_break=tie_break, exhaustive=True).verdict == "proved"


def test_boston_with_one_lottery_is_manipulable_in_expectation():
    asked = {"m": 2, "tie_break": "single", "notion": "expectation"}
    witness = check("boston", 3, exhaustive=True, **asked).witness
    assert [str(share) for _, share in witness.truthful.bundle] == ["1/3", "1/3"]
    assert [share for _, share in witness.lying.bundle] == [1]
    with pytest.raises(ManipulableError, match="in expectation"):
        assert_truthful("boston", 3, save="/dev/null/witness.json", **asked)


@pytest.mark.parametrize("tie_break", ["single", "multiple"])
@pytest.mark.parametrize("n", [3, 9])
def test_a_witness_shows_its_lots_and_replays(n, tie_break, tmp_path):
    report = check("boston", n, m=3, tie_break=tie_break, exhaustive=True)
    report.save(tmp_path / "witness.json")
    assert mechaudit.load_report(tmp_path / "witness.json") == report
    again = replay(tmp_path / "witness.json")
    assert again.reproduces
    drawn = " > ".join(f"a{agent}" for agent in report.witness.profile[n])
    assert drawn in str(report).split("  lots  ")[1]
    assert drawn in str(again)
    assert "<dt>Lots</dt>" in report._repr_html_()
    assert not replay(tmp_path / "witness.json", mechanism="deferred-acceptance").reproduces


def test_a_witness_whose_given_lists_are_damaged_is_refused():
    document = check("boston", instance=by_lot(), exhaustive=True).to_json()
    document["given"][0] = [[0, 1, 1]]
    with pytest.raises(InputError, match="given list lists someone twice"):
        replay(document)


def test_lots_too_many_to_list_are_never_proved_unless_pinned():
    asked = {"m": 2, "tie_break": "single", "exhaustive": True}
    report = check("deferred-acceptance", 8, samples=2, **asked)
    assert report.verdict == "not-found"
    assert "too many to list" in report.scope
    assert "2 draws" in report.notes[0]
    assert check("deferred-acceptance", 8, coins=5, **asked).verdict == "proved"


def test_one_lottery_orders_only_those_whom_ties_link():
    classes = [list("ab"), list("cdef"), list("ghij")]
    left = {name: ["X", "Y"] for name in "abcdefghij"}
    for other, draws in [
        (classes[::-1], "in 1,152 ways"),
        ([*"abcde", ["f", "g"], *"hij"], "too many"),
    ]:
        instance = {"left": left, "right": {"X": classes, "Y": other}}
        report = check("boston", instance=instance, tie_break="single", samples=5)
        assert draws in report.scope
        first, second = (report.agents[x] for x in report.witness.profile[10][:2])
        assert f" {first} > {second}\n" in f"{report}\n"


def test_workers_draw_the_same_lots():
    asked = {"instance": TIED, "vary": "left", "tie_break": "single", "exhaustive": True}
    assert check("boston", jobs=2, **asked).witness == check("boston", **asked).witness


@pytest.mark.nightly
def test_only_the_varied_side_lies():
    def audit(side):
        return check("deferred-acceptance", instance=TIED, vary=side, exhaustive=True)

    assert audit("left").verdict == "proved"
    report = audit("right")
    assert report.witness.agent >= 3
    assert report.witness.profile[:3] == read_instance(TIED).rankings[:3]
    assert assert_truthful("deferred-acceptance", instance=TIED, vary="left", max_examples=5)
    with pytest.raises(ManipulableError, match=r"(ann|bo|cy) gains"):
        assert_truthful("boston", instance=TIED, vary="left", save="/dev/null/witness.json")


def test_a_one_sided_instance_keeps_its_seats():
    report = check("house-sd", instance=STUDENTS, capacity=[2, 1, 0], vary="left", exhaustive=True)
    assert report.verdict == "proved"
    assert "capacities 2,1,0" in report.scope
    assert "all 216 profiles" in report.scope


def test_a_crash_shows_the_lists_that_the_lots_left():
    @mechaudit.mechanism(problem="two-sided")
    def fragile(prefs, coins):
        assert prefs.ranking(3) != [2, 0, 1]
        return []

    with pytest.raises(mechaudit.MechanismError, match="b3: a2 > a0 > a1") as caught:
        check(fragile, 3, m=1, tie_break="single", exhaustive=True)
    assert caught.value.input["profile"][3] == [2, 0, 1]


def test_everyone_who_can_gain_on_some_draw_is_named():
    asked = {"instance": by_lot(), "all": True, "exhaustive": True}
    assert check("boston", **asked).manipulators == [0, 1]
    assert check("boston", notion="expectation", **asked).cleared == [0, 1, 2]


class FirstInLine(ProfileProperty):
    name, statement = "first-in-line", "whoever tops its favourite's list gets it"

    def flaw(self, situation):
        rankings = situation.profile.rankings
        assert set(situation.tastes[3].above([0], tied=True)) == {0, 1, 2}
        for x in situation.agents:
            if rankings[rankings[x][0]][0] == x and not situation.bundles[x] >> rankings[x][0] & 1:
                return Flaw((x,), "someone lost what was theirs")
        return None


def test_a_property_of_one_profile_sees_the_lists_as_drawn(monkeypatch):
    @mechaudit.mechanism(problem="two-sided")
    def by_number(prefs, coins):
        return list(zip(prefs.left, prefs.right, strict=False))

    monkeypatch.setattr(registry, "_PROPERTIES", dict(registry._PROPERTIES))
    registry.register_property(FirstInLine())
    asked = {"m": 2, "property": "first-in-line", "tie_break": "multiple", "exhaustive": True}
    assert check("boston", 3, **asked).verdict == "proved"
    assert replay(check(by_number, 3, **asked), mechanism=by_number).reproduces
    with pytest.raises(InputError, match="too many ways to list"):
        check("boston", 9, notion="expectation", **asked)


@pytest.mark.parametrize(
    ("rule", "options", "reason"),
    [
        ("rsd", {"n": 4, "tie_break": "single"}, "no sides"),
        ("house-sd", {"n": 3, "tie_break": "single"}, "does not rank"),
        ("house-sd", {"instance": STUDENTS, "vary": "right"}, "does not rank"),
        ("boston", {"n": 3, "vary": "left"}, "add --instance"),
        ("boston", {"n": 3, "tie_break": "single", "agents": "right"}, "come from lots"),
        ("boston", {"n": 3, "tie_break": "single", "opponents": "honest"}, "same weights"),
        ("boston", {"n": 3, "tie_break": "single", "short_lists": "right"}, "ties everyone"),
        ("boston", {"instance": TIED, "vary": "right", "tie_break": "single"}, "by lot"),
        ("boston", {"instance": TIED, "vary": "right", "agents": "ann"}, "only the right"),
        ("boston", {"instance": TIED, "vary": "left", "all": True}, "one profile"),
        ("boston", {"instance": by_lot(), "vary": "right"}, "--priority lottery means"),
    ],
)
def test_contradictions_are_refused_with_the_reason(rule, options, reason):
    with pytest.raises(InputError, match=reason):
        check(rule, **options)


def test_the_command_line_refuses_a_seed_for_lots_that_it_ranges_over(students, cli):
    flags = ["check", "boston", "--instance", students, "--priority", "lottery"]
    assert cli(*flags, "--tie-break", "multiple", "--json").json["tie_break"] == "multiple"
    refused = cli(*flags, "--tie-break", "multiple", "--tie-seed", 0)
    assert refused.code == 2
    assert "fixes one draw" in refused.err


@pytest.mark.nightly
def test_a_plan_tells_a_lottery_from_one_draw_of_it(students, tmp_path):
    lottery = {"file": str(students), "priority": "lottery"}
    table = {"mechanism": "boston", "exhaustive": True, "notion": "expectation"}
    plan = [
        table | {"instance": [by_lot(), lottery], "expect": "proved"},
        table | {"instance": by_lot(tie_seed=0), "expect": "manipulable"},
        table | {"n": 3, "m": 2, "tie_breaks": ["single", "multiple"], "expect": "manipulable"},
    ]
    mechaudit.run_batch({"audit": plan}, out=tmp_path / "out")
    lines = map(json.loads, (tmp_path / "out" / "results.jsonl").read_text().splitlines())
    in_order = sorted(lines, key=lambda line: line["job"]["number"])
    assert [each["verdict"] for each in in_order] == ["proved"] * 2 + ["manipulable"] * 3
