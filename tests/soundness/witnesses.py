"""Checks a saved witness from its JSON alone, with the enumerator's inputs and definitions."""

import itertools
from fractions import Fraction

from tests.soundness import definitions
from tests.soundness.definitions import Numbers, frozen, replaced, shares
from tests.soundness.enumerator import seeded_numbers

ROUNDING = Fraction(1, 10**12)


def verify(subject, document, *, weights=None, tiers=None):
    """Fails unless the witness shows a lie that pays. `weights` and `tiers` are the instance's."""
    setting, witness = subject.setting, document["witness"]
    agent, lie = witness["agent"], tuple(witness["misreport"])
    profile = tuple(map(tuple, witness["profile"]))
    profile += ((),) * (len(setting.agents) - len(profile))
    for who, report in [*enumerate(profile), (agent, lie)]:
        options = set(setting.options(who))
        assert len(set(report)) == len(report), "a report repeats an option"
        short = setting.incomplete or setting.max_list
        assert set(report) <= options if short else set(report) == options
    if setting.max_list or setting.short_side:
        assert profile[agent] in setting.true_lists(agent), "the liar's list is no true list"
        assert lie in setting.reports(agent), "the lie may not be reported"
    values = [Fraction(value) for value in witness["values"]]
    if document["opponents"] == "honest":
        tiers = None  # Honest weights are distinct, so they break the instance's ties.
    _values_follow(setting, agent, profile[agent], values, weights, tiers)

    held = _side(subject, document, "truthful", profile, values)
    won = _side(subject, document, "lying", replaced(profile, agent, lie), values)
    gain = definitions.utility(values, won) - definitions.utility(values, held)
    assert gain > subject.slack, "the lie does not pay"

    honest = definitions.is_honest(setting, profile)
    assert honest != bool(witness.get("cycle")), "a cycle is shown just when there is one"
    if document["opponents"] == "honest":
        assert honest, "no weights induce the profile"
        matrix = [[Fraction(weight) for weight in row] for row in witness["weights"]]
        assert all(matrix[agent][other] == values[other] for other in profile[agent])
        if weights is None:
            _weights_induce(setting, profile, matrix)
            assert definitions.utility(matrix[agent], won) > definitions.utility(
                matrix[agent], held
            )
            if not setting.incomplete and sum(won) >= sum(held):
                _is_metric(setting, matrix)
    return profile, agent, lie


def _values_follow(setting, agent, ranking, values, weights, tiers):
    listed = [values[option] for option in ranking]
    assert listed == sorted(listed, reverse=True), "the values do not follow the ranking"
    assert all(value >= 0 for value in listed), "a listed option is worth less than nobody"
    unlisted = set(setting.options(agent)).difference(ranking)
    assert all(values[option] < 0 for option in unlisted), "an unlisted option is acceptable"
    if weights is not None:
        assert listed == [weights[agent][option] for option in ranking], "not the given weights"
    elif tiers is not None:
        by_tier = dict(zip(tiers[agent], listed, strict=True))
        assert listed == [by_tier[tier] for tier in tiers[agent]], "tied options differ in value"


def _side(subject, document, name, profile, values):
    """Re-run one side and compare it with the record. Gives the liar's shares."""
    setting, witness = subject.setting, document["witness"]
    side, seed = witness[name], document["pinned"]["coins"]
    numbers = [Fraction(u).as_integer_ratio() for u in witness["coins"]]
    assert all(0 <= top < bottom for top, bottom in numbers), "a coin lies outside [0, 1)"
    assert seed is None or numbers == seeded_numbers(seed)[: len(numbers)], "not the pinned coins"
    if document["notion"] == "expectation" and seed is None:
        actual = subject.lottery(profile)
    else:
        coins = Numbers(numbers)
        actual = subject.run(profile, coins)
        assert len(coins.box) <= len(numbers), "the coins do not cover the run"
    slack = subject.slack and ROUNDING
    for agent in setting.agents:
        pairs = zip(
            *(shares(setting, x, agent) for x in (actual, _stated(setting, side))), strict=True
        )
        assert all(abs(x - y) <= slack for x, y in pairs), f"the {name} outcome is another"
    held = shares(setting, actual, witness["agent"])
    error = abs(definitions.utility(values, held) - Fraction(side["utility"]))
    assert error <= slack * max(map(abs, values)), f"the {name} utility is another"
    return held


def _stated(setting, side):
    if "shares" in side:
        return [(Fraction(p), frozen(setting, [(a, b)])) for a, b, p in side["shares"]]
    parts = side.get("lottery") or [{"p": 1, "outcome": side["outcome"]}]
    return [(Fraction(part["p"]), frozen(setting, part["outcome"])) for part in parts]


def _weights_induce(setting, profile, matrix):
    assert matrix == [list(column) for column in zip(*matrix, strict=True)], "not symmetric"
    on_edges = [matrix[a][b] for a, b in definitions.edges(setting)]
    assert len(set(on_edges)) == len(on_edges), "the weights are not distinct"
    assert setting.incomplete or min(on_edges) >= 0, "a weight is negative"
    assert definitions.induced(setting, matrix) == profile, "the weights induce another profile"


def _is_metric(setting, matrix):
    """No edge outweighs a path between its ends: of two edges in one pool, of three across sides.

    A lie that wins as many partners as it gives up still pays when all weights rise alike, so its
    weights can always be made metric.
    """
    for a, b in definitions.edges(setting):
        detours = itertools.product(setting.right, setting.left)
        for stops in detours if setting.m else zip(setting.agents):
            length = sum(matrix[x][y] for x, y in itertools.pairwise((a, *stops, b)))
            assert matrix[a][b] <= length, "the weights are not metric"
