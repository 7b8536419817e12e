"""A report in words: the verdict, its scope, and a witness as a short story."""

import textwrap
from collections.abc import Sequence
from fractions import Fraction

from mechaudit.model.lottery import Lottery
from mechaudit.model.phrases import counted, some
from mechaudit.problems.outcomes import Outcome
from mechaudit.results.report import Report, Verdict
from mechaudit.results.violation import Violation
from mechaudit.results.witness import Side, Witness

WIDTH = 88
_MOST_SHOWN = 20
_WHY = {
    "time": "time ran out",
    "memory": "memory ran out",
    "interrupt": "it was interrupted",
    "lost": "a worker was lost",
}


def tell(report: Report) -> str:
    """The whole report, as the terminal shows it."""
    lines = [
        _wrap(_headline(report)),
        _field("scope", report.scope),
        _field("search", _effort(report)),
    ]
    if report.manipulators is not None:
        lines.append(_field("can gain", _names(report, report.manipulators) or "nobody found"))
    if report.undecided:
        lines.append(_field("not known", _names(report, report.undecided)))
    if isinstance(report.witness, Witness):
        lines += ["", tell_witness(report, report.witness)]
    for note in report.notes:
        lines += ["", _wrap(note)]
    return "\n".join(lines)


def _headline(report: Report) -> str:
    average = " in expectation" if report.notion == "expectation" else ""
    if isinstance(report.witness, Violation):
        finding = report.witness.flaw.text
    elif report.witness is not None:
        finding = f"{_who(report, report.witness)} gains by lying{average}"
    elif report.verdict == Verdict.PROVED:
        finding = f"{report.statement}{average} in this scope"
    elif report.verdict == Verdict.NOT_FOUND:
        finding = f"no lie that was tried pays{average}. This is no proof"
    else:
        why = _WHY.get(report.stopped or "", "the search ended early")
        finding = f"nothing is proved at n={report.n}, because {why}"
    return f"{report.verdict}: under {report.mechanism}, {finding}."


def _effort(report: Report) -> str:
    text = f"{counted(report.runs, 'execution' if report.exhaustive else 'run')}"
    text += f" in {report.seconds:.2f} s"
    if report.tried:
        tried = report.tried
        text += (
            f"; {counted(tried['lies'], 'report')} tried on {counted(tried['samples'], 'sample')}"
            f"; {tried['covered']:,} of {tried['searches']:,} agents' searches covered every lie"
        )
    if report.stopped and report.fraction_done is not None:
        text += f"; roughly {report.fraction_done:.2%} done when {_WHY[report.stopped]}"
    return text


def _who(report: Report, witness: Witness) -> str:
    name = report.agents[witness.agent]
    return f"agent {name}" if name.isdigit() else name


def tell_witness(report: Report, witness: Witness) -> str:
    """Who lies, how, and what comes of it."""
    names, agent = report.agents, witness.agent
    truth = witness.profile[agent]
    unlisted = {x for x, _ in (*witness.truthful.bundle, *witness.lying.bundle)} - {*truth}
    values = [f"w({names[x]})={_number(witness.values[x])}" for x in (*truth, *sorted(unlisted))]
    side = ", on the left" if agent < report.n else ", on the right"
    lines = [
        _field("liar", names[agent] + (side if report.market.bipartite else "")),
        _field("truth", _ranking(names, truth)),
        _field("lie", _ranking(names, witness.misreport)),
        _field("values", some(values, ", ", _MOST_SHOWN)),
    ]
    if not report.pinned.get("instance") and len(names) <= _MOST_SHOWN:
        others = [each for each in report.market.reporters if each != agent]
        lines += [
            _field("" if place else "others", f"{names[x]}: {_ranking(names, witness.profile[x])}")
            for place, x in enumerate(others)
        ]
    if witness.coins:
        lines.append(_field("coins", some([_number(u) for u in witness.coins], ", ", _MOST_SHOWN)))
    lines += [
        _field("truthful", _side(report, witness, witness.truthful)),
        _field("lying", _side(report, witness, witness.lying)),
        _field("gain", _number(witness.gain)),
    ]
    if witness.cycle:
        lines += ["", _wrap(_cycle_note(report, witness))]
    return "\n".join(lines)


def _side(report: Report, witness: Witness, side: Side) -> str:
    names = report.agents
    held = [names[x] + ("" if p == 1 else f" ({_number(p)})") for x, p in side.bundle]
    gets = f"{names[witness.agent]} gets {some(held, ', ', _MOST_SHOWN) or 'nobody'}"
    if isinstance(side.outcome, Lottery):
        return f"{gets}, worth {_number(side.utility)} on average"
    outcome = describe_outcome(side.outcome, report.problem, names, _MOST_SHOWN)
    return f"{gets}, worth {_number(side.utility)}, in {outcome}"


def describe_outcome(outcome: Outcome, problem: str, names: Sequence[str], most: int) -> str:
    """An outcome on one line."""
    if problem == "tour":
        return some([names[agent] for agent in (*outcome, outcome[0])], " - ", most + 1)
    if problem == "subgraph":
        return "{" + some([names[agent] for agent in outcome], ", ", most) + "}"
    left, right = "{}" if problem == "clustering" else "()"
    groups = [left + ", ".join(names[agent] for agent in group) + right for group in outcome]
    return some(groups, " ", most) or "no pairs"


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


def _number(value: Fraction) -> str:
    """Exact, unless that takes more digits than anyone reads."""
    return str(value) if value.denominator < 10**12 else f"{float(value):.6g}"


def _ranking(names: Sequence[str], ranking: Sequence[int]) -> str:
    return some([names[option] for option in ranking], " > ", _MOST_SHOWN) or "(an empty list)"


def _names(report: Report, agents: Sequence[int]) -> str:
    return ", ".join(report.agents[agent] for agent in agents)


def _field(label: str, text: str) -> str:
    return _wrap(text, f"  {label:<10}", " " * 12)


def _wrap(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
