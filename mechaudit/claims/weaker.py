"""The rows `weaker/`, which tell manipulable rules apart by weaker notions of truthfulness.

Those on obvious lies have three students, three schools of one seat, and priorities that the
students know. Only students lie. Each of the 216 profiles of priorities is an audit of its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import permutations, product
from typing import Any, Self

from mechaudit.claims.evidence import Holds
from mechaudit.claims.record import Claim, Finding, stand_in
from mechaudit.usercode.mechanism import Mechanism


def _no_obvious_lie(
    rule: Mechanism | str, *priorities: str, students: str = "left", short: bool = False
) -> Holds:
    """`priorities` are those of the schools x, y and z over the students a, b and c."""
    schools = dict(zip("xyz", map(list, priorities), strict=True))
    other = "right" if students == "left" else "left"
    return Holds(
        rule,
        instance={students: {name: list("xyz") for name in "abc"}, other: schools},
        vary=students,
        short_lists=students if short else None,
        property="not-obviously-manipulable",
    )


@dataclass(frozen=True)
class ObviousLieCount:
    """Holds if some student has an obvious lie under just `count` of the 216 priority profiles."""

    mechanism: Mechanism | str
    count: int
    options: Mapping[str, Any] = field(default_factory=dict)

    def with_rule(self, rule: Mechanism | str) -> Self:
        return replace(self, mechanism=stand_in(rule, self.mechanism))

    def __call__(self) -> Finding:
        profiles = list(product(map("".join, permutations("abc")), repeat=3))
        failing, number = list[Finding](), 0
        for each in profiles:
            number += 1
            found = _no_obvious_lie(self.mechanism, *each, **self.options)()
            if found.holds is None or found.basis != "exact":
                return Finding(None, found.searched, found.basis)
            failing += [found] * (not found.holds)
            if len(failing) > self.count:
                break
        among = f"{len(failing)} of {'the first ' * (number < len(profiles))}{number}"
        searched = f"an obvious lie under {among} priority profiles; every report and every lie"
        witness = failing[0].witness if failing else None
        return Finding(len(failing) == self.count, searched, "exact", witness)


_RECEIVING, _SHORT = {"students": "right"}, {"students": "right", "short": True}
_NEEDS_SHORT_LISTS = "Troyan and Morrill's theorem needs short lists"

CLAIMS = (
    Claim(
        "weaker/probabilistic-serial",
        "The probabilistic serial rule is weakly truthful",
        Holds("probabilistic-serial", range(1, 4), property="weakly-truthful"),
        control="rank-assignment",
    ),
    Claim(
        "weaker/eadam",
        "Under one profile of priorities, EADAM has no obvious lie",
        _no_obvious_lie("eadam", "bca", "abc", "abc"),
        control="boston",
    ),
    Claim(
        "weaker/boston/all-priorities",
        "Boston has an obvious lie under 192 of the 216 priority profiles",
        ObviousLieCount("boston", 192),
        thorough=True,
        control="deferred-acceptance",
    ),
    Claim(
        "weaker/eadam/all-priorities",
        "EADAM has an obvious lie under none of the 216 priority profiles",
        ObviousLieCount("eadam", 0),
        thorough=True,
        control="boston",
    ),
    Claim(
        "weaker/students-receive/full-lists",
        "If students receive and lists must be full, deferred acceptance has an obvious lie under "
        f"36 of the 216 priority profiles: {_NEEDS_SHORT_LISTS}",
        ObviousLieCount("deferred-acceptance", 36, _RECEIVING),
        thorough=True,
        control="boston",
    ),
    Claim(
        "weaker/students-receive/short-lists",
        "If students receive and lists may be short, deferred acceptance has an obvious lie under "
        f"none of the 216 priority profiles: {_NEEDS_SHORT_LISTS}",
        ObviousLieCount("deferred-acceptance", 0, _SHORT),
        thorough=True,
        control="boston",
    ),
)
