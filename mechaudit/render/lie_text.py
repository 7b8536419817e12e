"""A lie that pays, as a short story."""

from collections.abc import Sequence

from mechaudit.model.lottery import Lottery
from mechaudit.model.phrases import some
from mechaudit.render.labels import ordinal
from mechaudit.render.lie_changes import changes, cycle_matters, is_large
from mechaudit.render.terminal import (
    MOST_SHOWN,
    coins_field,
    field,
    number,
    on_average,
    profile_fields,
    ranking,
)
from mechaudit.results.report import Report
from mechaudit.results.witness import Side, Witness

MOST_DISPLACED = 8


def finding(report: Report, witness: Witness) -> str:
    name = report.labels[witness.agent]
    return f"{'agent ' * name.isdigit()}{name} gains by lying{on_average(report)}"


def standing(_: Report, reproduces: bool) -> str:
    if reproduces:
        return "this lie still pays."
    return "this lie does not pay.\nOthers may: run `check` again."


def story(report: Report, witness: Witness) -> str:
    """Who lies, how, and what comes of it. In a large market, only what changes."""
    names, agent, market = report.labels, witness.agent, report.market
    truth, cap = witness.profile[agent], market.cap(agent)
    side = ", on the left" if agent < report.n else ", on the right"
    valued = not (is_large(market) and one_partner(witness))
    lines = [
        field("liar", names[agent] + (side if market.bipartite else "")),
        field("truth", ranking(names, truth)),
        *([field("form", ranking(names, truth[:cap]))] if truth[:cap] != truth else []),
        field("lie", ranking(names, witness.misreport)),
        *([field("values", values_text(names, witness))] if valued else []),
    ]
    if not report.pinned.get("instance") and not is_large(market):
        others = [each for each in market.reporters if each != agent]
        lines += profile_fields("others", report, witness.profile, others)
    tell = _worth if valued else place_text
    lines += [
        *coins_fields(report, witness),
        field("truthful", tell(report, witness, witness.truthful)),
        field("lying", tell(report, witness, witness.lying)),
        *([field("gain", number(witness.gain))] if valued else []),
        *(_displaced(report, witness) if is_large(market) else []),
    ]
    return "\n".join(lines)


def one_partner(witness: Witness) -> bool:
    """Whether the true list alone shows the gain."""
    bundles = witness.truthful.bundle, witness.lying.bundle
    return all([share for _, share in bundle] in ([], [1]) for bundle in bundles)


def values_text(names: Sequence[str], witness: Witness) -> str:
    truth = witness.profile[witness.agent]
    held = {x for x, _ in (*witness.truthful.bundle, *witness.lying.bundle)}
    if len(truth) > MOST_SHOWN:
        changed = {x for x, _ in {*witness.truthful.bundle} ^ {*witness.lying.bundle}}
        truth, held = tuple(x for x in truth if x in changed), changed
    shown = (*truth, *sorted(held.difference(truth)))
    return some([f"w({names[x]})={number(witness.values[x])}" for x in shown], ", ", MOST_SHOWN)


def coins_fields(report: Report, witness: Witness) -> list[str]:
    if is_large(report.market) and len(witness.coins) > MOST_SHOWN:
        return [field("coins", f"{len(witness.coins):,} draws, the same in both runs")]
    return coins_field(witness.coins)


def gets_text(report: Report, witness: Witness, side: Side) -> str:
    names = report.labels
    held = [names[x] + ("" if p == 1 else f" ({number(p)})") for x, p in side.bundle]
    return f"{names[witness.agent]} gets {some(held, ', ', MOST_SHOWN) or 'nobody'}"


def place_text(report: Report, witness: Witness, side: Side) -> str:
    text, truth = gets_text(report, witness, side), witness.profile[witness.agent]
    for option, _ in side.bundle:
        place = ordinal(truth.index(option) + 1) if option in truth else "not"
        text += f", {place} on the true list"
    return text


def _worth(report: Report, witness: Witness, side: Side) -> str:
    text = f"{gets_text(report, witness, side)}, worth {number(side.utility)}"
    if isinstance(side.outcome, Lottery):
        return f"{text} on average"
    if is_large(report.market):
        return text
    return f"{text}, in {report.market.kind.describe(side.outcome, report.labels, MOST_SHOWN)}"


def _displaced(report: Report, witness: Witness) -> list[str]:
    clauses = changes(witness, report.market, report.labels)
    if clauses is None:
        return []
    shown = clauses[:MOST_DISPLACED] or ["nobody"]
    if len(clauses) > MOST_DISPLACED:
        shown.append(f"... and {len(clauses) - MOST_DISPLACED:,} more")
    return [field("" if place else "displaced", each) for place, each in enumerate(shown)]


def notes(report: Report, witness: Witness) -> list[str]:
    cycle = [_cycle_note(report, witness)] if cycle_matters(witness, report.market) else []
    return [*average_note(report, witness), *cycle]


def average_note(report: Report | None, witness: Witness) -> list[str]:
    """Keeps a lucky lie from being read as a flaw in the rule's logic."""
    if witness.in_expectation is not False:
        return []
    advice = (
        "Often such a lie only shifts which random number goes to whom. To rule that out, draw all "
        "lots before reading any preferences, and draw them for everyone, not only for those who "
        "applied. "
    )
    return [
        "This lie pays on these coins, but it does not pay on average over all coins. "
        f"{'' if report is not None and report.tie_break else advice}"
        "--notion expectation asks whether any lie pays on average."
    ]


def _cycle_note(report: Report, witness: Witness) -> str:
    names = report.labels
    edges = ["unmatched" if a == b else f"{names[a]}-{names[b]}" for a, b in witness.cycle]
    advice = (
        "Honest opponents with distinct weights never report this way; "
        if report.pinned.get("instance")
        else "This witness needs such opponents; "
    )
    return (
        "No distinct symmetric weights induce this profile: it ranks the edges in a cycle, "
        f"{some([*edges, edges[0]], ' > ')}. {advice}--opponents honest audits only the "
        "profiles that such weights induce."
    )
