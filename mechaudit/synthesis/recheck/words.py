"""Phrases that the proofs with and without chance share."""

from collections.abc import Mapping, Sequence

from mechaudit.model.market import Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Step
from mechaudit.synthesis.recheck.referee import Referee

_MOST_LISTED = 8


def ranking(options: Sequence[int]) -> str:
    return " > ".join(map(str, options)) or "an empty list"


def either(words: Sequence[str]) -> str:
    """Alternatives, as in "a, b or c"."""
    if len(words) > _MOST_LISTED:
        words = [*words[: _MOST_LISTED - 2], f"{len(words) - _MOST_LISTED + 2} others"]
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def leaves(referee: Referee, profile: Rankings, broken: Mapping[Outcome, str | None]) -> list[Step]:
    """What the properties of one profile allow, if they exclude anything."""
    names = " and ".join(each.name for each in referee.asked if each.name in broken.values())
    left = [referee.demands.describe(each) for each, name in broken.items() if name is None]
    label = referee.label(profile)
    if not left:
        return [Step(0, f"At {label}, no outcome is {names}: a contradiction.")]
    return [Step(0, f"To be {names}, {label} must give {either(left)}.")] if names else []
