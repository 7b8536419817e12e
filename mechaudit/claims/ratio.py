"""Evidence about welfare: small records that name the ratios to measure, and their bounds.

`RatioAtMost("rsd", 2, n=4, family="hubs:6,1")` measures the ratio on the named instance, and then
the exact worst case at n=4. It stops at the first ratio above 2. `RatioAtLeast` shows a bound to be
tight, and `BestAtLeast` that no ordinal rule at all does better.

The solvers load only once a record is called, so listing the claims stays quick.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from itertools import groupby
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from mechaudit.api.setup import load
from mechaudit.claims.record import (
    Control,
    Finding,
    OneOrMore,
    Params,
    ParamsByN,
    each_setting,
    each_size,
    stand_in,
)
from mechaudit.mechanisms import entry_of, resolve
from mechaudit.model.errors import InputError
from mechaudit.results.values import Ratio, ratio_to_json
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.welfare.families import named_instance

if TYPE_CHECKING:
    from mechaudit.results.ratio import RatioReport

# --------------------------------------------------------------------------------------------------
# What the ratios showed, in one line and as JSON


_MOST_LISTED = 8


class Measured(NamedTuple):
    """One ratio beside its bound. `where` names its instance, and `size` the optimum's, if set."""

    report: "RatioReport"
    bound: Ratio
    where: str | None
    size: int | None

    @property
    def place(self) -> str:
        facts = {**self.report.params, **({"optimum": self.size} if self.size else {})}
        where = f"on {self.where}" if self.where else f"at n={self.report.n}"
        return " ".join([where, *(f"{name}={value}" for name, value in facts.items())])


def finding_of(
    holds: bool | None,
    found: Sequence[Measured],
    witness: "RatioReport",
    *,
    by_witness: bool,
    name: str = "bound",
) -> Finding:
    """A row about one mechanism. Each case's bound goes under `name`.

    `by_witness` says that the inputs found settle the claim, so a search that led there is exact.
    """
    bases = {each.report.basis for each in found}
    basis: Literal["exact", "search", "sampled"] = "search"
    if witness.basis == "sampled" or ("sampled" in bases and holds is not False):
        basis = "sampled"
    elif by_witness or bases == {"exact"}:
        basis = "exact"
    clauses = [f"{lead}: {_values(list(group))}" for lead, group in groupby(found, _lead)]
    if holds is False:
        side = "above" if name == "bound" else "below"
        subject = "that" if len(found) == 1 else "the last"
        clauses.append(f"{subject} is {side} the claimed {_text(found[-1].bound)}")
    document = witness.to_json()
    details = {key: document[key] for key in ("mechanism", "n", "params", "ratio", "bound")}
    if "alpha" in witness.params:
        details["alpha"] = str(witness.params["alpha"])
    details["ratios"] = [_case(each, each.report.ratio, each.report.basis, name) for each in found]
    return Finding(holds, "; ".join(clauses), basis, document, details)


def _lower_bound_of(
    holds: bool | None, found: Sequence[Measured], values: Sequence[tuple[Ratio, bool]], kind: str
) -> Finding:
    """A row about all mechanisms. It names none, so no chart takes it for an upper bound."""
    listed = ", ".join(
        f"{'' if tight else 'at least '}{_text(value)} {each.place}"
        for each, (value, tight) in zip(found, values, strict=True)
    )
    cases = [
        _case(each, value, "exact" if tight else "search", "at_least")
        for each, (value, tight) in zip(found, values, strict=True)
    ]
    last = found[-1].report
    searched = f"the best {kind} against all {last.weights.describe()}: {listed}"
    details = {key: cases[-1][key] for key in ("n", "ratio", "at_least")} | {"ratios": cases}
    return Finding(holds, searched, "search" if holds is None else "exact", last.to_json(), details)


def _lead(each: Measured) -> str:
    report, weights = each.report, each.report.weights.describe()
    if report.scope == "instance":
        scope = "on given weights"
    else:
        scope = f"over {'all profiles and' if report.scope == 'profiles' else 'all'} {weights}"
    if report.exit_code:
        return f"unfinished {scope}"
    if report.basis == "search":
        return f"only a search, with {weights}"
    return f"{'only a lower bound' if report.basis == 'bounds' else report.basis} {scope}"


def _values(group: Sequence[Measured]) -> str:
    """Each ratio; of too many, how they stand to their bounds."""
    if len(group) <= _MOST_LISTED:
        return ", ".join(f"{_figure(each.report)} {each.place}" for each in group)
    sizes = ", ".join(map(str, dict.fromkeys(each.report.n for each in group)))
    equal = sum(each.report.ratio == each.bound for each in group)
    worst = max(group, key=lambda each: each.report.ratio)
    return (
        f"{len(group)} cases at n={sizes}, of which {equal} equal their bound, "
        f"up to {_figure(worst.report)} {worst.place}"
    )


def _figure(report: "RatioReport") -> str:
    if report.basis == "sampled":
        return f"about {float(report.ratio):.4g}"
    return f"{'' if report.exact else 'at least '}{_text(report.ratio)}"


def _text(ratio: Ratio) -> str:
    return str(ratio) if isinstance(ratio, Fraction) else f"{ratio:.5g}"


def _case(each: Measured, ratio: Ratio, basis: str, name: str) -> dict[str, Any]:
    return {
        "n": each.report.n,
        "params": dict(each.report.params),
        "size": each.size,
        "instance": each.where,
        "ratio": ratio_to_json(ratio),
        "basis": basis,
        name: ratio_to_json(each.bound),
    }


# --------------------------------------------------------------------------------------------------
# The kinds of evidence


# What a few operations on floats can lose.
_ROUNDING = 1e-15


class Setting(NamedTuple):
    """What a bound may depend on. `size` is the optimum's, if the record sets it."""

    n: int
    params: Params
    size: int | None


Bound = Fraction | float | Callable[[Setting], Fraction | float]


@dataclass(frozen=True)
class Catalogued:
    """The bound that the catalogue gives for `name`, whichever mechanism is measured against it."""

    name: str

    def __call__(self, setting: Setting) -> Fraction | float:
        entry = entry_of(self.name)
        bound = entry.claimed_ratio(setting.n, params=setting.params) if entry else None
        if bound is None:
            given = "".join(f", {name}={value}" for name, value in setting.params.items())
            raise InputError(f"the catalogue claims no ratio for {self.name}, n={setting.n}{given}")
        return bound


@dataclass(frozen=True)
class Ratios:
    """A set of ratios. The fields that are not explained here are arguments of `ratio`.

    Attributes:
        bound: a number, or a function of the `Setting`. A float that differs from the ratio only
            by rounding counts as equal to it.
        n: the sizes at which to find the exact worst case.
        searched: the sizes at which to search for it.
        family: generated instances, such as "hubs:8,4".
        params: the parameters, or a function from n to every setting of them.
        size: a function from n to every size of the optimum, if not the mechanism's own.
    """

    mechanism: Mechanism | str
    bound: Bound
    n: OneOrMore = ()
    _: KW_ONLY
    searched: OneOrMore = ()
    family: str | Sequence[str] = ()
    instance: Any = field(default=None, repr=False)
    params: ParamsByN = field(default_factory=dict)
    size: Callable[[int], Iterable[int]] | None = None
    weights: str | None = None
    beta: Fraction | int | None = None
    samples: int = 40
    timeout: float | None = None
    _withheld: frozenset[str] = field(default=frozenset(), repr=False)

    def with_rule(self, rule: Any) -> Self:
        """The same ratios and bounds for a control, which gets the parameters that it takes."""
        control = stand_in(rule, self.mechanism)
        own, its = ({p.name for p in m.parameters} for m in (resolve(self.mechanism), control))
        # Without k it would be measured against an optimum of another size.
        withheld = frozenset(own - its - {"k"})
        return dataclasses.replace(self, mechanism=control, _withheld=withheld)

    def _measure(self, until: Callable[[Measured], bool], **how: Any) -> list[Measured]:
        """Each ratio in turn, up to the first that settles the claim."""
        found = []
        for n, where, scope in self._scopes():
            for setting in self._settings(n):
                bound = _checked(self.bound(setting) if callable(self.bound) else self.bound)
                report = self._ratio(setting, **scope, **how)
                found.append(Measured(report, _unrounded(bound, report), where, setting.size))
                if until(found[-1]):
                    return found
        if not found:
            raise InputError("the claim names nothing: give n, searched, family or instance")
        return found

    def _scopes(self) -> Iterator[tuple[int, str | None, dict[str, Any]]]:
        problem = resolve(self.mechanism).problem
        names = [self.family] if isinstance(self.family, str) else self.family
        pinned = [(name, named_instance(name)) for name in names]
        if self.instance is not None:
            pinned.append(("an instance", load(self.instance, problem, False, None)))
        for name, instance in pinned:
            yield instance.market(problem).n, name, {"instance": instance}
        yield from ((n, None, {"exhaustive": True}) for n in each_size(self.n))
        yield from ((n, None, {"samples": self.samples}) for n in each_size(self.searched))

    def _settings(self, n: int) -> list[Setting]:
        """A size with none is an error, so that none is skipped unseen."""
        settings = [
            Setting(n, params, size)
            for params in each_setting(self.params, n)
            for size in (self.size(n) if self.size else [None])
        ]
        if not settings:
            raise InputError(f"params and size give no setting for n={n}")
        return settings

    def _ratio(self, setting: Setting, **how: Any) -> "RatioReport":
        from mechaudit.api.ratio import ratio

        report = ratio(
            self.mechanism,
            setting.n,
            params={name: v for name, v in setting.params.items() if name not in self._withheld},
            size=setting.size,
            weights=self.weights,
            beta=self.beta,
            timeout=self.timeout,
            **how,
        )
        if report.answer.stopped == "interrupt":
            raise KeyboardInterrupt
        return report


def _checked(bound: object) -> Fraction | float:
    """A float stands for an irrational bound, and stays one."""
    if not isinstance(bound, int | Fraction | float) or not 0 < bound < math.inf:
        raise InputError(f"a bound must be a positive number, not {bound!r}")
    return bound if isinstance(bound, float) else Fraction(bound)


def _unrounded(bound: Fraction | float, report: "RatioReport") -> Fraction | float:
    """The floats 4/3 and 1.2 lie just below 4/3 and 6/5, which must not count as above them."""
    best = report.best
    for value in (report.least, *((best.ratio, best.deterministic) if best else ())):
        if isinstance(bound, float) and math.isclose(value, bound, rel_tol=_ROUNDING):
            return value
    return bound


class RatioAtMost(Ratios):
    """Holds if no ratio is above its bound. The witness is the one that comes closest.

    >>> RatioAtMost("rsd", 2, n=4)().searched
    'exact over all profiles and metric weights: 4/3 at n=4'
    """

    def __call__(self) -> Finding:
        found = self._measure(until=lambda each: each.report.least > each.bound)
        if found[-1].report.least > found[-1].bound:
            return self._finding(False, found, found[-1])
        finished = not any(each.report.exit_code for each in found)
        return self._finding(finished or None, found, max(found, key=_closeness))

    def _finding(self, holds: bool | None, found: list[Measured], shown: Measured) -> Finding:
        witness = dataclasses.replace(shown.report, bound=shown.bound)
        return finding_of(holds, found, witness, by_witness=holds is False)


def _closeness(each: Measured) -> tuple[Fraction | float, bool, int]:
    return each.report.ratio / each.bound, each.report.exact, each.report.n


class RatioAtLeast(Ratios):
    """Holds if every ratio reaches its bound, as in a tight family. The witness is the last."""

    def __call__(self) -> Finding:
        found = self._measure(until=lambda each: each.report.least < each.bound)
        last = found[-1]
        holds = True if last.report.least >= last.bound else False if last.report.exact else None
        return finding_of(holds, found, last.report, by_witness=holds is True, name="at_least")


@dataclass(frozen=True)
class Informed:
    """The control of a lower bound, which no ordinal rule can refute: the best rule that is also
    told that no weight is more than `beta` times another.
    """

    beta: Fraction


INFORMED = Control(
    Informed(Fraction(11, 10)),
    "informed",
    "The best rule that is also told that all weights are within 10% of each other.",
)


@dataclass(frozen=True)
class BestAtLeast(Ratios):
    """Holds if, on each profile, no lottery has a worst ratio below the bound.

    The instances' weights are ignored. The mechanism only sets the problem and the optimum's size.

    Attributes:
        deterministic: judge the best single outcome instead.
    """

    deterministic: bool = field(default=False, kw_only=True)

    def with_rule(self, rule: Any) -> Self:
        if not isinstance(rule, Informed):
            raise InputError("BestAtLeast covers every ordinal rule, so none can be its control")
        return dataclasses.replace(self, beta=rule.beta)

    def __call__(self) -> Finding:
        if self.n or self.searched:
            raise InputError("a lower bound needs a profile: give family or instance, not n")
        found = self._measure(until=self._falls_short, best=True, ignore_weights=True)
        values = [self._value(each) for each in found]
        holds = True if not self._falls_short(found[-1]) else False if values[-1][1] else None
        kind = "single outcome" if self.deterministic else "lottery"
        return _lower_bound_of(holds, found, values, kind)

    def _falls_short(self, each: Measured) -> bool:
        return self._value(each)[0] < each.bound

    def _value(self, each: Measured) -> tuple[Fraction | float, bool]:
        """What no mechanism can beat, and whether one attains it."""
        best = each.report.best
        if best is None:
            return Fraction(1), False
        if self.deterministic:
            return best.deterministic, best.deterministic_exact
        return best.ratio, best.exact
