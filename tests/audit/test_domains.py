"""`--domain`: its lists, what a rule sees of ties, what is refused, and what is stored."""

import copy
import json

import pytest

from mechaudit import InputError, MechanismError, check, load_report, mechanism, replay
from mechaudit.engine.tuning import TUNING
from mechaudit.model.domains import NAMED, Domain, ranked
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from tests.soundness.test_domains import ALLOWS, weak_orders


@mechanism("one-sided")
def yields_if_tied(prefs, coins):
    """Serial dictatorship, but whoever of the first is tied at the top picks last."""
    order, free, pairs = list(prefs.left), set(prefs.right), []
    try:
        if len(prefs.best(0, free)) > 1:
            order.reverse()
    except BaseException:
        pass
    for agent in order:
        pairs.append((agent, prefs.top(agent, free)))
        free.remove(pairs[-1][1])
    return pairs


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize("short", [False, True])
def test_a_domain_lists_counts_and_allows_the_same(name, short):
    domain, options = Domain(name), (0, 1, 3, 4)
    every = weak_orders(options, short)
    expected = {ranked(each) for each in every if ALLOWS[name](each, options)}
    assert set(domain.lists(options, short)) == expected
    assert len(domain.lists(options, short)) == domain.count(options, short) == len(expected)
    assert {each for each in map(ranked, every) if domain.allows(each, options)} == expected


def test_what_a_rule_sees_of_a_list_with_ties():
    market = market_of("one-sided", 1, 5, incomplete=True).amended(domain=Domain("weak"))
    prefs = Profile(market, [ranked([[4, 2], [3, 1]]), *[()] * 5]).preferences()
    assert prefs.tiers(0) == ((2, 4), (1, 3))
    assert list(prefs.ranking(0)) == [2, 4, 1, 3]
    assert [prefs.best(0, x) for x in ([1, 2, 3, 4], [1, 3, 5], [5])] == [{2, 4}, {1, 3}, set()]
    assert prefs.top(0, [4, 2]) == 2
    assert not any(prefs.prefers(0, *pair) for pair in [(2, 4), (4, 2), (1, 4), (5, None)])
    assert all(prefs.prefers(0, *pair) for pair in [(2, 3), (4, 1), (3, 5), (None, 5)])


def test_a_rule_that_reads_no_tie_is_proved_truthful_on_the_strict_executions():
    strict, weak = (check("house-sd", 3, domain=x, exhaustive=True) for x in ("strict", "weak"))
    assert (weak.verdict, weak.runs) == ("proved", strict.runs)
    assert "all 2,197 profiles" in weak.scope
    assert weak.to_json()["domain"] == "weak"
    assert "domain" not in strict.to_json()
    assert check("house-sd", 3, domain="weak", property="efficient", exhaustive=True).witness.ties


def test_a_lie_that_breaks_a_tie_is_found_stored_and_replayed():
    assert check(yields_if_tied, 3, exhaustive=True).verdict == "proved"
    report = check(yields_if_tied, 3, domain="weak", exhaustive=True)
    document = json.loads(json.dumps(report.to_json()))
    assert document["witness"]["ties"] == [[0, [[3, 4], [5]]]]
    assert load_report(document).witness == report.witness
    assert replay(document, mechanism=yields_if_tied).exit_code == 1
    for key, value in [
        ("domain", "single-peaked"),
        ("domain", 3),
        ("ties", [[0, [[3], [5, 4, 9]]]]),
    ]:
        damaged = copy.deepcopy(document)
        (damaged["witness"] if key == "ties" else damaged)[key] = value
        with pytest.raises(InputError):
            load_report(damaged)


@pytest.mark.nightly
def test_a_question_about_a_tie_is_noticed_on_a_worker_and_after_resuming(tmp_path, monkeypatch):
    @mechanism("one-sided")
    def rewards_a_tie(prefs, coins):
        late = prefs.top(0, prefs.right) == 4 and prefs.top(1, prefs.right) == 3
        return [(1, 3)] if late and len(prefs.best(1, [3, 4])) == 2 else []

    monkeypatch.setattr(TUNING, "smallest_part", 1)
    options = {"m": 3, "domain": "weak", "exhaustive": True}
    first = check(rewards_a_tie, 2, resume=tmp_path, jobs=2, **options)
    again = check(rewards_a_tie, 2, resume=tmp_path, **options)
    assert first.witness.misreport_tiers == ((3, 4), (2,))
    assert again.witness == first.witness


def test_ties_that_are_read_past_the_auditor_spoil_the_proof():
    @mechanism("one-sided")
    def peeks(prefs, coins):
        profile = getattr(getattr(prefs, "_inner", prefs), "_profile", None)
        return [] if profile and hasattr(profile.rankings[0], "tiers") else [(0, 2)]

    with pytest.raises(MechanismError) as raised:
        check(peeks, 2, m=4, domain="weak", exhaustive=True)
    assert raised.value.input["ties"]
    assert " = " in str(raised.value)


def test_a_domain_from_a_file(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(
        "def two(tiers):\n    return len(tiers) == 2\n"
        "def none(tiers):\n    return False\n"
        "def fails(tiers):\n    return tiers[1]\n"
    )
    report = check("house-sd", 3, domain=f"{file}:two", exhaustive=True)
    assert f"all 216 profiles of the lists that {file}:two accepts" in report.scope
    for name, n, words in [
        ("none", 3, "is empty"),
        ("fails", 3, r"raised IndexError on the list \(\(3, 4, 5\),\)"),
        ("two", 8, "too large to list"),
        ("tow", 3, "did you mean 'two'"),
        ("", 3, "must name a function"),
    ]:
        with pytest.raises(InputError, match=words):
            check("house-sd", n, domain=f"{file}:{name}", exhaustive=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"opponents": "honest"}, "honest cannot honour --domain weak"),
        ({"assume_symmetric": "all"}, "symmetric cannot honour"),
        ({"max_list": 2}, "max-list cannot honour"),
        ({"domain": "single_peaked"}, "did you mean 'single-peaked'"),
        ({"domain": "nowhere.py:f"}, "there is no file"),
        ({"m": 8, "property": "efficient"}, "too large to list"),
    ],
)
def test_what_a_domain_refuses(options, words):
    with pytest.raises(InputError, match=words):
        check("house-sd", 3, exhaustive=True, **{"domain": "weak"} | options)


def test_the_left_side_of_an_instance_varies_within_the_domain():
    left, right = {"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}
    options = {"instance": (left, right), "domain": "dichotomous", "exhaustive": True}
    assert "all 16 profiles" in check("deferred-acceptance", vary="left", **options).scope
    with pytest.raises(InputError, match="vary right cannot honour"):
        check("deferred-acceptance", vary="right", **options)
