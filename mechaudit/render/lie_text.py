"""A lie that pays, as a short story."""

from mechaudit.model.lottery import Lottery
from mechaudit.model.phrases import some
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


def finding(report: Report, witness: Witness) -> str:
    name = report.agents[witness.agent]
    return f"{'agent ' * name.isdigit()}{name} gains by lying{on_average(report)}"


def standing(_: Report, reproduces: bool) -> str:
    if reproduces:
        return "this lie still pays."
    return "this lie does not pay.\nOthers may: run `check` again."


def story(report: Report, witness: Witness) -> str:
    """Who lies, how, and what comes of it."""
    names, agent = report.agents, witness.agent
    truth = witness.profile[agent]
    unlisted = {x for x, _ in (*witness.truthful.bundle, *witness.lying.bundle)} - {*truth}
    values = [f"w({names[x]})={number(witness.values[x])}" for x in (*truth, *sorted(unlisted))]
    side = ", on the left" if agent < report.n else ", on the right"
    lines = [
        field("liar", names[agent] + (side if report.market.bipartite else "")),
        field("truth", ranking(names, truth)),
        field("lie", ranking(names, witness.misreport)),
        field("values", some(values, ", ", MOST_SHOWN)),
    ]
    if not report.pinned.get("instance") and len(names) <= MOST_SHOWN:
        others = [each for each in report.market.reporters if each != agent]
        lines += profile_fields("others", report, witness.profile, others)
    lines += [
        *coins_field(witness.coins),
        field("truthful", _side(report, witness, witness.truthful)),
        field("lying", _side(report, witness, witness.lying)),
        field("gain", number(witness.gain)),
    ]
    return "\n".join(lines)


def _side(report: Report, witness: Witness, side: Side) -> str:
    names = report.agents
    held = [names[x] + ("" if p == 1 else f" ({number(p)})") for x, p in side.bundle]
    gets = f"{names[witness.agent]} gets {some(held, ', ', MOST_SHOWN) or 'nobody'}"
    if isinstance(side.outcome, Lottery):
        return f"{gets}, worth {number(side.utility)} on average"
    outcome = report.market.kind.describe(side.outcome, names, MOST_SHOWN)
    return f"{gets}, worth {number(side.utility)}, in {outcome}"


def notes(report: Report, witness: Witness) -> list[str]:
    return [*average_note(witness), *([_cycle_note(report, witness)] if witness.cycle else [])]


def average_note(witness: Witness) -> list[str]:
    """Keeps a lucky lie from being read as a flaw in the rule's logic."""
    if witness.in_expectation is not False:
        return []
    return [
        "This lie pays on these coins, but it does not pay on average over all coins. Often such "
        "a lie only shifts which random number goes to whom. To rule that out, draw all lots "
        "before reading any preferences, and draw them for everyone, not only for those who "
        "applied. --notion expectation asks whether any lie pays on average."
    ]


def _cycle_note(report: Report, witness: Witness) -> str:
    names = report.agents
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
