"""A measured ratio beside its claimed bound, whichever kind of result it came from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.mechanisms import entry_of
from mechaudit.render.labels import number
from mechaudit.render.scene import parameter_words
from mechaudit.results.ratio import RatioFigures
from mechaudit.results.values import Ratio

# An irrational bound is stored as 15 digits.
_ROUNDING = 1e-12
BASES = {
    "exact": "exact",
    "search": "the largest that a search found; the worst case may be larger",
    "bounds": "a lower bound, since the optimum is only bounded",
    "sampled": "an estimate from sampled coins",
}
_SCOPES = {"instance": "given weights", "weights": "one profile"}


@dataclass(frozen=True)
class Measure:
    """OPT / E[ALG] in one case.

    Attributes:
        conditions: all that sets the case apart, other than n.
        narrowed: whether it is about only some of the profiles or weights of its size.
    """

    mechanism: str
    n: int | None
    conditions: tuple[str, ...]
    ratio: Ratio
    bound: Ratio | None
    basis: str
    narrowed: bool = False
    alpha: Fraction | None = None
    interval: tuple[float, float] | None = None
    anchor: str | None = None

    @property
    def exact(self) -> bool:
        return self.basis == "exact"

    @property
    def exceeds(self) -> bool:
        """Whether the ratio is above the bound; for an estimate, with all of its interval."""
        least = self.interval[0] if self.interval and self.basis == "sampled" else self.ratio
        return self.bound is not None and least > self.bound + Fraction(_ROUNDING)

    @property
    def case(self) -> str:
        return ", ".join([*[f"n={self.n}"] * (self.n is not None), *self.conditions])

    @property
    def value(self) -> str:
        """The ratio, with a sign that says how far it can be trusted."""
        if self.basis == "sampled":
            return f"≈{position(self.ratio):.4g}"
        return ("" if self.exact else "≥ ") + ratio_text(self.ratio)


def ratio_text(ratio: Ratio) -> str:
    return number(ratio) if isinstance(ratio, Fraction) else "∞"


def position(ratio: Ratio) -> float:
    """As a float. What is too large for one counts as infinite."""
    return float(ratio) if ratio < 1e300 else math.inf


def measure_of(figures: RatioFigures, anchor: str | None = None) -> Measure:
    words = [f"m={figures.m}"] * (figures.m not in (None, figures.n))
    words += parameter_words(figures.params)
    words += ["any weights"] * (figures.weights == "any")
    words += [f"weights within {figures.beta}×"] * bool(figures.beta)
    words += [_SCOPES[figures.scope]] if figures.scope in _SCOPES else []
    return Measure(
        mechanism=figures.mechanism,
        n=figures.n,
        conditions=tuple(words),
        ratio=figures.ratio,
        bound=figures.bound,
        basis=figures.basis,
        narrowed=figures.scope in _SCOPES or bool(figures.beta),
        alpha=_alpha(figures.mechanism, figures.params),
        interval=figures.interval,
        anchor=anchor,
    )


def _alpha(mechanism: str, params: Mapping[str, Any]) -> Fraction | None:
    """The share of the information that a built-in mechanism had, given or by default."""
    entry = entry_of(mechanism)
    defaults = {each.name: each.default for each in entry.mechanism.parameters} if entry else {}
    return Fraction(str(params.get("alpha", defaults["alpha"]))) if "alpha" in defaults else None
