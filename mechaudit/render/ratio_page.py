"""Ratios in HTML: one document of `ratio` with its weights, or the charts of many."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from mechaudit.model.exact import Number, members
from mechaudit.model.market import Market
from mechaudit.render import page
from mechaudit.render.charts import bounds_chart
from mechaudit.render.information_chart import alpha_chart
from mechaudit.render.labels import isolated, number, short_labels, shown_name
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.render.measures import BASES, Measure, measure_of, ratio_text
from mechaudit.render.scene import outcome_text, ranking_text
from mechaudit.results.ratio import SavedRatio
from mechaudit.results.values import Ratio

_MOST_IN_MATRIX, _MOST_NAMES, _MOST_IN_CHART = 24, 60, 300


def title(saved: SavedRatio) -> str:
    measure = measure_of(saved.figures)
    return f"{measure.mechanism}, {measure.case}: ratio {measure.value}"


def body(saved: SavedRatio, *, alone: bool) -> Markup:
    measure, best = measure_of(saved.figures), saved.best
    ends = measure.interval
    entries = {
        "Ratio": f"{measure.value}: {BASES.get(measure.basis, measure.basis)}",
        "Interval": ends and f"{ends[0]:.4g} to {ends[1]:.4g}",
        "Claimed bound": "none here" if measure.bound is None else ratio_text(measure.bound),
        "Method": saved.method,
        "Stopped early": saved.stopped,
        "Best lottery": _best(*best[0]) if best else None,
        "Best single outcome": _best(*best[1]) if best else None,
    }
    return lines(
        tag("p", "The ratio is above the claimed bound.", class_="alarm")
        if measure.exceeds
        else None,
        page.figure(bounds_chart([measure])) if alone else None,
        page.facts(entries),
        [tag("p", note) for note in saved.notes],
        _witness(saved),
    )


def _best(ratio: Ratio, settled: bool) -> str:
    return f"ratio {ratio_text(ratio)} on this profile{'' if settled else ' (not settled)'}"


def _witness(saved: SavedRatio) -> Iterator[Content]:
    market, names = saved.market, list(map(shown_name, saved.labels))
    labels = [isolated(each) for each in short_labels(names, 130, 14)]
    outcome, masks = market.read(saved.outcome)
    found = outcome_text(outcome, market, labels, _MOST_NAMES)
    reached, at_most = saved.optimum
    best = "Optimum" if reached == at_most else "Best outcome found"
    yield page.facts(
        {
            best: f"{number(reached, 15)}, from {found}",
            "Expected welfare": number(saved.welfare, 15),
        }
    )
    if max(market.n, market.m) > _MOST_IN_MATRIX:
        yield page.aside("The weights are too many to show. The saved file has them.")
        return
    yield _matrix(saved.weights, market, labels, masks)
    yield page.aside(f"The weights. Darker is heavier; boxes mark the {best.lower()}.")
    reports = [(labels[a], ranking_text(saved.rankings[a], labels, 60)) for a in market.reporters]
    yield page.folded("The profile", page.facts(reports))


def _matrix(
    stored: Sequence[Sequence[Number]], market: Market, labels: Sequence[str], masks: Sequence[int]
) -> Markup:
    columns = market.right or market.agents
    weights = {(a, b): Fraction(stored[a][b]) for a in market.left for b in columns if a != b}
    heaviest = max(weights.values()) or 1

    def cell(a: int, b: int) -> Markup:
        if a == b:
            return tag("td")
        shade = f"background:rgba(11,98,164,{0.42 * float(weights[a, b] / heaviest):.2f})"
        look = "chosen" if b in members(masks[a]) else None
        return tag("td", number(weights[a, b]), class_=look, style=shade)

    rows = [
        tag("tr", tag("th", labels[a], scope="row"), [cell(a, b) for b in columns])
        for a in market.left
    ]
    return page.table(["", *(labels[b] for b in columns)], rows, "weights")


def bounds_section(measures: Sequence[Measure]) -> Content:
    """Of too many, those above their claim come first, and then the largest."""
    if not measures:
        return None
    pressing = sorted(measures, key=lambda each: (not each.exceeds, -each.ratio))
    order = list(dict.fromkeys(each.mechanism for each in measures))
    kept = set(pressing[:_MOST_IN_CHART])
    shown = sorted(
        (each for each in measures if each in kept), key=lambda each: order.index(each.mechanism)
    )
    rest = len(measures) - len(shown)
    return [
        page.figure(bounds_chart(shown)),
        page.aside(f"{rest:,} more ratios are not drawn.") if rest else None,
    ]


def alpha_section(measures: Sequence[Measure]) -> Content:
    chart = alpha_chart(measures)
    note = (
        "A point is the largest ratio measured at that α, among the cases that meet the claim's "
        "assumptions. A bound holds for every n, so small cases may lie well below it."
    )
    return chart and [page.figure(chart), page.aside(note)]
