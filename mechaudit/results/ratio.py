"""The result of `ratio`, and its JSON document."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

from mechaudit.inputs.instance import tie_break
from mechaudit.model.exact import exact
from mechaudit.model.goal import WeightClass
from mechaudit.model.market import Edge, Market, Outcome, labels_of
from mechaudit.model.profile import Profile, Rankings
from mechaudit.model.version import VERSION
from mechaudit.results.base import Result, damage_reported, envelope
from mechaudit.results.values import (
    Ratio,
    lists,
    lottery_to_json,
    probability_to_json,
    ratio_from_json,
    ratio_to_json,
    subject_from_json,
    subject_to_json,
    tuples,
    validate_profile,
)
from mechaudit.welfare.best import BestLottery
from mechaudit.welfare.optimum import BY_PROGRAM, Matrix
from mechaudit.welfare.study import RatioAnswer, Scope

if TYPE_CHECKING:
    from mechaudit.model.goal import Goal
    from mechaudit.welfare.optimum import Matrix

# --------------------------------------------------------------------------------------------------
# The sentences that a ratio's document stores under "method".


_WORTH_EXHAUSTING = 8  # agents
_STOPS = {"time": "The timeout", "interrupt": "Ctrl-C", "memory": "The memory limit"}


def method_of(
    answer: RatioAnswer, scope: Scope, weight_class: WeightClass, exhaustive: bool
) -> str:
    """What the figure ranges over, and what each side of it rests on."""
    weights = weight_class.describe()
    over = {
        "instance": "on the given weights",
        "weights": f"over {weights} that follow the rankings",
        "profiles": f"over all profiles and all {weights} that follow them",
    }[scope]
    what = f"The best {answer.goal.describe()} divided by the expected welfare"
    parts = [f"{what}, {'' if scope == 'instance' else 'at its worst '}{over}."]
    if answer.stopped:
        parts.append(f"{_STOPS.get(answer.stopped, 'A fault')} ended the work early.")
    if scope != "instance" and answer.witness.ratio != math.inf:
        parts.append(_upper_side(answer, scope, exhaustive))
    return " ".join([*parts, *_measuring(answer, scope)])


def _upper_side(answer: RatioAnswer, scope: Scope, exhaustive: bool) -> str:
    if not answer.covered:
        if scope == "weights":
            return "Not every outcome was tried against the lottery, so worse weights may exist."
        if exhaustive:
            return "This is the worst case found by then, a lower bound."
        small = answer.goal.market.size <= _WORTH_EXHAUSTING
        rest = "; --exhaustive covers them all" if small else ", so worse ones may exist"
        return f"A search tried {_many(answer.profiles, 'profile')}{rest}."
    classes = f" for {_many(answer.profiles, 'class')} of profiles" * (scope == "profiles")
    proof = f"{_many(answer.programs, 'linear program')}{classes}"
    return f"That nothing is worse rests on {proof}, each checked in whole numbers."


def _measuring(answer: RatioAnswer, scope: Scope) -> Iterator[str]:
    welfare, optimum = answer.witness.welfare, answer.witness.optimum
    where = "" if scope == "instance" else " on the witness"
    if welfare.interval is not None:
        yield f"The welfare{where} is the mean of {_many(welfare.runs, 'run')} on sampled coins."
    elif welfare.runs > 1:
        yield f"The welfare{where} counts all {welfare.runs:,} ways the coins can fall."
    if not optimum.exact:
        yield f"The optimum{where} is only bounded, by {optimum.method}."
    elif scope == "instance":
        trust = ", trusting the solver to one part in a million" * (optimum.method == BY_PROGRAM)
        yield f"The optimum comes from {optimum.method}{trust}."


def _many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


# --------------------------------------------------------------------------------------------------
# The result of `ratio`, and its JSON document.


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


# --------------------------------------------------------------------------------------------------
# A stored ratio without its witness: what a chart or a row of claims needs of it.


@dataclass(frozen=True)
class RatioFigures:
    """The entries of the same names. A row of claims states only some of them."""

    mechanism: str
    params: Mapping[str, Any]
    n: int | None
    m: int | None
    ratio: Ratio
    bound: Ratio | None
    basis: str
    interval: tuple[float, float] | None
    scope: str | None
    weights: str | None
    beta: str | None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "RatioFigures":
        ends, bound = stored.get("interval"), stored.get("bound")
        return cls(
            mechanism=str(stored["mechanism"]),
            params=dict(stored.get("params") or {}),
            ratio=ratio_from_json(stored["ratio"]),
            bound=None if bound is None else ratio_from_json(bound),
            basis=stored.get("basis", "search"),
            interval=ends
            and (float(ends[0] or 0), math.inf if ends[1] is None else float(ends[1])),
            **{key: stored.get(key) for key in ("n", "m", "scope", "weights", "beta")},
        )


# --------------------------------------------------------------------------------------------------
# A saved document of `ratio`, checked before anything runs on its witness.


@dataclass(frozen=True, repr=False)
class SavedRatio(Result):
    """What it takes to draw a witness, or to measure it again.

    The witness's parts are checked on first use: a page never shows those of a large market, and
    does not wait for the libraries that `welfare` imports.

    Attributes:
        outcome: the best outcome that was found on the weights.
        welfare: the mechanism's expected welfare.
        paths: in how many ways the coins were listed; 0 if they were sampled.
        best: with `--best`, the best lottery's and the best single outcome's (ratio, settled).
    """

    kind = "ratio"

    document: Mapping[str, Any]
    mechanism: str
    params: Mapping[str, Any]
    market: Market
    agents: tuple[str, ...]
    source: str | None
    figures: RatioFigures
    method: str
    stopped: str | None
    notes: tuple[str, ...]
    best: tuple[tuple[Ratio, bool], ...]
    edge_order: tuple[Edge, ...] | None
    tie_seed: int
    outcome: Outcome
    welfare: Fraction
    paths: int
    seed: int

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.agents)

    @cached_property
    def optimum(self) -> tuple[Fraction, Fraction]:
        """The welfare of `outcome`, and what no outcome exceeds."""
        with damage_reported("the witness"):
            stored = self.document["witness"]["optimum"]
            return Fraction(stored["welfare"]), Fraction(stored["at_most"])

    @cached_property
    def weights(self) -> "Matrix":
        with damage_reported("the witness"):
            return _weights(self.document["witness"]["weights"], self.market.size)

    @cached_property
    def rankings(self) -> Rankings:
        with damage_reported("the witness"):
            rankings = tuple(map(tuple, self.document["witness"]["profile"]))
            validate_profile(rankings, self.market)
        return rankings

    @cached_property
    def goal(self) -> "Goal":
        from mechaudit.model.goal import goal_of

        with damage_reported("the witness"):
            goal, outcome = goal_of(self.market, self.document["size"] or None), self.outcome
            sizes = sorted(map(len, outcome), reverse=True) if goal.clusters else [len(outcome)]
            if sizes != (list(goal.clusters) or [goal.count]):
                raise ValueError(f"the optimum is no {goal.describe()}")
        return goal

    @cached_property
    def profile(self) -> Profile:
        with damage_reported("the witness"):
            return _profile(self.document["witness"], self.rankings, self.goal, self.weights)

    @property
    def ratio(self) -> Ratio:
        return self.figures.ratio

    @property
    def least(self) -> Ratio:
        """The saved ratio, or the lower end of its interval if the coins were sampled."""
        interval = self.figures.interval
        return interval[0] if interval and self.figures.basis == "sampled" else self.ratio

    @property
    def best_welfare(self) -> Fraction:
        from mechaudit.welfare.optimum import weight_of

        return weight_of(self.goal.edges_of(self.outcome), self.weights)

    def to_json(self) -> dict[str, Any]:
        return dict(self.document)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "SavedRatio":
        witness, subject, best = stored["witness"], subject_from_json(stored), stored.get("best")
        rivals = (best, best["deterministic"]) if best else ()
        return cls(
            document=stored,
            **subject,
            source=stored.get("source") and str(stored["source"]),
            figures=RatioFigures.from_json(stored),
            method=stored.get("method", ""),
            stopped=stored.get("stopped"),
            notes=tuple(stored.get("notes", ())),
            best=tuple((ratio_from_json(each["ratio"]), each["exact"]) for each in rivals),
            edge_order=tuple((a, b) for a, b in witness.get("edge_order", ())) or None,
            tie_seed=int(witness.get("tie_seed", 0)),
            outcome=subject["market"].read(tuples(witness["optimum"]["outcome"]))[0],
            welfare=Fraction(witness["expected_welfare"]),
            paths=0 if stored["basis"] == "sampled" else int(witness.get("runs", 0)),
            seed=int(stored["seed"]),
        )


def _weights(stored: Any, size: int) -> "Matrix":
    @lru_cache(maxsize=None, typed=True)
    def number(text: Any) -> Fraction | int:
        if not isinstance(text, str) or "e" in text.lower():
            raise ValueError(f'a weight must be text such as "3/7", not {text!r}')
        value = Fraction(text)
        return value.numerator if value.denominator == 1 else value

    rows = [tuple(map(number, row)) for row in stored]
    if len(rows) != size or rows != list(zip(*rows, strict=False)) or min(map(min, rows)) < 0:
        raise ValueError(f"the weights must be {size} by {size}, symmetric and not negative")
    return rows


def _profile(
    witness: Mapping[str, Any], rankings: Rankings, goal: "Goal", weights: "Matrix"
) -> Profile:
    from mechaudit.welfare.adversary import WeightedProfile, comparisons

    order = tuple(goal.index[a, b] for a, b in witness.get("edge_order", ()))
    by_place = [weights[a][b] for a, b in goal.edges]
    if any(by_place[e] < by_place[f] for e, f in (*comparisons(goal, rankings), *pairwise(order))):
        raise ValueError("the weights do not follow the profile")
    if order:
        return WeightedProfile(rankings, order, (), Fraction(0)).profile(goal)
    seed = int(witness.get("tie_seed", 0))
    return Profile(goal.market, rankings, lambda a, b: (weights[a][b], -tie_break(seed, a, b)))


# --------------------------------------------------------------------------------------------------
# The result of replaying a ratio's witness.


@dataclass(frozen=True)
class RatioReplay(Result):
    """The saved witness, and the ratio that a mechanism has on its weights `now`."""

    kind = "ratio-replay"

    saved: SavedRatio
    now: RatioReport

    @property
    def reproduces(self) -> bool:
        """Whether the ratio is still at least as bad. A sampled one has its whole interval."""
        interval = self.now.interval if self.now.basis == "sampled" else None
        return (interval[1] if interval else self.now.ratio) >= self.saved.least

    @property
    def exit_code(self) -> int:
        return int(self.reproduces)

    def to_json(self) -> dict[str, Any]:
        """The document of `now`, with `reproduces` and `saved_ratio`."""
        added = {"saved_ratio": ratio_to_json(self.saved.ratio), "reproduces": self.reproduces}
        return self.now.to_json() | added
