"""How a property constrains a rule that is yet to be found. `synthesize` reads this.

A property of one profile rules out the outcomes in which it finds a flaw, and needs to say no more
for rules without chance. An encoding adds what that leaves out: lies, and lotteries.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mechaudit.model.profile import Rankings


class Encoding:
    """Only outcomes without a flaw are allowed.

    Attributes:
        lotteries: whether it also constrains rules with chance.
        by_outcome: whether a lottery must keep to the outcomes without a flaw.
        by_support: whether a lottery over such outcomes can be flawed all the same. Then so is
            every lottery that gives a chance to the same outcomes, or to more.
        undominated: whether an outcome is flawed if a rival is better for one and as good for all.
            That is far quicker to see than the flaw itself.
    """

    lotteries = by_support = undominated = False
    by_outcome = True

    def outdoes(self, truth: Rankings, agent: int, other: int, counted: Sequence[int]) -> bool:
        """Whether the agent's lottery must be as good, by its own list, as another's."""
        return False


class EveryOutcome(Encoding):
    """A lottery has the property if all its outcomes do."""

    lotteries = True


class Support(EveryOutcome):
    """Some outcomes may not have a chance together."""

    by_support = undominated = True


class NoEnvy(Encoding):
    """Each lottery is as good, for its holder, as any other on its side."""

    lotteries, by_outcome = True, False

    def outdoes(self, truth: Rankings, agent: int, other: int, counted: Sequence[int]) -> bool:
        return True


class NoEnvyOfEquals(NoEnvy):
    """Two lotteries that are each as good as the other, by one list, are equal."""

    def outdoes(self, truth: Rankings, agent: int, other: int, counted: Sequence[int]) -> bool:
        return other in counted and truth[agent] == truth[other]


@dataclass(frozen=True)
class NoLies(Encoding):
    """No liars can bring about a change in which each `gains` or `keeps` its bundle.

    With `gains`, one of them must gain. Without, the bundle of someone else must change.
    """

    gains: bool = True
    keeps: bool = False
    lotteries: bool = False

    def forbids(self, gained: Sequence[bool], kept: Sequence[bool]) -> bool:
        """Whether it rules out a lie that changes the outcome, and does this to each liar."""
        if not self.gains:
            return all(kept)
        content = (g or (k and self.keeps) for g, k in zip(gained, kept, strict=True))
        return any(gained) and all(content)
