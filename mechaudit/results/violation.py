"""A witness that needs no lie: one profile on which the outcome fails a property."""

from dataclasses import dataclass
from fractions import Fraction

from mechaudit.model.lottery import Lottery
from mechaudit.model.profile import Rankings
from mechaudit.problems.outcomes import Outcome


@dataclass(frozen=True)
class Flaw:
    """What is wrong with one outcome. It holds all that a story or a picture needs.

    Attributes:
        agents: those whom it concerns, such as the two of a blocking pair.
        text: a clause that says what is wrong, with the agents' names in it.
        pairs: (agent, other) pairs to point out, such as the trades of an improving cycle.
    """

    agents: tuple[int, ...]
    text: str
    pairs: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Violation:
    """On `profile` and `coins` the mechanism gives `outcome`, which has a `flaw`.

    Attributes:
        coins: every draw of the run; empty in expectation, where the outcome is a lottery.
        seed: the seed of the chance that cannot be enumerated, if the function used any.
    """

    profile: Rankings
    coins: tuple[Fraction, ...]
    outcome: Outcome | Lottery
    flaw: Flaw
    seed: int | None = None
