"""The size of the optimum that a mechanism is measured against, from its parameters and its runs.

A matching has `k` pairs if there is a parameter `k` that no outcome exceeds, and else any number.
A subgraph has `k` members if there is a parameter `k`, and else as many as the outcomes have.
A clustering has the outcomes' cluster sizes; if those vary, `k` equal clusters.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.model.lottery import TOLERANCE, Lottery
from mechaudit.model.profile import Profile
from mechaudit.problems.listed import ListedProblem, Size
from mechaudit.problems.pairs import most_pairs
from mechaudit.usercode.guard import CoinSequence, Guard
from mechaudit.usercode.rule import Result
from mechaudit.welfare.goal import Goal, goal_of, measured_problem

# Raises an `InputError` for a result that the goal was not chosen for.
SizeCheck = Callable[[Result], None]


def choose_goal(
    guard: Guard, profiles: Iterable[Profile], k: object, size: int | Sequence[int] | None
) -> tuple[Goal, SizeCheck]:
    """The goal, from `size` if that is given, and otherwise from `k` and one run on each profile.

    A few runs cannot show every size, so each later result must pass the check.
    """
    market = guard.rule.market
    kind = measured_problem(market)
    if size is not None or kind.cyclic:
        return goal_of(market, size), any_size
    runs = [guard.run(profile, CoinSequence(seed=i)) for i, profile in enumerate(profiles)]
    seen = {each for result in runs for each in _sizes(result, kind)}
    given = k if type(k) is int and k > 0 else None
    if kind.paired:
        fits = given is not None and given < most_pairs(market) and max(seen) <= given  # type: ignore[operator]
        goal = goal_of(market, given if fits else None)
        return goal, _size_check(goal, range(goal.count + 1)) if fits else any_size
    if given and given <= market.n and (kind.flat or len(seen) > 1):
        return goal_of(market, given), any_size
    if len(seen) > 1:
        raise _unclear(*sorted(seen)[:2])
    if seen == {0}:
        raise InputError("the mechanism chose nobody; give the optimum's size with --size")
    goal = goal_of(market, *seen)
    return goal, _size_check(goal, [goal.size])


def any_size(result: Result) -> None:
    """The check of a goal that does not depend on the outcomes."""


def _size_check(goal: Goal, allowed: Sequence[Size]) -> SizeCheck:
    def check(result: Result) -> None:
        for size in _sizes(result, goal.kind):
            if size not in allowed:
                raise _unclear(goal.size, size)

    return check


def _unclear(one: Size, other: Size) -> InputError:
    first, second = (",".join(map(str, s)) if isinstance(s, tuple) else s for s in (one, other))
    return InputError(
        f"the size of the outcomes varies ({first} and {second}), so that of the optimum is "
        f"unclear; give it, as in --size {first or second}"
    )


def _sizes(result: Result, kind: ListedProblem[Any]) -> Iterator[Size]:
    outcome = result[0]
    if isinstance(outcome, Lottery) and outcome.shares is not None:
        yield -int((TOLERANCE - sum(outcome.shares.values())) // 1)
        return
    parts = outcome.outcomes if isinstance(outcome, Lottery) else [(1, outcome)]
    yield from (kind.size_of(each) for p, each in parts if p)
