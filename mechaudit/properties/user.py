"""A property that is a user's function of `prefs` and the outcome.

    def somebody_is_happy(prefs, outcome):
        if not any(prefs.top(a, prefs.right) in outcome[a] for a in prefs.left):
            return "nobody gets their first choice"

The function is the rule's `Postcondition`: it runs at the end of each of the rule's runs, on the
same `prefs`. So its questions are forks of the same tree, and its answer is part of the result.
Whatever guards, repeats or confirms a run does so for both, and needs to know no more.

The invariant: all profiles of one execution get the same answer, so any one of them is a witness.
The cost is the tree of both. Under serial dictatorship the function above adds no execution, since
it stops at the first agent, whose first choice the rule has asked for already.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mechaudit.engine.task import Judge, Task
from mechaudit.engine.trials import coin_paths
from mechaudit.model.errors import InputError, MechauditError, unknown
from mechaudit.model.market import Constraint
from mechaudit.model.profile import Rankings
from mechaudit.properties.flaw_search import NO_FLAW, FlawJudge, Inspector, Orders, refined
from mechaudit.properties.one_profile import EachOutcome, ProfileProperty
from mechaudit.properties.situation import Situation, ranking_agents
from mechaudit.results.report import Report
from mechaudit.results.witness import Flaw, Violation
from mechaudit.usercode.faults import Misbehaviour, blame
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.mechanism import PROPERTY_MODULE, Mechanism, load_module, reference_of
from mechaudit.usercode.rule import CheckedBundles, CoinSequence, Postcondition

# Ends the name of a function that no reference finds again, such as a lambda.
UNFINDABLE = "()"


class FunctionName(str):
    """A user's property's name. It keeps the function, so whoever passes it on loads no file."""

    function: Callable[..., Any]


def names_a_function(name: str) -> bool:
    return ":" in name or name.endswith(UNFINDABLE)


def name_of(function: Callable[..., Any], name: str = "") -> FunctionName:
    """The function, if it can be a property, under `name` or else under its own reference."""
    own = str(getattr(function, "__name__", type(function).__name__))
    findable = own.isidentifier() and getattr(function, "__qualname__", "") == own
    named = FunctionName(name or (reference_of(function) if findable else own + UNFINDABLE))
    if isinstance(function, Mechanism):
        raise InputError(f"{named} is a mechanism: a property is a function of (prefs, outcome)")
    try:
        inspect.signature(function).bind("prefs", "outcome")
    except (TypeError, ValueError):
        raise InputError(f"the property {named} must be a function of (prefs, outcome)") from None
    named.function = function
    return named


def load_function(reference: str, name: str = "") -> FunctionName:
    """Run the file or import the module that `reference` names, and give the function in it."""
    if reference.endswith(UNFINDABLE):
        raise InputError(
            f"the property {reference} is not at the top level of a file, so it cannot be found "
            "again: pass it as --property FILE.py:NAME, or as property=function"
        )
    module, source, own = load_module(reference, PROPERTY_MODULE)
    if not hasattr(module, own):
        offered = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise unknown(f"function in {source}", own, offered)
    return name_of(getattr(module, own), name or reference)


class UserProperty(EachOutcome):
    """It must hold in every outcome of a lottery. The function decides whose welfare counts."""

    keeps_ties = False
    honours = (Constraint,)  # The function finds them in `prefs.market`.
    postcondition: Postcondition

    def __init__(self, name: FunctionName) -> None:
        vars(self).update(name=name, statement=f"{name} finds nothing wrong")
        self.postcondition = Postcondition(str(name), name.function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserProperty) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def admit(self, task: Task) -> Task:
        return dataclasses.replace(super().admit(task), agents=tuple(ranking_agents(task.market)))

    def coverage(self, task: Task, who: str) -> str:
        return "the function says who counts, and reads the lists as the rule saw them"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        return filter(None, [self.flaw(situation)])

    def flaw(self, situation: Situation) -> Flaw | None:
        """The answer that came with the run; or for an outcome from elsewhere, a new one."""
        if isinstance(situation.bundles, CheckedBundles):
            return _as_flaw(situation.bundles.objection)
        profile, market = situation.profile, situation.market
        outcomes = [market.read(outcome)[1] for _, outcome in situation.outcomes()]
        try:
            return _as_flaw(self.postcondition.objection(profile.preferences(), outcomes))
        except (MechauditError, MemoryError):
            raise
        except (Exception, SystemExit, Misbehaviour) as error:
            raise blame(error, profile, (), situation.names, f"the property {self.name}") from error

    def _flaw_under(self, guard: Guard, situation: Situation) -> Flaw | None:
        """An average has the flaws of its runs, each of which saw its own draw of any lots."""
        runs = [situation.bundles]
        if not isinstance(situation.bundles, CheckedBundles):
            runs = [bundles for _, (_, bundles) in coin_paths(guard, situation.profile)]
        said = (each.objection for each in runs if isinstance(each, CheckedBundles))
        return _as_flaw(next(filter(None, said), None))

    def suspects(
        self, task: Task, orders: Orders, under: Callable[[Orders], Situation]
    ) -> Iterator[Rankings]:
        bundles = under(orders).bundles
        if not isinstance(bundles, CheckedBundles):
            return ProfileProperty.suspects(self, task, orders, under)
        return refined(task.market, orders, lambda _: _as_flaw(bundles.objection), task.honest)

    def judge(self, task: Task, guard: Guard) -> Judge:
        return FlawJudge(task, guard, partial(self._flaw_under, guard), self.suspects)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Violation, bool]:
        old = report.witness
        if not isinstance(old, Violation):
            raise InputError(f"the saved witness is not one of {self.name}")
        inspector = Inspector(guard, partial(self._flaw_under, guard), report.liars, dict(old.ties))
        now = inspector.rerun(old.profile, coins)
        gone = now.flaw is NO_FLAW
        return dataclasses.replace(now, flaw=old.flaw) if gone else now, not gone


def _as_flaw(objection: str | None) -> Flaw | None:
    return None if objection is None else Flaw((), objection.strip().removesuffix("."))
