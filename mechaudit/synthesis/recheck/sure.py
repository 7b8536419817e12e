"""An impossibility for rules without chance, derived afresh and told step by step."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from mechaudit.model.exact import members
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Impossibility, Step
from mechaudit.synthesis.recheck.elimination import Clash, Elimination, Left, Refutation
from mechaudit.synthesis.recheck.referee import Referee
from mechaudit.synthesis.recheck.weights import Weighed
from mechaudit.synthesis.recheck.words import either, leaves, ranking


class SureProof:
    """It uses only the profiles, and for a bound on the ratio the weights."""

    def __init__(self, referee: Referee, evidence: Impossibility) -> None:
        self._referee, self._describe = referee, referee.demands.describe
        self._weighed = [Weighed(referee, each, evidence.ratio) for each in evidence.weightings]
        self._opening: list[Step] = []
        self._search = Elimination(referee, list(map(self._allowed, referee.profiles)))

    def steps(self) -> Iterator[Step]:
        """Raises a `GapError` if there is no proof."""
        refutation = self._search.refute()
        yield from self._opening
        yield from self._told(refutation, self._search.start, 0)

    def _allowed(self, profile: Rankings) -> list[Outcome]:
        referee = self._referee
        broken = {each: referee.broken(profile, each) for each in referee.outcomes}
        self._opening += leaves(referee, profile, broken)
        left = [outcome for outcome, name in broken.items() if name is None]
        for weighed in self._weighed:
            poor = [each for each in left if weighed.welfare(each) <= weighed.needed]
            if weighed.profile == profile and poor:
                left = [each for each in left if each not in poor]
                most = max(map(weighed.welfare, poor))
                text = (
                    f"{referee.label(profile)} cannot give {self._either(poor)}: on the weights "
                    f"{weighed}, that is worth at most {most}, and the optimum {weighed.optimum}. "
                )
                self._opening.append(Step(0, text + self._rest(left)))
        return left

    def _told(self, refutation: Refutation, given: Left, depth: int) -> Iterator[Step]:
        left = [list(each) for each in given]
        for (i, j), run in groupby(refutation.struck, lambda each: (each[0][0], each[1])):
            gone = [outcome for (_, outcome), _ in run]
            left[i] = [each for each in left[i] if each not in gone]
            clashes = [self._search.clashes[(i, x), (j, y)] for x in gone for y in left[j]]
            text = f"P{i + 1} cannot give {self._either(gone)}, because {self._reasons(clashes)}. "
            yield Step(depth, text + self._rest(left[i]))
        at = refutation.at
        for outcome, case in refutation.cases.items():
            yield Step(depth, f"Suppose that P{at + 1} gives {self._describe(outcome)}.")
            yield from self._told(case, [*left[:at], [outcome], *left[at + 1 :]], depth + 1)
        if refutation.cases:
            yield Step(depth, f"So P{at + 1} can give nothing: a contradiction.")

    def _reasons(self, clashes: Sequence[Clash]) -> str:
        alike: dict[object, list[Clash]] = {}
        for clash in clashes:
            alike.setdefault((clash.lie, clash.truthful[0]), []).append(clash)
        return "; or else ".join(map(self._reason, alike.values()))

    def _reason(self, clashes: Sequence[Clash]) -> str:
        lie, (i, _), (j, _) = clashes[0]
        told, instead = self._referee.profiles[i], self._referee.profiles[j]
        referee, labels = self._referee, self._referee.demands.labels
        longer = [
            f"{labels[a]}'s true list is {ranking(referee, lie.truth[a])}"
            for a in lie.liars
            if lie.truth[a] != told[a]
        ]
        where = f"at P{i + 1}" + "".join(f", where {each}," for each in longer)
        reports = " and ".join(ranking(referee, instead[a]) for a in lie.liars)
        who = " and ".join(labels[a] for a in lie.liars)
        start = f"{where} {who} could report {reports}, as in P{j + 1}, and"
        if not lie.aim.gains:
            return f"{start} change only what others get"
        changes = (
            f"{self._held(a, (each.lying[1] for each in clashes))} in place of "
            f"{self._held(a, (each.truthful[1] for each in clashes))}"
            for a in lie.liars
        )
        return f"{start} get {', and '.join(changes)}"

    def _held(self, agent: int, outcomes: Iterable[Outcome]) -> str:
        masks = dict.fromkeys(self._referee.bundles[each][agent] for each in outcomes)
        labels = self._referee.demands.labels
        lists = [", ".join(labels[x] for x in members(mask)) for mask in masks]
        return either([f"{{{each}}}" if "," in each else each or "nothing" for each in lists])

    def _either(self, outcomes: Iterable[Outcome]) -> str:
        return either(list(map(self._describe, outcomes)))

    def _rest(self, left: Sequence[Outcome]) -> str:
        return f"That leaves {self._either(left)}." if left else "Nothing is left: a contradiction."
