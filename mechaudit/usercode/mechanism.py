"""`@mechanism`, and `Rule`: a mechanism bound to its parameters and a market."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mechaudit.inputs.python_data import as_labelled_instance
from mechaudit.model.coins import FixedCoins
from mechaudit.model.errors import InputError
from mechaudit.model.preferences import Preferences
from mechaudit.problems import adopt_problem, problem_named
from mechaudit.usercode.faults import blame
from mechaudit.usercode.hidden_state import watching_first_call
from mechaudit.usercode.plain import adapt
from mechaudit.usercode.rule import Rule, in_labels


class Mechanism:
    """An allocation rule. Make one with `@mechanism`.

    Attributes:
        function: the function as it was written.
        problem: the name of its problem.
        kind: that problem, as it was registered when the mechanism was made.
        name: what reports call it.
        reference: what finds it again: a catalogue name, `file.py:function` or `module:function`.
        parameters: the part of the signature that callers set.
    """

    def __init__(
        self, function: Callable[..., Any], problem: str, *, plain: bool = False, name: str = ""
    ) -> None:
        functools.update_wrapper(self, function, updated=())
        self.function = function
        self.problem, self.kind = problem, problem_named(problem)
        self.plain = plain
        self.name: str = name or str(getattr(function, "__name__", "mechanism"))
        self.reference = _locate(function)
        own = self._own_parameters()
        self._wants_capacities = plain and any(each.name == "capacities" for each in own)
        self.parameters = tuple(each for each in own if not (plain and each.name == "capacities"))

    def _own_parameters(self) -> list[inspect.Parameter]:
        inputs = ["prefs", "coins"]
        if self.plain:
            inputs = ["left", "right", "rng"] if self.kind.bipartite else ["rankings", "rng"]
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A mechanism that is sent by value brings its problem along."""
        vars(self).update(state)
        adopt_problem(self.kind)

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
    problem_named(problem)
    return lambda function: Mechanism(function, problem, plain=plain, name=name)


def _locate(function: Callable[..., Any]) -> str:
    """`module:function` inside a package, and otherwise `file.py:function`."""
    name, module = getattr(function, "__name__", "?"), getattr(function, "__module__", None) or "?"
    file = getattr(inspect.unwrap(function), "__globals__", {}).get("__file__")
    if file is None or ("." in module and not module.startswith("_")):
        return f"{module}:{name}"
    path = Path(file).resolve()
    return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path}:{name}"
