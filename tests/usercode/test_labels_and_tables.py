"""`labels=` and `tables=`: what a plain function is handed, and that the audit is the same."""

from fractions import Fraction

import numpy as np
import pytest

from mechaudit import AgentOrder, InputError, Lottery, check, mechanism, replay, run

STYLES = [(a, b) for a in ("indices", "zero-based", "names") for b in ("lists", "ranks")]
STUDENTS = {"ann": ["y", "x"], "bo": ["y"], "x": []}
SCHOOLS = {"x": ["x", "ann"], "y": ["bo", "ann", "x"]}


def arguments(problem, *data, labels="indices", tables="lists", **market):
    seen = []

    def spy(*given, capacities):
        seen.extend([*given[:-1], capacities])
        return []

    mechanism(problem, plain=True, labels=labels, tables=tables)(spy)(*data, **market)
    return [each.tolist() if tables == "ranks" else each for each in seen[:-1]] + seen[-1:]


@pytest.mark.parametrize(
    ("labels", "left", "right", "seats"),
    [
        ("indices", {0: [4, 3], 1: [4], 2: []}, {3: [2, 0], 4: [1, 0, 2]}, {3: 2, 4: 0}),
        ("zero-based", {0: [1, 0], 1: [1], 2: []}, {0: [2, 0], 1: [1, 0, 2]}, {0: 2, 1: 0}),
        ("names", STUDENTS, SCHOOLS, {"x": 2, "y": 0}),
    ],
)
def test_short_lists_and_seats_in_each_style(labels, left, right, seats):
    given = {"labels": labels, "incomplete": True, "capacities": {"x": 2, "y": 0}}
    assert arguments("two-sided", STUDENTS, SCHOOLS, **given) == [left, right, seats]
    ranks = [[[1, 0], [2, 0], [2, 2]], [[1, 3, 0], [1, 0, 2]], seats]
    assert arguments("two-sided", STUDENTS, SCHOOLS, tables="ranks", **given) == ranks


def test_in_a_pool_nobody_ranks_themselves():
    pool = {"a": ["c", "b"], "b": ["a", "c"], "c": ["b", "a"]}
    assert arguments("matching", pool, tables="ranks")[0] == [[3, 1, 0], [0, 3, 1], [1, 0, 3]]


def as_lists(table, rows, columns):
    if isinstance(table, dict):
        return table
    ranked = ([columns[j] for j in np.argsort(row) if row[j] < len(row)] for row in table)
    return dict(zip(rows, ranked, strict=True))


def boston_in(labels, tables):
    def boston(left, right, rng, capacities, names=None):
        lists = as_lists(left, names[0] if names else range(len(left)), list(capacities))
        held = dict.fromkeys(lists)
        for place in range(len(capacities)):
            for student, listed in lists.items():
                if held[student] is None and place < len(listed) and capacities[listed[place]]:
                    held[student] = listed[place]
                    capacities[listed[place]] -= 1
        return held

    return mechanism("one-sided", plain=True, labels=labels, tables=tables)(boston)


@pytest.mark.parametrize(("labels", "tables"), STYLES)
@pytest.mark.parametrize(
    "scope", [{"n": 3}, {"n": 2, "incomplete": True}, {"n": 3, "capacity": [2, 1]}], ids=str
)
@pytest.mark.usefixtures("_no_copies")
def test_every_style_gets_the_same_verdict_and_witness(labels, tables, scope):
    rule = boston_in(labels, tables)
    styled, plain = (check(r, exhaustive=True, **scope) for r in (rule, boston_in(*STYLES[0])))
    assert (styled.verdict, styled.witness) == (plain.verdict, plain.witness)
    assert styled.verdict == ("manipulable" if scope == {"n": 3} else "proved")
    assert styled.witness is None or replay(styled, mechanism=rule).reproduces


@pytest.mark.parametrize(("labels", "tables"), STYLES)
@pytest.mark.parametrize(
    ("problem", "shape", "expected"),
    [
        ("matching", lambda a: [(a[0], a[2])], [("p", "r")]),
        ("subgraph", lambda a: set(a[1:]), {"q", "r"}),
        ("clustering", lambda a: [a[:1], a[1:]], [{"p"}, {"q", "r"}]),
        ("tour", lambda a: reversed(a), ["r", "q", "p"]),
    ],
)
def test_every_style_in_every_pool_problem(labels, tables, problem, shape, expected):
    @mechanism(problem, plain=True, labels=labels, tables=tables)
    def rule(rankings, rng, names=None):
        return shape(list(names or range(3)))

    assert rule({"p": ["q", "r"], "q": ["p", "r"], "r": ["p", "q"]}) == expected


def test_two_sides_may_share_their_names():
    @mechanism("two-sided", plain=True, labels="names")
    def last_first(left, right, rng):
        return {"b": left["b"][0]}

    both = {"a": ["a", "b"], "b": ["a", "b"]}
    assert run(last_first, (both, both)).outcome == ((1, 2),)


@pytest.mark.parametrize("labels", ["zero-based", "names"])
@pytest.mark.parametrize(
    "lottery",
    [
        lambda a, items: [(Fraction(1, 2), {a: item}) for item in items],
        lambda a, items: Lottery((Fraction(1, 2), iter([(a, item)])) for item in items),
        lambda a, items: Lottery.from_shares({(a, item): Fraction(1, 2) for item in items}),
    ],
)
def test_lotteries_are_relabelled(labels, lottery):
    @mechanism("one-sided", plain=True, labels=labels)
    def rule(left, right, rng):
        return lottery(list(left)[1], list(right))

    bundles = run(rule, {"a": ["x", "y"], "b": ["x", "y"]}).bundles
    assert bundles[:2] == ((), ((2, Fraction(1, 2)), (3, Fraction(1, 2))))


def test_an_order_of_agents_comes_in_labels_and_a_nested_call_gives_indices():
    @mechanism("one-sided", plain=True, labels="names")
    def first_picks(left, right, rng, order: AgentOrder = None):
        first = order[0] if order else min(left)
        return {first: left[first][0]}

    outer = mechanism("one-sided")(lambda prefs, coins: first_picks(prefs, coins))
    wishes = {"a": ["x", "y"], "b": ["y", "x"]}
    assert first_picks(wishes, order=["b", "a"]) == [("b", "y")]
    assert outer(wishes) == [("a", "x")]


def test_quotas_come_from_the_market_unless_they_are_the_functions_own():
    def takes(left, right, rng, quotas):
        return {0: left[0][: quotas[0]]}

    def has_own(left, right, rng, quotas=(0,)):
        return takes(left, right, rng, quotas)

    wishes, declare = {"a": ["x", "y"]}, mechanism("one-sided", plain=True)
    assert declare(takes)(wishes) == [("a", "x")]
    assert declare(takes)(wishes, quotas=[0]) == declare(has_own)(wishes) == []
    assert len(declare(takes)(wishes, quota=2)) == len(declare(has_own)(wishes, quota=2)) == 2


def test_workers_get_the_style_and_an_instances_names():
    @mechanism("one-sided", plain=True, labels="names", tables="ranks")
    def rule(left, right, rng, names):
        return {"bo": names[1][left[names[0].index("bo")].argmax()]}

    wishes = {"ann": ["x", "y"], "bo": ["x", "y"]}
    report = check(rule, instance=wishes, exhaustive=True, jobs=2)
    assert (report.verdict, report.witness.agent) == ("manipulable", 1)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"plain": True, "labels": "name"}, "labels must be one of 'indices', .*not 'name'"),
        ({"plain": True, "tables": ["ranks"]}, "tables must be one of 'lists', 'ranks'"),
        ({"labels": "names"}, "add plain=True"),
        ({"tables": "ranks"}, "add plain=True"),
    ],
)
def test_bad_values(keywords, words):
    with pytest.raises(InputError, match=words):
        mechanism("matching", **keywords)
