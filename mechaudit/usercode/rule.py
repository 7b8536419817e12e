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
from typing import Any, Protocol

from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Market, Outcome, Problem, labels_of
from mechaudit.model.preferences import Preferences
from mechaudit.model.problems import problem_named
from mechaudit.model.profile import GivenLists, GivenSide, Profile, Rankings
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


class Rule:
    """A mechanism with its parameters and market fixed. It carries no name to go by.

    `params` are as the caller gave them; agents in them go by `names`. Questions to a
    `given` side are answered from its lists, whatever the preferences of a run say of that side.

    Attributes:
        adapter: what calls it, if it is a plain function.
        read: validates what it returned.
        params: as it is handed them.
    """

    def __init__(
        self,
        mechanism: Code,
        market: Market,
        params: Mapping[str, Any] | None = None,
        names: Sequence[str] | None = None,
        given: GivenSide | None = None,
    ) -> None:
        # A name can be registered again. Outcomes are read as the mechanism's own problem says.
        stale = market.kind is not mechanism.kind and market.problem == mechanism.kind.name
        self.market = replace(market, kind=mechanism.kind) if stale else market
        self.names = tuple(map(str, market.agents) if names is None else names)
        self._function = mechanism.function
        self._body, self.read = mechanism.fitted(self.market, self.names)
        self.adapter = self._body if isinstance(self._body, Adapter) else None
        self.params = bind(params or {}, mechanism.parameters, self.names, self.market)
        self.given = given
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
        """All the code that a run calls: the function, and any among its parameters."""
        return [self._function, *filter(callable, self.params.values())]

    def run(self, prefs: Preferences, coins: Coins) -> Result:
        """One run, validated. The mechanism's own exceptions pass through."""
        if self._lists is not None:
            prefs = self._lists.beside(prefs, coins)
        return self.read(self._body(prefs, coins, **self.params))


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
