"""The one door: what it makes of each kind of document, and what it refuses."""

import json
from pathlib import Path

import pytest

import mechaudit
from mechaudit.results.base import kind_of
from mechaudit.results.loading import load
from tests.render.helpers import audit, saved

FIRST = Path(__file__).parent.parent / "stored" / "format-1"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("witness.json", "check"),
        ("ratio.json", "ratio"),
        ("claims.json", "claims"),
        ("batch", "batch"),
    ],
)
def test_files_without_a_kind_are_recognised(name, kind):
    assert mechaudit.load_report(FIRST / name).kind == kind


def test_every_result_states_its_kind_and_saves_its_json(tmp_path):
    results = {
        "check": audit("matching"),
        "ratio": mechaudit.ratio("rsd", 2),
        "run": mechaudit.run("sd", {"a": ["b"], "b": ["a"]}),
        "maxmin": mechaudit.run_maxmin("cycle:3"),
    }
    for kind, result in results.items():
        result.save(tmp_path / "x.json")
        stored = json.loads((tmp_path / "x.json").read_text())
        assert stored == json.loads(json.dumps(result.to_json()))
        assert (stored["format"], stored["kind"]) == (1, kind)
        assert str(result) != repr(result)
        assert result._repr_html_()
        loaded = mechaudit.load_report(tmp_path / "x.json")
        assert (loaded.kind, json.loads(json.dumps(loaded.to_json()))) == (kind, stored)
        assert str(loaded)


def test_a_stated_kind_wins_over_the_entries():
    assert kind_of({"kind": "maxmin", "ratio": "1/2", "mechanism": "x"}) == "maxmin"


@pytest.mark.parametrize("key", ["p", "probability"])
def test_a_lottery_is_written_with_both_keys_and_read_with_either(key):
    document = saved("lottery")
    for part in document["witness"]["lying"]["lottery"]:
        assert part["p"] == part["probability"]
        del part[key]
    assert load(document) == audit("lottery")


def test_the_best_lottery_has_both_keys():
    best = mechaudit.ratio("rsd", 4, exhaustive=True, best=True).to_json()["best"]
    parts = [*best["lottery"], *best["mixture"]]
    assert parts
    assert all(part["p"] == part["probability"] for part in parts)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (lambda: saved("proved") | {"kind": "later"}, 'its kind is "later"'),
        (lambda: {"format": 1}, "not a saved check, .*measure, .*verify or claims"),
        (lambda: {"format": 1, "kind": "certificate"}, "what `verify --json` prints"),
        (lambda: {"format": 1, "kind": "check"}, "not a saved audit: it has no"),
        (lambda: saved("proved", problem="seating"), "unknown problem 'seating'.*import"),
        (lambda: saved("matching", witness={"kind": "later"}), "no known kind: 'later'"),
    ],
)
def test_what_is_no_result_is_refused(document, message):
    with pytest.raises(mechaudit.InputError, match=message):
        mechaudit.load_report(document())


def test_a_rule_is_asked_for_only_if_the_problem_is_unknown():
    asked = []
    load(saved("proved"), define=lambda *rule: asked.append(rule))
    with pytest.raises(mechaudit.InputError, match="unknown problem"):
        load(saved("proved", problem="seating"), define=lambda *rule: asked.append(rule))
    assert asked == [("rsd", None)]
