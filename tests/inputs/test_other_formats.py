"""Files that are not tables: each is read whole, says what it left out, or is refused."""

import json
import re

import pytest

from mechaudit import InputError, read_instance

TSP = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 3\n3 4 0\n"
SOI = "# NUMBER ALTERNATIVES: 2\n"
LEFT = {"ann": ["x", "y"], "bo": ["y", "x"]}
RIGHT = {"x": ["bo", "ann"], "y": ["ann", "bo"]}
RECORDS = {
    "x": {"capacity": 2, "preferences": RIGHT["x"]},
    "y": {"capacity": 1, "preferences": RIGHT["y"]},
}


@pytest.fixture
def read(tmp_path):
    def reader(content, problem=None, name="input.txt", **options):
        path = tmp_path / name
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return read_instance(path, problem, **options)

    return reader


@pytest.mark.parametrize(
    "document",
    [
        {"left": LEFT, "right": RIGHT, "capacities": {"x": 2.0, "y": 1.0}},
        {"left": LEFT, "right": RIGHT, "capacities": [2.0, 1]},
        {"residents": LEFT, "hospitals": RECORDS},
        {"rankings": {"left": LEFT, "right": RIGHT, "capacities": [2, 1]}},
        {
            "students": [{"name": a, "choices": listed} for a, listed in LEFT.items()],
            "schools": [{"id": b, **record} for b, record in RECORDS.items()],
        },
    ],
)
def test_capacities_wherever_json_puts_them(read, document):
    assert read(document) == read({"left": LEFT, "right": RIGHT, "capacities": [2, 1]})


def test_bare_records_are_rankings(read):
    assert read({a: {"preferences": listed} for a, listed in LEFT.items()}) == read(LEFT)
    assert read([{"name": a, "ranking": listed} for a, listed in LEFT.items()]) == read(LEFT)


def test_items_may_have_only_a_capacity(read):
    instance = read({"students": LEFT, "projects": {"x": {"seats": 2}, "y": {"seats": 3}}})
    assert (instance.names[2:], instance.capacities) == (("x", "y"), (2, 3))


@pytest.mark.parametrize("options", [{}, {"layout": "rankings"}])
def test_glasgow_hospitals(read, options):
    instance = read("4 2\n1 2 1\n2 1\n3 1 2\n4 2\n1 1 2 3 1\n2 3 4 1 3\n", "two-sided", **options)
    document = instance.to_json()
    assert document["left"] == {"1": ["2", "1"], "2": ["1"], "3": ["1", "2"], "4": ["2"]}
    assert document["right"] == {"1": ["2", "3", "1"], "2": ["4", "1", "3"]}
    assert instance.capacities == (1, 3)


@pytest.mark.parametrize(
    ("text", "right", "capacities"),
    [
        ("2 2\n1 1 2\n2 2 1\n1 2 1\n2 (1 2)", {"1": ["2", "1"], "2": [["1", "2"]]}, ()),
        (
            "3 2\n1: 1\n2: 2\n3: 2 1\n1: 2: 1 3\n2: 1: 3 2",
            {"1": ["1", "3"], "2": ["3", "2"]},
            (2, 1),
        ),
    ],
)
def test_glasgow_marriages_ties_and_colons(read, text, right, capacities):
    instance = read(text)
    found = instance.to_json()["right"]
    tidy = {b: [sorted(x) if type(x) is list else x for x in row] for b, row in found.items()}
    assert (tidy, instance.capacities) == (right, capacities)


@pytest.mark.parametrize(
    ("content", "left_out"),
    [
        (TSP + "FIXED_EDGES_SECTION\n1 2\n-1\nEOF", "'FIXED_EDGES_SECTION'"),
        (
            "TYPE: CVRP\nCAPACITY: 9\n" + TSP + "DEMAND_SECTION\n1 0\nDEPOT_SECTION\n1\n-1",
            "'TYPE: CVRP', 'CAPACITY', 'DEMAND_SECTION', 'DEPOT_SECTION'",
        ),
        (TSP + "EOF\n4 1 1", "'the text after EOF'"),
        (SOI + "# CAPACITY 1: 2\n1: 1", "'CAPACITY 1'"),
        ("DL N=2 SIGNED\nDATA:\n0 2.5\n2.5 0", "'signed'"),
        ({"left": LEFT, "right": RIGHT, **dict.fromkeys("abcde", 1), "couples": []}, "'couples'"),
        ({"rankings": {"left": LEFT, "right": RIGHT, "couples": [["ann", "bo"]]}}, "'couples'"),
        (
            {"left": LEFT, "right": RECORDS | {"y": RECORDS["y"] | {"lower_quota": 1}}},
            "'lower_quota'",
        ),
    ],
)
def test_what_is_left_out_is_named(read, content, left_out):
    assert re.search(f"ignored [^;]*{left_out}", read(content).description)


def test_remarks_are_not_called_left_out(read):
    text = "NAME: a\nCOMMENT: b\nCOMMENT: c\nTYPE: TSP\n" + TSP + "DISPLAY_DATA_SECTION\n1 0 0\nEOF"
    assert "ignored" not in read(text).description


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ann:\n- Maps\n- Bees\nbo:\n- Bees\n", "this is YAML"),
        ("# who wants what\nann: [Maps, Bees]\nbo: [Bees, Maps]\n", "this is YAML"),
        ("students:\n  ann: [Maps, Bees]\n", "this is YAML"),
        ("- name: ann\n  choices: [Maps]\n", "this is YAML"),
        ('[rankings]\nann = ["Maps"]\n', "this is TOML"),
        ("<html><table><tr><td>ann", "this is HTML"),
        ("3,3\n1,Pair 1\n2,Pair 2\n3,Pair 3\n0,1,1\n1,2,1\n2,0,1\n", "'wmd' holds no rankings"),
        ("2 2 1\n1 1 2\n2 2\n1 1 1\n2 1 1\n1 2 1 2", "lecturer's capacity"),
        ("3 2\n1 1 2\n2 1\n3 2\n1 2 1 2", "counts 3 and 2 agents .* but 4 lines"),
        ("2 1\n1: 1\n2: 1\n1: 1: 2: 1 2", "lower quota"),
        ("3 2\n1 1 2\n2 1\n3 2\n1 2 3\n2 1 3", "a capacity or a first choice"),
        (TSP + "EDGE_DATA_SECTION\n1 2\n-1", "which edges exist"),
        (TSP + "NODE_COORD_SECTION\n1 0 0\n2 0 1\n3 1 0", "NODE_COORD_SECTION appears twice"),
        (SOI + "# ALTERNATIVE NAME 1: a\n# ALTERNATIVE NAME 1: b\n1: 1", "a second name"),
        ({"left": LEFT, "right": RIGHT, "capacities": 2.5}, "whole number"),
        ({"left": LEFT, "right": RECORDS, "capacities": 5}, "in two places"),
        ({"left": LEFT, "right": RIGHT, "right_rankings": RIGHT}, "given twice"),
        ({"left": {"ann": {"capacity": 2, "prefs": ["x"]}}, "right": ["x"]}, "--quota"),
        ({"left": LEFT, "right": RECORDS | {"y": {"capacity": 1}}}, "'y' has no preferences"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("name", "message"), [("a.yml", "YAML"), ("a.tog", "holds no rankings")])
def test_a_suffix_names_what_the_content_does_not(read, name, message):
    with pytest.raises(InputError, match=message):
        read("2\n1,a\n2,b\n3,3,1\n3,1,2" if name == "a.tog" else "a: b\nb: a", name=name)


def test_one_pool_needs_the_same_labels_on_both_axes(read):
    with pytest.raises(InputError, match="same labels"):
        read("DL N=2\nROW LABELS: a b\nCOLUMN LABELS: b a\nDATA:\n0 2.5\n2.5 0", "matching")
