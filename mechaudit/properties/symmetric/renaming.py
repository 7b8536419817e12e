"""Renamings of the agents, and the error that shows a rule to depend on names."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.model.errors import MechanismError
from mechaudit.model.exact import mask_of, members
from mechaudit.model.labels import labels_of
from mechaudit.model.lottery import Bundle
from mechaudit.model.phrases import some
from mechaudit.model.profile import Profile
from mechaudit.usercode.faults import Misbehaviour, blame

# Each agent's new name, by its old one.
Renaming = Sequence[int]


def swap(size: int, a: int, b: int) -> Renaming:
    return [{a: b, b: a}.get(agent, agent) for agent in range(size)]


def renamed_profile(profile: Profile, renaming: Renaming) -> Profile:
    lists = {new: [renaming[x] for x in profile.rankings[old]] for old, new in enumerate(renaming)}
    return Profile(profile.market, [lists[agent] for agent in profile.market.agents])


def renamed_bundle(bundle: Bundle, renaming: Renaming) -> Bundle:
    if isinstance(bundle, int):
        return mask_of(renaming[x] for x in members(bundle))
    return tuple(sorted((renaming[x], share) for x, share in bundle))


@dataclass(frozen=True)
class Breach:
    """Two inputs that the rule treats differently: `profile`, and that profile renamed.

    Attributes:
        difference: a sentence on what the rule does with the first and with the second.
        coins: those of each input; none if the difference is one of probabilities.
    """

    profile: Profile
    renaming: Renaming
    difference: str
    coins: tuple[Sequence[Fraction], Sequence[Fraction]] = ((), ())

    def error(self) -> MechanismError:
        market = self.profile.market
        names, labels = list(map(str, market.agents)), labels_of(market)
        moves = [f"{labels[a]} to {labels[b]}" for a, b in enumerate(self.renaming) if a != b]
        text = (
            f"is not symmetric as declared, at {size_of(market.n, market.m)}. The second input "
            f"below is the first after renaming {some(moves, ', ')}. {self.difference}"
        )
        profiles = self.profile, renamed_profile(self.profile, self.renaming)
        first, second = (
            blame(Misbehaviour(text), profile, coins, names)
            for profile, coins in zip(profiles, self.coins, strict=True)
        )
        listed = str(second).partition("\n")[2]
        shown = {**first.input, "renaming": list(self.renaming), "renamed": second.input}
        return MechanismError(f"{first}\nand {listed}", shown)


def size_of(n: int, m: int) -> str:
    return f"{n}x{m}" if m else f"n={n}"
