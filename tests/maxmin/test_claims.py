from fractions import Fraction

import pytest

from mechaudit.claims import maxmin
from mechaudit.maxmin.adversary import worst_arrivals
from mechaudit.maxmin.families import named_graph, random_graphs
from mechaudit.maxmin.orders import hamiltonian_cycle

ROWS = {claim.id.removeprefix("maxmin/"): claim for claim in maxmin.CLAIMS}


@pytest.mark.nightly_cases("thm-2.1", "thm-6.2", "thm-9.1", "lemmas-2.5-2.8")
@pytest.mark.parametrize("name", [name for name, claim in ROWS.items() if not claim.thorough])
def test_each_default_row_is_confirmed(name):
    finding = ROWS[name].evidence()
    assert finding.holds is True
    assert (finding.basis == "sampled") == ("sampled" in finding.searched)


def test_a_wrong_value_is_refuted():
    assert maxmin.value("fano", Fraction(6, 7), maxmin.against_worst_arrivals).holds is False


def backwards(graph):
    return [pi[::-1] for pi in maxmin.lemma_orders(graph)]


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("lemmas-2.5-2.8", backwards),
        ("thm-2.1", lambda graph: backwards(graph)[2]),
        ("thm-1.1", lambda graph: None),
        ("prop-2.2", lambda graph: range(graph.n)),
        ("prop-8.1", lambda *_: {}),
        ("thm-6.1", lambda graph: None),
    ],
)
def test_a_broken_algorithm_fails_its_row(name, broken):
    finding = ROWS[name].evidence(rule=broken)
    assert finding.holds is False
    assert finding.witness["wants"]


@pytest.mark.nightly_cases("209")
@pytest.mark.parametrize("d", [2, 3, 6, 9, 209])
def test_the_graphs_on_which_index_order_fails_are_hamiltonian(d):
    graph = named_graph(f"tight:{d}")
    assert sorted(hamiltonian_cycle(graph)) == list(range(2 * d - 1))


def test_sure_sales_never_exceed_the_worst_case():
    for graph in random_graphs(40, range(4, 10)):
        for pi in maxmin.random_orders(graph, 2):
            worst = worst_arrivals(graph, pi, "exact").matched
            assert 1 <= maxmin._sure_sales(graph, pi) <= worst
