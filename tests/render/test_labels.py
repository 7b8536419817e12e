"""Agents and items without names get labels in text, keep indices in JSON, and answer to both."""

import json
import re

import pytest

import mechaudit
from tests.render.helpers import audit


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("matching", "a0 a1 a2 a3"),
        ("one-sided", "a0 a1 a2 x3 x4 x5"),
        ("two-sided", "a0 a1 a2 b3 b4 b5"),
    ],
)
def test_text_has_labels_and_json_has_indices(kind, labels):
    report = audit(kind)
    assert list(report.labels) == labels.split()
    assert f"{report.labels[report.witness.agent]} gains by lying" in str(report)
    assert report.to_json()["agents"] == [label[1:] for label in labels.split()]
    assert not re.search(r"\b[abx]\d\b", json.dumps(report.to_json()))


def test_names_are_kept_even_if_they_are_numbers():
    rankings = {"1": ["8", "9"], "2": ["8", "9"]}
    assert mechaudit.run("house-sd", instance=rankings).labels == ("1", "2", "8", "9")


@pytest.mark.parametrize("agents", ["1,4", [1, 4], "a1,b4", ["a1", 4]])
def test_agents_are_chosen_by_index_or_by_label(agents):
    assert mechaudit.check("boston", n=3, agents=agents, samples=1).liars == (1, 4)


def test_a_label_of_the_wrong_side_is_refused():
    with pytest.raises(mechaudit.InputError, match="a4"):
        mechaudit.check("boston", n=3, agents="a4", samples=1)


def test_an_order_of_agents_takes_labels():
    by_label, by_index = (
        mechaudit.run("house-sd", instance=[[0, 1], [0, 1]], params={"priority": order}).outcome
        for order in (["a1", "a0"], [1, 0])
    )
    assert by_label == by_index == ((1, 2), (0, 3))
