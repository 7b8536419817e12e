"""The plain enumerator's definitions of the group properties and of non-bossiness.

Like the rest of it, this imports nothing from mechaudit.
"""

import itertools
from collections import defaultdict
from fractions import Fraction
from functools import cache, cached_property

from tests.soundness.definitions import Numbers, replaced, shares
from tests.soundness.enumerator import Enumeration, honest, volume

GROUP, STRONG, BOSSY = PROPERTIES = "group-truthful", "strongly-group-truthful", "non-bossy"
LARGEST_PINNED = 3


class JointEnumeration(Enumeration):
    """Tries every joint report of every coalition, from every true profile or the pinned one."""

    def _variants(self, agent):
        """What the pinned profiles become when the agent and up to two later ones report anew."""
        later = [each for each in self.setting.reporters if each > agent]
        for allies in itertools.combinations(later, min(LARGEST_PINNED - 1, len(later))):
            members = (agent, *allies)
            blanked = {
                told(self.setting.handed_in(x), members, [()] * len(members)) for x in self.truths
            }
            joint = itertools.product(*map(self.setting.reports, members))
            yield from (told(x, members, lies) for lies in joint for x in blanked)

    @cached_property
    def _allocations(self):
        """The distinct allocations; and by notion and behaviour, the cells that give each."""
        numbers, where = {}, {False: [], True: []}
        number = cache(lambda result: numbers.setdefault(self._everyones(result), len(numbers)))
        for runs in self._behaviours[1]:
            cells = defaultdict(int)
            for box, result in runs:
                cells[number(result)] |= self._grid.cells(box)
            where[False].append(cells)
            mean = tuple((volume(box) * p, x) for box, result in runs for p, x in result)
            where[True].append({number(mean): 1})
        return list(numbers), where

    def _everyones(self, chances):
        return tuple(shares(self.setting, chances, agent) for agent in self.setting.agents)

    def breaks(self, name, members, rankings, before, after):
        """The three definitions. `rankings` are the members' true lists."""
        slack = self.subject.slack
        same = [
            all(abs(x - y) <= slack for x, y in zip(old, new, strict=True))
            for old, new in zip(before, after, strict=True)
        ]
        if name == BOSSY:
            return same[members[0]] and not all(same)
        gains = {
            agent: self._better(agent, ranking, before[agent], after[agent])
            for agent, ranking in zip(members, rankings, strict=True)
        }
        if name == GROUP:
            return all(gains.values())
        return any(gains.values()) and all(
            gains[agent] or same[agent] or not self._better(agent, own, after[agent], before[agent])
            for agent, own in zip(members, rankings, strict=True)
        )

    def first(self, name, notion="universal", opponents="any", most=2, liars=None):
        """The first `(members, profile, lies)` that breaks the property, or None."""
        index, (allocations, where) = self._behaviours[0], self._allocations
        where = where[notion == "expectation" or self.subject.returns_lotteries]

        @cache
        def breaks(members, rankings, before, after):
            return self.breaks(name, members, rankings, allocations[before], allocations[after])

        @cache
        def broken(members, rankings, truthful, lying):
            return any(
                cells & others and before != after and breaks(members, rankings, before, after)
                for before, cells in where[truthful].items()
                for after, others in where[lying].items()
            )

        @cache
        def within_reach(members, others):
            """Each behaviour that some joint report leads to, with the first such report."""
            found = {}
            for lies in itertools.product(*map(self.setting.reports, members)):
                found.setdefault(index[told(others, members, lies)], lies)
            return found

        for size in range(1, 2 if name == BOSSY else most + 1):
            for members in itertools.combinations(liars or self.setting.reporters, size):
                for profile in self._profiles(members, opponents):
                    handed_in = self.setting.handed_in(profile)
                    truthful = index[handed_in]
                    rankings = tuple(profile[agent] for agent in members)
                    others = told(handed_in, members, [()] * size)
                    for lying, lies in within_reach(members, others).items():
                        if lying != truthful and broken(members, rankings, truthful, lying):
                            return members, profile, lies
        return None

    def _profiles(self, members, opponents):
        """Under a cap, opponents who need not be honest may hand in any form."""
        setting = self.setting
        if opponents == "honest":
            return [each for each in self.truths if honest(setting, each)]
        if self._pinned:
            return self.truths
        lists = [
            (setting.true_lists if x in members else setting.reports)(x) for x in setting.agents
        ]
        return itertools.product(*lists)

    def confirms(self, document):
        """Whether the witness in a stored report breaks its property, when run afresh."""
        witness, setting = document["witness"], self.setting
        members, profile = witness["coalition"], tuple(map(tuple, witness["profile"]))
        lies = [tuple(each["misreport"]) for each in witness["members"]]
        assert set(members) <= set(document["liars"])
        assert len(members) <= document.get("coalition", 1)
        assert all(profile[x] in setting.true_lists(x) for x in members)
        assert all(lie in setting.reports(x) for x, lie in zip(members, lies, strict=True))
        assert document["opponents"] == "any" or honest(setting, profile)
        assert not self._pinned or profile == self.truths[0]
        numbers = [Fraction(each).as_integer_ratio() for each in witness["coins"]]
        averaged = document["notion"] == "expectation" and self.numbers is None
        before, after = (
            self._everyones(
                self.subject.lottery(x) if averaged else self.subject.run(x, Numbers(numbers))
            )
            for x in (profile, told(profile, members, lies))
        )
        rankings = [profile[agent] for agent in members]
        return self.breaks(document["property"], members, rankings, before, after)


def told(profile, members, lies):
    for agent, lie in zip(members, lies, strict=True):
        profile = replaced(profile, agent, lie)
    return profile
