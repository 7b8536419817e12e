"""The plain enumerator's definitions of the group properties and of non-bossiness.

Like the rest of it, this imports nothing from mechaudit.
"""

import itertools
from fractions import Fraction
from functools import cache, cached_property

from tests.soundness.definitions import Numbers, replaced, shares
from tests.soundness.enumerator import Enumeration, honest, volume

GROUP, STRONG, BOSSY = PROPERTIES = "group-truthful", "strongly-group-truthful", "non-bossy"


class JointEnumeration(Enumeration):
    """Tries every joint report of every coalition, from every true profile or the pinned one."""

    def __init__(self, subject, **pinned):
        super().__init__(subject, **pinned)
        self._numbered, self._distinct = {}, {}
        self._behaviour = cache(self._number)

    def _number(self, handed_in):
        runs = self._runs(handed_in)
        number = self._numbered.setdefault(runs, len(self._numbered))
        self._distinct[number] = runs
        return number

    @cached_property
    def _allocations(self):
        """For a behaviour, `(box, everyone's shares)`: on each box of coins, or once on average."""

        @cache
        def listed(number, averaged):
            runs = self._distinct[number]
            if averaged:
                runs = [((), [(volume(box) * p, x) for box, result in runs for p, x in result])]
            return [(box, self._everyones(result)) for box, result in runs]

        return listed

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
        return any(gains.values()) and all(gains[agent] or same[agent] for agent in members)

    def first(self, name, notion="universal", opponents="any", most=2, liars=None):
        """The first `(members, profile, lies)` that breaks the property, or None."""

        @cache
        def broken(members, rankings, truthful, lying):
            averaged = notion == "expectation" or self.subject.returns_lotteries
            return any(
                _meet(box, other) and self.breaks(name, members, rankings, before, after)
                for box, before in self._allocations(truthful, averaged)
                for other, after in self._allocations(lying, averaged)
            )

        for size in range(1, 2 if name == BOSSY else most + 1):
            for members in itertools.combinations(liars or self.setting.reporters, size):
                for profile in self._profiles(members, opponents):
                    handed_in = self.setting.handed_in(profile)
                    truthful = self._behaviour(handed_in)
                    rankings = tuple(profile[agent] for agent in members)
                    for lies in itertools.product(*map(self.setting.reports, members)):
                        lying = self._behaviour(told(handed_in, members, lies))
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


def _meet(box, other):
    """Whether some coin sequence lies in both boxes."""
    return all(
        low * whole2 < high2 * whole and low2 * whole < high * whole2
        for (low, high, whole), (low2, high2, whole2) in zip(box, other, strict=False)
    )
