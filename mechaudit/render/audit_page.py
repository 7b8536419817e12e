"""One audit in HTML: its verdict, its scope, and its witness with all that the figure omits."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from mechaudit.model.lottery import Lottery
from mechaudit.render import page
from mechaudit.render.labels import counted, isolated, listing, number, shown_name
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.render.picture import draw_witness
from mechaudit.render.scene import Run, Scene, outcome_text, ranking_text, scene_of
from mechaudit.results.report import Report, Verdict

# How much of a long input a page spells out. The saved file has the rest.
_MOST_NAMES, _MOST_REPORTS, _MOST_OUTCOMES = 200, 40, 8
_MEANINGS = {
    Verdict.PROVED: "No lie pays. The whole scope below was covered, and nothing beyond it.",
    Verdict.NOT_FOUND: "No lie that was tried pays. This is no proof.",
    Verdict.MANIPULABLE: "A lie pays.",
    Verdict.INCOMPLETE: "The search ended early. Nothing is proved at this size.",
}
_STOPS = {
    "time": "time ran out",
    "memory": "memory ran out",
    "interrupt": "it was interrupted",
    "lost": "a worker was lost",
}


def audit_title(report: Report) -> str:
    return f"{report.mechanism}, n={report.n}"


def audit_body(report: Report) -> Markup:
    scene = None if report.witness is None else scene_of(report)
    names = [isolated(shown_name(name)) for name in report.agents]
    found = {
        "Aimed at" if report.verdict == Verdict.INCOMPLETE else "Scope": report.scope,
        "Search": f"{effort(report)}; {report.seconds:.2f} s",
        "Can gain": report.manipulators is not None and _some(report.manipulators, names),
        "Not known": report.undecided and _some(report.undecided, names),
    }
    return lines(
        tag("p", page.badge(report.verdict), " ", _MEANINGS[report.verdict], class_="verdict"),
        None if scene is None else page.figure(draw_witness(scene)),
        page.facts({term: value or None for term, value in found.items()}),
        [tag("p", note) for note in report.notes],
        None if scene is None else _witness_in_full(scene, names),
    )


def _some(agents: Sequence[int], names: Sequence[str]) -> str:
    return listing([names[agent] for agent in agents], _MOST_NAMES) or "nobody found"


def effort(report: Report) -> str:
    """How much was searched, and why no more."""
    clauses = [counted(report.runs, "execution" if report.exhaustive else "run")]
    if tried := report.tried:
        clauses.append(f"{counted(tried['lies'], 'lie')} on {counted(tried['samples'], 'sample')}")
    if report.stopped:
        done = report.fraction_done
        when = "stopped because" if done is None else f"roughly {done:.2%} done when"
        clauses.append(f"{when} {_STOPS.get(report.stopped, 'it ended early')}")
    return "; ".join(clauses)


def _witness_in_full(scene: Scene, names: Sequence[str]) -> Iterator[Markup]:
    witness = scene.witness
    if witness.cycle:
        ring = (*witness.cycle, witness.cycle[0])
        edges = ["unmatched" if a == b else f"{names[a]}–{names[b]}" for a, b in ring]
        yield tag(
            "p",
            "No distinct symmetric weights induce this profile, since it ranks edges in a cycle: "
            f"{listing(edges, 12, ' > ')}. An audit with honest opponents leaves it out.",
        )
    values = [f"{names[x]}: {_exact(witness.values[x])}" for x in scene.runs[0].ranking]
    shared = {"Liar's values": listing(values, _MOST_NAMES), "Coins": scene.coins(_MOST_NAMES)}
    yield page.folded(
        "Both runs in full",
        _runs(scene, names),
        page.facts(shared),
        page.aside(
            "Where the input has only rankings, the values are one choice of weights that follows "
            "the liar's true ranking."
        ),
    )
    if scene.others:
        yield page.folded("What the others report", _others(scene, names))


def _exact(value: Fraction) -> str:
    return number(value, 15)


def _runs(scene: Scene, names: Sequence[str]) -> Markup:
    runs = scene.runs
    rows: dict[str, list[Content]] = {
        "Report": [ranking_text(run.ranking, names, _MOST_NAMES) for run in runs],
        "Outcome": [_outcome(scene, run, names) for run in runs],
        "Gets": [scene.gets(run, names, _MOST_NAMES) for run in runs],
        "Utility": [_exact(run.utility) for run in runs],
    }
    headings = [scene.who(names), *(run.title for run in runs)]
    return page.table(headings, [page.row(term, *cells) for term, cells in rows.items()])


def _outcome(scene: Scene, run: Run, names: Sequence[str]) -> Content:
    problem, outcome = scene.market.problem, run.outcome
    if not isinstance(outcome, Lottery):
        return outcome_text(outcome, problem, names, _MOST_NAMES)
    if outcome.shares is not None:
        pairs = outcome.shares.items()
        shares = [f"({names[a]}, {names[b]}): {number(Fraction(p))}" for (a, b), p in pairs]
        return listing(shares, _MOST_NAMES, "; ")
    likeliest = sorted(outcome.outcomes, key=lambda part: -part[0])
    shown = [
        tag("div", f"{number(Fraction(p))}: {outcome_text(each, problem, names, _MOST_REPORTS)}")
        for p, each in likeliest[:_MOST_OUTCOMES]
    ]
    rest = len(likeliest) - len(shown)
    return [*shown, f"… and {counted(rest, 'more outcome')}" if rest else None]


def _others(scene: Scene, names: Sequence[str]) -> Content:
    shown, profile = scene.others[:_MOST_REPORTS], scene.witness.profile
    reports = page.facts((names[x], ranking_text(profile[x], names, _MOST_REPORTS)) for x in shown)
    rest = len(scene.others) - len(shown)
    return [reports, page.aside(f"The saved file has {rest:,} more.") if rest else None]
