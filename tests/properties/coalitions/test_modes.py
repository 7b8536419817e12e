"""The group properties and non-bossiness in each mode, and their witness from start to page."""

import json
from fractions import Fraction
from xml.etree import ElementTree

import pytest

import mechaudit
from mechaudit import InputError, Instance, check

GROUP, STRONG, BOSSY = "group-truthful", "strongly-group-truthful", "non-bossy"
PROPOSERS = {"mechanism": "deferred-acceptance", "n": 3, "agents": "left", "exhaustive": True}
FAILURES = {
    GROUP: {"mechanism": "house-rsd", "n": 3, "notion": "expectation", "exhaustive": True},
    STRONG: PROPOSERS,
    BOSSY: PROPOSERS,
}
# Items are 3, 4 and 5. If both 0 and 1 rank 4 first, their chance of 3 or 4 rises from 2/3 to 5/6.
HOUSES = Instance(tuple("xyzabc"), ((3, 4, 5), (3, 4, 5), (4, 5, 3), (), (), ()), 3)


@mechaudit.mechanism(problem="one-sided")
def ring(prefs, coins):
    """Each agent gets the favourite of the next, so it takes all of them for each to gain."""
    return [(a, prefs.top((a + 1) % len(prefs.left), prefs.right)) for a in prefs.left]


@pytest.fixture(scope="module", params=FAILURES)
def failure(request):
    return check(property=request.param, **FAILURES[request.param])


def test_a_proof_on_fixed_coins_does_not_carry_over_to_expectation():
    asked = {"instance": HOUSES, "property": GROUP, "exhaustive": True}
    assert check("house-rsd", **asked).verdict == "proved"
    witness = check("house-rsd", notion="expectation", **asked).witness
    assert [(x.agent, x.misreport) for x in witness.members] == [(0, (4, 3, 5)), (1, (4, 3, 5))]
    for member in witness.members:
        last = [dict(run.bundle)[5] for run in (member.truthful, member.lying)]
        assert last == [Fraction(1, 3), Fraction(1, 6)]


@pytest.mark.parametrize("exhaustive", [True, False])
def test_the_coalition_is_as_large_as_it_must_be_and_no_larger(exhaustive):
    def audit(asked, size):
        market = {"n": 3, "capacity": 3, "samples": None if exhaustive else 30}
        return check(ring, property=asked, coalition=size, exhaustive=exhaustive, **market)

    pairs = audit(GROUP, None)
    assert (pairs.verdict, pairs.coalition) == ("proved" if exhaustive else "not-found", 2)
    assert f"{'every coalition' if exhaustive else 'some coalitions'} of at most 2" in pairs.scope
    assert audit(GROUP, 3).witness.coalition == (0, 1, 2)
    assert len(audit(STRONG, 3).witness.coalition) == 2


def test_one_liar_is_a_coalition_too():
    report = check("boston", 3, property=GROUP, coalition=3, agents="left", exhaustive=True)
    assert len(report.witness.members) == 1
    assert "gains by lying" in str(report)


@pytest.mark.parametrize("asked", [STRONG, BOSSY])
def test_samples_find_a_bossy_proposer_in_a_larger_market(asked):
    report = check("deferred-acceptance", 12, property=asked, agents="left")
    assert mechaudit.replay(report).reproduces


@pytest.mark.parametrize("tie_break", ["single", "multiple"])
def test_one_lottery_makes_nobody_bossy_but_one_for_each_school_does(tie_break):
    report = check("deferred-acceptance", 3, property=BOSSY, tie_break=tie_break, exhaustive=True)
    assert report.verdict == ("proved" if tie_break == "single" else "manipulable")
    assert tie_break == "single" or mechaudit.replay(report.to_json()).reproduces


def test_one_side_varies_under_fixed_priorities():
    def verdict(*priorities):
        instance = Instance(tuple("xyzabc"), ((3, 4, 5),) * 3 + priorities, 3)
        asked = {"vary": "left", "property": STRONG, "exhaustive": True}
        return check("deferred-acceptance", instance=instance, **asked).verdict

    assert verdict((0, 1, 2), (0, 1, 2), (0, 1, 2)) == "proved"
    assert verdict((2, 0, 1), (0, 1, 2), (0, 1, 2)) == "manipulable"


def test_workers_cover_the_same_executions():
    reports = [check("rsd", 5, property=STRONG, exhaustive=True, jobs=jobs) for jobs in (1, 2)]
    assert {(report.verdict, report.runs) for report in reports} == {("proved", 120)}


@pytest.mark.parametrize("asked", ["truthful", BOSSY])
def test_a_coalition_size_is_refused_where_it_means_nothing(asked, cli):
    ran = cli("check", "rsd", "--n", "4", "--property", asked, "--coalition", "2")
    assert (ran.code, "no use for --coalition" in ran.err) == (2, True)


def test_a_witness_is_saved_whole_and_replays_until_the_rule_is_mended(failure):
    stored = json.loads(json.dumps(failure.to_json()))
    assert mechaudit.load_report(stored).witness == failure.witness
    assert mechaudit.replay(stored).witness == failure.witness
    assert mechaudit.replay(stored).reproduces
    mended = mechaudit.replay(
        stored, mechanism="house-sd" if failure.problem == "one-sided" else "school-ttc"
    )
    assert not mended.reproduces
    assert f"does not break {failure.property}" in str(mended)


def test_a_witness_is_told_and_drawn(failure):
    words = {GROUP: "each gain", STRONG: "by a joint lie that costs", BOSSY: "keeps its bundle by"}
    figure = "".join(ElementTree.fromstring(mechaudit.to_svg(failure)).itertext())
    texts = str(failure), figure, mechaudit.to_latex(failure), mechaudit.to_html(failure)
    for text in (*texts, mechaudit.to_html(failure.witness)):
        assert words[failure.property] in " ".join(text.split())


def test_a_member_who_need_not_lie_tells_the_truth():
    witness = check(property=STRONG, **PROPOSERS).witness
    truthful = [x for x in witness.members if x.misreport == witness.profile[x.agent]]
    assert [x.gain > 0 for x in truthful] == [True]


@pytest.mark.parametrize(
    "damage",
    [
        lambda witness: witness.update(members=[], coalition=[]),
        lambda witness: witness.update(coalition=[5]),
        lambda witness: witness.update(affected=[99]),
        lambda witness: witness["members"][0].update(misreport=[3, 3, 4]),
        lambda witness: witness["members"][0].update(values=["0", "0", "0", "1", "9", "1"]),
    ],
)
def test_a_damaged_witness_is_refused(damage):
    stored = check(property=STRONG, **PROPOSERS).to_json()
    damage(stored["witness"])
    with pytest.raises(InputError, match="damaged"):
        mechaudit.load_report(stored)
