import gzip

import networkx as nx
import pytest

from mechaudit import InputError, run_maxmin
from mechaudit.maxmin.graph_files import read_graph

EDGES = {("ann", "tea"), ("ann", "café"), ("bo", "café")}
PLAIN = "ann,tea\nann,café\nbo,café\n"


def edges_of(graph):
    return {(graph.buyers[b], graph.items[x]) for b, row in enumerate(graph.wants) for x in row}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "graph.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        graph, notes = read_graph(path, **options)
        return edges_of(graph), " ".join(notes)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.replace(",", mark) for mark in (",", ", ", ";", "\t", " ", "  \t ", " | ")),
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.replace("\n", ",,\r\n") + ",,\r\n",
        PLAIN.replace("é", "e\u0301", 1),
        PLAIN.replace("\n", ",1\n"),
        PLAIN.replace(",", " ").replace("\n", " {'a': 1, 'b': 2}\n"),
        PLAIN + PLAIN,
        "# wishes, so far\n\n% more\n" + PLAIN.replace("\n", "  # sure\n"),
        "Buyer ID,Item ID\n" + PLAIN,
        "Our wishes\nsource,target\n" + PLAIN,
        "sep=;\nitem;buyer\ntea;ann\ncafé;ann\ncafé;bo",
        ",buyer,item,day\n0,ann,tea,mon\n1,ann,café,tue\n2,bo,café,\n",
    ],
)
def test_edge_lists_as_people_save_them(read, content):
    assert read(content)[0] == EDGES


def test_labels_may_hold_spaces_and_quoted_separators(read):
    assert read('"Lee, Ann",red wine\nBo B,#2\n')[0] == {("Lee, Ann", "red wine"), ("Bo B", "#2")}
    assert read('"Lee, Ann" "red wine"\n')[0] == {("Lee, Ann", "red wine")}


def test_headers_are_told_from_edges(read):
    assert read("u v\nu w\n")[0] == {("u", "v"), ("u", "w")}
    assert read("Kunde,Ware\n1,7\n2,8\n")[0] == {("1", "7"), ("2", "8")}
    assert read("Kunde,Ware\n" + PLAIN, header=True) == (EDGES, "")
    assert ("u", "v") in read("u,v\n" + PLAIN, header=False)[0]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Kunde,Ware\n" + PLAIN, "pass --header"),
        ("u,v\n" + PLAIN, "pass --no-header"),
        ("#1,tea\n" + PLAIN, "line 1 was read as a comment"),
        (PLAIN + "bo,Tea\n", "'tea' and 'Tea'"),
        (PLAIN.encode("cp1252"), "cp1252"),
        ("1 1\n1 2\n2 2\n", "buyer 1 and item 1 were read as different"),
    ],
)
def test_a_guess_is_reported(read, content, note):
    assert note in read(content)[1]


def test_labels_in_both_columns(read):
    assert read("buyer,item\n1,2\n2,1\n")[0] == {("1", "2"), ("2", "1")}
    assert read("a b\nb c\n", labels="separate")[0] == {("a", "b"), ("b", "c")}
    assert read("a b\nb c\n", labels="shared")[0] == {("a", "b"), ("c", "b")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a b\nb c\nc a\n", "not bipartite.*--labels separate"),
        ("a b\nb c\n", "'b' is in both columns"),
        (PLAIN + "cy\n", "line 4 .* needs a buyer and an item"),
        (PLAIN + ",jam\n", "line 4 .* needs a buyer and an item"),
        ("ann tea jam\n", "line 1 .* more than a buyer and an item"),
        ("buyer,item,weight\nann,tea,0\n", "line 2 .* no weights"),
        ("buyer,item\nann,tea\nbuyer,item\n", "line 3 .* repeats the header"),
        ("<?xml version='1.0'?><graphml", "not valid GraphML"),
        ('{"ann": ["tea"]}', "looks like JSON"),
        (b"PK\x03\x04", "save the edges as CSV"),
    ],
)
def test_bad_files_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"graph.txt: .*{message}"):
        read(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_graphml_takes_its_sides_from_the_nodes(tmp_path, encoding):
    graph = nx.Graph()
    graph.add_nodes_from(["tea", "café"], bipartite=1)
    graph.add_nodes_from(["ann", "bo"], bipartite=0)
    graph.add_edges_from(EDGES)
    nx.write_graphml(graph, tmp_path / "g.graphml", encoding=encoding)
    read, notes = read_graph(tmp_path / "g.graphml")
    assert (edges_of(read), notes) == (EDGES, [])


def test_graphml_in_the_style_of_igraph(tmp_path):
    graph = nx.Graph([("n0", "n1")])
    graph.add_node("n0", name="tea", type=True)
    graph.add_node("n1", name="ann", type=False)
    nx.write_graphml(graph, tmp_path / "g.xml")
    assert edges_of(read_graph(tmp_path / "g.xml")[0]) == {("ann", "tea")}


@pytest.mark.parametrize(
    "content", ["v2\nv3\nv1\n", "v2 v3 v1", "item\nv2\nv3\nv1", "v2, v3, v1", '["v2","v3","v1"]']
)
def test_order_files(tmp_path, content):
    (tmp_path / "pi").write_text(content, encoding="utf-16")
    assert run_maxmin("cycle:3", tmp_path / "pi").pi == ["v2", "v3", "v1"]


def test_an_order_file_may_hold_names_with_spaces(tmp_path):
    (tmp_path / "pi").write_text("red wine\ntea, green\n")
    wishes = {"ann": ["tea, green", "red wine"]}
    assert run_maxmin(wishes, tmp_path / "pi").matching == {"ann": "red wine"}
