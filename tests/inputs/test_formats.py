"""JSON, PrefLib, TSPLIB and UCINET DL."""

import json
from fractions import Fraction

import pytest

import mechaudit
from mechaudit import read_instance, write_instance
from mechaudit.inputs import python_data

THREE = ((1, 2), (2, 0), (1, 0))
BY_NAME = {"a": ["b", "c"], "b": ["c", "a"], "c": ["b", "a"]}
MATRIX = [[0, 2, 1], [2, 0, 3], [1, 3, 0]]
LEFT, RIGHT = {"a": ["y", "x"], "b": ["x", "y"]}, {"x": ["a", "b"], "y": ["a", "b"]}


@pytest.mark.parametrize(
    "document",
    [
        BY_NAME,
        {"format": 1, "rankings": BY_NAME, "comment": "spring"},
        {"Preferences": BY_NAME},
        {"agents": BY_NAME},
        {"agents": ["a", "b", "c"], "rankings": dict(reversed(BY_NAME.items()))},
        {"agents": ["a", "b", "c"], "profile": THREE},
        {"agents": ["a", "b", "c"], "rankings": list(BY_NAME.values())},
        {"agents": ["a", "b", "c"], "weights": MATRIX},
        {"rankings": BY_NAME, "weights": MATRIX},
        {"weights": {"a": {"b": "2/7", "c": "0.1"}, "b": {"c": 3}}},
    ],
)
def test_json_spellings(read, document):
    instance = read(json.dumps(document))
    assert (instance.names, instance.rankings) == (("a", "b", "c"), THREE)


@pytest.mark.parametrize(
    "document",
    [
        THREE,
        MATRIX,
        {"n": 3, "profile": THREE},
        {"0": [1, 2], "1": [2, 0], "2": [1, 0]},
        {"agents": ["1", "2", "3"], "rankings": THREE},
        {"agents": [1, 2, 3], "rankings": [[2, 3], [3, 1], [2, 1]]},
        {"agents": ["1", "2", "3"], "rankings": [[2, 3], [3, 1], [2, 1]]},
        {"left": ["right", "weights"], "right": ["weights", "left"], "weights": ["right", "left"]},
    ],
)
def test_json_with_numbers_or_keywords_as_names(read, document):
    assert read(json.dumps(document)).rankings == THREE


@pytest.mark.parametrize(
    "document",
    [
        {"left": LEFT, "right": RIGHT},
        {"students": LEFT, "schools": RIGHT},
        {"resident_prefs": LEFT, "hospital_prefs": RIGHT},
        [LEFT, RIGHT],
        {"left": [[1, 0], [0, 1]], "right": [[0, 1], [0, 1]]},
        {"left": [[3, 2], [2, 3]], "right": [[0, 1], [0, 1]]},
        {"left": ["a", "b"], "right": ["x", "y"], "rankings": LEFT | RIGHT},
        {"left": ["a", "b"], "right": ["x", "y"], "weights": [[3, 4], [2, 1]]},
        {"left": LEFT, "right": RIGHT, "weights": {"b": {"y": 1, "x": 2}, "a": {"x": 3, "y": 4}}},
    ],
)
def test_json_with_two_sides(read, document):
    instance = read(json.dumps(document), "two-sided")
    assert (instance.left, instance.rankings) == (2, ((3, 2), (2, 3), (0, 1), (0, 1)))


def test_large_json_shares_its_names(monkeypatch, refusal):
    monkeypatch.setattr(python_data, "_LARGE_JSON", 0)
    document = {"r": [["ann", ["bo", 1]], ["ann", 1], ["ann"], [True, 1.5], []]}
    parsed = python_data.parse_json(json.dumps(document))
    assert repr(parsed) == repr(document)
    assert parsed["r"][1][0] is parsed["r"][2][0]
    assert "line 1, column 11" in refusal('{"a": [1, ?]}')


def test_json_decimals_are_exact(read):
    instance = read('{"weights": {"a": {"b": 0.1, "c": 0.10000000000000000001}}}')
    assert instance.weight(0, 2) - instance.weight(0, 1) == Fraction(1, 10**20)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"format": 2, "rankings": BY_NAME}, "upgrade mechaudit"),
        ({"rankings": BY_NAME, "wieghts": MATRIX}, "did you mean 'weights'"),
        ({"rankings": BY_NAME | {"a": ["c", "b"]}, "weights": MATRIX}, "a ranks c above b, but"),
        ({"rankings": BY_NAME | {"a": [["c", "b"]]}, "weights": MATRIX}, "level with"),
        ({"rankings": BY_NAME, "weights": MATRIX[:2]}, "2 rows for 3 agents"),
        ({"weights": [[0, 1], [1]]}, "must be 2 numbers, not 1"),
        ({"weights": [[0, True], [True, 0]]}, "not a number"),
        ({"rankings": [[1, 2], [0, 7], [0, 1]]}, "unknown name '7'"),
        ({"rankings": [[True, 2], [0, 2], [0, 1]]}, "unknown name 'True'"),
        ({"rankings": BY_NAME | {"a": "bc"}}, "must be a list"),
        ({"rankings": list(BY_NAME.values())}, 'add "agents"'),
        ({"agents": 10**12, "weights": []}, "more than the limit"),
        ({"format": 1, "mechanism": "rsd", "witness": None}, "has no witness"),
        ('{"a": ["b"], "a": ["c"]}', "'a' appears twice"),
        ('{"a": ["b"] "c"}', "line 1, column 13"),
        ('{"a": ["b"],}', "is not valid JSON"),
        ('{"weights": [[0, NaN], [NaN, 0]]}', "w(0, 1) is nan"),
        ("[" * 100 + "]" * 100, "nested more deeply"),
        pytest.param("[" * 100_000, "nested more deeply", id="deep"),
        pytest.param("[[" + "9" * 5000 + "]]", "too many digits", id="long"),
    ],
)
def test_json_refusals(refusal, document, words):
    assert words in refusal(document if isinstance(document, str) else json.dumps(document))


@pytest.mark.parametrize(
    ("data", "problem", "options"),
    [
        (BY_NAME | {"a": [["b", "c"]]}, "matching", {"tie_seed": 3}),
        ({"weights": [[0, "1/3", 0.1], ["1/3", 0, 0.1], [0.1, 0.1, 0]]}, "tour", {}),
        ({"2": ["0"], "0": ["1", "2"], "1": []}, "matching", {"incomplete": True}),
        ({"left": ["right"], "right": ["left"]}, "matching", {}),
        ((LEFT, RIGHT), "two-sided", {"capacities": [2, 0]}),
        (({"a": ["x"]}, {"x": []}), "two-sided", {}),
        ({"a": [["x", "y"]], "b": []}, "one-sided", {}),
        ({"weights": {"a": {"x": 1.5}, "b": {"y": 2}}}, "two-sided", {"incomplete": True}),
        ({"weights": [[1, 1], [2, 3]]}, "one-sided", {}),
    ],
)
def test_written_instances_read_back_equal(tmp_path, data, problem, options):
    instance = read_instance(data, problem, **options)
    write_instance(instance, tmp_path / "saved.json")
    assert read_instance(tmp_path / "saved.json", problem) == instance


@pytest.mark.parametrize(
    ("name", "problem", "options"),
    [
        ("greedy", "matching", {"n": 4}),
        ("greedy", "matching", {"n": 4, "params": {"k": 1}, "opponents": "honest"}),
        ("bipartite-greedy", "two-sided", {"n": 2, "m": 3, "params": {"k": 1}}),
    ],
)
def test_a_saved_witness_is_an_instance(tmp_path, name, problem, options):
    report = mechaudit.check(name, exhaustive=True, **options)
    report.save(tmp_path / "witness.json")
    witness, instance = (
        report.to_json()["witness"],
        read_instance(tmp_path / "witness.json", problem),
    )
    assert list(map(list, instance.rankings)) == witness["profile"]
    assert (instance.weights is not None) == ("opponents" in options)


def test_a_one_sided_instance_does_not_pass_for_two_sided():
    instance = read_instance({"a": ["x"], "b": []})
    for source in (instance, instance.to_json()):
        with pytest.raises(mechaudit.InputError, match="only the left side"):
            read_instance(source, "two-sided")


def preflib(kind, orders, voters=3):
    names = "".join(f"# ALTERNATIVE NAME {i}: {x}\n" for i, x in enumerate(["x", "y: z", "w"], 1))
    return (
        f"# DATA TYPE: {kind}\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: {voters}\n{names}{orders}"
    )


@pytest.mark.parametrize(
    "text",
    [preflib("soc", "2: 3,1,2\n1: 1, 2, 3\n"), "3\n1,x \n2,y: z\n3,w\n3,3,2\n2,3,1,2\n1,1,2,3\n"],
)
def test_preflib_multiplicities_under_both_headers(read, text):
    instance = read(text, "one-sided")
    assert instance.names == ("v1", "v2", "v3", "x", "y: z", "w")
    assert instance.rankings[:3] == ((5, 3, 4), (5, 3, 4), (3, 4, 5))
    assert not instance.incomplete


def test_preflib_ties_and_short_lists(read):
    instance = read(preflib("toi", "2: {1, 3},2\n1: 2,{}\n"), "one-sided")
    assert instance.tiers[:3] == ((0, 0, 1), (0, 0, 1), (0,))
    assert read(preflib("soi", "3: 1,2,3"), "one-sided").incomplete


@pytest.mark.parametrize(
    ("text", "problem", "words"),
    [
        (preflib("soc", "3: 1,2,3"), "two-sided", "--priority"),
        (preflib("soc", "3: 1,2,3"), "matching", "two sides"),
        (preflib("soc", "2: 1,2,3"), "one-sided", "declares 3 voters, but the lines hold 2"),
        (preflib("soc", "3: 1,2"), "one-sided", "line 7 ranks 2 of 3"),
        (preflib("soi", "3: 1,4"), "one-sided", "line 7: there is no alternative 4"),
        (preflib("soi", "3: 1,1"), "one-sided", "line 7: v1 ranks 'x' twice"),
        (preflib("toi", "3: {1,2"), "one-sided", "is not an order"),
        (preflib("soi", "3: 1 2"), "one-sided", "is not an order"),
        (preflib("wmd", "1,2,3"), "one-sided", "holds no rankings"),
        (preflib("soc", "99999999999: 1,2,3"), "one-sided", "more than the limit"),
        ("# NUMBER ALTERNATIVES: 99999999999\n1: 1", "one-sided", "more than the limit"),
    ],
)
def test_preflib_refusals(refusal, text, problem, words):
    assert words in refusal(text, problem)


def explicit(shape, numbers, n=4):
    head = f"DIMENSION : {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {shape}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{numbers}\nDISPLAY_DATA_SECTION\n1 0 0\nEOF\n"


SIX = ((0, 1, 2, 3), (1, 0, 4, 5), (2, 4, 0, 6), (3, 5, 6, 0))


@pytest.mark.parametrize(
    ("shape", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_tsplib_matrices(read, shape, numbers):
    assert read(explicit(shape, numbers)).weights == SIX


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "2 2", 3),
        ("EUC_2D", "1.0e1 1", 10),
        ("CEIL_2D", "10 1", 11),
        ("MAN_2D", "2.2 -2.2", 4),
        ("MAX_2D", "2 -7", 7),
        ("ATT", "30 40", 16),
        ("EUC_3D", "2 3 6", 7),
        ("GEO", "0 1.30", 167),  # A degree and a half on the equator, plus one, rounded down.
        ("GEO", "-0.30 0", 56),
    ],
)
def test_tsplib_distances(read, kind, point, distance):
    origin = " 0" * len(point.split())
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1{origin}\n2 {point}\n"
    assert read(text).weights == ((0, distance), (distance, 0))


TWO_WEEKS = "DL\nN=3 NM=2\nLABELS:\na,b\nc\nLEVEL LABELS:\nW0\nW1\nDATA:\n"
TWO_WEEKS += "0 2 1\n1 0 2\n1 2 0\n0 1 2\n2 0 1\n2 1 0\n"


@pytest.mark.parametrize("matrix", ["w1", "2", 2])
def test_ucinet_picks_a_matrix(read, matrix):
    instance = read(TWO_WEEKS, matrix=matrix)
    assert (instance.names, instance.rankings) == (("a", "b", "c"), THREE)
    assert "matrix 2 of 2 (W1)" in instance.description


@pytest.mark.parametrize(
    "text",
    [
        "dl n=3 format=fullmatrix data: 0 20 10 20 0 30 10 30 0",
        "dl n = 3, diagonal = absent\ndata:\n20 10\n20 30\n10 30",
        "dl n 3 format=lowerhalf diagonal absent\ndata:\n20\n10 30",
        "dl n=3 format=upperhalf\ndata:\n0 20 10\n0 30\n0",
        'dl n=3 labels embedded\ndata:\na "b b" c\na 0 20 10\n"b b" 20 0 30\nc 10 30 0',
        "dl n=3 format=edgelist1\nlabels:\na,b,c\ndata:\n1 2 20\n1 3 10\n2 3 30",
        "dl n=3 format=edgelist1\nlabels embedded:\ndata:\na b 20\na c 10\nb c 30",
    ],
)
def test_ucinet_formats(read, text):
    assert read(text).weights == ((0, 20, 10), (20, 0, 30), (10, 30, 0))


def test_ucinet_lists_and_two_modes(read):
    assert read("dl n=3 format=rankedlist1\ndata:\n1 2 3\n2 3 1\n3 2 1").rankings == THREE
    assert read("dl n=3 format=nodelist1\ndata:\n1 2 3").weights[1] == (1, 0, 0)
    text = "dl nr=1 nc=2\nrow labels:\na\ncolumn labels:\nx y\ndata:\n5 7"
    assert read(text, "one-sided").rankings[0] == (2, 1)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (explicit("UPPER_ROW", "1 2 3"), {}, "takes 6 numbers, but there are 3"),
        (explicit("UPPER_ROW", "1", 10**9), {}, "more than the limit"),
        (explicit("FULL_MATRIX", "0 1 2 0", 2), {}, "not symmetric"),
        ("DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0", {}, "1 nodes have"),
        ("DIMENSION: 2\nEDGE_WEIGHT_TYPE: XRAY1\n", {}, "unknown EDGE_WEIGHT_TYPE"),
        (TWO_WEEKS, {}, "pick one with --matrix, by a number from 1 to 2 or a label from W0 to W1"),
        (TWO_WEEKS, {"matrix": 3}, "there is no matrix 3"),
        (TWO_WEEKS[:-3], {"matrix": 1}, "calls for 18 values, but there are 17"),
        ("dl n=90000\ndata:\n0", {}, "more than the limit"),
        ("dl n=2 format=edgelist1\ndata:\n1 3 5", {}, "names '3', who is not among 2"),
    ],
)
def test_tsplib_and_ucinet_refusals(refusal, text, options, words):
    assert words in refusal(text, **options)
