"""One object for each problem, and the registry that finds it by name."""

import copyreg
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from mechaudit.model.errors import InputError, unknown
from mechaudit.model.market import Market, Problem
from mechaudit.problems.groups import Clustering, Subgraph
from mechaudit.problems.listed import ListedProblem
from mechaudit.problems.pairs import Matching, OneSided, TwoSided
from mechaudit.problems.tour import Tour

BUILT_IN: tuple[ListedProblem[Any], ...] = (
    Matching(),
    Subgraph(),
    Clustering(),
    Tour(),
    OneSided(),
    TwoSided(),
)
_REGISTERED: dict[str, Problem] = {each.name: each for each in BUILT_IN}


def register_problem(problem: Problem) -> None:
    """Make a problem known by its name. A later one replaces it, as when its file is run again."""
    if not isinstance(problem, Problem):
        raise InputError(f"register_problem takes an instance of a Problem, not {problem!r}")
    for attribute in ("name", "expects"):
        if not isinstance(getattr(problem, attribute, None), str):
            raise InputError(f"{type(problem).__name__} needs a string `{attribute}`")
    if any(each.name == problem.name for each in BUILT_IN):
        raise InputError(f"the problem {problem.name!r} is built in; choose another name")
    _REGISTERED[problem.name] = problem


def adopt_problem(problem: Problem) -> None:
    """Register a problem that came from another process, unless its name is known here."""
    _REGISTERED.setdefault(problem.name, problem)


def problem_names() -> tuple[str, ...]:
    return tuple(_REGISTERED)


def problem_named(name: str) -> Problem:
    """The registered problem, or an `InputError`.

    >>> problem_named("tour").least
    3
    """
    if not isinstance(name, str) or name not in _REGISTERED:
        raise unknown("problem", name, _REGISTERED)
    return _REGISTERED[name]


def market_of(
    problem: str, n: int, m: int = 0, capacities: tuple[int, ...] = (), incomplete: bool = False
) -> Market:
    """A market for the problem of that name."""
    return Market(problem_named(problem), n, m, capacities, incomplete)


@dataclass(frozen=True)
class _Awaited:
    """Stands for a problem in a worker that has yet to run the file which registers it."""

    name: str

    def __getattr__(self, attribute: str) -> Any:
        return getattr(problem_named(self.name), attribute)


def _send(market: Market) -> tuple[Callable[..., Market], tuple[Any, ...]]:
    """A market is pickled with its problem's name: the class may lie in a user's file."""
    shape = [each.name for each in fields(market) if each.name != "kind"]
    return _receive, ({name: getattr(market, name) for name in shape},)


def _receive(shape: dict[str, Any]) -> Market:
    market, name = object.__new__(Market), shape["problem"]
    vars(market).update(shape, kind=_REGISTERED.get(name) or _Awaited(name))
    return market


def _send_built_in(problem: Problem) -> tuple[Callable[..., Any], tuple[str]]:
    """There is one of each, also after a mechanism has carried it to a worker."""
    return problem_named, (problem.name,)


copyreg.pickle(Market, _send)
for _each in BUILT_IN:
    copyreg.pickle(type(_each), _send_built_in)
