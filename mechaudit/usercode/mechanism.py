"""`@mechanism`, and `Rule`: a mechanism bound to its parameters and a market."""

import functools
import inspect
import reprlib
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mechaudit.inputs.python_data import as_labelled_instance
from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.lottery import Bundle, Lottery, as_lottery, read_lottery
from mechaudit.model.market import BIPARTITE, Market, known_problem
from mechaudit.model.preferences import Preferences
from mechaudit.problems.outcomes import Outcome, read_outcome, relabel
from mechaudit.usercode.faults import blame
from mechaudit.usercode.hidden_state import Leftovers, watching_first_call
from mechaudit.usercode.parameters import bind
from mechaudit.usercode.plain import adapt

# What one run gives: the validated outcome, and each agent's bundle in it.
Result = tuple[Outcome | Lottery, tuple[Bundle, ...]]


class Mechanism:
    """An allocation rule. Make one with `@mechanism`.

    Attributes:
        function: the function as it was written.
        problem: one of the six problems.
        name: what reports call it.
        reference: what finds it again: a catalogue name, `file.py:function` or `module:function`.
        parameters: the part of the signature that callers set.
    """

    def __init__(
        self, function: Callable[..., Any], problem: str, *, plain: bool = False, name: str = ""
    ) -> None:
        functools.update_wrapper(self, function, updated=())
        self.function = function
        self.problem = known_problem(problem)
        self.plain = plain
        self.name: str = name or str(getattr(function, "__name__", "mechanism"))
        self.reference = _locate(function)
        own = self._own_parameters()
        self._wants_capacities = plain and any(each.name == "capacities" for each in own)
        self.parameters = tuple(each for each in own if not (plain and each.name == "capacities"))

    def _own_parameters(self) -> list[inspect.Parameter]:
        inputs = ["prefs", "coins"]
        if self.plain:
            inputs = ["left", "right", "rng"] if self.problem in BIPARTITE else ["rankings", "rng"]
        signature = inspect.signature(self.function)
        try:
            signature.bind_partial(*inputs)
        except TypeError:
            raise InputError(f"{self.name} must take ({', '.join(inputs)}, ...)") from None
        listed = list(signature.parameters.values())
        positional = [each for each in listed if each.kind <= each.POSITIONAL_OR_KEYWORD]
        return [each for each in listed if each not in positional[: len(inputs)]]

    @property
    def body(self) -> Callable[..., Any]:
        """The mechanism as a function of `(prefs, coins, **params)`."""
        return adapt(self.function, self._wants_capacities) if self.plain else self.function

    def __call__(self, preferences: Any, second: Any = None, /, *rest: Any, **params: Any) -> Any:
        """Run on named preferences and a `seed`, and give the outcome in those names.

        Two sides are two arguments. `incomplete=True` admits short lists, and `capacities` maps
        right agents to their seats. Inside another mechanism, pass on `(prefs, coins)` instead.
        """
        if isinstance(preferences, Preferences):
            return self.body(preferences, second, *rest, **params)
        if isinstance(second, int) and not rest:
            params["seed"], second = second, None
        elif len(rest) == 1:
            params["seed"] = rest[0]
        elif rest:
            raise InputError(f"pass the parameters of {self.name} by name, such as k=2")
        coins = FixedCoins(seed=params.pop("seed", 0))
        instance, labels = as_labelled_instance(
            preferences if second is None else (preferences, second),
            self.problem,
            incomplete=params.pop("incomplete", False),
            capacities=params.pop("capacities", None),
        )
        profile = instance.profile(self.problem)
        rule = Rule(self, profile.market, params, instance.names)
        try:
            with watching_first_call(self.function):
                outcome, _ = rule.run(profile.preferences(), coins)
        except InputError:
            raise
        except Exception as error:
            raise blame(error, profile, coins.drawn(), rule.names) from error
        return in_labels(outcome, self.problem, labels)

    def __repr__(self) -> str:
        return f"<mechanism {self.name}: {self.problem}>"


def mechanism(
    problem: str, *, plain: bool = False, name: str = ""
) -> Callable[[Callable[..., Any]], Mechanism]:
    """Declare a function of `(prefs, coins, ...)` to be a mechanism for `problem`.

    With `plain=True` it takes `(rankings, rng)`, or `(left, right, rng)` in bipartite problems:
    fresh dicts of lists and a `random.Random`, and `capacities` if it has such a parameter.

    >>> @mechanism(problem="matching")
    ... def first_picks(prefs, coins):
    ...     return [(0, prefs.top(0, prefs.agents))]
    >>> first_picks({"ann": ["cy", "bo"], "bo": ["ann", "cy"], "cy": ["bo", "ann"]}, seed=1)
    [('ann', 'cy')]
    """
    if callable(problem):
        raise InputError('@mechanism needs a problem, as in @mechanism(problem="matching")')
    known_problem(problem)
    return lambda function: Mechanism(function, problem, plain=plain, name=name)


class Rule:
    """A mechanism with its parameters and market fixed. It carries no name to go by.

    `params` are as the caller gave them; agents in them go by `names`.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        market: Market,
        params: Mapping[str, Any] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.market = market
        self.names = tuple(map(str, market.agents) if names is None else names)
        self._function, self._body = mechanism.function, mechanism.body
        self._params = bind(params or {}, mechanism.parameters, self.names)

    def watch(self) -> Leftovers:
        """Start watching what its runs leave behind."""
        return Leftovers(self._function, *filter(callable, self._params.values()))

    def run(self, prefs: Preferences, coins: Coins) -> Result:
        """One run, validated. The mechanism's own exceptions pass through."""
        raw = self._body(prefs, coins, **self._params)
        if type(raw) is not list and isinstance(raw, Iterator):
            raw = list(raw)
        try:
            try:
                return read_outcome(raw, self.market)
            except InvalidOutcomeError:
                lottery = as_lottery(raw)
                if lottery is None:
                    raise
                return read_lottery(lottery, self.market)
        except InvalidOutcomeError as error:
            raise InvalidOutcomeError(f"{error}, in {_short(raw)}") from None


def _short(value: object) -> str:
    shortener = reprlib.Repr()
    shortener.maxlist = shortener.maxtuple = shortener.maxset = shortener.maxdict = 12
    shortener.maxother = 200
    return shortener.repr(value)


def in_labels(outcome: Outcome | Lottery, problem: str, labels: Sequence[Hashable]) -> Any:
    """An outcome as callers see it: pairs as tuples, groups as sets, agents by their labels."""
    if isinstance(outcome, Lottery):
        if outcome.shares is not None:
            shares = outcome.shares.items()
            return Lottery.from_shares({(labels[a], labels[b]): p for (a, b), p in shares})
        return Lottery((p, in_labels(each, problem, labels)) for p, each in outcome.outcomes)
    named = relabel(outcome, problem, labels.__getitem__)
    if problem == "tour":
        return named
    if problem == "subgraph":
        return set(named)
    return [set(group) if problem == "clustering" else tuple(group) for group in named]


def _locate(function: Callable[..., Any]) -> str:
    """`module:function` inside a package, and otherwise `file.py:function`."""
    name, module = getattr(function, "__name__", "?"), getattr(function, "__module__", None) or "?"
    file = getattr(inspect.unwrap(function), "__globals__", {}).get("__file__")
    if file is None or ("." in module and not module.startswith("_")):
        return f"{module}:{name}"
    path = Path(file).resolve()
    return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path}:{name}"
