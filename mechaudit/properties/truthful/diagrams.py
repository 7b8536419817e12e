"""Views as text, so that a part can hand them to the questions above it, wherever those run.

A product has one line for each set of liars: their numbers, a space, and in JSON the labels and
the nodes, children before their parents. A leaf lists agents with their bundles. Any other node is
the place of its label, followed by those of its children.
"""

import json
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from mechaudit.audit.part import Outline
from mechaudit.explore.orders import Label
from mechaudit.model.lottery import Bundle
from mechaudit.properties.truthful.views import View, Viewer


def line_of(viewer: Viewer, root: View) -> bytes:
    """One line of a product."""
    labels: dict[Label, int] = {}
    places: dict[View, int] = {}
    nodes: list[object] = []

    def add(view: View) -> int:
        if view.label is None:
            nodes.append([[(x, _written(bundle)) for x, bundle in viewer.bundles(view).items()]])
        else:
            children = [places[x] if x in places else add(x) for x in view.children]
            nodes.append([labels.setdefault(view.label, len(labels)), *children])
        place = places[view] = len(places)
        return place

    add(root)
    line = _head(viewer) + json.dumps([list(labels), nodes], separators=(",", ":")).encode()
    viewer.by_line[line] = root
    return line


def views_of(viewer: Viewer, outlines: Sequence[Outline], products: Sequence[bytes]) -> list[View]:
    """The view of each outline, whose uncut subtrees have these products, in order."""
    rest = iter(products)
    return [_assembled(viewer, outline, rest) for outline in outlines]


def _assembled(viewer: Viewer, outline: Outline, products: Iterator[bytes]) -> View:
    if outline is not None:
        label, below = outline
        return viewer.inner(label, tuple([_assembled(viewer, each, products) for each in below]))
    head = _head(viewer)
    line = next(each for each in next(products).split(b"\n") if each.startswith(head))
    if line not in viewer.by_line:
        viewer.by_line[line] = _read(viewer, *json.loads(line[len(head) :]))
    return viewer.by_line[line]


def _read(viewer: Viewer, stored: list[list[Any]], nodes: list[list[Any]]) -> View:
    labels = [(who, what, tuple(answers)) for who, what, answers in stored]
    views: list[View] = []
    for first, *children in nodes:
        if children:
            views.append(viewer.inner(labels[first], tuple([views[x] for x in children])))
        else:
            views.append(viewer.leaf({agent: _bundle(each) for agent, each in first}))
    return views[-1]


def _head(viewer: Viewer) -> bytes:
    return f"{','.join(map(str, viewer.liars))} ".encode()


def _written(bundle: Bundle) -> object:
    return hex(bundle) if isinstance(bundle, int) else [(x, str(p)) for x, p in bundle]


def _bundle(written: Any) -> Bundle:
    if isinstance(written, str):
        return int(written, 16)
    return tuple((option, Fraction(p)) for option, p in written)
