"""Reading the graph of the max-min game, and an order on its items."""

import io
import json
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

from mechaudit.inputs.text import decode, read_bytes, read_text
from mechaudit.maxmin.edge_lists import EdgeList, clean_label, parse_edges, split_rows
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.sides import from_networkx
from mechaudit.model.errors import InputError, unknown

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
        edges = parse_edges(text, header)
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
    lines = [line.strip() for line in clean_label(text).split("\n")]
    names: list[str] = []
    for row in split_rows(text)[0]:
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
