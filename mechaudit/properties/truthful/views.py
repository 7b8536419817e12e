"""A subtree as some liars see it: only their bundles count, and equal subtrees are one node.

A view is a decision diagram. It gives the right bundle for every input that reaches the subtree,
and says nothing of other inputs; so whoever walks it must carry what is known on the way there.
"""

from collections.abc import Sequence

from mechaudit.explore.draws import Draw
from mechaudit.model.exact import mask_of
from mechaudit.model.lottery import shares_of
from mechaudit.properties.truthful.packed_orders import Layout, Move
from mechaudit.properties.truthful.tree import Bundles, Node


class View:
    """A leaf, a question with one of `moves` for each child, or a `draw`.

    Attributes:
        reach: the watched bundles below, as `Bundles` numbers them.
        own: whether this is a question to a liar.
        others_matter: the elements whose order can still matter below on the lying side: those
            that others are asked about, and those in the liars' bundles.
        all_matter: the same on the truthful side, where the liars' questions count too.
        draws: a mask of the draw numbers below.
    """

    __slots__ = (
        "all_matter",
        "branches",
        "children",
        "draw",
        "draws",
        "height",
        "others_matter",
        "own",
        "reach",
    )

    def __init__(self, reach: int, matter: int, children: Sequence["View"] = ()) -> None:
        self.children = children
        self.branches: tuple[tuple[Move, View], ...] = ()
        self.draw: Draw | None = None
        self.own = False
        self.reach, self.others_matter, self.all_matter = reach, matter, matter
        self.height = self.draws = 0
        for child in children:
            self.reach |= child.reach
            self.others_matter |= child.others_matter
            self.all_matter |= child.all_matter
            self.draws |= child.draws
            if child.height >= self.height:
                self.height = child.height + 1


class Viewer:
    """Makes the views of `liars` who act together. A leaf has the bundles of the `watched`."""

    def __init__(
        self, liars: Sequence[int], watched: Sequence[int], layout: Layout, bundles: Bundles
    ) -> None:
        self._liars, self._watched, self._layout, self._bundles = liars, watched, layout, bundles
        self._table: dict[object, View] = {}

    def view(self, node: Node) -> View:
        if node.views is None:
            node.views = {}
        view = node.views.get(self)
        if view is None:
            view = node.views[self] = self._leaf(node) if node.bundles else self._inner(node)
        return view

    def _leaf(self, node: Node) -> View:
        reach = sum([self._bundles.bit(agent, node.bundles[agent]) for agent in self._watched])
        if reach not in self._table:
            matter = 0
            for liar in self._liars:
                options = [option for option, _ in shares_of(node.bundles[liar])]
                if (nobody := self._bundles.nobody[liar]) is not None:
                    options.append(nobody)
                matter |= self._layout.elements(liar, mask_of(options))
            self._table[reach] = View(reach, matter)
        return self._table[reach]

    def _inner(self, node: Node) -> View:
        split, children = node.split, tuple([self.view(child) for child in node.children])
        assert split is not None
        if children.count(children[0]) == len(children):
            return children[0]
        label = split if isinstance(split, Draw) else (split.agent, split.among, split.winners)
        view = self._table.get((label, children))
        if view is None:
            view = self._table[label, children] = View(0, 0, children)
            if isinstance(split, Draw):
                view.draw = split
                view.draws |= 1 << split.index
            else:
                view.branches = tuple(zip(self._layout.moves(split), children, strict=True))
                view.own = split.agent in self._liars
                asked = self._layout.elements(split.agent, split.among)
                view.all_matter |= asked
                view.others_matter |= 0 if view.own else asked
        return view
