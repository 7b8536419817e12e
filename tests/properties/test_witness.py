"""Witnesses are small, say what they need, and replay."""

import itertools
import json
from fractions import Fraction

import pytest

from mechaudit import InputError, Lottery, Report, check, load_report, mechanism, replay
from mechaudit.mechanisms import greedy, sd

CYCLIC = [[1, 2, 3], [2, 0, 3], [0, 1, 3], [0, 1, 2]]


def swaps(truth, lie):
    return sum(truth.index(a) > truth.index(b) for a, b in itertools.combinations(lie, 2))


def is_metric(w):
    return all(w[a][b] <= w[a][c] + w[c][b] for a, b, c in itertools.permutations(range(len(w)), 3))


def test_the_four_agent_counterexample():
    report = check("greedy", instance=CYCLIC, exhaustive=True, all=True)
    witness = report.to_json()["witness"]
    assert report.manipulators == [2]
    assert (witness["misreport"], witness["values"]) == ([1, 0, 3], ["3", "2", "0", "1"])
    assert (witness["truthful"]["utility"], witness["lying"]["utility"]) == ("1", "2")
    assert "--opponents honest" in " ".join(str(report).split())


@pytest.mark.parametrize("options", [{"n": 8, "exhaustive": True}, {"n": 12}, {"n": 12, "k": 3}])
def test_no_lie_with_fewer_swaps_pays(options):
    report = check("greedy", **options)
    w, k = report.witness, options.get("k")
    truth = w.profile[w.agent]

    def rank(report):
        profile = [report if a == w.agent else list(row) for a, row in enumerate(w.profile)]
        partner = [sum(p) - w.agent for p in greedy(profile, k=k) if w.agent in p]
        return truth.index(partner[0]) if partner else len(truth)

    assert rank(list(w.misreport)) < rank(list(truth))
    layer = {truth}
    for _ in range(min(2, swaps(truth, w.misreport) - 1)):
        layer = {(*r[:i], r[i + 1], r[i], *r[i + 2 :]) for r in layer for i in range(len(r) - 1)}
        assert all(rank(list(lie)) >= rank(list(truth)) for lie in layer)


def test_a_distant_lie_is_as_close_as_it_can_be():
    @mechanism(problem="matching")
    def rule(prefs, coins):
        return [(0, 1)] if prefs.ranking(0)[:2] == (11, 10) else []

    instance = [[b for b in range(12) if b != a] for a in range(12)]
    witness = check(rule, instance=instance, exhaustive=True).witness
    assert witness.misreport == (11, 10, 1, 2, 3, 4, 5, 6, 7, 8, 9)


@pytest.mark.parametrize("exhaustive", [True, False])
def test_a_witness_has_no_cycle_unless_it_needs_one(exhaustive):
    @mechanism(problem="matching")
    def second_choice(prefs, coins):
        return [(0, prefs.ranking(0)[1])]

    report = check(
        second_choice, n=6, exhaustive=exhaustive, sampler=None if exhaustive else "uniform"
    )
    assert report.witness.cycle == ()
    assert check("greedy", n=6, exhaustive=exhaustive).witness.cycle != ()


def test_honest_weights_are_metric_even_when_the_lie_gives_up_a_partner():
    @mechanism(problem="subgraph")
    def rule(prefs, coins):
        return {0, 2, 3} if prefs.prefers(0, 1, 2) else {0, 1}

    witness = check(rule, n=4, exhaustive=True, opponents="honest").witness
    w = witness.weights
    assert len(witness.lying.bundle) < len(witness.truthful.bundle)
    assert w[0][1] > w[0][2] + w[0][3]
    assert len({w[a][b] for a, b in itertools.combinations(range(4), 2)}) == 6
    assert is_metric(w)


def test_honest_weights_for_a_gain_on_a_rare_coin():
    @mechanism(problem="clustering")
    def rule(prefs, coins):
        if not coins.flip(Fraction(1, 10**9)):
            return [[0], [1], [2], [3]]
        return [[0, 1, 2], [3]] if prefs.top(0, [1, 2, 3]) == 3 else [[0, 3], [1], [2]]

    witness = check(rule, n=4, exhaustive=True, notion="expectation", opponents="honest").witness
    assert 0 < witness.gain < Fraction(1, 10**6)
    assert is_metric(witness.weights)


def test_known_weights_decide():
    @mechanism(problem="subgraph")
    def rule(prefs, coins):
        return {0, 2, 3} if prefs.prefers(0, 1, 2) else {0, 1}

    def verdict(best):
        weights = [[0, best, 0.2, 0.1], [best, 0, 1, 2], [0.2, 1, 0, 3], [0.1, 2, 3, 0]]
        return check(rule, instance={"weights": weights}, exhaustive=True).verdict

    assert (verdict(0.3), verdict(0.31)) == ("proved", "manipulable")


def test_a_move_between_tied_options_is_no_gain():
    @mechanism(problem="matching")
    def rule(prefs, coins):
        return [(0, 2 if prefs.prefers(0, 1, 2) else 1)]

    rest = [[0, 2], [0, 1]]
    assert check(rule, instance=[[[1, 2]], *rest], exhaustive=True).verdict == "proved"
    assert check(rule, instance=[[1, 2], *rest], exhaustive=True).verdict == "manipulable"


def test_honest_opponents_refuse_a_cyclic_instance():
    with pytest.raises(InputError, match="cycle"):
        check("greedy", instance=CYCLIC, opponents="honest")


CASES = [
    ("greedy", {"n": 4}),
    ("greedy", {"n": 4, "k": 1, "opponents": "honest"}),
    ("greedy-random-mix", {"n": 4}),
    ("greedy-random-mix", {"n": 4, "notion": "expectation"}),
    ("probabilistic-serial", {"n": 3}),
    ("deferred-acceptance", {"n": 2, "incomplete": True}),
    ("boston", {"n": 4, "m": 3, "capacity": [1, 2, 1]}),
    ("bipartite-walk", {"n": 3, "params": {"alpha": Fraction(1, 3)}}),
]


@pytest.mark.parametrize(("name", "options"), CASES)
def test_a_saved_witness_opens_whole_and_reproduces(name, options, tmp_path):
    report = check(name, exhaustive=True, **options)
    report.save(tmp_path / "w.json")
    assert load_report(tmp_path / "w.json").to_json() == report.to_json()
    again = replay(tmp_path / "w.json")
    assert again.reproduces
    assert again.witness.gain == report.witness.gain > 0


def test_a_witness_stops_reproducing_once_the_rule_is_fixed():
    report = check("greedy", instance=CYCLIC, exhaustive=True)
    again = replay(report, mechanism=sd)
    assert (again.reproduces, again.exit_code, again.to_json()["witness"]) == (False, 0, None)


def test_a_document_with_only_the_contracts_keys_replays():
    document = check("greedy", instance=CYCLIC, exhaustive=True).to_json()
    keys = "format mechanism params problem n agents notion opponents verdict runs seconds witness"
    document = {key: document[key] for key in keys.split()}
    for key in ("cycle", "parting"):
        del document["witness"][key]
    assert replay(document).reproduces


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("agent", 9, "not an agent"),
        ("misreport", [1, 1, 3], "twice"),
        ("misreport", [1, 3], "leaves someone out"),
        ("misreport", [1, 2, 3], "cannot be ranked"),
        ("values", ["1", "2", "0", "3"], "do not follow"),
        ("values", ["1/0", "2", "0", "3"], "damaged"),
        ("coins", ["3/2"], "outside"),
        ("profile", [[1, 2, 3]], "4 entries"),
    ],
)
def test_a_damaged_witness_is_refused(key, value, message):
    document = check("greedy", instance=CYCLIC, exhaustive=True).to_json()
    document["witness"][key] = value
    with pytest.raises(InputError, match=message):
        replay(document)


def test_a_newer_format_and_a_proof_do_not_replay():
    document = check("sd", n=4, exhaustive=True).to_json()
    with pytest.raises(InputError, match="no witness"):
        replay(document)
    with pytest.raises(InputError, match="upgrade"):
        replay(document | {"format": 2})


def test_a_report_has_no_truth_value():
    report = Report.from_json(json.loads(json.dumps(check("greedy", n=4).to_json())))
    with pytest.raises(TypeError, match="verdict"):
        bool(report)


@pytest.mark.parametrize(("error", "verdict"), [(1e-12, "proved"), (1e-6, "manipulable")])
def test_float_lotteries_have_a_tolerance(error, verdict):
    @mechanism(problem="matching")
    def rule(prefs, coins):
        p = 0.5 - error if prefs.prefers(0, 1, 2) else 0.5
        return Lottery([(p, [(0, 1)]), (1 - p, [(0, 2)])])

    report = check(rule, n=3, exhaustive=True)
    assert (report.verdict, report.notion) == (verdict, "expectation")
    assert report.tolerance == "1/1000000000"
    assert report.witness is None or replay(report, mechanism=rule).reproduces
    with pytest.raises(InputError, match="lottery"):
        check(rule, n=3, exhaustive=True, notion="universal")
