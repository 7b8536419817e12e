"""Showing that no rule without chance fits some profiles, by striking outcomes out.

An outcome goes if, whatever is left at another profile, a lie from one to the other would work.
When no more go, each outcome that is left at one profile is tried in turn.
"""

from collections import Counter, deque
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from mechaudit.model.market import Outcome
from mechaudit.synthesis.recheck.referee import GapError, Lie, Referee

# The outcomes that are left at each profile. Profiles go by their places.
Left = Sequence[Collection[Outcome]]
Choice = tuple[int, Outcome]


class Clash(NamedTuple):
    """Two outcomes that no rule gives both: the lie would lead from the one to the other."""

    lie: Lie
    truthful: Choice
    lying: Choice


class Refutation(NamedTuple):
    """After `struck`, nothing is left at the profile `at`, or each of the `cases` there fails.

    Attributes:
        struck: choices in turn, each with the other profile that rules it out.
        needs: the choices that it takes to be gone already.
    """

    struck: list[tuple[Choice, int]]
    at: int
    cases: Mapping[Outcome, "Refutation"]
    needs: set[Choice]


class Elimination:
    """`start` has what each profile allows on its own."""

    def __init__(self, referee: Referee, start: Left) -> None:
        self._referee, self.start = referee, start
        self._failures: Counter[int] = Counter()
        self.clashes: dict[tuple[Choice, Choice], Clash] = {}
        self._near: list[set[int]] = [set() for _ in start]
        for i, told in enumerate(referee.profiles):
            referee.tick()
            for j, instead in enumerate(referee.profiles):
                for lie in referee.lies(told, instead) if i != j else ():
                    self._note(lie, i, j)

    def _note(self, lie: Lie, i: int, j: int) -> None:
        bundles = self._referee.bundles
        for one in self.start[i]:
            for other in self.start[j]:
                if lie.works(bundles[one], bundles[other]):
                    clash = Clash(lie, (i, one), (j, other))
                    self.clashes.setdefault((clash.truthful, clash.lying), clash)
                    self.clashes.setdefault((clash.lying, clash.truthful), clash)
                    self._near[i].add(j)
                    self._near[j].add(i)

    def refute(self) -> Refutation:
        """Raises a `GapError` if a rule fits after all."""
        places = sorted(range(len(self.start)), key=lambda i: len(self.start[i]))
        return self._refute(self.start, places)

    def _refute(self, given: Left, changed: Sequence[int]) -> Refutation:
        left = [list(each) for each in given]
        struck = self._strike(left, changed)
        at = self._weakest(left)
        cases: dict[Outcome, Refutation] = {}
        needs = {(at, each) for each in self.start[at] if each not in left[at]}
        for outcome in left[at]:
            case = self._refute([*left[:at], [outcome], *left[at + 1 :]], [at])
            assumed = {(at, other) for other in left[at] if other != outcome}
            if not case.needs & assumed:
                return self._trimmed(struck, case)
            cases[outcome] = case
            needs |= case.needs - assumed
        return self._trimmed(struck, Refutation([], at, cases, needs))

    def _strike(
        self, left: list[list[Outcome]], changed: Sequence[int]
    ) -> list[tuple[Choice, int]]:
        struck, queue = [], deque(changed if all(left) else ())
        while queue:
            self._referee.tick()
            j = queue.popleft()
            for i in sorted(self._near[j]):
                gone = [
                    o for o in left[i] if all(((i, o), (j, x)) in self.clashes for x in left[j])
                ]
                struck += [((i, outcome), j) for outcome in gone]
                left[i] = [outcome for outcome in left[i] if outcome not in gone]
                if not left[i]:
                    self._failures.update((i, j))
                    return struck
                if gone and i not in queue:
                    queue.append(i)
        return struck

    def _weakest(self, left: Left) -> int:
        """A profile with nothing left; or else an open one with few outcomes and many failures."""
        places = [i for i, outcomes in enumerate(left) if len(outcomes) != 1]
        if not places:
            raise GapError("some rule meets the demands on all its profiles")
        return min(
            places, key=lambda i: len(left[i]) / (len(self._near[i]) + self._failures[i] + 1)
        )

    def _trimmed(self, struck: list[tuple[Choice, int]], rest: Refutation) -> Refutation:
        """`rest`, after those of `struck` that it needs."""
        kept, needs = [], set(rest.needs)
        for choice, j in reversed(struck):
            if choice in needs:
                kept.append((choice, j))
                needs.remove(choice)
                needs.update((j, x) for x in self.start[j] if (choice, (j, x)) not in self.clashes)
        return Refutation([*reversed(kept), *rest.struck], rest.at, rest.cases, needs)
