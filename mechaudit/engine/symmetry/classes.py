"""Renamings of the agents, and the classes of those whom a run has not yet told apart.

At the start of a run, all agents of a declared group are interchangeable. Each question or draw
splits the classes that it treats unevenly, and singles out its answer. With four agents:

    at the start                     {0, 1, 2, 3}
    a coin draws 2 from everyone     {2} {0, 1, 3}
    2 is asked, and answers 0        {2} {0} {1, 3}

Invariant: swapping two agents of one class changes none of the steps so far. So whatever can follow
for 1 can follow for 3, renamed. A split costs one operation on bit masks for each class of two or
more.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.engine.task import Task
from mechaudit.model.errors import InputError, MechanismError
from mechaudit.model.exact import mask_of, members
from mechaudit.model.lottery import Bundle
from mechaudit.model.market import Market, labels_of
from mechaudit.model.phrases import some
from mechaudit.model.profile import Profile
from mechaudit.usercode.faults import Misbehaviour, blame

# --------------------------------------------------------------------------------------------------
# Renamings, and the error that shows a rule to depend on names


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
class Asymmetry:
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


# --------------------------------------------------------------------------------------------------
# Who may be renamed, and the audits that cannot use it


# Sets of agents. A renaming keeps each of them among themselves, and moves nobody else.
Groups = tuple[tuple[int, ...], ...]


def renamed_groups(market: Market, declared: str | None) -> Groups:
    if not market.bipartite:
        return (market.agents,)
    sides = {"left": market.left, "right": market.right}
    return tuple(agents for side, agents in sides.items() if declared in (side, "all"))


def require_usable(task: Task) -> None:
    """Refuse, with the reason, an audit that symmetry cannot shorten soundly."""
    if reason := _wrong_question(task) or _unlike_agents(task):
        raise InputError(f"--assume-symmetric {reason}")


def _wrong_question(task: Task) -> str | None:
    settings = task.settings
    if task.instance is not None or task.varied is not None:
        return "renames agents, but --instance tells them apart: drop one"
    if not settings.exhaustive:
        return "shortens a proof, and samples need no assumption: add --exhaustive, or drop it"
    if not task.asked.by_symmetry:
        return f"reduces the lies of one agent, and cannot serve {task.asked.name}: drop one"
    if settings.coins is not None:
        return "cannot serve --coins, since one seed picks agents by their names: drop one"
    if task.given is not None:
        return "cannot serve --tie-break, whose lots fall on agents by their names: drop one"
    if task.honest:
        return (
            "fixes lists that honest opponents may be unable to hold: drop --opponents, since a "
            "proof against any opponents covers honest ones"
        )
    return None


def _unlike_agents(task: Task) -> str | None:
    market, declared = task.market, task.settings.assume_symmetric
    if not market.bipartite and declared != "all":
        return f"{declared} names a side, but a {market.problem} problem has none: say all"
    for group in renamed_groups(market, declared):
        side, held = ("left", "quotas") if group == market.left else ("right", "capacities")
        who = f"the {side} side" if market.bipartite else "everyone"
        if len(set(map(market.capacity, group))) > 1:
            return f"{declared} renames {who}, but unequal {held} tell those agents apart"
        if 0 < len(set(task.agents).intersection(group)) < len(group):
            return f"{declared} renames {who}, so --agents must name all of them or none"
    return None


# --------------------------------------------------------------------------------------------------
# The agents whom a run has not yet told apart


class Interchangeable:
    """The agents in a row, each class side by side. A class splits within its own stretch.

    A place in the row does not depend on names: two runs that are each other renamed take the same
    steps in places. A class goes by its first place. Element `size` stands for staying unmatched.

    Attributes:
        at: each class as a bit mask, by its place.
        shared: the same for the classes of two or more.

    >>> classes = Interchangeable([(0, 1, 2)], size=3)
    >>> classes.single_out(2), classes.row(), classes.within(0b011)
    (0, [2, 0, 1], [1])
    """

    def __init__(self, groups: Groups, size: int) -> None:
        self.at: dict[int, int] = {}
        self.shared: dict[int, int] = {}
        self._places: dict[int, int] = {}
        self._alone, self._size = 0, size
        for group in groups:
            self._put(group[0], mask_of(group))
        for element in members((2 << size) - 1 - sum(self.at.values())):
            self._put(element, 1 << element)

    def _put(self, place: int, mask: int) -> None:
        self.at[place] = mask
        if mask & mask - 1:
            self.shared[place] = mask
        else:
            self.shared.pop(place, None)
            self._places[mask.bit_length() - 1] = place
            self._alone |= mask

    def split(self, some: int) -> tuple[int, int] | None:
        """Tell `some` from the rest. Gives two agents whom that parts, if it parts any."""
        parted = None
        for place, mask in list(self.shared.items()):
            inside, outside = mask & some, mask & ~some
            if inside and outside:
                self._put(place, inside)
                self._put(place + inside.bit_count(), outside)
                parted = next(members(inside)), next(members(outside))
        return parted

    def single_out(self, agent: int) -> int:
        """Give the agent a class of its own, and say where."""
        self.split(1 << agent)
        return self._places[agent]

    def within(self, some: int) -> list[int]:
        """The places of the classes that meet `some`."""
        places = [place for place, mask in self.shared.items() if mask & some]
        if alone := some & self._alone:
            places += map(self._places.__getitem__, members(alone))
        return sorted(places)

    def tally(self, some: int) -> tuple[tuple[int, int], ...]:
        """How many of `some` are in each class: all that is left of a set without its names."""
        return tuple([(place, (self.at[place] & some).bit_count()) for place in self.within(some)])

    def row(self) -> list[int]:
        """The agent in each place."""
        return [x for place in sorted(self.at) for x in members(self.at[place])][: self._size]
