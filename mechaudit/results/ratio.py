"""The result of `ratio`: how far a mechanism's expected welfare stays below the optimum.

`welfare` finds a `RatioAnswer`, whose witness is the `RatioMeasurement` of one input. The public
`RatioReport` adds what was asked, and writes the document. Whatever reads a ratio, be it a page, a
chart, a row of claims or `replay`, reads that document as one record, the `SavedRatio`.

A ratio always goes with its *basis*, since only one of the four is the worst case itself:

| basis     | the figure is                                                  |
|-----------|----------------------------------------------------------------|
| "exact"   | the worst over the whole scope                                 |
| "search"  | the worst that a search met, so a lower bound                  |
| "bounds"  | a lower bound, since the optimum on given weights is not known |
| "sampled" | an estimate from sampled coins                                 |
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, Literal, Self

from mechaudit.model.exact import Number, exact
from mechaudit.model.goal import Goal, WeightClass, goal_of
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Edge, Market, Outcome, labels_of
from mechaudit.model.problems import market_from_json
from mechaudit.model.profile import Profile, Rankings
from mechaudit.model.version import VERSION
from mechaudit.results.base import Result, damage_reported, envelope
from mechaudit.results.codec import read_record
from mechaudit.results.values import (
    Ratio,
    lists,
    lottery_to_json,
    probability_to_json,
    ratio_from_json,
    ratio_to_json,
    tuples,
    validate_profile,
)
from mechaudit.usercode.limits import Stop

Matrix = Sequence[Sequence[Number]]
# What the ratio ranges over: nothing, the weights that follow one profile, or profiles too.
Scope = Literal["instance", "weights", "profiles"]
# The one way of finding an optimum that trusts a solver's tolerance.
BY_PROGRAM = "integer programming"

# --------------------------------------------------------------------------------------------------
# What was measured


def quotient(optimum: Fraction | int, welfare: Fraction | int) -> Ratio:
    """OPT / ALG. Getting nothing is unboundedly bad, unless there was nothing to get."""
    if welfare:
        return Fraction(optimum) / welfare
    return math.inf if optimum else Fraction(1)


@dataclass(frozen=True)
class Optimum:
    """The best outcome found, its welfare, and a value that no outcome exceeds.

    `method` says how it was found. All methods work in whole numbers but `BY_PROGRAM`, whose
    optimality rests on the solver, to one part in a million.
    """

    outcome: Outcome
    value: Fraction
    upper: Fraction
    method: str

    @property
    def exact(self) -> bool:
        return self.value == self.upper


@dataclass(frozen=True)
class Welfare:
    """E[ALG]: exact over all `runs` ways the coins can fall, or their mean with an `interval`."""

    value: Fraction
    runs: int
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class RatioMeasurement:
    """The optimum and the mechanism's welfare on one input."""

    profile: Profile
    weights: Matrix
    optimum: Optimum
    welfare: Welfare
    stopped: Stop | None = None

    @property
    def ratio(self) -> Ratio:
        """By the best outcome found, so a lower bound if that may not be the optimum."""
        return quotient(self.optimum.value, self.welfare.value)

    @property
    def interval(self) -> tuple[float, float] | None:
        """Where the ratio lies, if the coins were sampled or the optimum only bounded."""
        if self.optimum.exact and self.welfare.interval is None:
            return None
        low, high = map(Fraction, self.welfare.interval or (self.welfare.value,) * 2)
        ends = quotient(self.optimum.value, high), quotient(self.optimum.upper, low)
        return math.nextafter(float(ends[0]), 0), math.nextafter(float(ends[1]), math.inf)


@dataclass(frozen=True)
class BestLottery:
    """What no ordinal mechanism can beat on a profile.

    Attributes:
        ratio: no lottery has a smaller worst ratio; if `exact`, `lottery` has this one.
        mixture: weight matrices with probabilities. Against them, taken up to swapping agents
            with the same list, no outcome gets more than 1 / `ratio` of the optimum on average.
        deterministic: no single outcome has a smaller worst ratio; if `deterministic_exact`,
            `outcome` has this one.
    """

    ratio: Ratio
    lottery: Lottery
    mixture: tuple[tuple[Fraction, list[list[int]]], ...]
    exact: bool
    deterministic: Ratio
    outcome: Outcome
    deterministic_exact: bool


@dataclass(frozen=True)
class RatioAnswer:
    """What a study found.

    Attributes:
        witness: the input that attains the ratio, measured by running the mechanism on it.
        covered: whether nothing else in the scope is worse.
        profiles: how many profiles were tried, or classes of them covered.
        programs: how many linear programs were solved.
        edge_order: the witness's order on edges, if the mechanism reads one.
        floats: whether the mechanism stated its lottery in floating-point numbers.
    """

    goal: Goal
    witness: RatioMeasurement
    covered: bool = True
    stopped: Stop | None = None
    runs: int = 0
    profiles: int = 1
    programs: int = 0
    edge_order: tuple[Edge, ...] | None = None
    floats: bool = False
    best: BestLottery | None = None


# --------------------------------------------------------------------------------------------------
# The sentences that a ratio's document stores under "method".


_WORTH_EXHAUSTING = 8  # agents
_STOPS = {"time": "The timeout", "interrupt": "Ctrl-C", "memory": "The memory limit"}


def _method_of(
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
# The report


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
        return _method_of(self.answer, self.scope, self.weights, self.exhaustive)

    def to_json(self) -> dict[str, Any]:
        answer, beta = self.answer, self.weights.beta
        interval = self.interval and [None if end == math.inf else end for end in self.interval]
        return {
            **envelope(self.kind),
            "mechanism": self.mechanism,
            "params": dict(self.params),
            **answer.goal.market.to_json(),
            "agents": list(self.agents),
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
            **({"best": _best_to_json(answer.best)} if answer.best else {}),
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


def _best_to_json(best: BestLottery) -> dict[str, Any]:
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
# A stored ratio


@dataclass(frozen=True, repr=False)
class SavedRatio(Result):
    """The figures of a ratio, and what it takes to draw its witness or measure it again.

    The witness's weights and profile are read and checked on first use, since a page never shows
    those of a large market. One made by `from_figures` has no market and no witness.

    Attributes:
        weight_class: "given", "metric" or "any". `weights` is the witness's matrix.
        best: with `--best`, the best lottery's and the best single outcome's (ratio, settled).
        welfare: the mechanism's expected welfare on the witness.
        paths: in how many ways the coins were listed; 0 if they were sampled.
    """

    kind = "ratio"
    _layout = "params! agents! basis! seed! weights=weight_class expected_welfare=welfare!"

    document: Mapping[str, Any]
    mechanism: str
    ratio: Ratio
    params: Mapping[str, Any] = field(default_factory=dict)
    n: int | None = None
    m: int | None = None
    bound: Ratio | None = None
    basis: str = "search"
    interval: tuple[float, float] | None = None
    scope: str | None = None
    weight_class: str | None = None
    beta: str | None = None
    agents: tuple[str, ...] = ()
    source: str | None = None
    method: str = ""
    stopped: str | None = None
    notes: tuple[str, ...] = ()
    best: tuple[tuple[Ratio, bool], ...] = ()
    edge_order: tuple[Edge, ...] | None = None
    tie_seed: int = 0
    welfare: Fraction = Fraction(0)
    paths: int = 0
    seed: int = 0

    @cached_property
    def market(self) -> Market:
        return market_from_json(self.document)

    @cached_property
    def outcome(self) -> Outcome:
        """The best outcome that was found on the weights."""
        return self.market.read(tuples(self.document["witness"]["optimum"]["outcome"]))[0]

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
    def weights(self) -> Matrix:
        with damage_reported("the witness"):
            return _weights(self.document["witness"]["weights"], self.market.size)

    @cached_property
    def rankings(self) -> Rankings:
        with damage_reported("the witness"):
            rankings = tuple(map(tuple, self.document["witness"]["profile"]))
            validate_profile(rankings, self.market)
        return rankings

    @cached_property
    def goal(self) -> Goal:
        with damage_reported("the witness"):
            goal, outcome = goal_of(self.market, self.document["size"] or None), self.outcome
            sizes = sorted(map(len, outcome), reverse=True) if goal.clusters else [len(outcome)]
            if sizes != (list(goal.clusters) or [goal.count]):
                raise ValueError(f"the optimum is no {goal.describe()}")
        return goal

    @property
    def least(self) -> Ratio:
        """The saved ratio, or the lower end of its interval if the coins were sampled."""
        interval = self.interval
        return interval[0] if interval and self.basis == "sampled" else self.ratio

    @property
    def best_welfare(self) -> Fraction:
        edges = self.goal.edges_of(self.outcome)
        return Fraction(sum(self.weights[a][b] for a, b in edges))

    def to_json(self) -> dict[str, Any]:
        return dict(self.document)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        witness, best = stored["witness"], stored.get("best")
        rivals = (best, best["deterministic"]) if best else ()
        saved = read_record(
            cls,
            {**witness, "weights": None, **stored},
            document=stored,
            interval=_interval(stored),
            best=tuple((ratio_from_json(each["ratio"]), each["exact"]) for each in rivals),
            paths=0 if stored["basis"] == "sampled" else int(witness.get("runs", 0)),
        )
        saved.outcome  # noqa: B018  # Damage shows now, while its source is known.
        return saved

    @classmethod
    def from_figures(cls, stated: Mapping[str, Any]) -> Self:
        """Of the keys that a row of claims states, which may be as few as two."""
        bound = stated.get("bound")
        return cls(
            stated,
            str(stated["mechanism"]),
            ratio_from_json(stated["ratio"]),
            dict(stated.get("params") or {}),
            bound=None if bound is None else ratio_from_json(bound),
            interval=_interval(stated),
            weight_class=stated.get("weights"),
            **{key: stated[key] for key in ("n", "m", "basis", "scope", "beta") if key in stated},
        )


def _interval(stored: Mapping[str, Any]) -> tuple[float, float] | None:
    """JSON has no infinity, so an open end is stored as null."""
    if not (ends := stored.get("interval")):
        return None
    return float(ends[0] or 0), math.inf if ends[1] is None else float(ends[1])


def _weights(stored: Any, size: int) -> Matrix:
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
