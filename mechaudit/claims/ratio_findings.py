"""What a set of ratios showed, in one line and as JSON."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from mechaudit.claims.record import Finding
from mechaudit.results.values import Ratio, ratio_to_json

if TYPE_CHECKING:
    from mechaudit.results.ratio import RatioReport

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


def lower_bound_of(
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
