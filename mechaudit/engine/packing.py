"""All that is assumed of a true profile, as one integer: the *state*.

The pair walk adds an answer to its assumptions, tests for a contradiction and looks the result up,
millions of times. So it needs `Knowledge` of all agents in a form that is hashed and combined in
one operation. Each bit is a fact about one agent. For strict lists on a, b and c, nine bits say
which is above which:

                 a b c                        a b c
    a > b:     a . 1 .     then b > c:      a . 1 1     "c > a" now conflicts,
               b . . .                      b . . 1     and "a > c" is implied
               c . . .                      c . . .

Invariant: a state holds every fact that follows from its answers, and some profile meets them all.
So a `Move` can tell from a few bits whether it is ruled out or already implied. With k elements for
each of n agents, a state of strict lists has n k^2 bits; for honest agents, the edges squared.
"""

from collections.abc import Sequence
from functools import lru_cache

from mechaudit.engine.orders import (
    BitLayout,
    Constraint,
    Effect,
    Knowledge,
    Order,
    OrderMatrix,
    Question,
    true_list_constraints,
)
from mechaudit.engine.tuning import TUNING
from mechaudit.model.exact import mask_of
from mechaudit.model.market import Market


class Move:
    """One answer as a change of the state: an agent's `Effect`, shifted to where its facts lie.

    `implied` is cached, since few states differ in what it `reads`.
    """

    __slots__ = ("_offset", "conflict", "constraint", "effect", "implied", "need", "reads")

    def __init__(self, constraint: Constraint, effect: Effect, offset: int) -> None:
        self.constraint, self.effect, self._offset = constraint, effect.implied, offset
        self.need, self.conflict, self.reads = (bits << offset for bits in effect[:3])
        self.implied = lru_cache(TUNING.most_implied)(self._implied)

    def _implied(self, read: int) -> int | None:
        facts = self.effect(read >> self._offset)
        return None if facts is None else facts << self._offset

    def after(self, state: int | None) -> int | None:
        """`state` with this answer and all that follows. None stands for a contradiction."""
        if state is None or state & self.conflict:
            return None
        if state & self.need == self.need:
            return state
        facts = self.implied(state & self.reads)
        return None if facts is None else state | facts


class Packing:
    """Where each agent's facts lie in a state.

    Against arbitrary opponents, each agent's facts have a stretch of bits of their own, as its
    `BitLayout` arranges them. Honest agents all follow one order on edges, so they share one
    matrix on edges, in which a cycle through several lists is a plain conflict.

    The elements of all agents are numbered too, so that one mask can say which of them a diagram
    still compares. For such a mask, `bearing_on` gives the bits of a state that must be kept.
    """

    def __init__(self, market: Market, honest: bool) -> None:
        self.agents = market.reporters
        self._places: dict[int, dict[int, int]] = {}
        edges: dict[object, int] = {}
        for agent in market.reporters:
            nobody = (market.size,) if market.may_report_fewer(agent) else ()
            elements = (*market.options(agent), *nobody)
            keys = [None if x in nobody else frozenset((agent, x)) for x in elements]
            numbers = edges if honest else {}
            places = [numbers.setdefault(key, len(numbers)) for key in keys]
            self._places[agent] = dict(zip(elements, places, strict=True))
        self._fields: dict[int, _Field] = {}
        offset = first = 0
        for agent, own in self._places.items():
            lists = Knowledge.initial(market, agent)
            if honest:
                assert isinstance(lists, Order), "only strict lists can share an order on edges"
                self._fields[agent] = _Field(OrderMatrix(own, len(edges)), 0, 0, len(edges))
            else:
                self._fields[agent] = _Field(layout := lists.layout(own), offset, first, len(own))
                offset, first = offset + layout.bits, first + len(own)
        self._distinct = list(self._fields.values())[: 1 if honest else None]
        self.bearing_on = lru_cache(TUNING.most_cached // 2)(self._bearing_on)
        self.elements = lru_cache(TUNING.most_cached)(self._elements)
        self._moves: dict[Constraint, Move] = {}
        self._true_list = {
            agent: [self.move(*each) for each in true_list_constraints(market, agent)]
            for agent in market.reporters
        }

    def move(self, agent: int, winner: int, among: int) -> Move:
        key = agent, winner, among
        if key not in self._moves:
            own = self._fields[agent]
            self._moves[key] = Move(key, own.layout.effect(winner, among), own.offset)
        return self._moves[key]

    def moves(self, question: Question) -> Sequence[Move]:
        """One for each of its winners."""
        if question.moves is None:
            question.moves = [
                self.move(question.agent, x, question.among) for x in question.winners
            ]
        return question.moves

    def with_true_lists(self, agents: Sequence[int], state: int | None) -> int | None:
        """`state`, given that these agents' lists are true ones. None if they cannot be."""
        for agent in agents:
            for move in self._true_list[agent]:
                state = move.after(state)
        return state

    def _elements(self, agent: int, among: int | None = None) -> int:
        """A mask of the agent's elements, by default all, in the numbering over all agents."""
        places = self._places[agent]
        chosen = places if among is None else (x for x in places if among >> x & 1)
        return mask_of(places[x] for x in chosen) << self._fields[agent].first

    def _bearing_on(self, elements: int) -> int:
        return sum([own.bearing_on(elements >> own.first & own.places) for own in self._distinct])

    def pack(self, agent: int, known: Knowledge) -> int:
        """What is known of one agent, as a state."""
        if known.packed is None:
            own = self._fields[agent]
            known.packed = own.layout.pack(known) << own.offset
        return known.packed

    def unpack(self, agent: int, state: int) -> Knowledge:
        """What `state` says of one agent."""
        own = self._fields[agent]
        return own.layout.unpack(state >> own.offset & (1 << own.layout.bits) - 1)


class _Field:
    """Where one agent's facts lie in a state, and its `width` places in a mask of elements."""

    def __init__(self, layout: BitLayout, offset: int, first: int, width: int) -> None:
        self.layout, self.offset, self.first, self.places = layout, offset, first, (1 << width) - 1
        self.bearing_on = lru_cache(4096)(lambda places: layout.bearing_on(places) << offset)


# For each set of liars, the order on edges that the others' answers imply, as a state, unless it
# has a cycle. The empty set is among them for as long as everyone may be honest. The last answer
# stands beside the states, and is added only if the run forks again: most runs do not.
EdgeOrders = tuple[dict[tuple[int, ...], int], Move | None]


class HonestProfiles:
    """An explorer's filter: the profiles in which all but one set of `liars` could be honest.

    A truthful run needs everyone honest, and a lying run everyone but the liars. A branch in which
    the answers have a cycle even without any one set of liars serves as neither, and is left out.
    An order on edges is closed, so an answer makes a cycle exactly if it has a `conflict`.
    """

    def __init__(self, packing: Packing, liars: Sequence[tuple[int, ...]]) -> None:
        self._packing = packing
        state = packing.with_true_lists(packing.agents, 0)
        self.start: EdgeOrders = {} if state is None else dict.fromkeys([(), *liars], state), None

    @staticmethod
    def everyone(context: EdgeOrders) -> int | None:
        """The state if all answers are true ones. None if they cannot be."""
        states, last = context
        return last.after(states.get(())) if last else states.get(())

    def narrow(self, context: EdgeOrders, question: Question) -> tuple[Question, list[EdgeOrders]]:
        states, last = context
        if last is not None:
            # These states seldom repeat, so no cache is asked. The one matrix lies at offset 0.
            before, states, agent, effect = states, {}, last.constraint[0], last.effect
            for liars, state in before.items():
                if agent in liars:
                    states[liars] = state
                elif not state & last.conflict:
                    states[liars] = state | (effect(state) or 0)
        winners: list[int] = []
        contexts: list[EdgeOrders] = []
        for move in self._packing.moves(question):
            for liars, state in states.items():
                if not state & move.conflict or question.agent in liars:
                    winners.append(move.constraint[1])
                    contexts.append((states, move))
                    break
        return question.narrowed(tuple(winners)), contexts
