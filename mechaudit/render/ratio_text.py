"""A ratio in words: the figure, what it rests on, and the input that attains it."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from mechaudit.problems.outcomes import Outcome, is_flat
from mechaudit.welfare.adversary import Ratio
from mechaudit.welfare.best import Best
from mechaudit.welfare.optimum import BY_PROGRAM

if TYPE_CHECKING:
    from mechaudit.results.ratio_report import RatioReport

_WIDTH = 96
_MOST_SHOWN = 12
_WORTH_EXHAUSTING = 8  # agents
_STOPS = {"time": "The timeout", "interrupt": "Ctrl-C", "memory": "The memory limit"}


def tell(report: "RatioReport", with_input: bool = False) -> str:
    """The whole result, for a terminal. Given weights are repeated only `with_input`."""
    sentences = [method_of(report), *_claim(report), *report.notes]
    shown = _input(report) if with_input or report.scope != "instance" else ()
    blocks = [[_headline(report), *map(_wrap, sentences)], [*shown, *_welfares(report)]]
    if report.best is not None:
        blocks.append(list(_best(report, report.best)))
    return "\n\n".join("\n".join(block) for block in blocks)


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


def _headline(report: "RatioReport") -> str:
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


def method_of(report: "RatioReport") -> str:
    """What the figure ranges over, and what each side of it rests on."""
    answer, weights = report.answer, report.weights.describe()
    over = {
        "instance": "on the given weights",
        "weights": f"over {weights} that follow the rankings",
        "profiles": f"over all profiles and all {weights} that follow them",
    }[report.scope]
    what = f"The best {answer.goal.describe()} divided by the expected welfare"
    parts = [f"{what}, {'' if report.scope == 'instance' else 'at its worst '}{over}."]
    if answer.stopped:
        parts.append(f"{_STOPS.get(answer.stopped, 'A fault')} ended the work early.")
    if report.scope != "instance" and report.ratio != math.inf:
        parts.append(_upper_side(report))
    return " ".join([*parts, *_measuring(report)])


def _upper_side(report: "RatioReport") -> str:
    answer = report.answer
    if not answer.covered:
        if report.scope == "weights":
            return "Not every outcome was tried against the lottery, so worse weights may exist."
        if report.exhaustive:
            return "This is the worst case found by then, a lower bound."
        small = answer.goal.market.size <= _WORTH_EXHAUSTING
        rest = "; --exhaustive covers them all" if small else ", so worse ones may exist"
        return f"A search tried {_many(answer.profiles, 'profile')}{rest}."
    classes = f" for {_many(answer.profiles, 'class')} of profiles" * (report.scope == "profiles")
    proof = f"{_many(answer.programs, 'linear program')}{classes}"
    return f"That nothing is worse rests on {proof}, each checked in whole numbers."


def _measuring(report: "RatioReport") -> Iterator[str]:
    welfare, optimum = report.answer.witness.welfare, report.answer.witness.optimum
    where = "" if report.scope == "instance" else " on the witness"
    if welfare.interval is not None:
        yield f"The welfare{where} is the mean of {_many(welfare.runs, 'run')} on sampled coins."
    elif welfare.runs > 1:
        yield f"The welfare{where} counts all {welfare.runs:,} ways the coins can fall."
    if not optimum.exact:
        yield f"The optimum{where} is only bounded, by {optimum.method}."
    elif report.scope == "instance":
        trust = ", trusting the solver to one part in a million" * (optimum.method == BY_PROGRAM)
        yield f"The optimum comes from {optimum.method}{trust}."


def _many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def _claim(report: "RatioReport") -> Iterator[str]:
    if report.bound is not None:
        least = (
            report.interval[0] if report.basis == "sampled" and report.interval else report.ratio
        )
        verdict = "; this is worse" if least > report.bound else ""
        yield f"Its source claims at most {figure(report.bound)}{verdict}."


def _input(report: "RatioReport") -> Iterator[str]:
    answer, names = report.answer, report.agents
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


def _welfares(report: "RatioReport") -> Iterator[str]:
    optimum, welfare = report.answer.witness.optimum, report.answer.witness.welfare
    limit = "" if optimum.exact else f" or more, at most {figure(float(optimum.upper))}"
    yield f"optimum    {figure(optimum.value)}{limit}: {_outcome(optimum.outcome, report)}"
    if welfare.interval is None:
        yield f"mechanism  {figure(welfare.value)}"
    else:
        yield f"mechanism  about {figure(float(welfare.value))}"


def _best(report: "RatioReport", best: Best) -> Iterator[str]:
    names = report.agents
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


def _outcome(outcome: Outcome, report: "RatioReport") -> str:
    names = report.agents
    if is_flat(report.problem):
        return _cut(
            [names[agent] for agent in outcome], " - " if report.problem == "tour" else ", "
        )
    if report.problem == "clustering":
        return _cut([f"{{{_cut([names[a] for a in group], ', ')}}}" for group in outcome], " ")
    return _cut([f"{names[a]}-{names[b]}" for a, b in outcome], ", ")


def _cut(items: Sequence[str], separator: str) -> str:
    return separator.join([*items[:_MOST_SHOWN], *["..."] * (len(items) > _MOST_SHOWN)])
