"""A ratio in words: the figure, what it rests on, and the input that attains it."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from fractions import Fraction

from mechaudit.model.market import Outcome
from mechaudit.results.ratio import RatioReplay, RatioReport, SavedRatio
from mechaudit.welfare.adversary import Ratio
from mechaudit.welfare.best import BestLottery

_WIDTH = 96
_MOST_SHOWN = 12


def tell(report: RatioReport | SavedRatio | RatioReplay, with_input: bool = False) -> str:
    """The whole result, for a terminal. Given weights are repeated only `with_input`."""
    if isinstance(report, RatioReplay):
        return _replayed(report)
    if isinstance(report, SavedRatio):
        headline = f"ratio {figure(report.ratio)}, {report.figures.basis}: {report.mechanism}"
        return f"{headline}\n{_wrap(report.method)}"
    sentences = [report.method, *_claim(report), *report.notes]
    shown = _input(report) if with_input or report.scope != "instance" else ()
    blocks = [[_headline(report), *map(_wrap, sentences)], [*shown, *_welfares(report)]]
    if report.best is not None:
        blocks.append(list(_best(report, report.best)))
    return "\n\n".join("\n".join(block) for block in blocks)


def _replayed(replay: RatioReplay) -> str:
    under, then = f"under {replay.now.mechanism}", figure(replay.saved.ratio)
    if replay.reproduces:
        headline = f"reproduces: {under}, these weights are still as bad as the saved {then}."
    else:
        headline = (
            f"no longer reproduces: {under}, these weights give less than the saved {then}.\n"
            "Others may be as bad: run `ratio` again."
        )
    return f"{headline}\n\n{tell(replay.now, with_input=True)}"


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
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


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
