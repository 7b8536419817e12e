"""Bounds that a uniformly random rule breaks only in a market too large to list the coins of.

The paper's rule is run on independent coins. Each run's welfare lies between 0 and the optimum, so
Hoeffding's inequality bounds the expectation, whatever its distribution.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from mechaudit.claims import blind
from mechaudit.claims.ratio import Catalogued, Measured, Ratios, Setting, finding_of
from mechaudit.claims.record import Claim, Finding, Params

if TYPE_CHECKING:
    from mechaudit.results.ratio import RatioReport

RISK = 1e-9


class SurelyAtMost(Ratios):
    """Holds if, on each instance with weights, the ratio is within its bound but for `RISK`.

    `samples` is the number of runs. The outcomes must not be larger than the optimum's.
    """

    def __call__(self) -> Finding:
        found = self._measure(until=lambda each: _keeps(each) is not True)
        last, holds = found[-1], _keeps(found[-1])
        witness = replace(last.report, bound=last.bound)
        finding = finding_of(holds, found, witness, by_witness=holds is False)
        if holds and finding.basis == "sampled":
            sure = f"by Hoeffding's inequality on {self.samples:,} runs, a ratio above its bound"
            risk = f"{sure} would pass with a chance below {RISK:g}"
            return replace(finding, searched=f"{finding.searched}; {risk}")
        return finding

    def _ratio(self, setting: Setting, **how: Any) -> "RatioReport":
        return super()._ratio(setting, **{**how, "samples": self.samples})


def _keeps(each: Measured) -> bool | None:
    """None if the runs, or the bounds on the optimum, leave it open."""
    welfare, optimum = each.report.answer.witness.welfare, each.report.answer.witness.optimum
    margin = Fraction(0)
    if welfare.interval is not None:
        margin = optimum.upper * Fraction(math.sqrt(-math.log(RISK) / (2 * welfare.runs)))
    if optimum.upper <= each.bound * (welfare.value - margin):
        return True
    return False if optimum.value > each.bound * (welfare.value + margin) else None


def _alphas(*alphas: str) -> Callable[[int], list[Params]]:
    """The first has the largest bound, so a control that breaks it breaks them all."""
    return lambda _: [{"alpha": Fraction(alpha)} for alpha in alphas]


def _assignments(
    result: str, what: str, mechanism: str, n: int, *alphas: str, runs: int = 600
) -> Claim:
    return Claim(
        f"ratio/bipartite/{result}/large",
        f"{what} keeps its bound at n={n}, where a random assignment does not",
        SurelyAtMost(
            mechanism,
            Catalogued(mechanism),
            family=f"heavy-assignment:{n}",
            params=_alphas(*alphas),
            samples=runs,
        ),
        control=blind.random_houses if mechanism == "house-rsd" else blind.random_assignment,
    )


CLAIMS = (
    Claim(
        "ratio/truthful/thm-4.1/large",
        "With two rounds, the hybrid stays within 6 at n=40, where a random set does not",
        SurelyAtMost("hybrid-densest", 6, family="hubs:40,1", params={"k": 4}, samples=5_000),
        control=blind.random_set,
    ),
    Claim(
        "ratio/truthful/thm-5.3/large",
        "The stitched tour keeps its bound at n=42, where a random tour does not",
        SurelyAtMost(
            "stitched-tour", Catalogued("stitched-tour"), family="two-camps:42", samples=600
        ),
        control=blind.random_tour,
    ),
    _assignments("thm-1", "Random serial dictatorship", "house-rsd", 12, "1"),
    _assignments("thm-3", "Dictatorship on partial lists", "house-rsd", 40, "1/4", "1/2", "3/4"),
    _assignments("thm-4", "The mix on both sides' lists", "bipartite-mix", 16, "1/2"),
    _assignments("thm-5", "The walk", "bipartite-walk", 24, "1/4", "1/3", "1/2"),
    _assignments("thm-6", "The mix on the order of edges", "edge-mix", 8, "7/16", runs=3_500),
)
