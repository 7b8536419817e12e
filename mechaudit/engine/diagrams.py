"""Finished subtrees of executions, and the decision diagrams that the pair walk reads.

A `Subtree` is a subtree with everyone's outcome at its leaves. Its *reach* is the set of (agent,
bundle) pairs that those leaves hold, as a bit mask. Reach alone clears most questions: if nothing
that an agent can get after a false answer beats anything it can get after the true one, lying
there cannot pay (`Bundles.suspect`).

A question that is not cleared goes to the pair walk, which cares only for the liar's bundle. A
*diagram* is a subtree with all else left out, in which equal parts are one node and a fork whose
branches are all equal is skipped. For agent 1, who picks after agent 0 and before agent 2:

    subtree                                    diagram
    1: best of {b, c, d}?                      1: best of {b, c, d}?
    ├─ b ─ 2: best of {c, d}? ─ two leaves     ├─ b ─ gets b
    ├─ c ─ 2: best of {b, d}? ─ two leaves     ├─ c ─ gets c
    └─ d ─ 2: best of {b, c}? ─ two leaves     └─ d ─ gets d

Invariant: a diagram gives the right bundle for every input that reaches its subtree. It says
nothing of other inputs, and one node may stand for subtrees in many places, so whoever walks it
must carry what is known on the way there. Within one `DiagramBuilder`, equal diagrams are the same
object, which lets the pair walk remember pairs by their numbers.

Making a diagram takes one step for each distinct node of the subtree, once for each set of liars.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import Any

from mechaudit.engine.explorer import Draw
from mechaudit.engine.gain import change, paying_split
from mechaudit.engine.orders import Knowledge, Label, Question
from mechaudit.engine.packing import Move, Packing
from mechaudit.engine.parts import Outline
from mechaudit.engine.tuning import TUNING
from mechaudit.model.exact import mask_of, members
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.market import Market


class Subtree:
    """A finished subtree. A leaf has `bundles`; any other node has a `split` and `children`.

    Attributes:
        reach: one bit for each (agent, bundle) that some leaf below holds.
        suspect: whether the reach alone leaves room for a lie at this very question; None until
            someone needs to know.
        diagrams: this subtree for each `DiagramBuilder`, filled on demand.
    """

    __slots__ = ("bundles", "children", "diagrams", "reach", "split", "suspect")

    def __init__(
        self,
        split: Question | Draw | None,
        children: Sequence["Subtree"],
        reach: int,
        bundles: tuple[Bundle, ...] = (),
    ) -> None:
        self.split, self.children, self.reach, self.bundles = split, children, reach, bundles
        self.suspect: bool | None = None
        self.diagrams: dict[object, Any] | None = None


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
        self._gains: dict[tuple[Knowledge, int, int], bool] = {}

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

    def held(self, agent: int, reach: int) -> Bundle:
        """The agent's bundle, in the reach of a leaf."""
        return self.by_number[self.of(agent, reach).bit_length() - 1]

    def of_all(self, agents: Sequence[int], reach: int) -> int:
        """The part of a reach that is these agents'."""
        mask = 0
        for agent in agents:
            mask |= self._masks[agent]
        return reach & mask

    def suspect(self, question: Question, children: Sequence[Subtree]) -> bool:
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

    def may_gain(self, order: Knowledge, truthful: int, lying: int) -> bool:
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
# Diagrams.


# No two nodes of one builder have the same number, and none has more bits than this.
NUMBER_BITS = 40
Relaxation = frozenset["DiagramNode"]


class DiagramNode:
    """A leaf, a question with a move and a child in each of its `branches`, or a `draw`.

    Attributes:
        reach: the watched bundles below, as `Bundles` numbers them.
        own: whether this is a question to a liar.
        others_matter: the elements whose order can still matter below on the lying side: those
            that others are asked about, and those in the liars' bundles.
        all_matter: the same on the truthful side, where the liars' questions count too.
        own_asked: the elements that the liars are asked about, here or below.
        draws: a mask of the draw numbers below.
        needs: the bits of a state that could imply the answer here.
        height: the most forks on a way down; 0 for a leaf.
        relaxation: what the liars could meet next if the others' answers and the coins could be
            anything: the first leaves and questions to a liar on each way down. Diagrams that are
            alike in this share one set. If it would be too wide, it is just this node.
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
        "own",
        "own_asked",
        "reach",
        "relaxation",
    )

    relaxation: Relaxation

    def __init__(
        self, number: int, reach: int, matter: int, children: Sequence["DiagramNode"] = ()
    ) -> None:
        self.number, self.children = number, children
        self.branches: tuple[tuple[Move, DiagramNode], ...] = ()
        self.draw: Draw | None = None
        self.label: Label | None = None
        self.own = False
        others, asked, height, draws = matter, 0, 0, 0
        for child in children:
            reach |= child.reach
            others |= child.others_matter
            matter |= child.all_matter
            asked |= child.own_asked
            draws |= child.draws
            if child.height >= height:
                height = child.height + 1
        self.reach: int = reach
        self.others_matter: int = others
        self.all_matter: int = matter
        self.own_asked: int = asked
        self.height: int = height
        self.draws: int = draws
        self.needs = 0


class DiagramBuilder:
    """Makes the diagrams of `liars` who act together. A leaf has the bundles of the `watched`.

    Attributes:
        by_line: the diagrams that have been written or read as text.
    """

    def __init__(
        self, liars: Sequence[int], watched: Sequence[int], packing: Packing, bundles: Bundles
    ) -> None:
        self.liars, self._watched, self._packing, self._bundles = liars, watched, packing, bundles
        self.by_line: dict[bytes, DiagramNode] = {}
        self._leaves: dict[int, DiagramNode] = {}
        self._splits: dict[Label, _Split] = {}
        self._relaxations: dict[object, Relaxation] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def diagram(self, node: Subtree) -> DiagramNode:
        diagrams = node.diagrams
        if diagrams is None:
            diagrams = node.diagrams = {}
        elif self in diagrams:
            return diagrams[self]  # type: ignore[no-any-return]
        # If the watched have one bundle each, nothing that is asked below matters.
        diagram = self._leaves.get(self._bundles.of_all(self._watched, node.reach))
        if diagram is None:
            if node.split is None:
                diagram = self.leaf({agent: node.bundles[agent] for agent in self._watched})
            else:
                diagram = self.inner(
                    node.split.label, tuple([self.diagram(x) for x in node.children])
                )
        diagrams[self] = diagram
        return diagram

    def leaf(self, held: Mapping[int, Bundle]) -> DiagramNode:
        reach = sum([self._bundles.bit(agent, bundle) for agent, bundle in held.items()])
        if reach not in self._leaves:
            matter = 0
            for liar in self.liars:
                options = [option for option, _ in shares_of(held[liar])]
                if (nobody := self._bundles.nobody[liar]) is not None:
                    options.append(nobody)
                matter |= self._packing.elements(liar, mask_of(options))
            self._count += 1
            leaf = self._leaves[reach] = DiagramNode(self._count, reach, matter)
            leaf.relaxation = frozenset([leaf])
        return self._leaves[reach]

    def bundles(self, leaf: DiagramNode) -> dict[int, Bundle]:
        """What each of the watched holds."""
        return {agent: self._bundles.held(agent, leaf.reach) for agent in self._watched}

    def inner(self, label: Label, children: tuple[DiagramNode, ...]) -> DiagramNode:
        """The one node with this question or draw and these children."""
        if children.count(children[0]) == len(children):
            return children[0]
        fork = self._splits.get(label)
        if fork is None:
            fork = self._splits[label] = _Split(label, self.liars, self._packing)
        diagram = fork.diagrams.get(children)
        if diagram is None:
            self._count += 1
            diagram = fork.add(self._count, children)
            diagram.relaxation = self._relaxation(diagram)
        return diagram

    def _relaxation(self, diagram: DiagramNode) -> Relaxation:
        below = [child.relaxation for child in diagram.children]
        key = diagram.own and diagram.label, *below
        relaxation = self._relaxations.get(key)
        if relaxation is None:
            relaxation = frozenset().union(*below)
            if diagram.own or len(relaxation) > TUNING.widest_relaxation:
                relaxation = frozenset([diagram])
            relaxation = self._relaxations[key] = self._relaxations.setdefault(
                relaxation, relaxation
            )
        return relaxation


class _Split:
    """One question or draw, and the diagrams that start with it."""

    def __init__(self, label: Label, liars: Sequence[int], packing: Packing) -> None:
        agent, among, winners = self._label = label
        self.diagrams: dict[tuple[DiagramNode, ...], DiagramNode] = {}
        self._draw = Draw.labelled(label) if agent < 0 else None
        self._own = agent in liars
        self._moves = [] if self._draw else [packing.move(agent, x, among) for x in winners]
        self._asked = 0 if self._draw else packing.elements(agent, among)
        self._needs = reduce(or_, [move.need for move in self._moves], 0)

    def add(self, number: int, children: tuple[DiagramNode, ...]) -> DiagramNode:
        diagram = self.diagrams[children] = DiagramNode(number, 0, 0, children)
        diagram.label, diagram.draw, diagram.own = self._label, self._draw, self._own
        if self._draw is not None:
            diagram.draws |= 1 << self._draw.index
        else:
            diagram.branches = tuple(zip(self._moves, children, strict=True))
            diagram.needs = self._needs
            diagram.all_matter |= self._asked
            if self._own:
                diagram.own_asked |= self._asked
            else:
                diagram.others_matter |= self._asked
        return diagram


# --------------------------------------------------------------------------------------------------
# Diagrams as text, so that a part can hand them to the questions above it, wherever those run.
#
# A product has one line for each set of liars: their numbers, a space, and in JSON the labels and
# the nodes, children before their parents. A leaf lists agents with their bundles. Any other node
# is the place of its label, followed by those of its children.


_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def line_of(builder: DiagramBuilder, root: DiagramNode) -> bytes:
    """One line of a product."""
    labels: dict[Label, int] = {}
    places: dict[DiagramNode, int] = {}
    nodes: list[object] = []

    def add(diagram: DiagramNode) -> int:
        if diagram.label is None:
            nodes.append(
                [[(x, _written(bundle)) for x, bundle in builder.bundles(diagram).items()]]
            )
        else:
            children = [places[x] if x in places else add(x) for x in diagram.children]
            nodes.append([labels.setdefault(diagram.label, len(labels)), *children])
        place = places[diagram] = len(places)
        return place

    add(root)
    line = _head(builder) + _ENCODER.encode([list(labels), nodes]).encode()
    builder.by_line[line] = root
    return line


def diagram_of(
    builder: DiagramBuilder, outlines: Sequence[Outline], products: Sequence[bytes], branch: int
) -> DiagramNode:
    """That of `outlines[branch]`. These are the products of all uncut subtrees, in order."""
    return _assembled(builder, outlines[branch], iter(products[_uncut(outlines[:branch]) :]))


def _uncut(outlines: Sequence[Outline]) -> int:
    return sum([1 if each is None else _uncut(each[1]) for each in outlines])


def _assembled(builder: DiagramBuilder, outline: Outline, products: Iterator[bytes]) -> DiagramNode:
    if outline is not None:
        label, below = outline
        return builder.inner(label, tuple([_assembled(builder, each, products) for each in below]))
    head = _head(builder)
    line = next(each for each in next(products).split(b"\n") if each.startswith(head))
    if line not in builder.by_line:
        builder.by_line[line] = _read(builder, *json.loads(line[len(head) :]))
    return builder.by_line[line]


def _read(builder: DiagramBuilder, stored: list[list[Any]], nodes: list[list[Any]]) -> DiagramNode:
    labels = [(who, what, tuple(answers)) for who, what, answers in stored]
    diagrams: list[DiagramNode] = []
    for first, *children in nodes:
        if children:
            diagrams.append(builder.inner(labels[first], tuple([diagrams[x] for x in children])))
        else:
            diagrams.append(builder.leaf({agent: _bundle(each) for agent, each in first}))
    return diagrams[-1]


def _head(builder: DiagramBuilder) -> bytes:
    return f"{','.join(map(str, builder.liars))} ".encode()


def _written(bundle: Bundle) -> object:
    return hex(bundle) if isinstance(bundle, int) else [(x, str(p)) for x, p in bundle]


def _bundle(written: Any) -> Bundle:
    if isinstance(written, str):
        return int(written, 16)
    return tuple((option, Fraction(p)) for option, p in written)
