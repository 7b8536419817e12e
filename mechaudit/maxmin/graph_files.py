"""Reading the graph of the max-min game, and an order on its items.

A graph comes as an edge list, as GraphML or from networkx. Each reader returns notes beside the
graph, one for each doubtful guess, and refuses input that has two likely readings. The lines
`a b` and `b c` are such input: b may be one vertex, or a buyer and an item of the same name.

Edge lists are not split by `inputs`' reader of tables, since they follow other conventions. One
line is one edge, even after a stray quotation mark. A quoted label may start with #, where a table
would drop that row as a comment. And spaces separate the labels unless half of the lines have
another delimiter, so a comma may be part of a name.
"""

import csv
import io
import json
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from mechaudit.inputs.files import decode, read_bytes, read_text
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.model.errors import InputError, unknown

# --------------------------------------------------------------------------------------------------
# Edge lists as people save them: a buyer and an item on each line


_DELIMITERS = ("\t", ";", ",", "|")
_COMMENT = re.compile(r"(#|%|//)|sep=.$")
# A remark after the data, or the attributes that networkx writes there.
_TAIL = re.compile(r"""\s+#(\s.*)?$|[\s,;|]\{(['"].*)?\}$""")
_BUYERS = {"buyer", "agent", "customer", "bidder", "user", "client", "person"}
_ITEMS = {"item", "good", "product", "object", "house"}
_FIRSTS = _BUYERS | {"source", "src", "from", "left", "u"}
_SECONDS = _ITEMS | {"target", "dst", "to", "right", "v"}


class _Line(NamedTuple):
    """The cells of one line, and its number in the file."""

    line: int
    cells: list[str]


class EdgeList(NamedTuple):
    """Pairs of labels. `sided` says whether a header called the columns buyers and items."""

    pairs: list[tuple[str, str]]
    sided: bool
    notes: list[str]


def _parse_edges(text: str, header: bool | None = None) -> EdgeList:
    r"""The edges in `text`. `header` says if the first line names the columns; None finds out.

    >>> _parse_edges("item;buyer\n# the wishes\ntea;ann\n").pairs
    [('ann', 'tea')]
    """
    rows, notes = _split_rows(text)
    if (
        header is not False
        and len(rows) > 1
        and len(rows[0].cells) == 1
        and _named_columns(rows[1].cells)
    ):
        rows = rows[1:]  # A title above the header.
    if not rows:
        return EdgeList([], False, notes)
    guessed = header is None
    if guessed:
        header = _is_header(rows)
        if not header and len(rows) > 2 and _stands_alone(rows):
            notes.append(
                f"line {rows[0].line} ({', '.join(rows[0].cells)}) was read as an edge; "
                "if it names the columns, pass --header"
            )
    if not header:
        return EdgeList([_pair(row, (0, 1), []) for row in rows], False, notes)
    names = rows[0].cells
    columns = _named_columns(names) or (0, 1)
    if unused := [name for place, name in enumerate(names) if name and place not in columns]:
        notes.append(f"these columns were not used: {', '.join(unused)}")
    words = set(map(_word, names))
    sided = bool(words & _BUYERS and words & _ITEMS)
    if guessed and not sided:
        notes.append(f"line {rows[0].line} was read as a header; if not, pass --no-header")
    return EdgeList([_pair(row, columns, names) for row in rows[1:]], sided, notes)


def _split_rows(text: str) -> tuple[list[_Line], list[str]]:
    """The lines that hold data, cut at the file's delimiter, and notes on doubtful comments."""
    lines = []
    notes: list[str] = []
    for number, line in enumerate(_clean_label(text).split("\n"), start=1):
        line = line.strip(" ")
        if re.match(r"#\w+[,;\t]", line) and not notes:
            notes.append(f"line {number} was read as a comment; quote a label that starts with #")
        if line.strip(" \t,;|") and not _COMMENT.match(line.lstrip()):
            lines.append((number, line if line.endswith('"') else _TAIL.sub("", line)))
    sample = [line for _, line in lines[:200]]
    splits = {mark: sum(len(_cells(line, mark)) > 1 for line in sample) for mark in _DELIMITERS}
    mark = max(splits, key=splits.__getitem__)
    mark = mark if 2 * splits[mark] >= len(sample) else " "
    rows = [_Line(number, _cells(line, mark)) for number, line in lines]
    return [row for row in rows if row.cells], notes


def _clean_label(text: str) -> str:
    """`text` with one spelling for each accent, plain spaces, and nothing invisible."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")


def _cells(line: str, mark: str) -> list[str]:
    line = line.replace("\t", " ").strip() if mark == " " else line
    try:
        cells = [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        ]
    except csv.Error as error:
        raise InputError(f"cannot read the line that starts {line[:30]!r}: {error}") from None
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _word(name: str) -> str:
    return re.sub(r"[\s_-]*(id|name)s?$|s$", "", name.casefold())


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    """The columns of buyers and of items, if the cells name them."""
    words = list(map(_word, cells))
    firsts = [place for place, word in enumerate(words) if word in _FIRSTS]
    seconds = [place for place, word in enumerate(words) if word in _SECONDS]
    return (firsts[0], seconds[0]) if firsts and seconds else None


def _stands_alone(rows: list[_Line]) -> bool:
    """Whether the first row shares no label with the others, and is unlike them in its digits."""
    first = set(rows[0].cells)
    numbered = any(char.isdigit() for cell in first for char in cell)
    return not numbered and all(first.isdisjoint(row.cells) for row in rows[1:])


def _is_header(rows: list[_Line]) -> bool:
    first, rest = rows[0].cells, rows[1:]
    if columns := _named_columns(first):
        # `u v` is an edge in a graph that goes on to mention u or v.
        labels = {first[place] for place in columns}
        return all(row.cells == first or labels.isdisjoint(row.cells) for row in rest)
    if len(first) < 2 or not rest or any(cell.isdigit() for cell in first):
        return False
    return all(cell.isdigit() for row in rest for cell in row.cells[:2])


def _pair(row: _Line, columns: tuple[int, int], names: list[str]) -> tuple[str, str]:
    cells = row.cells
    shown = f"line {row.line} ({' | '.join(cells)[:60]})"
    if cells == names:
        raise InputError(f"{shown} repeats the header; remove it")
    if len(cells) <= max(columns) or not all(cells[place] for place in columns):
        raise InputError(f"{shown} needs a buyer and an item, separated as on the other lines")
    unnamed = cells[max(len(names), 2) :]
    weights = [
        cell for name, cell in zip(names, cells, strict=False) if _word(name) in ("weight", "value")
    ]
    if len(unnamed) > 1 or any(not re.fullmatch(r"1([.,]0*)?", each) for each in unnamed + weights):
        raise InputError(
            f"{shown} has more than a buyer and an item; the game has no weights, so give one "
            "wanted pair on each line, and quote labels that hold the separator"
        )
    return cells[columns[0]], cells[columns[1]]


# --------------------------------------------------------------------------------------------------
# Telling buyers from items in a networkx graph


# networkx marks sides with `bipartite`, and igraph with `type`.
_ATTRIBUTES = ("bipartite", "side", "type")
_IS_ITEM = dict.fromkeys(("0", "0.0", "false", "buyer", "buyers", "left"), False)
_IS_ITEM |= dict.fromkeys(("1", "1.0", "true", "item", "items", "right"), True)


def from_networkx(source: Any, buyers: Iterable[Hashable] | None = None) -> tuple[Graph, list[str]]:
    """The game on a networkx graph, and notes on anything that had to be assumed.

    Sides come from `buyers`, or else from a node attribute. In a connected part with neither, the
    first node is a buyer; in a directed graph, the first node with an outgoing edge.
    """
    around = {node: list(others) for node, others in source.to_undirected(as_view=True).adj.items()}
    marks = _marks(source) if buyers is None else _listed(around, buyers)
    is_item: dict[Hashable, bool] = {}
    tails = [node for node in source if source.adj[node]]
    assumed = []
    for start in [*marks, *tails, *source]:
        if start not in is_item:
            is_item |= _two_colours(around, start, marks.get(start, False))
            assumed += [start] if start not in marks and around[start] else []
    for node, mark in marks.items():
        if is_item[node] != mark:
            raise InputError(
                f"the graph is not bipartite between its stated sides: {node!r} is given as "
                f"{'an item' if mark else 'a buyer'}, but its edges put it on the other side"
            )
    left = [node for node in source if not is_item[node]]
    right = [node for node in source if is_item[node]]
    graph = Graph.from_edges(((node, item) for node in left for item in around[node]), left, right)
    if not assumed or (source.is_directed() and not any(map(is_item.get, tails))):
        return graph, []
    return graph, [f"the sides are not marked, so {assumed[0]!r} was taken to be a buyer"]


def _marks(source: Any) -> dict[Hashable, bool]:
    for attribute in _ATTRIBUTES:
        given = {node: value for node, value in source.nodes(data=attribute) if value is not None}
        strange = [node for node, value in given.items() if str(value).lower() not in _IS_ITEM]
        if given and not strange:
            return {node: _IS_ITEM[str(value).lower()] for node, value in given.items()}
        if strange and attribute == "bipartite":
            raise InputError(
                f"node {strange[0]!r} has bipartite={given[strange[0]]!r}; "
                "use 0 for buyers and 1 for items"
            )
    return {}


def _listed(
    around: dict[Hashable, list[Hashable]], buyers: Iterable[Hashable]
) -> dict[Hashable, bool]:
    chosen = dict.fromkeys(buyers)
    for node in chosen:
        if node not in around:
            raise InputError(f"the buyer {node!r} is not a node of the graph")
    return {node: node not in chosen for node in around}


def _two_colours(
    around: dict[Hashable, list[Hashable]], start: Hashable, colour: bool
) -> dict[Hashable, bool]:
    colours, queue = {start: colour}, [start]
    for node in queue:
        for other in around[node]:
            if other not in colours:
                colours[other] = not colours[node]
                queue.append(other)
            elif colours[other] == colours[node]:
                raise InputError(
                    f"the graph is not bipartite: the edge from {node!r} to {other!r} "
                    "closes a cycle of odd length"
                )
    return colours


# --------------------------------------------------------------------------------------------------
# Files of graphs and of orders


LABELS = ("separate", "shared")
# A declaration that can be read as ASCII is wrong if it says UTF-16, as some Windows tools do.
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")


def read_graph(
    path: str | os.PathLike[str],
    *,
    labels: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> tuple[Graph, list[str]]:
    """The graph in an edge list or a GraphML file, and notes on what had to be assumed."""
    if labels not in (None, *LABELS):
        raise unknown("value of --labels", labels, LABELS)
    data = read_bytes(path)
    try:
        if data.startswith(b"PK\x03\x04"):
            raise InputError("this is a workbook or an archive; save the edges as CSV")
        declared = _DECLARED.match(data)
        text, guessed = decode(data, encoding or (declared[1].decode() if declared else None))
        if ".graphml" in Path(path).name.lower() or text.lstrip().startswith(("<?xml", "<graphml")):
            return from_networkx(_graphml(text))
        if text.lstrip().startswith(("{", "[")):
            raise InputError("this looks like JSON; give an edge list or GraphML")
        edges = _parse_edges(text, header)
        graph, notes = _from_columns(edges, labels)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if guessed:
        notes.append(f"the file was read as {guessed}; if names look wrong, pass --encoding")
    return graph, edges.notes + notes + _lookalikes(graph.buyers) + _lookalikes(graph.items)


def _lookalikes(labels: Iterable[Hashable]) -> list[str]:
    """A note on the first two labels that may be one name, typed in two ways."""
    seen: dict[str, Hashable] = {}
    for label in labels:
        plain = unicodedata.normalize("NFKC", str(label)).casefold().rstrip(".")
        twin = seen.setdefault(" ".join(plain.split()), label)
        if twin != label:
            return [f"{twin!r} and {label!r} were read as different names"]
    return []


def _graphml(text: str) -> Any:
    """The graph, with the names that igraph, Gephi and yEd keep beside their own ids."""
    import networkx as nx

    try:
        with warnings.catch_warnings(action="ignore"):
            source = nx.read_graphml(io.StringIO(re.sub(r"^\s*<\?xml[^>]*>", "", text)))
    except (nx.NetworkXError, SyntaxError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"this is not valid GraphML: {error}") from None
    for attribute, value in source.graph.get("node_default", {}).items():
        for _, attributes in source.nodes(data=True):
            attributes.setdefault(attribute, value)
    if all(node.removeprefix("n").isdigit() for node in source):
        for attribute in ("name", "label"):
            names = {node: str(name) for node, name in source.nodes(data=attribute) if name}
            if len(set(names.values())) == len(source):
                return nx.relabel_nodes(source, names)
    return source


def _from_columns(edges: EdgeList, labels: str | None) -> tuple[Graph, list[str]]:
    """A label in both columns is two things if a header or a line such as `1 1` shows it."""
    graph = Graph.from_edges(edges.pairs)
    items = set(graph.items)
    both = [label for label in graph.buyers if label in items]
    if not both or labels == "separate":
        return graph, []
    if labels is None and (edges.sided or any(buyer == item for buyer, item in edges.pairs)):
        return graph, [f"buyer {both[0]} and item {both[0]} were read as different things"]
    import networkx as nx

    fix = f"if buyer {both[0]} and item {both[0]} are different things, pass --labels separate"
    try:
        shared = from_networkx(nx.Graph(edges.pairs))
    except InputError as error:
        raise InputError(f"{error}; {fix}") from None
    if labels is None:
        raise InputError(
            f"{both[0]!r} is in both columns; {fix}, or if they are one vertex, --labels shared"
        )
    return shared


def read_order(path: str | os.PathLike[str], graph: Graph, encoding: str | None = None) -> Order:
    """The order in a file of item names, a JSON list of them, or a saved result."""
    text = read_text(path, encoding)
    try:
        return order_of(_names(text, {str(item) for item in graph.items}), graph)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _names(text: str, known: set[str]) -> list[Any]:
    if text.lstrip().startswith(("[", "{")):
        try:
            value = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this starts like JSON but is not: {error}") from None
        listed = value.get("pi") if isinstance(value, dict) else value
        if not isinstance(listed, list):
            raise InputError('a JSON order is a list of items, or a result with "pi"')
        return list(map(str, listed))
    lines = [line.strip() for line in _clean_label(text).split("\n")]
    names: list[str] = []
    for row in _split_rows(text)[0]:
        whole = lines[row.line - 1]
        names += [whole] if whole in known else filter(None, row.cells)
    titled = (
        names and names[0] not in known and names[0].lower() in ("item", "items", "pi", "order")
    )
    return names[1:] if titled else names


def order_of(listed: Iterable[Hashable], graph: Graph) -> Order:
    """Labels as an order. Every item must be there once, as itself or as it prints."""
    by_name = {str(label): item for item, label in enumerate(graph.items)}
    by_label = {label: item for item, label in enumerate(graph.items)}
    pi = []
    for label in listed:
        item = by_label.get(label) if isinstance(label, Hashable) else None
        item = by_name.get(str(label)) if item is None else item
        if item is None:
            raise unknown("item", label, by_name)
        pi.append(item)
    counts = Counter(pi)
    for item, label in enumerate(graph.items):
        if counts[item] > 1:
            raise InputError(f"the order lists the item {label!r} more than once")
    if missing := [label for item, label in enumerate(graph.items) if not counts[item]]:
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(f"the order leaves out the item {missing[0]!r}{more}; list every item")
    return tuple(pi)
