"""The tree of executions, with the bundles that each subtree can give each agent."""

import json
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from mechaudit.engine.explorer import Draw
from mechaudit.engine.gain import change, paying_split
from mechaudit.engine.orders import Label, Order, Question
from mechaudit.engine.packed_orders import Move, Packing
from mechaudit.engine.parts import Outline
from mechaudit.engine.tuning import TUNING
from mechaudit.model.exact import mask_of, members
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.market import Market

# --------------------------------------------------------------------------------------------------
# The tree of executions, with the bundles that each subtree can give each agent.


class Node:
    """A finished subtree. A leaf has `bundles`; any other node has a `split` and `children`.

    Attributes:
        reach: one bit for each (agent, bundle) that some leaf below holds.
        suspect: whether the reach alone leaves room for a lie at this very question.
        views: this subtree as each `Viewer` sees it, filled on demand.
    """

    __slots__ = ("bundles", "children", "reach", "split", "suspect", "views")

    def __init__(
        self,
        split: Question | Draw | None,
        children: Sequence["Node"],
        reach: int,
        bundles: tuple[Bundle, ...] = (),
    ) -> None:
        self.split, self.children, self.reach, self.bundles = split, children, reach, bundles
        self.suspect = False
        self.views: dict[object, Any] | None = None


class Bundles:
    """Numbers each (agent, bundle), and remembers which sets of them rule out a gain."""

    def __init__(self, market: Market) -> None:
        # By agent: the element of its order that stands for staying unmatched, if there is one.
        self.nobody = [market.size if market.may_report_fewer(a) else None for a in market.agents]
        self._owners: list[int] = []
        self.by_number: list[Bundle] = []
        self._bits: list[dict[Bundle, int]] = [{} for _ in market.agents]
        self._masks = [0] * market.size
        self._suspect: dict[tuple[object, ...], bool] = {}
        self._gains: dict[tuple[Order, int, int], bool] = {}

    def reach(self, bundles: tuple[Bundle, ...]) -> int:
        try:
            return sum(map(dict.__getitem__, self._bits, bundles))
        except KeyError:
            return sum(self.bit(agent, bundle) for agent, bundle in enumerate(bundles))

    def bit(self, agent: int, bundle: Bundle) -> int:
        bits = self._bits[agent]
        if bundle not in bits:
            bits[bundle] = 1 << len(self.by_number)
            self.by_number.append(bundle)
            self._owners.append(agent)
            self._masks[agent] |= bits[bundle]
        return bits[bundle]

    def of(self, agent: int, reach: int) -> int:
        """The part of a reach that is one agent's."""
        return reach & self._masks[agent]

    def of_all(self, agents: Sequence[int], reach: int) -> int:
        """The part of a reach that is these agents'."""
        mask = 0
        for agent in agents:
            mask |= self._masks[agent]
        return reach & mask

    def suspect(self, question: Question, children: Sequence[Node]) -> bool:
        """False only if no bundle behind one answer can beat a bundle behind the true answer.

        This ignores the other agents and the coins, and settles nearly every dictatorship.
        """
        mask = self._masks[question.agent]
        reaches = [child.reach & mask for child in children]
        key = (question, *reaches)
        verdict = self._suspect.get(key)
        if verdict is None:
            if len(self._suspect) > TUNING.most_cached:
                self._suspect.clear()
            verdict = self._suspect[key] = self._any_pair(question, reaches)
        return verdict

    def _any_pair(self, question: Question, reaches: Sequence[int]) -> bool:
        for branch, truthful in enumerate(reaches):
            lying = 0
            for reach in (*reaches[:branch], *reaches[branch + 1 :]):
                lying |= reach
            # With many lotteries this test costs more than the walk that it might save.
            if truthful.bit_count() * lying.bit_count() > 20_000:
                return True
            order = question.after(branch)
            if any(self.may_gain(order, number, lying) for number in members(truthful)):
                return True
        return False

    def may_gain(self, order: Order, truthful: int, lying: int) -> bool:
        """Whether a bundle in the set `lying` can beat bundle number `truthful` under `order`."""
        held, gains = self.by_number[truthful], self._gains
        if len(gains) > TUNING.most_cached:
            gains.clear()
        for number in members(lying & ~(1 << truthful)):
            gain = gains.get((order, truthful, number))
            if gain is None:
                d = change(held, self.by_number[number])
                gain = paying_split(order, d, self.nobody[self._owners[truthful]], 0) is not None
                gains[order, truthful, number] = gain
            if gain:
                return True
        return False


# --------------------------------------------------------------------------------------------------
# A subtree as some liars see it: only their bundles count, and equal subtrees are one node.
#
# A view is a decision diagram. It gives the right bundle for every input that reaches the subtree,
# and says nothing of other inputs; so whoever walks it must carry what is known on the way there.


# No two views of one viewer have the same number, and none has more bits than this.
NUMBER_BITS = 40
Relaxation = frozenset["DiagramNode"]


class DiagramNode:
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

    outlook: Relaxation

    def __init__(
        self, number: int, reach: int, matter: int, children: Sequence["DiagramNode"] = ()
    ) -> None:
        self.number, self.children = number, children
        self.branches: tuple[tuple[Move, DiagramNode], ...] = ()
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


class DiagramBuilder:
    """Makes the views of `liars` who act together. A leaf has the bundles of the `watched`.

    Attributes:
        by_line: the views that have been written or read as text.
    """

    def __init__(
        self, liars: Sequence[int], watched: Sequence[int], layout: Packing, bundles: Bundles
    ) -> None:
        self.liars, self._watched, self._layout, self._bundles = liars, watched, layout, bundles
        self.by_line: dict[bytes, DiagramNode] = {}
        self._leaves: dict[int, DiagramNode] = {}
        self._forks: dict[Label, _Fork] = {}
        self._outlooks: dict[object, Relaxation] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def view(self, node: Node) -> DiagramNode:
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

    def leaf(self, held: Mapping[int, Bundle]) -> DiagramNode:
        reach = sum([self._bundles.bit(agent, bundle) for agent, bundle in held.items()])
        if reach not in self._leaves:
            matter = 0
            for liar in self.liars:
                options = [option for option, _ in shares_of(held[liar])]
                if (nobody := self._bundles.nobody[liar]) is not None:
                    options.append(nobody)
                matter |= self._layout.elements(liar, mask_of(options))
            self._count += 1
            leaf = self._leaves[reach] = DiagramNode(self._count, reach, matter)
            leaf.outlook = frozenset([leaf])
        return self._leaves[reach]

    def bundles(self, leaf: DiagramNode) -> dict[int, Bundle]:
        """What each of the watched holds."""
        bundles = self._bundles
        return {
            agent: bundles.by_number[bundles.of(agent, leaf.reach).bit_length() - 1]
            for agent in self._watched
        }

    def inner(self, label: Label, children: tuple[DiagramNode, ...]) -> DiagramNode:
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

    def _outlook(self, view: DiagramNode) -> Relaxation:
        below = [child.outlook for child in view.children]
        key = view.own and view.label, *below
        outlook = self._outlooks.get(key)
        if outlook is None:
            outlook = frozenset().union(*below)
            if view.own or len(outlook) > TUNING.widest_relaxation:
                outlook = frozenset([view])
            outlook = self._outlooks[key] = self._outlooks.setdefault(outlook, outlook)
        return outlook


class _Fork:
    """One question or draw, and the views that start with it."""

    def __init__(self, label: Label, liars: Sequence[int], layout: Packing) -> None:
        agent, among, winners = self._label = label
        self.views: dict[tuple[DiagramNode, ...], DiagramNode] = {}
        self._draw = Draw.labelled(label) if agent < 0 else None
        self._own = agent in liars
        self._moves = [] if self._draw else [layout.move(agent, x, among) for x in winners]
        self._asked = 0 if self._draw else layout.elements(agent, among)
        self._needs = sum(move.need for move in self._moves)

    def add(self, number: int, children: tuple[DiagramNode, ...]) -> DiagramNode:
        view = self.views[children] = DiagramNode(number, 0, 0, children)
        view.label, view.draw, view.own = self._label, self._draw, self._own
        if self._draw is not None:
            view.draws |= 1 << self._draw.index
        else:
            view.branches = tuple(zip(self._moves, children, strict=True))
            view.needs = self._needs
            view.all_matter |= self._asked
            view.others_matter |= 0 if self._own else self._asked
        return view


# --------------------------------------------------------------------------------------------------
# Views as text, so that a part can hand them to the questions above it, wherever those run.
#
# A product has one line for each set of liars: their numbers, a space, and in JSON the labels and
# the nodes, children before their parents. A leaf lists agents with their bundles. Any other node
# is
# the place of its label, followed by those of its children.


def line_of(viewer: DiagramBuilder, root: DiagramNode) -> bytes:
    """One line of a product."""
    labels: dict[Label, int] = {}
    places: dict[DiagramNode, int] = {}
    nodes: list[object] = []

    def add(view: DiagramNode) -> int:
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


def views_of(
    viewer: DiagramBuilder, outlines: Sequence[Outline], products: Sequence[bytes]
) -> list[DiagramNode]:
    """The view of each outline, whose uncut subtrees have these products, in order."""
    rest = iter(products)
    return [_assembled(viewer, outline, rest) for outline in outlines]


def _assembled(viewer: DiagramBuilder, outline: Outline, products: Iterator[bytes]) -> DiagramNode:
    if outline is not None:
        label, below = outline
        return viewer.inner(label, tuple([_assembled(viewer, each, products) for each in below]))
    head = _head(viewer)
    line = next(each for each in next(products).split(b"\n") if each.startswith(head))
    if line not in viewer.by_line:
        viewer.by_line[line] = _read(viewer, *json.loads(line[len(head) :]))
    return viewer.by_line[line]


def _read(viewer: DiagramBuilder, stored: list[list[Any]], nodes: list[list[Any]]) -> DiagramNode:
    labels = [(who, what, tuple(answers)) for who, what, answers in stored]
    views: list[DiagramNode] = []
    for first, *children in nodes:
        if children:
            views.append(viewer.inner(labels[first], tuple([views[x] for x in children])))
        else:
            views.append(viewer.leaf({agent: _bundle(each) for agent, each in first}))
    return views[-1]


def _head(viewer: DiagramBuilder) -> bytes:
    return f"{','.join(map(str, viewer.liars))} ".encode()


def _written(bundle: Bundle) -> object:
    return hex(bundle) if isinstance(bundle, int) else [(x, str(p)) for x, p in bundle]


def _bundle(written: Any) -> Bundle:
    if isinstance(written, str):
        return int(written, 16)
    return tuple((option, Fraction(p)) for option, p in written)
