"""Phrases that the proofs with and without chance share."""

from collections.abc import Mapping, Sequence

from mechaudit.model.exact import members
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Step
from mechaudit.synthesis.recheck.referee import Referee

_MOST_LISTED = 8


def ranking(referee: Referee, options: Sequence[int]) -> str:
    return referee.demands.ranking(options) or "an empty list"


def either(words: Sequence[str]) -> str:
    """Alternatives, as in "a, b or c"."""
    if len(words) > _MOST_LISTED:
        words = [*words[: _MOST_LISTED - 2], f"{len(words) - _MOST_LISTED + 2} others"]
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def leaves(referee: Referee, profile: Rankings, broken: Mapping[Outcome, str | None]) -> list[Step]:
    """What the properties of one profile allow, if they exclude anything."""
    names = " and ".join(each.name for each in referee.asked if each.name in broken.values())
    left = [each for each, name in broken.items() if name is None]
    label = referee.label(profile)
    if not left:
        return [Step(0, f"At {label}, no outcome is {names}: a contradiction.")]
    if not names:
        return []
    if len(left) <= _MOST_LISTED:
        given = either(list(map(referee.demands.describe, left)))
    else:
        never = sorted(_pairs(referee, referee.outcomes) - _pairs(referee, left))
        given = f"one of {len(left)} outcomes"
        if never:
            given += f", none of which puts {either([_pair(referee, each) for each in never])}"
    return [Step(0, f"To be {names}, {label} must give {given}.")]


def without(referee: Referee, group: Sequence[Outcome], left: Sequence[Outcome]) -> str:
    """That a lottery over `left` gives no chance to the outcomes of `group`."""
    kept = [each for each in left if each not in group]
    for a, b in sorted(_pairs(referee, group) - _pairs(referee, kept)):
        if all(referee.bundles[each][a] >> b & 1 for each in group):
            return f"never puts {_pair(referee, (a, b))}"
    return f"gives no chance to {either(list(map(referee.demands.describe, group)))}"


def _pairs(referee: Referee, outcomes: Sequence[Outcome]) -> set[tuple[int, int]]:
    """Those who are together in some outcome."""
    held = (enumerate(referee.bundles[each]) for each in outcomes)
    return {(a, b) for each in held for a, mask in each for b in members(mask) if a < b}


def _pair(referee: Referee, pair: tuple[int, int]) -> str:
    return " with ".join(referee.demands.labels[agent] for agent in pair)
