"""`Rule`: a mechanism bound to its parameters and a market, with every run validated.

This is all that the engine sees of a mechanism. It carries no name, so no verdict can depend on
one. A run takes preferences and coins, and gives the outcome with everyone's bundle in it. Those
come from a source: a fixed `Profile` and `CoinSequence`, or an explorer that makes up its answers.
"""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle, Lottery, shares_of
from mechaudit.model.market import Market, Outcome, Problem, labels_of
from mechaudit.model.preferences import Preferences
from mechaudit.model.problems import problem_named
from mechaudit.model.profile import GivenLists, GivenSide, Profile, Rankings
from mechaudit.usercode.faults import Misbehaviour, brief
from mechaudit.usercode.origins import only_computes
from mechaudit.usercode.outcomes import Result as Result
from mechaudit.usercode.parameters import bind
from mechaudit.usercode.plain import Adapter


class Code(Protocol):
    """What a rule may see of a `Mechanism`: all but its name."""

    function: Callable[..., Any]
    kind: Problem
    parameters: tuple[inspect.Parameter, ...]

    def fitted(
        self, market: Market, names: Sequence[str]
    ) -> tuple[Callable[..., Any], Callable[[Any], Result]]: ...


class Postcondition(NamedTuple):
    """A user's property: `function(prefs, outcome)` gives None, or says what is wrong."""

    name: str
    function: Callable[..., Any]

    def objection(self, prefs: Preferences, outcomes: Sequence[Sequence[Bundle]]) -> str | None:
        """The first, to any of a run's possible outcomes. Each is everyone's bundle."""
        if not outcomes:
            raise InputError(
                f"{self.name} is judged on each outcome, but the mechanism gives only each pair's "
                "chance: return a Lottery of whole outcomes"
            )
        for bundles in outcomes:
            partners = (tuple([x for x, _ in shares_of(each)]) for each in bundles)
            said = self.function(prefs, dict(enumerate(partners)))
            if isinstance(said, str) and said.strip():
                return str(said)
            if said is not None:
                raise Misbehaviour(
                    f"returned {brief(said)}: it must return None, or text that says what is wrong"
                )
        return None


class CheckedBundles(tuple[Bundle, ...]):
    """Everyone's bundle, and a postcondition's `objection`. Equal runs must agree on both."""

    objection: str | None = None

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and self.objection == getattr(other, "objection", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__


def shown_result(result: Result) -> str:
    """For an error that sets two runs side by side."""
    outcome, bundles = result
    if isinstance(bundles, CheckedBundles):
        return f"{brief(bundles.objection)} for {brief(outcome)}"
    return brief(outcome)


class Rule:
    """A mechanism with its parameters and market fixed. It carries no name to go by.

    `params` are as the caller gave them; agents in them go by `names`. Questions to a
    `given` side are answered from its lists, whatever the preferences of a run say of that side.

    Attributes:
        adapter: what calls it, if it is a plain function.
        read: validates what it returned.
        params: as it is handed them.
        postcondition: a user's property, which ends each run on the same preferences.
        failed_in: if the last run broke off, whether in the "mechanism" or the "property".
    """

    def __init__(
        self,
        mechanism: Code,
        market: Market,
        params: Mapping[str, Any] | None = None,
        names: Sequence[str] | None = None,
        given: GivenSide | None = None,
        postcondition: Postcondition | None = None,
    ) -> None:
        # A name can be registered again. Outcomes are read as the mechanism's own problem says.
        stale = market.kind is not mechanism.kind and market.problem == mechanism.kind.name
        self.market = replace(market, kind=mechanism.kind) if stale else market
        self.names = tuple(map(str, market.agents) if names is None else names)
        self._function = mechanism.function
        self._body, self.read = mechanism.fitted(self.market, self.names)
        self.adapter = self._body if isinstance(self._body, Adapter) else None
        self.params = bind(params or {}, mechanism.parameters, self.names, self.market)
        self.given, self.postcondition, self.failed_in = given, postcondition, ""
        self._lists = GivenLists(self.market, given) if given else None

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.names)

    @property
    def given_questions(self) -> int:
        """How many questions the given side has answered, in all runs so far."""
        return self._lists.asked if self._lists else 0

    def seen(self, rankings: Rankings, coins: Coins | None) -> Rankings:
        """The profile with the given side's lists in it, as a run on fresh `coins` sees them.

        Without coins the ties stand in no meaningful order: `given.tiers` has them.
        """
        if self.given is None:
            return rankings
        return self.given.among(rankings, self.given.draw(coins) if coins else None)

    def beside(self, reports: Rankings, coins: Coins) -> Rankings:
        """What a run on `coins` would read of every agent. The lots are drawn from them."""
        return reports if self._lists is None else self._lists.filled_in(reports, coins)

    def whole_input(self, profile: Profile, coins: Coins) -> Profile:
        """What to show of a run that went wrong: a given side as if it had reported."""
        if self.given is None:
            return profile
        return Profile(replace(self.market, given_side=""), self.seen(profile.rankings, coins))

    @property
    def callables(self) -> list[Callable[..., Any]]:
        """All the code that a run calls: the function, its parameters' and the postcondition."""
        last = [self.postcondition.function] if self.postcondition else []
        return [self._function, *filter(callable, self.params.values()), *last]

    @property
    def only_computes(self) -> bool:
        """Whether it is plain that no run opens a file, a connection or a process."""
        return only_computes(*self.callables, type(self.market.kind), *self.params.values())

    def run(self, prefs: Preferences, coins: Coins) -> Result:
        """One run, validated. The mechanism's own exceptions pass through."""
        if self._lists is not None:
            prefs = self._lists.beside(prefs, coins)
        if self.postcondition is None:
            return self.read(self._body(prefs, coins, **self.params))
        self.failed_in = "mechanism"
        outcome, bundles = self.read(self._body(prefs, coins, **self.params))
        possible = [bundles]
        if isinstance(outcome, Lottery):
            possible = [self.market.read(each)[1] for p, each in outcome.outcomes if p > 0]
        self.failed_in, checked = "property", CheckedBundles(bundles)
        checked.objection = self.postcondition.objection(prefs, possible)
        self.failed_in = ""
        return outcome, checked


def in_labels(outcome: Outcome | Lottery, problem: str, labels: Sequence[Hashable]) -> Any:
    """An outcome as callers see it: pairs as tuples, groups as sets, agents by their labels."""
    if isinstance(outcome, Lottery):
        if outcome.shares is not None:
            shares = outcome.shares.items()
            return Lottery.from_shares({(labels[a], labels[b]): p for (a, b), p in shares})
        return Lottery((p, in_labels(each, problem, labels)) for p, each in outcome.outcomes)
    kind = problem_named(problem)
    return kind.for_caller(kind.relabel(outcome, labels.__getitem__))


# --------------------------------------------------------------------------------------------------
# Where a run's preferences and coins come from.


class PreferenceSource(Protocol):
    """A `Profile` or an `Explorer`."""

    def preferences(self) -> Preferences: ...
    def profile(self) -> Profile: ...
    def finish(self) -> None: ...


class CoinSource(Protocol):
    """A `CoinSequence` or an `Explorer`."""

    @property
    def seed(self) -> int: ...
    def coins(self) -> Coins: ...
    def numbers(self) -> tuple[Fraction, ...]: ...
    def finish(self) -> None: ...


@dataclass(frozen=True)
class CoinSequence:
    """Fixed coins: `first`, then the sequence of `seed`."""

    first: tuple[Fraction, ...] = ()
    seed: int = 0

    def coins(self) -> FixedCoins:
        return FixedCoins(self.first, self.seed)

    def numbers(self) -> tuple[Fraction, ...]:
        return self.first

    def finish(self) -> None:
        """Fixed coins have no replay to check."""
