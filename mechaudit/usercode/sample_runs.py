"""A few of a search's runs, kept to be run again in other circumstances."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from mechaudit.model.errors import MechanismError
from mechaudit.model.profile import Profile
from mechaudit.usercode.faults import ASKED_OTHERWISE, Misbehaviour, blame, brief, unsteady
from mechaudit.usercode.host import TURN
from mechaudit.usercode.rule import Result, Rule

MOST = 16

OWN_GENERATOR = (
    "used a random generator of its own, which no proof can cover: "
    "draw from `coins` instead, or declare the function plain=True"
)


class Specimen(NamedTuple):
    """A concrete input, and what the mechanism made of it."""

    profile: Profile
    numbers: tuple[Fraction, ...]
    seed: int
    result: Result


# Runs a specimen's input again. Gives the result, and a record of the questions and draws.
Repeat = Callable[[Specimen], tuple[Result, list[object]]]


class Specimens:
    """Keeps an evenly spread few of those offered. Make it before the rule's first run."""

    def __init__(self, rule: Rule, repeat: Repeat) -> None:
        self.kept: list[Specimen] = []
        self.leftovers = rule.watch()
        self._names, self._repeat = rule.names, repeat
        self._most = max(4, min(MOST, 1_000_000 // rule.market.size**2))
        self._offered, self._stride = 0, 1

    def offer(self, specimen: Specimen) -> None:
        if self._offered % self._stride == 0:
            profile = specimen.profile  # A copy drops its look-up tables.
            bare = Profile(profile.market, profile.rankings, profile.edge_key)
            self.kept.append(specimen._replace(profile=bare))
            if len(self.kept) > self._most:
                self.kept, self._stride = self.kept[::2], 2 * self._stride
        self._offered += 1

    def repeat_all(self) -> None:
        for specimen in self.kept:
            self._repeat(specimen)

    def check_worker(self, specimen: Specimen) -> None:
        """A worker's copy of the mechanism must do what this process's does."""
        here, _ = self._repeat(specimen)
        if here[1] != specimen.result[1]:
            raise self._fault(
                f"returned {brief(specimen.result[0])} on a worker, but {brief(here[0])} here "
                "(a setting changed after its import, or another version of a package?)",
                specimen,
            )

    def check_generators(self) -> None:
        """One that is seeded anew in each run is harmless: it ends two runs in the same state."""
        states = self.leftovers.generator_states
        for specimen in self.kept if states() else ():
            with TURN:
                self._repeat(specimen)
                once = states()
                self._repeat(specimen)
                if states() != once:
                    raise self._fault(OWN_GENERATOR, specimen)

    def check_leftovers(self) -> None:
        """Without what earlier runs left, it must ask the same and return the same."""
        for specimen in self.kept if self.leftovers.note() else ():
            _, asked = self._repeat(specimen)
            with TURN, self.leftovers.undone():
                try:
                    afresh, asked_afresh = self._repeat(specimen)
                except MechanismError:
                    return  # Its set-up cannot run twice, which shows nothing.
            if afresh[1] != specimen.result[1]:
                change = (
                    f"it returned {brief(specimen.result[0])} after earlier runs, "
                    f"but {brief(afresh[0])} without what they left"
                )
                raise self._fault(unsteady(change), specimen)
            if asked_afresh != asked:
                raise self._fault(unsteady(ASKED_OTHERWISE), specimen)

    def _fault(self, text: str, specimen: Specimen) -> MechanismError:
        return blame(Misbehaviour(text), specimen.profile, specimen.numbers, self._names)
