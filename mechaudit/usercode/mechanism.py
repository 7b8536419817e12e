"""`@mechanism`, and the `Mechanism` that it makes."""

import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mechaudit.inputs.constraints import instance_under
from mechaudit.inputs.python_data import as_labelled_instance
from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.model.preferences import Preferences
from mechaudit.model.problems import adopt_problem, problem_named
from mechaudit.options.common import Terms
from mechaudit.usercode.arguments import STYLES, TABLES, Arguments, Labels, supplied_names
from mechaudit.usercode.faults import blame, warn_of_lost_shuffles
from mechaudit.usercode.hidden_state import watching_first_call
from mechaudit.usercode.outcomes import Result, read_plainly, read_strictly
from mechaudit.usercode.plain import Adapter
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
        labels, tables: how a plain function is handed its input; see `mechanism`.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        problem: str,
        *,
        plain: bool = False,
        name: str = "",
        labels: str = "indices",
        tables: str = "lists",
    ) -> None:
        _check_input_style(plain, labels, tables)
        functools.update_wrapper(self, function, updated=())
        self.function = function
        self.problem, self.kind = problem, problem_named(problem)
        self.plain, self.labels, self.tables = plain, labels, tables
        self.name: str = name or str(getattr(function, "__name__", "mechanism"))
        self.reference = _locate(function)
        self._own = self._own_parameters()
        supplied = supplied_names(labels, self.kind.bipartite) if plain else set()
        self.parameters = tuple(_left_to_callers(self._own, supplied))
        if not plain:
            warn_of_lost_shuffles(function)

    def _own_parameters(self) -> list[inspect.Parameter]:
        inputs = ["prefs", "coins"]
        if self.plain:
            inputs = ["left", "right", "rng"] if self.kind.bipartite else ["rankings", "rng"]
        signature = inspect.signature(self.function)
        try:
            signature.bind_partial(*inputs)
        except TypeError:
            wanted = f"({', '.join(inputs)}, ...)"
            raise InputError(f"{self.name} must take {wanted}, even if it ignores some") from None
        listed = list(signature.parameters.values())
        positional = [each for each in listed if each.kind <= each.POSITIONAL_OR_KEYWORD]
        return [each for each in listed if each not in positional[: len(inputs)]]

    @property
    def body(self) -> Callable[..., Any]:
        """The mechanism as a function of `(prefs, coins, **params)`, in indices."""
        return self._on_any_market if self.plain else self.function

    def _on_any_market(self, prefs: Preferences, coins: Coins, /, **params: Any) -> Any:
        market = prefs._market
        call, read = self.fitted(market, tuple(map(str, market.agents)))
        returned = call(prefs, coins, **params)
        return returned if (self.labels, self.tables) == ("indices", "lists") else read(returned)[0]

    def fitted(
        self, market: Market, names: Sequence[str]
    ) -> tuple[Callable[..., Any], Callable[[Any], Result]]:
        """For one market: the function of `(prefs, coins)`, and the reader of what it returns."""
        if not self.plain:
            return self.function, functools.partial(read_strictly, market)
        # Arrays hold no names, so a function that does not ask for them has only their places.
        unnamed = self.tables == "ranks" and all(each.name != "names" for each in self._own)
        labels = Labels(self.labels, market, names, by_place=unnamed and self.labels == "names")
        call = Adapter(self.function, Arguments(labels, self.tables, self._own))
        return call, functools.partial(read_plainly, labels)

    def __call__(self, preferences: Any, second: Any = None, /, *rest: Any, **params: Any) -> Any:
        """Run on named preferences and a `seed`, and give the outcome in those names.

        Two sides are two arguments. `incomplete=True` admits short lists, and `capacities` maps
        right agents to their seats; `quota`, `max_list` and `short_lists` are those of `check`.
        Inside another mechanism, pass on `(prefs, coins)` instead.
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
        asked = Terms.declared().keys() & params.keys() - {each.name for each in self.parameters}
        terms = Terms.of({name: params.pop(name) for name in asked})
        instance, labels = as_labelled_instance(
            preferences if second is None else (preferences, second),
            self.problem,
            incomplete=params.pop("incomplete", False) or terms.short_lists is not None,
            capacities=params.pop("capacities", None),
        )
        if asked:
            instance = instance_under(instance, self.problem, terms)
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
    problem: str,
    *,
    plain: bool = False,
    name: str = "",
    labels: str = "indices",
    tables: str = "lists",
) -> Callable[[Callable[..., Any]], Mechanism]:
    """Declare a function of `(prefs, coins, ...)` to be a mechanism for `problem`.

    With `plain=True` it takes `(rankings, rng)`, or `(left, right, rng)` in bipartite problems:
    fresh dicts of lists and a `random.Random`, and `capacities` if it has such a parameter.
    `labels` is what it calls the agents: "indices" (the left side first), "zero-based" (each side
    from 0) or "names". With `tables="ranks"` each side is a numpy array of ranks, 0 best, in which
    the number of columns marks whoever is unlisted.

    >>> @mechanism(problem="matching")
    ... def first_picks(prefs, coins):
    ...     return [(0, prefs.top(0, prefs.agents))]
    >>> first_picks({"ann": ["cy", "bo"], "bo": ["ann", "cy"], "cy": ["bo", "ann"]}, seed=1)
    [('ann', 'cy')]
    """
    if callable(problem):
        raise InputError('@mechanism needs a problem, as in @mechanism(problem="matching")')
    problem_named(problem)
    _check_input_style(plain, labels, tables)
    return functools.partial(
        Mechanism, problem=problem, plain=plain, name=name, labels=labels, tables=tables
    )


def _check_input_style(plain: bool, labels: str, tables: str) -> None:
    for keyword, value, allowed in (("labels", labels, STYLES), ("tables", tables, TABLES)):
        if not isinstance(value, str) or value not in allowed:
            choices = ", ".join(map(repr, allowed))
            raise InputError(f"{keyword} must be one of {choices}, not {value!r}")
        if value != allowed[0] and not plain:
            raise InputError(f"{keyword}={value!r} is for plain functions: add plain=True")


def _left_to_callers(
    own: Sequence[inspect.Parameter], supplied: set[str]
) -> Iterator[inspect.Parameter]:
    """Those that the market does not fill in. A caller may still set `quotas`, but need not."""
    for each in own:
        if each.name not in supplied:
            yield each
        elif each.name == "quotas":
            yield each.replace(default=None) if each.default is each.empty else each


def _locate(function: Callable[..., Any]) -> str:
    """`module:function` inside a package, and otherwise `file.py:function`."""
    name, module = getattr(function, "__name__", "?"), getattr(function, "__module__", None) or "?"
    file = getattr(inspect.unwrap(function), "__globals__", {}).get("__file__")
    if file is None or ("." in module and not module.startswith("_")):
        return f"{module}:{name}"
    path = Path(file).resolve()
    return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path}:{name}"
