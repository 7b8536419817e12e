"""Walking a truthful and a lying subtree together, in search of a pair of leaves where a lie pays.

Both sides share the other agents' reports and the coins. The liar's answers on the truthful side
constrain its true ranking. On the lying side they constrain nothing: every path is some lie.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

from mechaudit.engine.diagrams import (
    NUMBER_BITS,
    Bundles,
    DiagramBuilder,
    DiagramNode,
    Relaxation,
)
from mechaudit.engine.explorer import Draw, Interval
from mechaudit.engine.gain import change, paying_split
from mechaudit.engine.orders import Constraint, Order
from mechaudit.engine.packed_orders import Move, Packing
from mechaudit.engine.tuning import TUNING
from mechaudit.model.exact import mask_of, members
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import deeper_recursion

# The draws that one side has made and the other has not: (draw, branch), by draw number.
Pending = tuple[tuple[Draw, int], ...]


@dataclass
class Trail:
    """The way to a paying pair of leaves.

    `splits` put the top segment that a liar improves above the rest of what changes for it.
    """

    splits: list[Constraint]
    true_moves: list[Move] = field(default_factory=list)
    lying_moves: list[Move] = field(default_factory=list)
    intervals: list[tuple[int, Interval]] = field(default_factory=list)


class PairWalk(ABC):
    """The walks of `liars` who act together. It remembers the pairs that it has cleared.

    A subclass says which pairs of leaves are sought, by the bundles of the `watched`.
    """

    def __init__(
        self,
        liars: tuple[int, ...],
        watched: tuple[int, ...],
        layout: Packing,
        bundles: Bundles,
        guard: Guard,
    ) -> None:
        self.liars, self.viewer = liars, DiagramBuilder(liars, watched, layout, bundles)
        self._layout, self._bundles, self._guard = layout, bundles, guard
        elements = 0
        for liar in liars:
            elements |= layout.elements(liar, mask_of(layout.index[liar]))
        self._own, self._squares = layout.squares[elements], layout.squares
        self._cleared: set[int | tuple[int, Pending]] = set()
        self._hopes: dict[tuple[Relaxation, int, int], bool] = {}
        self._orders: dict[tuple[int, int], Order] = {}

    @abstractmethod
    def _promising(self, truthful: int, own: int, lying: int) -> bool:
        """False only if no leaf within the reach `lying` is sought beside the leaf `truthful`."""

    @abstractmethod
    def _judge(self, truth: DiagramNode, lie: DiagramNode, state: int) -> Trail | None:
        """A new trail, if the two leaves are sought under some true lists within `state`."""

    @property
    def remembered(self) -> int:
        return len(self._cleared) + len(self._hopes)

    def forget(self) -> None:
        self._cleared.clear()
        self._hopes.clear()

    def start(self, truth: DiagramNode, lie: DiagramNode, state: int) -> Trail | None:
        """`walk`, with room for its recursion."""
        frames = 6 * (truth.height + lie.height)
        if frames < 200:
            return self.walk(truth, lie, state)
        with deeper_recursion(frames):
            return self.walk(truth, lie, state)

    def walk(
        self, truth: DiagramNode, lie: DiagramNode, state: int, pending: Pending = ()
    ) -> Trail | None:
        """A trail that agrees with `state` and `pending`, or None if there is none."""
        if state & truth.needs:
            truth = _settle(truth, state, True)
        if state & lie.needs:
            lie = _settle(lie, state, False)
        # What neither subtree can ask about again is dropped, so that more walks meet.
        state &= self._squares[truth.all_matter | lie.others_matter]
        prospect = truth.outlook, state & self._own, lie.reach
        hope = self._hopes.get(prospect)
        if not (hope or (hope is None and self._hope(*prospect))):
            return None
        if not truth.height and not lie.height:
            return self._judge(truth, lie, state)
        # Millions are kept, and an integer takes half the memory of a tuple.
        pair = (state << NUMBER_BITS | truth.number) << NUMBER_BITS | lie.number
        key: int | tuple[int, Pending] = pair
        if pending:
            pending = _still_pending(pending, truth.draws | lie.draws)
            key = (pair, pending) if pending else pair
        if key in self._cleared:
            return None
        if self._guard.due:
            self._tidy()
        # A step on the side that has further to go keeps the sides abreast.
        truthful = truth.height >= lie.height
        node = truth if truthful else lie
        if node.draw is not None and (trail := self._draw(truth, lie, truthful, state, pending)):
            return trail
        free = node.own and not truthful
        for move, child in node.branches:
            if free:
                trail = self.walk(truth, child, state, pending)
            elif state & move.conflict:
                continue
            elif truthful:
                trail = self.walk(child, lie, state | move.implied[state & move.reads], pending)
            else:
                trail = self.walk(truth, child, state | move.implied[state & move.reads], pending)
            if trail is not None:
                (trail.lying_moves if free else trail.true_moves).append(move)
                return trail
        self._cleared.add(key)
        return None

    def _draw(
        self, truth: DiagramNode, lie: DiagramNode, truthful: bool, state: int, pending: Pending
    ) -> Trail | None:
        """Walk on below the draw that one side starts with."""
        node = truth if truthful else lie
        assert node.draw is not None
        for branch, rest in _draw_branches(node.draw, pending):
            child = node.children[branch]
            trail = self.walk(*((child, lie) if truthful else (truth, child)), state, rest)
            if trail is not None:
                trail.intervals.append((node.draw.index, node.draw.interval(branch)))
                return trail
        return None

    def _hope(self, outlook: Relaxation, own: int, lying: int) -> bool:
        """Whether a bundle in `lying` could beat a truthful leaf, if others and coins were free."""
        key = outlook, own, lying
        hope = self._hopes.get(key)
        if hope is None:
            if self._guard.due:
                self._tidy()
            hope = self._hopes[key] = any(self._hope_at(view, own, lying) for view in outlook)
        return hope

    def _hope_at(self, truth: DiagramNode, own: int, lying: int) -> bool:
        if not truth.height:
            return self._promising(truth.reach, own, lying)
        if not truth.own:
            return any(self._hope(child.outlook, own, lying) for child in truth.children)
        return any(
            self._hope(child.outlook, move.apply(own), lying)
            for move, child in truth.branches
            if not own & move.conflict
        )

    def _order(self, liar: int, own: int) -> Order:
        order = self._orders.get((liar, own))
        if order is None:
            order = self._orders[liar, own] = self._layout.unpack(liar, own)
        return order

    def _tidy(self) -> None:
        self._guard.tick()
        if len(self._cleared) > TUNING.most_cleared:
            self._cleared.clear()
        if len(self._hopes) > 4 * TUNING.most_cached:
            self._hopes.clear()
            self._orders.clear()


class Walker(PairWalk):
    """One liar's search for a gain."""

    def __init__(self, liar: int, layout: Packing, bundles: Bundles, guard: Guard) -> None:
        super().__init__((liar,), (liar,), layout, bundles, guard)
        self._liar = liar

    def _promising(self, truthful: int, own: int, lying: int) -> bool:
        order = self._order(self._liar, own)
        return self._bundles.may_gain(order, truthful.bit_length() - 1, lying)

    def _judge(self, truth: DiagramNode, lie: DiagramNode, state: int) -> Trail | None:
        held, won = (self._bundles.by_number[view.reach.bit_length() - 1] for view in (truth, lie))
        liar = self._liar
        order, nobody = self._order(liar, state & self._own), self._bundles.nobody[liar]
        split = paying_split(order, change(held, won), nobody, self._guard.tolerance)
        return None if split is None else Trail([(liar, x, split[1]) for x in members(split[0])])


def _settle(view: DiagramNode, state: int, truthful: bool) -> DiagramNode:
    """Step past the questions whose answers `state` implies."""
    while truthful or not view.own:
        for move, child in view.branches:
            if state & move.need == move.need:
                view = child
                break
        else:
            break
    return view


def _still_pending(pending: Pending, draws: int) -> Pending:
    return tuple([each for each in pending if draws >> each[0].index & 1])


def _draw_branches(draw: Draw, pending: Pending) -> Iterator[tuple[int, Pending]]:
    """The branches of `draw` that agree with the other side, and what is then pending."""
    for place, (other, taken) in enumerate(pending):
        if other.index == draw.index:
            rest = pending[:place] + pending[place + 1 :]
            for branch in (
                [taken] if other is draw else draw.branches_meeting(other.interval(taken))
            ):
                yield branch, rest
            return
    for branch in range(len(draw.answers)):
        yield branch, (*pending, (draw, branch))
