"""What a plain function calls the agents, and the way back to their indices."""

import re
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.market import Market

STYLES = ("indices", "zero-based", "names")
LEFT, RIGHT = 0, 1


class Labels:
    """One market's agents in one style. Without two sides, everyone is both left and right.

    With `by_place`, a whole number also stands for that place on its side.

    Attributes:
        of: each agent's label.
        sides: the left agents, and the right agents.
        shared: whether some label stands for one agent on the left and another on the right.
    """

    def __init__(
        self, style: str, market: Market, names: Sequence[str], *, by_place: bool = False
    ) -> None:
        self.style, self.market, self.names = style, market, names
        self.sides = market.left, market.right or market.left
        places = (*range(market.n), *range(market.m))
        styles = {"indices": market.agents, "zero-based": places, "names": names}
        self.of: Sequence[Hashable] = styles[style]
        self._agents = [{self.of[agent]: agent for agent in side} for side in self.sides]
        for known, side in zip(self._agents, self.sides, strict=True):
            if len(known) < len(side):
                raise InputError('labels="names" needs a different name for each agent of a side')
            if by_place:
                known.update((places[agent], agent) for agent in side)
            if style == "indices" and _unmistakable(names):
                known.update((names[agent], agent) for agent in side)
        self.shared = market.bipartite and not self._agents[LEFT].keys().isdisjoint(
            self._agents[RIGHT]
        )

    def find(self, label: Any, side: int) -> int | None:
        """The agent of that side with this label. A whole float counts as its integer."""
        usable = isinstance(label, int | str | Real) and not isinstance(label, bool)
        return self._agents[side].get(label) if usable else None

    def agent(self, label: Any, side: int) -> int:
        """As `find`, but an unknown label makes the outcome invalid."""
        agent = self.find(label, side)
        if agent is None:
            raise InvalidOutcomeError(self._stranger(label, side))
        return agent

    def is_nobody(self, label: Any) -> bool:
        """Whether this is a library's mark for no partner: None, NaN, pandas' NA, -1 or ""."""
        if isinstance(label, Real):
            return bool(label == -1 or label != label)
        if isinstance(label, str):
            return label == "" and label not in self.names
        return label is None or type(label).__name__ == "NAType"

    def reworded(self, fault: str) -> str:
        """A fault that speaks of indices, in the terms of the function and of its input."""
        return re.sub(r"\bagent (\d+)", lambda found: self._called(int(found[1])), fault)

    def _called(self, agent: int) -> str:
        if self.style == "indices":
            return f"agent {agent}"
        if self.style == "zero-based" and agent >= self.market.n:
            return f"agent {self.names[agent]} (right agent {self.of[agent]})"
        return f"agent {self.names[agent]}"

    def _stranger(self, label: Any, side: int) -> str:
        where = f" on the {('left', 'right')[side]}" if self.market.bipartite else ""
        known = [repr(self.of[agent]) for agent in self.sides[side]]
        listed = ", ".join(known if len(known) <= 6 else [*known[:3], "...", known[-1]])
        shown = label.item() if getattr(label, "ndim", None) == 0 else label
        fault = f"{shown!r} is not an agent{where} (they are {listed})"
        if isinstance(label, str) and self.style != "names":
            return f'{fault}: return the labels that were passed in, or declare labels="names"'
        if self.style == "indices" and side == RIGHT and self.find(label, LEFT) is not None:
            return f'{fault}: to count each side from 0, declare labels="zero-based"'
        return fault


def _unmistakable(names: Sequence[str]) -> bool:
    """Whether no name belongs to two agents, or looks like another agent's index."""
    numbered = all(name == str(agent) for agent, name in enumerate(names) if name.isdigit())
    return numbered and len(set(names)) == len(names)
