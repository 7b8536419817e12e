"""Rules without chance as a formula, and the SAT solver that decides it.

A variable says that the rule may give an outcome at a profile, and each profile needs one. Lies
are ruled out through menus: with the others' reports fixed, a variable says that some report gets
the liars some bundles. No outcome may be given while the menu has bundles that they prefer.

Let agent a rank x > y at profile P, and let o be an outcome that gives it y. The clauses are

    gives(P, o) -> menu(others at P, y)        gives(P, o) -> not menu(others at P, x)

A model may give several outcomes at a profile, and any choice among them is a rule. Menus keep the
formula linear in the profiles, where a clause for each lie would need each pair of them that are
one lie apart. Each profile is switched on by an assumption, so if there is no model, the solver's
core names some profiles that already have no rule.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import Any

from mechaudit.engine.encoding import NoLies
from mechaudit.model.domains import nested
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.synthesis import Impossibility
from mechaudit.synthesis.space import Ranking, RuleSpace, dominance_tests, reports_of_others
from mechaudit.usercode.table import Table

Allowed = Callable[[Rankings], Sequence[int]]
# The solver returns to us after this many conflicts, so that it can be stopped.
_CONFLICTS = 5_000


def solver_class() -> Any:
    try:
        from pysat.solvers import Glucose4
    except ImportError:
        raise InputError("rules without chance need a SAT solver: pip install python-sat") from None
    return Glucose4


class CoalitionLies:
    """The lies of one coalition that one property rules out.

    Attributes:
        views: for each outcome, the first that is the same as far as the property can see.
    """

    def __init__(self, space: RuleSpace, encoding: NoLies, liars: tuple[int, ...]) -> None:
        self.liars, self._space, self._encoding = liars, space, encoding
        seen = liars if encoding.gains else space.market.agents
        firsts: dict[tuple[int, ...], int] = {}
        self.views = [
            firsts.setdefault(tuple(bundles[agent] for agent in seen), o)
            for o, bundles in enumerate(space.bundles)
        ]
        self.tempting = cache(self._tempting)

    def _tempting(self, lists: tuple[Ranking, ...], view: int) -> list[int]:
        """The views for which liars with these true lists would leave this one."""
        bundles, options, found = self._space.bundles, self._space.market.options, []
        for other in sorted(set(self.views) - {view}):
            changes = [(bundles[view][a], bundles[other][a]) for a in self.liars]
            gained = [
                _may_gain(ranking, options(a), *change)
                for a, ranking, change in zip(self.liars, lists, changes, strict=True)
            ]
            # Where someone must gain, a move within a tie leaves an ally as well off.
            kept = [
                not _may_gain(ranking, options(a), new, old) if self._encoding.gains else old == new
                for a, ranking, (old, new) in zip(self.liars, lists, changes, strict=True)
            ]
            if self._encoding.forbids(gained, kept):
                found.append(other)
        return found


@cache
def _may_gain(ranking: Ranking, options: Ranking, old: int, new: int) -> bool:
    masks = ((mask_of(segment), sign) for segment, sign in dominance_tests(ranking, options))
    return any(sign * ((new & m).bit_count() - (old & m).bit_count()) > 0 for m, sign in masks)


class Encoder:
    """Writes and solves the formula of any set of profiles."""

    def __init__(self, space: RuleSpace) -> None:
        self.space, demands = space, space.demands
        self.lies = [
            CoalitionLies(space, encoding, liars)
            for asked, encoding in space.lies
            for count in range(1, (demands.coalition or 1 if asked.joint else 1) + 1)
            for liars in combinations(demands.agents, count)
        ]

    def solve(self, profiles: Sequence[Rankings], allowed: Allowed) -> Table | Impossibility:
        """A rule on the profiles, or some of them on which there is none."""
        formula = Formula(self, profiles, allowed)
        with solver_class()() as solver:
            for clause in formula.choices():
                solver.add_clause(clause)
            for clause in formula.menus():
                solver.add_clause(clause)
            needed = list(formula.needed.values())
            if not self._decide(solver, needed):
                core = set(solver.get_core())
                return Impossibility(tuple(p for p in profiles if formula.needed[p] in core))
            model = solver.get_model()
            solver.conf_budget(_CONFLICTS)
            if solver.solve_limited(needed + formula.no_small(), expect_interrupt=True):
                model = solver.get_model()
            return formula.rule(set(model))

    def _decide(self, solver: Any, assumptions: list[int]) -> bool:
        while True:
            self.space.effort.tick()
            solver.conf_budget(_CONFLICTS)
            if (answer := solver.solve_limited(assumptions, expect_interrupt=True)) is not None:
                return bool(answer)


class Formula:
    """Clauses for some profiles.

    Attributes:
        gives: for each profile, the variable of each allowed outcome.
        needed: for each profile, a variable that is true if the rule must give something there.
    """

    def __init__(self, encoder: Encoder, profiles: Sequence[Rankings], allowed: Allowed) -> None:
        self._space, self._lies = encoder.space, encoder.lies
        self._numbers: dict[Hashable, int] = {}
        self.gives = {p: {o: self._variable((p, o)) for o in allowed(p)} for p in profiles}
        self.needed = {p: self._variable(p) for p in profiles}

    def _variable(self, name: Hashable) -> int:
        return self._numbers.setdefault(name, len(self._numbers) + 1)

    def choices(self) -> Iterator[list[int]]:
        return ([-self.needed[p], *gives.values()] for p, gives in self.gives.items())

    def menus(self) -> Iterator[list[int]]:
        for number, lies in enumerate(self._lies):
            for profile, gives in self.gives.items():
                self._space.effort.tick()
                menu = self._variable((number, reports_of_others(profile, lies.liars)))
                truths = self._space.truths(profile, lies.liars)
                lists = {tuple(truth[a] for a in lies.liars) for truth in truths}
                for o, variable in gives.items():
                    view = lies.views[o]
                    yield [-variable, self._variable((menu, view))]
                    for better in {x for each in lists for x in lies.tempting(each, view)}:
                        yield [-variable, -self._variable((menu, better))]

    def no_small(self) -> list[int]:
        """Literals that keep the rule to the outcomes with the most pairs at each profile."""
        sizes = list(map(len, self._space.outcomes))
        return [
            -variable
            for gives in (self.gives.values() if self._space.market.kind.paired else ())
            for o, variable in gives.items()
            if sizes[o] < sizes[min(gives)]
        ]

    def rule(self, true: set[int]) -> dict[Rankings, Outcome | Lottery]:
        """Any choice among the outcomes that a model may give is a rule."""
        return {
            profile: self._space.outcomes[min(o for o, x in gives.items() if x in true)]
            for profile, gives in self.gives.items()
        }

    def dimacs(self) -> str:
        """The clauses, after comments that name the variables of the outcomes."""
        clauses = [*(list(gives.values()) for gives in self.gives.values()), *self.menus()]
        describe, outcomes = self._space.demands.describe, self._space.outcomes
        lines = [
            f"c {variable} gives {describe(outcomes[o])} at {list(map(nested, profile))}"
            for profile, gives in self.gives.items()
            for o, variable in gives.items()
        ]
        lines.append(f"p cnf {len(self._numbers)} {len(clauses)}")
        lines += (" ".join(map(str, [*clause, 0])) for clause in clauses)
        return "\n".join(lines) + "\n"
