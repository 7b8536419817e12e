"""The raw counterexample that a search gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from mechaudit.model.profile import Profile, Rankings
from mechaudit.results.witness import Witness
from mechaudit.usercode.guard import CoinSequence


@dataclass(frozen=True)
class Case:
    """An input on which a search believes that the property fails for `agents`.

    Attributes:
        rankings: the true profile.
        lies: what each of `agents` reports; empty if the property concerns one profile.
        coins: None if it fails in expectation.
        witness: if that expectation was estimated, the evidence. It is never stored with a part.
    """

    agents: tuple[int, ...]
    rankings: Rankings
    lies: Rankings
    coins: CoinSequence | None
    witness: Witness | None = field(default=None, compare=False)

    @classmethod
    def of_lie(
        cls, agent: int, rankings: Rankings, lie: tuple[int, ...], coins: CoinSequence | None
    ) -> "Case":
        return cls((agent,), rankings, (lie,), coins)

    @property
    def agent(self) -> int:
        """The first of the agents: the liar, if there is only one."""
        return self.agents[0]

    def reported(self, truth: Profile) -> Profile:
        """The true profile with the lies in their places."""
        for agent, lie in zip(self.agents, self.lies, strict=False):
            truth = truth.with_report(agent, lie)
        return truth

    def to_json(self) -> dict[str, Any]:
        coins = self.coins and {"first": list(map(str, self.coins.first)), "seed": self.coins.seed}
        rankings, lies = list(map(list, self.rankings)), list(map(list, self.lies))
        return {"agents": list(self.agents), "rankings": rankings, "lies": lies, "coins": coins}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Case":
        if "lie" in stored:  # As the first release stored the parts of a batch.
            stored = {**stored, "agents": [stored["agent"]], "lies": [stored["lie"]]}
        coins = stored["coins"]
        coins = coins and CoinSequence(tuple(map(Fraction, coins["first"])), coins["seed"])
        rankings, lies = (tuple(map(tuple, stored[key])) for key in ("rankings", "lies"))
        return cls(tuple(stored["agents"]), rankings, lies, coins)
