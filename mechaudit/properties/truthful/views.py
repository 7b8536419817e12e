"""A subtree as some liars see it: only their bundles count, and equal subtrees are one node.

A view is a decision diagram. It gives the right bundle for every input that reaches the subtree,
and says nothing of other inputs; so whoever walks it must carry what is known on the way there.
"""

from collections.abc import Mapping, Sequence

from mechaudit.explore.draws import Draw
from mechaudit.explore.orders import Label
from mechaudit.model.exact import mask_of
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.properties.truthful.packed_orders import Layout, Move
from mechaudit.properties.truthful.tree import Bundles, Node

# No two views of one viewer have the same number, and none has more bits than this.
NUMBER_BITS = 40
# An outlook lists no more views than this.
WIDEST_OUTLOOK = 32
Outlook = frozenset["View"]


class View:
    """A leaf, a question with one of `moves` for each child, or a `draw`.

    Attributes:
        reach: the watched bundles below, as `Bundles` numbers them.
        own: whether this is a question to a liar.
        others_matter: the elements whose order can still matter below on the lying side: those
            that others are asked about, and those in the liars' bundles.
        all_matter: the same on the truthful side, where the liars' questions count too.
        draws: a mask of the draw numbers below.
        needs: the bits of a state that could imply the answer here.
        outlook: what is left if others and coins are free: the leaves and the liars' questions
            that can come first. One view stands for all that are alike in this respect, and for
            all below it if those are too many.
    """

    __slots__ = (
        "all_matter",
        "branches",
        "children",
        "draw",
        "draws",
        "height",
        "label",
        "needs",
        "number",
        "others_matter",
        "outlook",
        "own",
        "reach",
    )

    outlook: Outlook

    def __init__(
        self, number: int, reach: int, matter: int, children: Sequence["View"] = ()
    ) -> None:
        self.number, self.children = number, children
        self.branches: tuple[tuple[Move, View], ...] = ()
        self.draw: Draw | None = None
        self.label: Label | None = None
        self.own = False
        others, height, draws = matter, 0, 0
        for child in children:
            reach |= child.reach
            others |= child.others_matter
            matter |= child.all_matter
            draws |= child.draws
            if child.height >= height:
                height = child.height + 1
        self.reach: int = reach
        self.others_matter: int = others
        self.all_matter: int = matter
        self.height: int = height
        self.draws: int = draws
        self.needs = 0


class Viewer:
    """Makes the views of `liars` who act together. A leaf has the bundles of the `watched`.

    Attributes:
        by_line: the views that have been written or read as text.
    """

    def __init__(
        self, liars: Sequence[int], watched: Sequence[int], layout: Layout, bundles: Bundles
    ) -> None:
        self.liars, self._watched, self._layout, self._bundles = liars, watched, layout, bundles
        self.by_line: dict[bytes, View] = {}
        self._leaves: dict[int, View] = {}
        self._forks: dict[Label, _Fork] = {}
        self._outlooks: dict[object, Outlook] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def view(self, node: Node) -> View:
        views = node.views
        if views is None:
            views = node.views = {}
        elif self in views:
            return views[self]  # type: ignore[no-any-return]
        # If the watched have one bundle each, nothing that is asked below matters.
        view = self._leaves.get(self._bundles.of_all(self._watched, node.reach))
        if view is None:
            if node.split is None:
                view = self.leaf({agent: node.bundles[agent] for agent in self._watched})
            else:
                view = self.inner(node.split.label, tuple([self.view(x) for x in node.children]))
        views[self] = view
        return view

    def leaf(self, held: Mapping[int, Bundle]) -> View:
        reach = sum([self._bundles.bit(agent, bundle) for agent, bundle in held.items()])
        if reach not in self._leaves:
            matter = 0
            for liar in self.liars:
                options = [option for option, _ in shares_of(held[liar])]
                if (nobody := self._bundles.nobody[liar]) is not None:
                    options.append(nobody)
                matter |= self._layout.elements(liar, mask_of(options))
            self._count += 1
            leaf = self._leaves[reach] = View(self._count, reach, matter)
            leaf.outlook = frozenset([leaf])
        return self._leaves[reach]

    def bundles(self, leaf: View) -> dict[int, Bundle]:
        """What each of the watched holds."""
        bundles = self._bundles
        return {
            agent: bundles.by_number[bundles.of(agent, leaf.reach).bit_length() - 1]
            for agent in self._watched
        }

    def inner(self, label: Label, children: tuple[View, ...]) -> View:
        if children.count(children[0]) == len(children):
            return children[0]
        fork = self._forks.get(label)
        if fork is None:
            fork = self._forks[label] = _Fork(label, self.liars, self._layout)
        view = fork.views.get(children)
        if view is None:
            self._count += 1
            view = fork.add(self._count, children)
            view.outlook = self._outlook(view)
        return view

    def _outlook(self, view: View) -> Outlook:
        below = [child.outlook for child in view.children]
        key = view.own and view.label, *below
        outlook = self._outlooks.get(key)
        if outlook is None:
            outlook = frozenset().union(*below)
            if view.own or len(outlook) > WIDEST_OUTLOOK:
                outlook = frozenset([view])
            outlook = self._outlooks[key] = self._outlooks.setdefault(outlook, outlook)
        return outlook


class _Fork:
    """One question or draw, and the views that start with it."""

    def __init__(self, label: Label, liars: Sequence[int], layout: Layout) -> None:
        agent, among, winners = self._label = label
        self.views: dict[tuple[View, ...], View] = {}
        self._draw = Draw.labelled(label) if agent < 0 else None
        self._own = agent in liars
        self._moves = [] if self._draw else [layout.move(agent, x, among) for x in winners]
        self._asked = 0 if self._draw else layout.elements(agent, among)
        self._needs = sum(move.need for move in self._moves)

    def add(self, number: int, children: tuple[View, ...]) -> View:
        view = self.views[children] = View(number, 0, 0, children)
        view.label, view.draw, view.own = self._label, self._draw, self._own
        if self._draw is not None:
            view.draws |= 1 << self._draw.index
        else:
            view.branches = tuple(zip(self._moves, children, strict=True))
            view.needs = self._needs
            view.all_matter |= self._asked
            view.others_matter |= 0 if self._own else self._asked
        return view
