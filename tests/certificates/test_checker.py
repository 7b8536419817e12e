"""The stand-alone checker, on small certificates that are written out here, and on broken ones."""

import ast
import contextlib
import copy
import gzip
import itertools
import json
import random
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from mechaudit import checker
from mechaudit.checker import Certificate, Header, Lists, Rejected, verify


def document(nodes=(), **header):
    plain = {"kind": "certificate", "format": 1, "problem": "one-sided", "n": 2, "m": 2}
    return plain | {"liars": [0, 1], "nodes": list(nodes)} | header


def verdict(each, rule=None):
    try:
        return "verified: " + verify(Certificate(each), rule)
    except Rejected as error:
        return f"rejected: {error}"


STRAIGHT, CROSSED = ["leaf", [[2], [3], [0], [1]]], ["leaf", [[3], [2], [1], [0]]]
# A fair coin names the agent who picks first.
DICTATOR = document(
    [
        STRAIGHT,
        CROSSED,
        ["ask", 0, [2, 3], [2, 3], [0, 1]],
        ["ask", 1, [2, 3], [2, 3], [1, 0]],
        ["draw", 0, ["0", "1/2", "1"], [2, 3]],
    ]
)


def dictator(replay):
    first = replay.draw(0, 2)
    return STRAIGHT if replay.top(first, {2, 3, None}) == 2 + first else CROSSED


def changed(original, place, value):
    result = inner = copy.deepcopy(original)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    return result


def test_the_statement_says_what_was_checked():
    alone, with_rule = verdict(DICTATOR), verdict(DICTATOR, dictator)
    assert "(paths: 4), none of the agents [0, 1] gains" in alone
    assert "not been checked against any code" in alone
    assert "The rule was run down every path" in with_rule
    assert "Nothing is claimed" not in alone
    assert "trivial" not in alone
    assert "Nothing is claimed about lies by the agents [0]" in verdict(DICTATOR | {"liars": [1]})
    assert "asks no liar anything" in verdict(document([STRAIGHT]))
    pair = document([["leaf", [[1], [0]]]], problem="matching", m=0)
    assert "only one possible list" in verdict(pair)


def test_progress_reaches_the_end_of_each_step():
    last = {}
    verify(Certificate(DICTATOR), dictator, lambda step, *counts: last.update({step: counts}))
    assert last == {"coverage": (4, 4), "incentives": (2, 2), "conformance": (4, 4)}


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (["kind"], "witness", "not a certificate"),
        (["format"], 2, "reads format 1, not 2"),
        (["format"], True, "reads format 1"),
        (["axis"], "weak", "key 'axis' is unknown"),
        (["domain"], "mine.py:narrow", "are domains"),
        (["problem"], ["tour"], "problem ['tour'] is unknown"),
        (["n"], 10**9, "n must be a whole number"),
        (["n"], 3, "must be an array of 5"),
        (["m"], 30, "possible lists"),
        (["liars"], [], "claims nothing"),
        (["liars"], [2], "liars must be"),
        (["liars"], [0, 0], "liars must be"),
        (["capacities"], [0, 1], "not feasible"),
        (["quotas"], [1], "quotas must be an array of 2"),
        (["short_lists"], "both", "a possible answer has no branch"),
        (["max_list"], 1, "a possible answer has no branch"),
        (["nodes"], [], "no nodes"),
        (["nodes", 0, 1], [[2], [2], [0, 1], []], "node 0: the bundles are not feasible"),
        (["nodes", 0, 1], [[2], [3], [1], [0]], "not mutual"),
        (["nodes", 2, 4], [1, 0], "agent 0 gains by a lie"),
        (["nodes", 2, 4], [0, 2], "no cycle"),
        (["nodes", 2, 4], [0, -1], "no cycle"),
        (["nodes", 2, 3], [2, 2], "repeated"),
        (["nodes", 2, 1], 2, "the agent must be"),
        (["nodes", 2], ["ask", 0, [2, 3], [2], [0]], "a possible answer has no branch"),
        (["nodes", 2], ["ask", 0, [2, 3], [2, 3, None], [0, 1, 1]], "a branch is impossible"),
        (["nodes", 3], ["draw", 0, ["0", "1/2", "1"], [0, 1]], "a branch is impossible"),
        (["nodes", 4, 2], ["0", "1/2", "2/3"], "do not rise from 0 to 1"),
        (["nodes", 4, 2], ["0", "1", "1"], "do not rise from 0 to 1"),
        (["nodes", 4, 2, 1], "1e-999999999", "not a fraction"),
        (["nodes", 4, 2, 1], "1/0", "not a fraction"),
        (["nodes", 4, 3], [2, 2], "node 3 is not below the root"),
    ],
)
def test_a_fault_is_named(place, value, cause):
    assert cause in verdict(changed(DICTATOR, place, value))


def places(value, above=()):
    keys = value if type(value) is dict else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield (*above, key)
        yield from places(value[key], (*above, key))


def lottery(p):
    return ["lottery", [[str(p), STRAIGHT[1]], [str(1 - p), CROSSED[1]]]]


def shares(p):
    return ["shares", [[str(p), [0, 2]], [str(1 - p), [0, 3]]]]


def chosen(if_two, if_three):
    return document([if_two, if_three, ["ask", 0, [2, 3], [2, 3], [0, 1]]])


JUNK = [None, True, -1, 1.0, 10**30, "", "\x1b[2J\ud800", [], [[]], [None], {}, {"a": []}]


@pytest.mark.parametrize("good", [DICTATOR, chosen(lottery(Fraction(2, 3)), shares(Fraction(0)))])
def test_junk_anywhere_is_a_rejection_or_harmless(good):
    for place, junk in itertools.product(places(good), JUNK):
        result = verdict(changed(good, place, junk))
        assert result.isascii()
        assert "\x1b" not in result
        harmless = junk == [] or (junk == 10**30 and place[0] == "nodes")
        assert result.startswith("rejected") or harmless, (place, junk)


@pytest.mark.parametrize("leaf", [lottery, shares])
def test_lotteries_are_compared_in_expectation(leaf):
    more, less = leaf(Fraction(2, 3)), leaf(Fraction(1, 2))
    assert "expected utility" in verdict(chosen(more, less))
    assert "gains by a lie" in verdict(chosen(less, more))


def test_a_lottery_must_be_one():
    assert "sum to 1" in verdict(document([["lottery", [["1/2", STRAIGHT[1]]]]]))
    assert "exceed" in verdict(document([["shares", [["2/3", [0, 2]], ["2/3", [1, 2]]]]]))
    assert "two shares" in verdict(document([["shares", [["1/3", [0, 2]]] * 2]]))


@pytest.mark.parametrize(
    ("problem", "n", "m", "count"),
    [
        ("matching", 4, 0, 10),
        ("clustering", 4, 0, 15),
        ("subgraph", 4, 0, 12),
        ("tour", 4, 0, 3),
        ("two-sided", 2, 2, 7),
    ],
)
def test_the_feasible_graphs_are_as_many_as_the_outcomes(problem, n, m, count):
    header, feasible = Header(document(problem=problem, n=n, m=m)), 0
    for wanted in itertools.product([0, 1], repeat=6):
        edges = list(itertools.compress(itertools.combinations(range(4), 2), wanted))
        with contextlib.suppress(Rejected):
            header.outcome([[sum(edge) - a for edge in edges if a in edge] for a in range(4)])
            feasible += 1
    assert feasible == count


def test_two_triangles_are_no_tour():
    tour, clusters = (Header(document(problem=each, n=6, m=0)) for each in ("tour", "clustering"))
    assert tour.outcome(tour.partners([0, 2, 1, 3, 5, 4]))[0] == {2, 4}
    with pytest.raises(Rejected, match="not feasible"):
        tour.outcome(clusters.partners([[0, 1, 2], [3, 4, 5]]))


def pays(ranking, held, won):
    """By the extreme utilities: 1 on a top segment, or -1 on one unlisted option."""
    better = any(
        len(won & {*ranking[:k]}) > len(held & {*ranking[:k]}) for k in range(len(ranking) + 1)
    )
    return better or bool(held - won - set(ranking))


def test_gains_of_bundles():
    lists = Lists((1, 2, 3), True, None, 100)
    sets = [set(each) for k in range(4) for each in itertools.combinations((1, 2, 3), k)]
    for held, won in itertools.product(sets, sets):
        gaining = lists.gains(*(tuple((x, 1) for x in each) for each in (held, won)))
        for i in range(lists.count):
            assert gaining >> i & 1 == pays(lists.example(1 << i), held, won)


def test_under_a_cap_the_true_list_is_longer_than_the_report():
    """A lone agent gets item 2 if it lists nothing, and otherwise what it lists, save item 1."""
    nothing, two = ["leaf", [[], [], []]], ["leaf", [[2], [], [0]]]
    nodes = [nothing, two, ["ask", 0, [1, 2], [1, 2, None], [0, 1, 0]]]
    capped = document(nodes, n=1, liars=[0], max_list=1)
    assert "with the true list [1, 2], it can get {2} in place of {}" in verdict(capped)
    # Only a liar hands in an empty list, so what it gets then need not suit that list.
    forced = capped | {"nodes": [two, ["ask", 0, [1, 2], [1, 2, None], [0, 0, 0]]]}
    assert verdict(forced).startswith("verified")
    nodes = [["leaf", [[1], [0], []]], two, ["ask", 0, [1, 2], [1, 2, None], [0, 1, 1]]]
    assert verdict(capped | {"nodes": nodes}).startswith("verified")
    assert "true list []" in verdict(capped | {"nodes": nodes, "short_lists": "both"})


def random_tree(rng, reports, leaves):
    """The nodes of a tree for two agents and three items, with only the possible branches."""
    nodes = []

    def grow(known, coins, depth):
        if not depth or rng.random() < 0.15:
            nodes.append(leaves[rng.random() < 0.25])
        elif coins and rng.random() < 0.25:
            index = rng.choice(sorted(coins))
            children = [grow(known, coins - {index}, depth - 1) for _ in range(2)]
            nodes.append(["draw", index, ["0", rng.choice(["1/3", "2/3"]), "1"], children])
        else:
            agent, among, split = rng.randrange(2), rng.sample([2, 3, 4], rng.randint(2, 3)), {}
            for each in known[agent]:
                split.setdefault(favourite(each, among), []).append(each)
            children = [grow(known | {agent: part}, coins, depth - 1) for part in split.values()]
            nodes.append(["ask", agent, among, list(split), children])
        return len(nodes) - 1

    grow({0: reports, 1: reports}, {0, 1}, 3)
    return nodes


def favourite(ranking, among):
    return next((x for x in ranking if x in among), None)


def bundle_of_first(nodes, profile, coins):
    node = nodes[-1]
    while node[0] != "leaf":
        if node[0] == "ask":
            branch = node[3].index(favourite(profile[node[1]], node[2]))
        else:
            branch = coins[node[1]] >= (1 if node[2][1] == "1/3" else 2)
        node = nodes[node[-1][branch]]
    return set(node[1][0])


@pytest.mark.parametrize("terms", [{}, {"short_lists": "both"}, {"max_list": 1}, {"max_list": 2}])
def test_random_trees_against_every_profile_lie_and_coin(terms):
    rng, cap, verdicts = random.Random(str(terms)), terms.get("max_list", 3), []
    short = [each for k in range(4) for each in itertools.permutations((2, 3, 4), k)]
    truths = short if "short_lists" in terms else short[-6:]
    reports = [each for each in short if len(each) <= cap] if terms else truths
    header = Header(document(m=3))
    for _ in range(60):
        held = (rng.sample([2, 3, 4], rng.randint(0, 2)) for _ in range(2))
        leaves = [["leaf", header.partners([(0, x) for x in each])] for each in held]
        nodes, manipulable = random_tree(rng, reports, leaves), False
        for other, *coins in itertools.product(reports, range(3), range(3)):
            gets = {own: bundle_of_first(nodes, (own, other), coins) for own in reports}
            menu = set(map(frozenset, gets.values()))
            if any(pays(own, gets[own[:cap]], won) for own in truths for won in menu):
                manipulable = True
                break
        result = verdict(document(nodes, m=3, quotas=[2, 1], liars=[0], **terms))
        assert result.startswith("rejected: agent 0 gains" if manipulable else "verified"), nodes
        verdicts.append(manipulable)
    assert 5 <= sum(verdicts) <= 55


def test_a_lie_is_found_however_little_is_remembered(monkeypatch):
    monkeypatch.setattr(checker, "MOST_REMEMBERED", 1)
    assert verdict(DICTATOR).startswith("verified")
    assert "agent 1 gains" in verdict(changed(DICTATOR, ["nodes", 3, 4], [0, 1]))


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("MOST_COINS", "coins are drawn"),
        ("MOST_CUTS", "cuts"),
        ("MOST_QUESTIONS", "different questions"),
        ("MOST_BUNDLES", "different bundles"),
        ("MOST_COMPARISONS", "comparisons"),
    ],
)
def test_passing_a_limit_is_no_proof(limit, cause, monkeypatch):
    monkeypatch.setattr(checker, limit, 0)
    result = verdict(DICTATOR)
    assert result.startswith("rejected")
    assert cause in result


def catching(replay):
    with contextlib.suppress(Rejected):
        replay.draw(1, 2)
    return dictator(replay)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda replay: STRAIGHT, "another outcome"),
        (lambda replay: ["leaf", [[2], [2], [0, 1], []]], "not feasible"),
        (lambda replay: replay.top(0, [2, 3]), "agent 0's favourite of [2, 3], which the tree"),
        (lambda replay: replay.draw(0, 3), "draws from coin 0"),
        (lambda replay: replay.draw(0, [Fraction(2, 3)]), "draws from coin 0"),
        (catching, "draws from coin 1"),
    ],
)
def test_another_rule_does_not_conform(rule, cause):
    assert cause in verdict(DICTATOR, rule)


def test_a_rule_may_read_what_the_path_settles():
    def rule(replay):
        assert replay.draw(0, [Fraction(1, 2)]) == replay.draw(0, 2)
        assert (replay.draw(7, 1), replay.draw(7, [0]), replay.draw(7, [1])) == (0, 1, 0)
        assert (replay.top(0, [3]), replay.top(0, [0]), replay.top(2, [0])) == (3, None, None)
        return dictator(replay)

    assert verdict(DICTATOR, rule).startswith("verified")


def packed(each):
    return gzip.compress(json.dumps(each).encode(), 1)


WIDE = [STRAIGHT, *(["draw", i, ["0", "1/2", "1"], [i, i]] for i in range(100))]
DEEP = [STRAIGHT, *(["ask", 0, [2], [2], [i]] for i in range(2000))]
BAD_FILES = {
    "is truncated": lambda: packed(DICTATOR)[:-5],
    "goes on after": lambda: packed(DICTATOR) * 2,
    "incorrect data check": lambda: packed(DICTATOR)[:-8] + bytes(8),
    "not valid": lambda: b"\xff\x00",
    "nested too deeply": lambda: b"[" * 100_000,
    "appears twice": lambda: b'{"n": 2, "n": 3}',
    "more than 64,000,000 bytes": lambda: gzip.compress(bytes(checker.MOST_BYTES + 1), 1),
    "arrays": lambda: b"[" + b"[]," * checker.MOST_CONTAINERS + b"0]",
    "too many paths": lambda: packed(document(WIDE)),
    "nodes deep": lambda: packed(document(DEEP)),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_rejected_with_the_cause(cause, tmp_path, capsys):
    (tmp_path / "proof").write_bytes(BAD_FILES[cause]())
    assert checker.main([str(tmp_path / "proof")]) == 1
    assert cause in capsys.readouterr().out


def test_no_file_is_no_verdict(tmp_path):
    assert checker.main([]) == checker.main([str(tmp_path / "missing")]) == 2


def test_it_runs_alone_on_the_standard_library(tmp_path):
    for node in ast.walk(ast.parse(Path(checker.__file__).read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", node.names[0].name)
            assert module.partition(".")[0] in sys.stdlib_module_names
    shutil.copy(checker.__file__, tmp_path)
    (tmp_path / "proof").write_bytes(packed(DICTATOR))
    command = [sys.executable, "-I", "-S", "checker.py", "proof"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert printed.stdout.startswith("verified\nThe problem is one-sided")
