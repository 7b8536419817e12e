"""The result of `ratio`, and its JSON document."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

from mechaudit.model.exact import exact
from mechaudit.model.labels import labels_of
from mechaudit.model.version import VERSION
from mechaudit.results.base import Result, envelope
from mechaudit.results.ratio_method import method_of
from mechaudit.results.values import (
    Ratio,
    lists,
    lottery_to_json,
    probability_to_json,
    ratio_to_json,
    subject_to_json,
)
from mechaudit.welfare.best import BestLottery
from mechaudit.welfare.goal import WeightClass
from mechaudit.welfare.optimum import BY_PROGRAM, Matrix
from mechaudit.welfare.study import RatioAnswer, Scope

Basis = Literal["exact", "search", "sampled", "bounds"]


@dataclass(frozen=True, repr=False)
class RatioReport(Result):
    """OPT / E[ALG] for a mechanism, and how far the figure can be trusted.

    Attributes:
        mechanism: a catalogue name, `file.py:function` or `module:function`.
        params: the parameters that were given, as JSON values.
        agents: the names; everything else refers to agents by their index here.
        scope: "instance" for given weights, "weights" for the worst weights that follow one
            profile, "profiles" for the worst profile and weights.
        weights: the class of weights of a worst case.
        answer: the witness, and the counts behind it.
        bound: the catalogue's claim for this case, if it makes one. Nothing is computed from it.
        source: the absolute path of the mechanism's file, if it was given as one.
        tie_seed: what broke the ties among given weights.
    """

    kind = "ratio"

    mechanism: str
    params: Mapping[str, Any]
    agents: tuple[str, ...]
    scope: Scope
    weights: WeightClass
    answer: RatioAnswer
    seconds: float
    exhaustive: bool = False
    seed: int = 0
    bound: Ratio | None = None
    notes: tuple[str, ...] = ()
    source: str | None = None
    tie_seed: int = 0

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.answer.goal.market, self.agents)

    @property
    def ratio(self) -> Ratio:
        """A fraction, or `math.inf`. `basis` says whether it is the whole truth."""
        return self.answer.witness.ratio

    @property
    def basis(self) -> Basis:
        """ "exact"; "search" or "bounds" for a lower bound; "sampled" for an estimate."""
        answer = self.answer
        if answer.witness.welfare.interval is not None:
            return "sampled"
        if self.ratio == math.inf or (answer.covered and answer.witness.optimum.exact):
            return "exact"
        return "bounds" if self.scope == "instance" else "search"

    @property
    def exact(self) -> bool:
        return self.basis == "exact"

    @property
    def certified(self) -> bool:
        """Whether the ratio is exact, and no part of that rests on a solver's tolerance."""
        loose = self.scope == "instance" and self.answer.witness.optimum.method == BY_PROGRAM
        return self.exact and (self.ratio == math.inf or not loose)

    @property
    def interval(self) -> tuple[float, float] | None:
        """Where the witness's ratio lies: surely under "bounds", and at 95% if "sampled"."""
        return self.answer.witness.interval

    @property
    def best(self) -> BestLottery | None:
        """With `best=True`, what no ordinal mechanism can beat on the witness's profile."""
        return self.answer.best

    @property
    def problem(self) -> str:
        return self.answer.goal.problem

    @property
    def n(self) -> int:
        return self.answer.goal.market.n

    @property
    def exit_code(self) -> int:
        """3 if the work was stopped, or an exact answer was asked for and not reached."""
        return 3 if self.answer.stopped or (self.exhaustive and not self.exact) else 0

    @property
    def least(self) -> Ratio:
        """What the ratio is known to reach; with sampled coins, at 95%."""
        return self.interval[0] if self.basis == "sampled" and self.interval else self.ratio

    @property
    def method(self) -> str:
        return method_of(self.answer, self.scope, self.weights, self.exhaustive)

    def to_json(self) -> dict[str, Any]:
        answer, beta = self.answer, self.weights.beta
        interval = self.interval and [None if end == math.inf else end for end in self.interval]
        return {
            **envelope(self.kind),
            **subject_to_json(self.mechanism, self.params, answer.goal.market, self.agents),
            "ratio": ratio_to_json(self.ratio),
            "basis": self.basis,
            "exact": self.exact,
            "certified": self.certified,
            "interval": interval,
            "method": self.method,
            "scope": self.scope,
            "weights": "given" if self.scope == "instance" else self.weights.name,
            "beta": beta and str(beta),
            "size": list(answer.goal.clusters) or answer.goal.size,
            "bound": None if self.bound is None else ratio_to_json(self.bound),
            "exhaustive": self.exhaustive,
            "stopped": answer.stopped and str(answer.stopped),
            "seed": self.seed,
            "runs": answer.runs,
            "profiles": answer.profiles,
            "programs": answer.programs,
            "seconds": self.seconds,
            "witness": self._witness(),
            **({"best": best_to_json(answer.best)} if answer.best else {}),
            "notes": list(self.notes),
            **({"source": self.source} if self.source else {}),
            "version": VERSION,
        }

    def _witness(self) -> dict[str, Any]:
        witness, order = self.answer.witness, self.answer.edge_order
        return {
            "profile": list(map(list, witness.profile.rankings)),
            **({"edge_order": [list(edge) for edge in order]} if order else {}),
            **({"tie_seed": self.tie_seed} if self.tie_seed else {}),
            "weights": _matrix(witness.weights),
            "optimum": {
                "outcome": lists(witness.optimum.outcome),
                "welfare": str(witness.optimum.value),
                "at_most": str(witness.optimum.upper),
            },
            "expected_welfare": str(witness.welfare.value),
            "runs": witness.welfare.runs,
        }

    def __repr__(self) -> str:
        return (
            f"<RatioReport {ratio_to_json(self.ratio)}, {self.basis}: {self.mechanism}, n={self.n}>"
        )


def best_to_json(best: BestLottery) -> dict[str, Any]:
    """The best lottery and the best single outcome, with the weights that force the first."""
    return {
        "ratio": ratio_to_json(best.ratio),
        "exact": best.exact,
        **lottery_to_json(best.lottery),
        "mixture": [{**probability_to_json(q), "weights": _matrix(w)} for q, w in best.mixture],
        "deterministic": {
            "ratio": ratio_to_json(best.deterministic),
            "exact": best.deterministic_exact,
            "outcome": lists(best.outcome),
        },
    }


def _matrix(weights: Matrix) -> list[list[str]]:
    text = lru_cache(maxsize=None, typed=True)(lambda weight: str(exact(weight)))
    return [list(map(text, row)) for row in weights]
