"""The sentences that a ratio's document stores under "method"."""

import math
from collections.abc import Iterator

from mechaudit.welfare.goal import WeightClass
from mechaudit.welfare.optimum import BY_PROGRAM
from mechaudit.welfare.study import RatioAnswer, Scope

_WORTH_EXHAUSTING = 8  # agents
_STOPS = {"time": "The timeout", "interrupt": "Ctrl-C", "memory": "The memory limit"}


def method_of(
    answer: RatioAnswer, scope: Scope, weight_class: WeightClass, exhaustive: bool
) -> str:
    """What the figure ranges over, and what each side of it rests on."""
    weights = weight_class.describe()
    over = {
        "instance": "on the given weights",
        "weights": f"over {weights} that follow the rankings",
        "profiles": f"over all profiles and all {weights} that follow them",
    }[scope]
    what = f"The best {answer.goal.describe()} divided by the expected welfare"
    parts = [f"{what}, {'' if scope == 'instance' else 'at its worst '}{over}."]
    if answer.stopped:
        parts.append(f"{_STOPS.get(answer.stopped, 'A fault')} ended the work early.")
    if scope != "instance" and answer.witness.ratio != math.inf:
        parts.append(_upper_side(answer, scope, exhaustive))
    return " ".join([*parts, *_measuring(answer, scope)])


def _upper_side(answer: RatioAnswer, scope: Scope, exhaustive: bool) -> str:
    if not answer.covered:
        if scope == "weights":
            return "Not every outcome was tried against the lottery, so worse weights may exist."
        if exhaustive:
            return "This is the worst case found by then, a lower bound."
        small = answer.goal.market.size <= _WORTH_EXHAUSTING
        rest = "; --exhaustive covers them all" if small else ", so worse ones may exist"
        return f"A search tried {_many(answer.profiles, 'profile')}{rest}."
    classes = f" for {_many(answer.profiles, 'class')} of profiles" * (scope == "profiles")
    proof = f"{_many(answer.programs, 'linear program')}{classes}"
    return f"That nothing is worse rests on {proof}, each checked in whole numbers."


def _measuring(answer: RatioAnswer, scope: Scope) -> Iterator[str]:
    welfare, optimum = answer.witness.welfare, answer.witness.optimum
    where = "" if scope == "instance" else " on the witness"
    if welfare.interval is not None:
        yield f"The welfare{where} is the mean of {_many(welfare.runs, 'run')} on sampled coins."
    elif welfare.runs > 1:
        yield f"The welfare{where} counts all {welfare.runs:,} ways the coins can fall."
    if not optimum.exact:
        yield f"The optimum{where} is only bounded, by {optimum.method}."
    elif scope == "instance":
        trust = ", trusting the solver to one part in a million" * (optimum.method == BY_PROGRAM)
        yield f"The optimum comes from {optimum.method}{trust}."


def _many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"
