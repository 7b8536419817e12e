"""The search for a joint lie on every profile.

The truthful and the lying run are the same until some member first answers differently. So, as for
one liar, every joint lie is a pair of subtrees of one question. They are walked once for each
coalition with that member in it, and on the lying side the answers of all members are free.

For example, with agents 0, 1 and 2 and coalitions of two, a question to agent 1 is walked for {1},
{0, 1} and {1, 2}. A lie of {0, 1} in which agent 0 is the first to answer falsely is found at that
earlier question, so none is missed. The cost is that of a proof for one liar, times the number of
coalitions that hold a given agent.
"""

from collections.abc import Sequence
from itertools import combinations, product

from mechaudit.engine.diagrams import Bundles, DiagramNode, Subtree
from mechaudit.engine.gain import Amount, Change, Coalition, CoalitionGoal, balanced, change, same
from mechaudit.engine.lie_search import coalitions, most_members
from mechaudit.engine.orders import Constraint, Listed, Question, paying_splits
from mechaudit.engine.pair_walk import PairWalk, Trail
from mechaudit.engine.parts import Part
from mechaudit.engine.profile_search import ProfileSearch, SearchContext
from mechaudit.engine.task import Task
from mechaudit.model.exact import members as members_of
from mechaudit.model.lottery import Bundle
from mechaudit.usercode.guard import Guard


class JointSearch(ProfileSearch):
    """Every profile, and every joint lie that one of a part's agents is the first to tell."""

    def __init__(
        self, goal: CoalitionGoal, task: Task, guard: Guard, context: SearchContext, part: Part
    ) -> None:
        super().__init__(task, guard, context, part)
        self._goal, self._shared = goal, context
        self._by_coalition: dict[Coalition, _JointWalk] = {}

    def _suspect(self, question: Question, children: Sequence[Subtree]) -> bool:
        """The first to answer falsely is a member, so it must gain or keep its bundle."""
        if self._goal.gains and super()._suspect(question, children):
            return True
        if not self._goal.keeps:
            return False
        if self._goal.gains and question.agent in self._task.market.tying:
            return True  # It may also move within a tie.
        reaches = [self._bundles.of(question.agent, child.reach) for child in children]
        pairs = combinations(reaches, 2)
        return any(_overlap(self._bundles, *pair, self._guard.tolerance) for pair in pairs)

    def _walks_from(self, liar: int) -> Sequence[PairWalk]:
        task, walks = self._task, self._by_coalition
        joined = [each for each in coalitions(task.agents, most_members(task)) if liar in each]
        for each in set(joined).difference(walks):
            watched = each if self._goal.gains else task.market.agents
            walks[each] = _JointWalk(self._goal, each, watched, self._shared, self._guard)
        return [walks[each] for each in joined]


class _JointWalk(PairWalk):
    """One coalition's search for a pair of leaves that meets its goal."""

    def __init__(
        self,
        goal: CoalitionGoal,
        liars: Coalition,
        watched: Coalition,
        context: SearchContext,
        guard: Guard,
    ) -> None:
        super().__init__(liars, watched, context.packing, context.bundles, guard)
        self._goal, self._watched = goal, watched
        # The members who may be content with another bundle, since it is just as good.
        self._tying = guard.rule.market.tying if goal.gains and goal.keeps else frozenset()

    def _promising(self, truthful: int, own: int, lying: int) -> bool:
        """Each member is looked at alone, as if it could pick its own leaf."""
        goal, bundles = self._goal, self._bundles
        gainers = 0
        for liar in self.liars:
            held, within = bundles.of(liar, truthful), bundles.of(liar, lying)
            order = self._order(liar, own)
            if goal.gains and bundles.may_gain(order, held.bit_length() - 1, within):
                gainers += 1
            elif liar in self._tying:
                continue
            elif not (goal.keeps and _overlap(bundles, held, within, self._guard.tolerance)):
                return False
        return gainers > 0 if goal.gains else lying != truthful

    def _judge(self, truth: DiagramNode, lie: DiagramNode, state: int) -> Trail | None:
        before, after = self._allocation(truth), self._allocation(lie)
        movers = self._goal.movers(self.liars, (before, after), self._guard.tolerance)
        if movers is None:
            return None
        nobody = self._bundles.nobody
        changes = {x: balanced(change(before[x], after[x]), nobody[x]) for x in movers}
        splits = self._splits(list(changes.items()), state)
        if splits is None and self._tying:
            splits = self._splits_or_ties(changes, state)
        return None if splits is None else Trail(splits)

    def _splits_or_ties(self, changes: dict[int, Change], state: int) -> list[Constraint] | None:
        """As `_splits`, but all except one may be indifferent. In a domain, each decides alone."""
        constraints: list[Constraint] = []
        gainers = 0
        for agent, d in changes.items():
            if (own := self._splits([(agent, d)], state)) is not None:
                constraints, gainers = constraints + own, gainers + 1
                continue
            known = self._order(agent, state & self._own)
            tied = isinstance(known, Listed) and known.indifference(d, self._guard.tolerance)
            if not tied:
                return None
            constraints += [(agent, winner, among) for winner, among in tied]
        return constraints if gainers else None

    def _allocation(self, leaf: DiagramNode) -> list[Bundle]:
        """By agent. Those who are not watched hold nothing."""
        bundles = self._bundles
        held: list[Bundle] = [0] * len(bundles.nobody)
        for agent in self._watched:
            held[agent] = bundles.held(agent, leaf.reach)
        return held

    def _splits(self, changes: list[tuple[int, Change]], state: int) -> list[Constraint] | None:
        """Constraints within `state` under which each of these agents gains by its change.

        With honest opponents all share one order on edges, so one's choice can rule out another's.
        """
        if not changes:
            return []
        (agent, d), *others = changes
        for segment, rest in paying_splits(d, self._guard.tolerance):
            own = [(agent, winner, rest) for winner in members_of(segment)]
            narrowed = self._within(state, own)
            if narrowed is not None and (later := self._splits(others, narrowed)) is not None:
                return own + later
        return None

    def _within(self, state: int | None, constraints: list[Constraint]) -> int | None:
        for agent, winner, rest in constraints:
            state = self._packing.move(agent, winner, rest).after(state)
        return state


def _overlap(bundles: Bundles, these: int, those: int, tolerance: Amount) -> bool:
    """Whether two sets of one agent's bundles have a bundle in common."""
    if these & those or not tolerance:
        return bool(these & those)
    pairs = product(members_of(these), members_of(those))
    return any(same(bundles.by_number[a], bundles.by_number[b], tolerance) for a, b in pairs)
