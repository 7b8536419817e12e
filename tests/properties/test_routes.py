import random
from itertools import pairwise, product

import networkx as nx
import pytest

from mechaudit.properties import efficiency


@pytest.mark.parametrize("many_arcs", [0, 1_000])
@pytest.mark.parametrize("seed", range(10))
def test_there_is_a_simple_path_just_where_there_is_one_both_ways(monkeypatch, many_arcs, seed):
    monkeypatch.setattr(efficiency, "MANY_ARCS", many_arcs)
    graph = nx.gnm_random_graph(14, 22, random.Random(seed), directed=True)
    found = efficiency.Routes(list(graph.edges))
    for a, b in product(found.part_of, repeat=2):
        both_ways = nx.has_path(graph, a, b) and nx.has_path(graph, b, a)
        assert (found.part_of[a] == found.part_of[b]) == both_ways
        if both_ways and a != b:
            path = found.path(a, b)
            assert (path[0], path[-1], len(path)) == (a, b, len(set(path)))
            assert all(graph.has_edge(*arc) for arc in pairwise(path))
