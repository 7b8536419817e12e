"""Files that a release wrote must open whole in every later one. Never regenerate them."""

import json
from pathlib import Path

import pytest

import mechaudit
from mechaudit import load_report, read_instance, replay, to_html, write_instance

FIRST = Path(__file__).parent.parent / "stored" / "format-1"


@pytest.mark.parametrize("name", ["witness.json", "lottery-witness.json"])
def test_a_witness_keeps_every_field_and_replays(name):
    stored = json.loads((FIRST / name).read_text())["witness"]
    opened = load_report(FIRST / name).to_json()["witness"]
    assert {key: opened[key] for key in stored} == stored
    assert replay(FIRST / name).reproduces


def test_a_ratio_replays():
    assert replay(FIRST / "ratio.json").reproduces


def test_an_instance_keeps_every_field(tmp_path):
    write_instance(read_instance(FIRST / "instance.json"), tmp_path / "again.json")
    stored = json.loads((FIRST / "instance.json").read_text())
    again = json.loads((tmp_path / "again.json").read_text())
    for key in ("agents", "rankings", "weights"):
        assert again[key] == stored[key]


@pytest.mark.parametrize(
    ("name", "words"),
    [("claims.json", ["truthful/prop-2.1/arbitrary"]), ("batch", ["rsd", "greedy"])],
)
def test_a_run_is_drawn_with_its_witness(name, words):
    page = to_html(FIRST / name)
    assert all(word in page for word in [*words, "gains by lying"])


def test_a_witness_takes_its_first_thirteen_fields_by_position():
    found = mechaudit.check("greedy", n=4, exhaustive=True).witness
    order = "agent profile misreport coins values truthful lying weights cycle seed parting"
    again = mechaudit.Witness(*(getattr(found, x) for x in order.split()), found.market, ("a",) * 4)
    assert (again.market, again.names, again.in_expectation) == (found.market, ("a",) * 4, None)
