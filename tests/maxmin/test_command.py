import json
from fractions import Fraction

import networkx as nx
import pytest

from mechaudit import InputError, run_maxmin
from mechaudit.maxmin.families import named_graph
from mechaudit.maxmin.seller import ORDERS
from tests.maxmin import brute


@pytest.mark.parametrize("order", ORDERS)
def test_each_order_gives_a_game_that_replays(cli, order):
    ran = cli("maxmin", "cycle:2" if order == "perfect" else "fano", "--order", order, "--json")
    document = ran.json
    graph = named_graph(document["graph"])
    pi = [graph.items.index(name) for name in document["pi"]]
    sigma = [graph.buyers.index(name) for name in document["sigma"]]
    assert (ran.code, document["adversary"], document["n"]) == (0, "exact", graph.n)
    assert document["matched"] == brute.sales(graph, pi, sigma) == brute.worst(graph, pi)


def test_the_default_order_shows_all_four_guarantees(cli):
    document = cli("maxmin", "cycle:3", "--json").json
    assert [row["bound"] for row in document["candidates"]] == ["3/2", "1", "2", "14/9"]
    assert (document["order"], document["lemma"], document["ratio"]) == ("guaranteed", "2.7", "2/3")


def test_the_story_and_the_prices(cli):
    out = cli("maxmin", "cycle:3", "--prices").out
    assert out.startswith("2 of 3 matched (2/3 = 0.667). Exact")
    assert "v1    3/4    -" in out


def test_a_heuristic_result_says_so(cli):
    arguments = ("maxmin", "fano", "--adversary", "heuristic")
    assert "Heuristic: the worst case is from 4 to 5" in cli(*arguments).out
    document = cli(*arguments, "--json").json
    assert (document["adversary"], document["exact"]) == ("heuristic", False)


@pytest.mark.parametrize(
    "arguments",
    [
        ("plane:3", "--order", "best"),
        ("random:60,6", "--adversary", "exact"),
        ("fano", "--order", "hamiltonian"),
    ],
)
def test_a_search_that_runs_out_of_time_exits_3(cli, arguments):
    assert cli("maxmin", *arguments, "--timeout", "1e-9").code == 3


def test_a_saved_result_serves_as_an_order(cli, tmp_path):
    saved = tmp_path / "out" / "game.json"
    cli("maxmin", "fano", "--order", "random", "--save", saved)
    again = cli("maxmin", "fano", "--order", saved, "--json").json
    assert again["pi"] == json.loads(saved.read_text())["pi"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cyle:3"], "did you mean 'cycle'"),
        (["cycle"], "write this family as cycle:N"),
        (["cycle:1"], "at least 2"),
        (["plane:6"], "prime power"),
        (["random:3,4"], "from 1 to 3"),
        (["random-trap:5"], "even"),
        (["iterative:999999"], "more than 2,000,000 edges"),
        (["missing.csv"], "there is no file missing.csv"),
        (["fano", "--order", "bset"], "did you mean 'best'"),
        (["fano", "--order", "perfect"], "no perfect order"),
        (["iterative:2", "--order", "hamiltonian"], "no Hamiltonian cycle"),
        (["plane:5", "--order", "best"], "up to 24 items"),
        (["fano", "--adversary", "exakt"], "did you mean 'exact'"),
        (["fano", "--timeout", "0"], "positive"),
    ],
)
def test_bad_usage_gets_one_line(cli, arguments, message):
    ran = cli("maxmin", *arguments)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_a_networkx_graph_keeps_its_own_nodes():
    result = run_maxmin(nx.cycle_graph(6), order="best")
    assert result.ratio == Fraction(2, 3)
    assert (sorted(result.sigma), sorted(result.pi)) == ([0, 2, 4], [1, 3, 5])
    assert result.notes == ["the sides are not marked, so 0 was taken to be a buyer"]
    assert sorted(run_maxmin(nx.cycle_graph(6), buyers=[1, 3, 5]).pi) == [0, 2, 4]


def test_arcs_lead_from_buyers_to_items():
    graph = nx.DiGraph()
    graph.add_node("tea")
    graph.add_edge("ann", "tea")
    result = run_maxmin(graph)
    assert (result.matching, result.notes) == ({"ann": "tea"}, [])


def test_without_a_perfect_matching_the_maximum_is_the_measure():
    result = run_maxmin(nx.complete_bipartite_graph(2, 5))
    assert (result.matched, result.n, len(result.unsold)) == (2, 2, 3)
    assert "measured against the maximum of 2" in str(result)


def marked(sides):
    graph = nx.path_graph(len(sides))
    nx.set_node_attributes(graph, dict(enumerate(sides)), "bipartite")
    return graph


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.cycle_graph(5), {}, "not bipartite"),
        (nx.Graph([(0, 0)]), {}, "not bipartite"),
        (marked([0, 1, 1]), {}, "not bipartite between its stated sides"),
        (marked([0, 2]), {}, "bipartite=2"),
        (nx.empty_graph(3), {}, "no edges"),
        (nx.path_graph(2), {"buyers": [7]}, "7 is not a node"),
        ({"ann": "tea"}, {}, "needs a list of items"),
        (7, {}, "not int"),
        ("cycle:3", {"order": ["v1", "v2"]}, "leaves out the item 'v3'"),
        ("cycle:3", {"order": ["v1", "v1", "v2"]}, "'v1' more than once"),
        ("cycle:3", {"order": ["v1", "v2", "u3"]}, "unknown item 'u3'"),
    ],
)
def test_bad_python_input(graph, options, message):
    with pytest.raises(InputError, match=message):
        run_maxmin(graph, **options)
