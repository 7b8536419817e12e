"""The market travels whole: a constraint that is one class is honoured or refused everywhere."""

import ast
import json
import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import mechaudit
from mechaudit import (
    InputError,
    Lottery,
    MechanismError,
    ParameterError,
    PartialPreferences,
    catalogue,
    check,
    load_report,
    mechanism,
    read_instance,
)
from mechaudit.model.market import CONSTRAINTS, Capacities, Constraint, Quotas
from mechaudit.model.problems import market_from_json, market_of
from mechaudit.usercode.digests import digest_of_value


@dataclass(frozen=True)
class Barred(Constraint):
    """A pair that no outcome may hold."""

    pair: tuple
    key = "barred"

    def validate(self, market):
        if self.pair[1] not in market.right:
            raise InputError(f"{self.pair[1]} is not on the right")

    def violation(self, pairs, market):
        return f"{self.pair} is barred" if self.pair in pairs else None

    def describe(self):
        return f"without the pair {self.pair}"

    def to_json(self):
        return list(self.pair)

    @classmethod
    def from_json(cls, stored):
        return cls(tuple(stored))

    def to_instance_json(self, names):
        return {self.key: [names[agent] for agent in self.pair]}


@pytest.fixture(autouse=True)
def barred_is_known():
    CONSTRAINTS.append(Barred)
    yield
    CONSTRAINTS.remove(Barred)


def barring_ann_from_the_loft(problem="one-sided"):
    left = {"ann": ["loft", "barn"], "bo": ["loft", "barn"]}
    right = {"loft": ["ann", "bo"], "barn": ["ann", "bo"]}
    data = {"left": left, "right": right if problem == "two-sided" else list(right)}
    return replace(read_instance(data, problem), constraints=(Barred((0, 2)),))


@mechanism(problem="one-sided")
def first_feasible(prefs, coins):
    pairs = []
    for agent in prefs.left:
        allowed = [item for item in prefs.right if prefs.market.feasible([*pairs, (agent, item)])]
        pairs.append((agent, prefs.top(agent, allowed)))
    return pairs


@mechanism(problem="one-sided")
def second_choice_of_bo(prefs, coins):
    return [(1, prefs.ranking(1)[1])]


def test_a_market_comes_back_whole_from_json_and_from_pickle():
    for market in (
        market_of("tour", 4),
        market_of("matching", 3, incomplete=True).amended(max_list=1),
        market_of("one-sided", 2, 3).amended(Quotas((2, 0)), Barred((0, 2))),
        market_of("two-sided", 2, 2, (2, 0), True).amended(short_side="left", given_side="right"),
    ):
        assert market_from_json(json.loads(json.dumps(market.to_json()))) == market
        assert pickle.loads(pickle.dumps(market)) == market


def test_a_constraint_replaces_its_kind_and_the_order_does_not_matter():
    plain, seats, quotas = market_of("one-sided", 2, 2), Capacities((2, 1)), Quotas((2, 1))
    assert plain.amended(quotas, seats) == plain.amended(Capacities((1, 3)), quotas).amended(seats)
    assert plain.amended(seats) != plain.amended(quotas)
    assert plain.amended(seats).amended(Capacities(())) == plain
    with pytest.raises(InputError, match="1 is not on the right"):
        plain.amended(Barred((0, 1)))


@pytest.mark.parametrize(
    ("pairs", "feasible"),
    [
        ([], True),
        ([(0, 3), (0, 4), (1, 3)], True),
        ([(0, 2)], False),
        ([(0, 3), (0, 3)], False),
        ([(1, 3), (1, 4)], False),
        ([(0, 4), (1, 4)], False),
        ([(0, 9)], False),
    ],
)
def test_a_feasible_outcome_keeps_every_constraint(pairs, feasible):
    market = market_of("one-sided", 2, 3, (1, 2, 1)).amended(Quotas((2, 1)), Barred((0, 2)))
    assert market.feasible(pairs) is feasible


def test_a_rule_reads_the_constraint_and_the_scope_names_it():
    instance = barring_ann_from_the_loft()
    report = check(first_feasible, instance=instance, vary="left", exhaustive=True)
    assert report.verdict == "proved"
    assert "without the pair (0, 2)" in str(report)
    assert instance.to_json()["barred"] == ["ann", "loft"]


def test_a_witness_carries_the_constraint(tmp_path):
    report = check(second_choice_of_bo, instance=barring_ann_from_the_loft())
    assert report.verdict == "manipulable"
    (tmp_path / "lie.json").write_text(json.dumps(report.to_json()))
    assert load_report(tmp_path / "lie.json").market.constraints == (Barred((0, 2)),)


def test_a_resumed_search_tells_constraints_apart():
    plain = market_of("one-sided", 2, 2)
    kinds = Capacities((0, 2)), Quotas((0, 2)), Barred((0, 2)), Barred((0, 3))
    assert len({digest_of_value(each) for each in (plain, *map(plain.amended, kinds))}) == 5


def test_an_infeasible_outcome_is_the_rules_fault():
    ignores_it = mechanism(problem="one-sided")(lambda prefs, coins: [(0, prefs.top(0, (2, 3)))])
    with pytest.raises(MechanismError, match=r"\(0, 2\) is barred"):
        check(ignores_it, instance=barring_ann_from_the_loft())


def test_what_does_not_know_a_constraint_refuses_it():
    instance = barring_ann_from_the_loft()
    shares = mechanism(problem="one-sided")(lambda prefs, coins: Lottery.from_shares({(0, 2): 1}))
    for asked in (
        lambda: check(first_feasible, instance=instance, property="efficient"),
        lambda: check(first_feasible, instance=instance, assume_symmetric="left"),
        lambda: check(shares, instance=instance),
        lambda: mechaudit.ratio(first_feasible, instance=instance),
        lambda: mechaudit.inspect(instance=instance, outcome={"ann": "barn"}, problem="one-sided"),
    ):
        with pytest.raises(InputError, match="cannot honour the barred"):
            asked()


@pytest.mark.parametrize("entry", [e for e in catalogue() if e.problem.endswith("sided")])
def test_a_built_in_rule_refuses_a_constraint_that_it_does_not_know(entry):
    with pytest.raises(ParameterError, match="cannot honour the barred"):
        mechaudit.run(entry.name, instance=barring_ann_from_the_loft(entry.problem))


def test_partial_preferences_have_the_whole_market():
    instance = barring_ann_from_the_loft()
    prefs = PartialPreferences(instance.profile("one-sided").preferences(), 1 / 2)
    assert prefs.market == instance.market("one-sided")


def private_reads(source):
    """Private attributes of anything but `self`, private imports, and ways around both."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()"):
            names = [node.attr]
        elif isinstance(node, ast.ImportFrom):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.Name) and node.id in ("getattr", "vars"):
            yield node.id
            continue
        else:
            continue
        yield from (x for x in names if x.startswith("_") and x not in ("__name__", "__contains__"))


def test_no_built_in_rule_reads_anything_private():
    files = set(Path(mechaudit.mechanisms.__file__).parent.glob("*.py"))
    rules = [path for path in files if path.name != "registry.py"]
    assert len(rules) > 5
    assert [(p.name, x) for p in rules for x in private_reads(p.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    "source", ["prefs._market", "self._prefs._top_edge(x)", "vars(coins)", "from a import _b"]
)
def test_a_private_read_is_noticed(source):
    assert list(private_reads(source))
