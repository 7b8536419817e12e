"""How far a rule stays below the optimum: approximation ratios.

A ratio is the optimum over the rule's expected welfare. It is never shown without its basis, since
only "exact" is the worst case itself: a search gives a lower bound (≥), and sampled coins give an
estimate (≈). The charts draw each ratio as a `RatioPoint` beside its claimed bound, whether it
came from `ratio`, from a batch or from a claim.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.mechanisms import entry_of
from mechaudit.model.market import Outcome
from mechaudit.render.blocks import (
    Block,
    Facts,
    Figure,
    Folded,
    Note,
    aside,
    wrap,
)
from mechaudit.render.labels import (
    BLUE,
    GREEN,
    ORANGE,
    isolated,
    number,
    outcome_text,
    parameter_words,
    ranking_text,
    short_labels,
    shown_name,
)
from mechaudit.results.ratio import BestLottery, RatioReplay, RatioReport, SavedRatio
from mechaudit.results.values import Ratio

# On a terminal: the width of a line, and the largest market that is spelled out.
_WIDTH, _MOST_SHOWN = 96, 12
# On a page: the largest matrix of weights, entries of a list, and lines of a chart.
_MOST_IN_MATRIX, _MOST_NAMES, _MOST_IN_CHART = 24, 60, 300
# An irrational bound is stored as 15 digits.
_ROUNDING = 1e-12
BASES = {
    "exact": "exact",
    "search": "the largest that a search found; the worst case may be larger",
    "bounds": "a lower bound, since the optimum is only bounded",
    "sampled": "an estimate from sampled coins",
}
_SCOPES = {"instance": "given weights", "weights": "one profile"}


@dataclass(frozen=True, eq=False)
class RatioPoint:
    """A ratio as a chart labels it.

    Attributes:
        conditions: all that sets the case apart, other than n.
        anchor: the place on the page that it links to.
    """

    saved: SavedRatio
    conditions: tuple[str, ...]
    anchor: str | None = None

    @property
    def exact(self) -> bool:
        return self.saved.basis == "exact"

    @property
    def narrowed(self) -> bool:
        """Whether it is about only some of the profiles or weights of its size."""
        return self.saved.scope in _SCOPES or bool(self.saved.beta)

    @property
    def exceeds(self) -> bool:
        """Whether the ratio is above the bound; for an estimate, with all of its interval."""
        bound = self.saved.bound
        return bound is not None and self.saved.least > bound + Fraction(_ROUNDING)

    @property
    def case(self) -> str:
        return ", ".join([*[f"n={self.saved.n}"] * (self.saved.n is not None), *self.conditions])

    @property
    def value(self) -> str:
        """The ratio, with a sign that says how far it can be trusted."""
        if self.saved.basis == "sampled":
            return f"≈{position(self.saved.ratio):.4g}"
        return ("" if self.exact else "≥ ") + ratio_label(self.saved.ratio)


def ratio_label(ratio: Ratio) -> str:
    return number(ratio) if isinstance(ratio, Fraction) else "∞"


def position(ratio: Ratio) -> float:
    """As a float. What is too large for one counts as infinite."""
    return float(ratio) if ratio < 1e300 else math.inf


def point_of(saved: SavedRatio, anchor: str | None = None) -> RatioPoint:
    words = [f"m={saved.m}"] * (saved.m not in (None, saved.n))
    words += parameter_words(saved.params)
    words += ["any weights"] * (saved.weight_class == "any")
    words += [f"weights within {saved.beta}×"] * bool(saved.beta)
    words += [_SCOPES[saved.scope]] if saved.scope in _SCOPES else []
    return RatioPoint(saved, tuple(words), anchor)


def _alpha(mechanism: str, params: Mapping[str, Any]) -> Fraction | None:
    """The share of the information that a built-in mechanism had, given or by default."""
    entry = entry_of(mechanism)
    defaults = {each.name: each.default for each in entry.mechanism.parameters} if entry else {}
    return Fraction(str(params.get("alpha", defaults["alpha"]))) if "alpha" in defaults else None


def ratio_text(report: RatioReport | SavedRatio, with_input: bool = False) -> Iterator[Block]:
    """The figure, what it rests on, and its input. Given weights are repeated only `with_input`."""
    if isinstance(report, SavedRatio):
        headline = f"ratio {figure(report.ratio)}, {report.basis}: {report.mechanism}"
        yield [headline, _wrap(report.method)]
        return
    yield [_headline(report), *map(_wrap, [report.method, *_claim(report), *report.notes])]
    yield [_input(report) if with_input or report.scope != "instance" else (), _welfares(report)]
    if report.best is not None:
        yield _best(report, report.best)


def replay_text(replay: RatioReplay) -> list[Block]:
    under, then = f"under {replay.now.mechanism}", figure(replay.saved.ratio)
    if replay.reproduces:
        headline = f"reproduces: {under}, these weights are still as bad as the saved {then}."
    else:
        headline = (
            f"no longer reproduces: {under}, these weights give less than the saved {then}.\n"
            "Others may be as bad: run `ratio` again."
        )
    return [headline, *ratio_text(replay.now, with_input=True)]


def figure(value: Ratio) -> str:
    """A short fraction with its decimals, or the decimals alone.

    >>> [figure(Fraction(*each)) for each in ((4, 3), (2, 1), (1234567, 1000001))]
    ['4/3 (1.3333)', '2', '1.2346']
    """
    if value == math.inf:
        return "unbounded"
    decimals = f"{float(value):.5g}" if not 1 <= value < 10**15 else f"{float(value):.4f}"
    decimals = (
        decimals.rstrip("0").rstrip(".") if "." in decimals and "e" not in decimals else decimals
    )
    if not isinstance(value, Fraction) or value.denominator == 1 or len(str(value)) > 9:
        return decimals
    return f"{value} ({decimals})"


def _outwards(low: float, high: float) -> tuple[str, str]:
    """The ends of an interval, rounded away from each other.

    >>> _outwards(1.23456, 1.23457), _outwards(1.0, math.inf)
    (('1.2345', '1.2346'), ('1', 'unbounded'))
    """
    if high > 1e9:
        return figure(low), figure(high)
    return figure(math.floor(low * 1e4 + 1e-9) / 1e4), figure(math.ceil(high * 1e4 - 1e-9) / 1e4)


def _wrap(text: str) -> str:
    return wrap(text, width=_WIDTH)


def _headline(report: RatioReport) -> str:
    market = report.answer.goal.market
    sizes = {"n": market.n, **({"m": market.m} if market.bipartite else {}), **report.params}
    subject = ", ".join([report.mechanism, *(f"{name}={value}" for name, value in sizes.items())])
    if report.basis == "sampled":
        low, high = _outwards(*report.interval or ())
        about = "about" if report.scope == "instance" else "at least about"
        value = f"{about} {figure(float(report.ratio))} (95% interval: {low} to {high})"
    elif report.basis == "bounds":
        value = "between {} and {}".format(*_outwards(*report.interval or ()))
    else:
        value = (
            f"{figure(report.ratio)}, exact" if report.exact else f"at least {figure(report.ratio)}"
        )
    return f"{'incomplete: ' if report.exit_code else ''}ratio {value}: {subject}"


def _claim(report: RatioReport) -> Iterator[str]:
    if report.bound is not None:
        verdict = "; this is worse" if report.least > report.bound else ""
        yield f"Its source claims at most {figure(report.bound)}{verdict}."


def _input(report: RatioReport) -> Iterator[str]:
    answer, names = report.answer, report.labels
    witness, market = answer.witness, answer.goal.market
    if max(market.n, market.m) > _MOST_SHOWN:
        yield "The witness is too large to show; --json gives its profile and weights."
    elif answer.edge_order is not None:
        edges = (f"{names[a]}-{names[b]} ({witness.weights[a][b]})" for a, b in answer.edge_order)
        yield "Witness (edges from the heaviest, with weights):"
        yield textwrap.indent(_wrap(" > ".join(edges)), "  ")
    else:
        yield "Witness (rankings, with weights):"
        for a in market.reporters:
            row = (f"{names[b]} ({witness.weights[a][b]})" for b in witness.profile.rankings[a])
            yield f"  {names[a]}: {' > '.join(row) or '(nobody)'}"


def _welfares(report: RatioReport) -> Iterator[str]:
    optimum, welfare = report.answer.witness.optimum, report.answer.witness.welfare
    limit = "" if optimum.exact else f" or more, at most {figure(float(optimum.upper))}"
    yield f"optimum    {figure(optimum.value)}{limit}: {_outcome(optimum.outcome, report)}"
    if welfare.interval is None:
        yield f"mechanism  {figure(welfare.value)}"
    else:
        yield f"mechanism  about {figure(float(welfare.value))}"


def _best(report: RatioReport, best: BestLottery) -> Iterator[str]:
    names = report.labels
    yield f"The best that any ordinal mechanism can do here, over {report.weights.describe()}:"
    yield f"lottery        {'' if best.exact else 'at least '}{figure(best.ratio)}"
    lines = [f"{p}: {_outcome(outcome, report)}" for p, outcome in best.lottery.outcomes]
    held: dict[int, list[str]] = {}
    for (a, b), p in (best.lottery.shares or {}).items():
        held.setdefault(a, []).append(f"{names[b]} ({p})")
    lines += [f"{names[a]}: {_cut(shares, ', ')}" for a, shares in held.items()]
    yield from (f"  {line}" for line in _cut(lines, "\n").splitlines())
    least = "" if best.deterministic_exact else "at least "
    yield f"deterministic  {least}{figure(best.deterministic)}: {_outcome(best.outcome, report)}"


def _outcome(outcome: Outcome, report: RatioReport) -> str:
    return report.answer.goal.market.kind.brief(outcome, report.labels, _MOST_SHOWN, _cut)


def _cut(items: Sequence[str], separator: str, most: int = _MOST_SHOWN) -> str:
    return separator.join([*items[:most], *["..."] * (len(items) > most)])


def ratio_title(saved: SavedRatio) -> str:
    measure = point_of(saved)
    return f"{saved.mechanism}, {measure.case}: ratio {measure.value}"


def ratio_page(saved: SavedRatio, *, chart: bool = True) -> Iterator[Block]:
    """A page of many ratios has one chart for all, and so asks for no `chart` here."""
    measure = point_of(saved)
    if measure.exceeds:
        yield Note("The ratio is above the claimed bound.", "alarm")
    if chart:
        yield Figure("charts", "bounds_chart", ([measure],))
    ends = saved.interval
    facts = {
        "Ratio": f"{measure.value}: {BASES.get(saved.basis, saved.basis)}",
        "Interval": ends and f"{ends[0]:.4g} to {ends[1]:.4g}",
        "Claimed bound": "none here" if saved.bound is None else ratio_label(saved.bound),
        "Method": saved.method,
        "Stopped early": saved.stopped,
    }
    for term, (ratio, settled) in zip(
        ("lottery", "single outcome"), saved.best or (), strict=False
    ):
        doubt = "" if settled else " (not settled)"
        facts[f"Best {term}"] = f"ratio {ratio_label(ratio)} on this profile{doubt}"
    yield Facts(facts)
    yield map(Note, saved.notes)
    yield _weights(saved)


def _weights(saved: SavedRatio) -> Iterator[Block]:
    """The input on which the ratio is reached, with the best outcome for it."""
    market, names = saved.market, list(map(shown_name, saved.labels))
    labels = [isolated(each) for each in short_labels(names, 130, 14)]
    outcome, masks = market.read(saved.outcome)
    reached, at_most = saved.optimum
    best = "Optimum" if reached == at_most else "Best outcome found"
    found = f"{number(reached, 15)}, from {outcome_text(outcome, market, labels, _MOST_NAMES)}"
    yield Facts({best: found, "Expected welfare": number(saved.welfare, 15)})
    if max(market.n, market.m) > _MOST_IN_MATRIX:
        yield aside("The weights are too many to show. The saved file has them.")
        return
    yield Figure("charts", "weight_matrix", (saved.weights, market, labels, masks))
    yield aside(f"The weights. Darker is heavier; boxes mark the {best.lower()}.")
    reports = [(labels[a], ranking_text(saved.rankings[a], labels, 60)) for a in market.reporters]
    yield Folded("The profile", Facts(reports))


@dataclass(frozen=True)
class InformationKind:
    """A kind of information. Each mechanism comes with the least alpha that it serves."""

    title: str
    mechanisms: dict[str, Fraction]
    colour: str
    shape: str


INFORMATION_KINDS = (
    InformationKind("One-sided", {"house-rsd": Fraction(0)}, BLUE, "circle"),
    InformationKind(
        "Two-sided",
        {"bipartite-walk": Fraction(0), "bipartite-mix": Fraction(1, 2)},
        ORANGE,
        "square",
    ),
    InformationKind("Order of edges", {"edge-mix": Fraction(0)}, GREEN, "triangle"),
)


def measured(kind: InformationKind, measures: Sequence[RatioPoint]) -> dict[Fraction, RatioPoint]:
    """The largest ratio at each alpha, among the cases that the claim applies to."""
    largest: dict[Fraction, RatioPoint] = {}
    for each in sorted(
        measures, key=lambda each: (each.saved.ratio, each.exact and not each.narrowed)
    ):
        alpha = _alpha(each.saved.mechanism, each.saved.params)
        if (
            each.saved.mechanism in kind.mechanisms
            and alpha is not None
            and each.saved.bound is not None
        ):
            largest[alpha] = each
    return dict(sorted(largest.items()))


def ratio_sections(measures: Sequence[RatioPoint]) -> dict[str, Block]:
    """The charts of a page with many ratios. One that would be empty is left out."""
    note = (
        "A point is the largest ratio measured at that α, among the cases that meet the claim's "
        "assumptions. A bound holds for every n, so small cases may lie well below it."
    )
    points = [measured(kind, measures) for kind in INFORMATION_KINDS]
    by_alpha: Block = [Figure("charts", "alpha_chart", (points,)), aside(note)]
    return {
        "Ratios against claimed bounds": _against_bounds(measures) if measures else None,
        "Ratio against alpha": by_alpha if any(points) else None,
    }


def _against_bounds(measures: Sequence[RatioPoint]) -> Iterator[Block]:
    """Of too many, those above their claim are kept first, and then the largest."""
    pressing = sorted(measures, key=lambda each: (not each.exceeds, -each.saved.ratio))
    order = list(dict.fromkeys(each.saved.mechanism for each in measures))
    kept = set(pressing[:_MOST_IN_CHART])
    shown = sorted((x for x in measures if x in kept), key=lambda x: order.index(x.saved.mechanism))
    yield Figure("charts", "bounds_chart", (shown,))
    if rest := len(measures) - len(shown):
        yield aside(f"{rest:,} more ratios are not drawn.")
