"""An audit's report, and the replay of its witness.

Every form says the answer first, then its scope, then the evidence. The words keep the verdicts
apart: only `proved` speaks of the whole scope, and a search that found nothing says that it is no
proof. With `--all` there is also a row for each agent.
"""

from collections.abc import Iterator, Sequence

from mechaudit.model.domains import list_text
from mechaudit.model.phrases import capitalised, counted, some
from mechaudit.render.blocks import (
    WIDTH,
    Badge,
    Block,
    Facts,
    Figure,
    Folded,
    Headline,
    Inline,
    Lines,
    Note,
    Styled,
    TableBlock,
    aligned,
    aside,
    wrap,
)
from mechaudit.render.labels import columns, isolated, ordinal, shown_name
from mechaudit.render.witness import WitnessView, on_average, view_of
from mechaudit.render.witness_blocks import details, figure_of, given_facts, story, story_notes
from mechaudit.results.agent_rows import ANSWERS, AgentRow, Holding, Standing, coins_text, rank_text
from mechaudit.results.report import Replay, Report, Verdict, Verification
from mechaudit.results.scope import COUNTED, COVERED, SCOPE, ScopeClause, by_heading, side_noun

STOPS = {
    "time": "time ran out",
    "memory": "memory ran out",
    "interrupt": "it was interrupted",
    "lost": "a worker was lost",
}
# How many agents a terminal names and gives a row; and how many a page names, and shows unfolded.
MOST_NAMED, MOST_ROWS = 12, 10
_MOST_ON_PAGE, _MOST_UNFOLDED = 40, 30
_MOST_PARTNERS, _MOST_ENTRIES = 6, 12
_KEY = (
    "Within reach is the best that a lie was found to get; another lie may get more. Each lie is "
    "one agent's, while all others tell the truth. Cleared means that no lie can pay. Undecided "
    "means that none was found, and not all were tried."
)
_MIXED = (
    "The chart mixes several random draws: an agent who can gain is counted on a draw where its "
    "lie pays. So the counts are not those of any one allocation. --coins SEED audits one draw."
)


def audit_text(report: Report) -> Iterator[Block]:
    facts = _groups(report, report.labels, MOST_NAMED) | _scope(report)
    yield [Headline(_headline(report)), Facts(facts | {"search": effort(report, timed=True)})]
    yield _brief_table(report)
    if (witness := report.witness) is not None:
        yield from story(report, witness)
        yield from story_notes(report, witness)
    yield from map(Note, report.notes)


def replay_text(replay: Replay) -> list[Block]:
    """Whether the saved witness holds under the rule as it is now, and its story there."""
    report, start = replay.saved, "reproduces" if replay.reproduces else "no longer reproduces"
    breaks = "lie", f"breaks {report.property}", f"break {report.property}"
    subject, does, do = {
        "lie": ("lie", "pays", "pay") if report.property == Report.property else breaks,
        "joint-lie": breaks,
        "violation": ("profile", f"violates {report.property}", f"violate {report.property}"),
    }[replay.witness.kind]
    now = (
        f"still {does}." if replay.reproduces else f"does not {do}.\nOthers may: run `check` again."
    )
    headline = f"{start}: under {replay.mechanism}, this {subject} {now}"
    return [headline, *story(report, replay.witness)]


def verification_text(result: Verification) -> list[Block]:
    """The verdict, and then the checker's own words."""
    rule = ", ".join([str(result.mechanism), *(f"{k}={v}" for k, v in result.params.items())])
    if result.statement is None:
        return [wrap(f"rejected: {f'under {rule}, ' * bool(result.mechanism)}{result.reason}")]
    lines = (wrap(each, "  ", "  ") for each in result.statement.splitlines())
    return ["\n".join([f"verified: under {rule}, the certificate proves this.", *lines])]


def verification_page(result: Verification) -> Iterator[Block]:
    yield Headline(f"{capitalised(result.verdict)}: the certificate {result.certificate}.")
    lines = (result.statement or result.reason or "").splitlines()
    yield Facts({"Rule": result.mechanism, "Proves" if result.statement else "Why": Lines(lines)})


def audit_title(report: Report) -> str:
    asked = f": {report.property}" * (report.property != Report.property)
    return f"{report.mechanism}, n={report.n}{asked}"


def audit_page(report: Report) -> list[Block]:
    """The figure of the witness comes first, unless there is a table by agent."""
    view = None if report.witness is None else view_of(report, report.witness)
    names = [isolated(shown_name(name)) for name in report.labels]
    found = _groups(report, names, _MOST_ON_PAGE) | _scope(report)
    found["search"] = effort(report, timed=True)
    if view:
        found |= {x: Lines(texts) for x, texts in given_facts(report, view.witness, names).items()}
    terms = Facts((term.capitalize(), text) for term, text in found.items())
    facts: Block = [terms, map(Note, report.notes)]
    figure = figure_of(view) if view else None
    shown: list[Block] = [figure, facts]
    if report.by_agent:
        shown = [facts, _by_agent(report, report.by_agent, names), figure]
    verdict = Headline([Badge(report.verdict), " ", _meaning(report, names)])
    return [verdict, *shown, details(view) if view else None]


def scope_facts(clauses: Sequence[ScopeClause], covered: str = COVERED) -> dict[str, str | Lines]:
    """A line for each clause. `covered` is the heading of what was searched."""
    lines = by_heading(clauses)
    return {covered if term == COVERED else term: Lines(texts) for term, texts in lines.items()}


def _scope(report: Report) -> dict[str, str | Lines]:
    """An early file has only the sentence. What a stopped search set out to do is not covered."""
    stopped = report.verdict == Verdict.INCOMPLETE
    clauses = report.scope_clauses or [ScopeClause(SCOPE, x) for x in report.scope.split("; ")]
    facts = scope_facts(clauses, "aimed at" if stopped else COVERED)
    return {"aimed at": facts[SCOPE]} if stopped and len(facts) == 1 else facts


def _liars(report: Report) -> str:
    """Words such as "10 applicants", if the question is who can gain in one given market."""
    if not (report.pinned.get("instance") and report.statement == Report.statement):
        return ""
    noun = side_noun(report.market, report.liars) or "agent"
    everyone = len(report.liars) in (report.n, report.market.m, report.market.size)
    return f"{counted(len(report.liars), noun)}{'' if everyone else ' examined'}"


def _statement(report: Report) -> str:
    """What a proof shows."""
    liars = _liars(report) if len(report.liars) > 1 else ""
    holds = f"none of the {liars} can gain by lying" if liars else report.statement
    return holds + on_average(report)


def _how_many_gain(report: Report) -> str:
    """The answer of `--all`, if several can. One alone is named, as in any report."""
    if (gainers := len(report.manipulators or ())) < 2 or not _liars(report):
        return ""
    count = "at least " * bool(report.undecided) + f"{gainers:,}"
    return f"{count} of the {_liars(report)} can gain by lying{on_average(report)}"


def _headline(report: Report) -> str:
    if report.witness is not None:
        view = WitnessView(report, report.witness)
        finding = _how_many_gain(report) or view.finding(report.labels)
    elif report.verdict == Verdict.PROVED:
        finding = f"{_statement(report)} in this scope"
    elif report.verdict == Verdict.PROVED_IF_SYMMETRIC:
        finding = f"{_statement(report)} in this scope, if the rule is symmetric as assumed"
    elif report.verdict == Verdict.NOT_FOUND:
        finding = _held_so_far(report)
    else:
        finding = f"nothing is proved at n={report.n}, because {why_stopped(report)}"
    return f"{report.verdict}: under {report.mechanism}{_who_counts(report)}, {finding}."


def _meaning(report: Report, names: Sequence[str]) -> str:
    """What a page says beside the badge. Its title has already named the rule."""
    if counted_up := _how_many_gain(report):
        return f"{capitalised(counted_up)}."
    if report.witness is not None:
        finding = WitnessView(report, report.witness).finding(names)
        return f"In the case below{_who_counts(report)}, {finding}."
    holds = _statement(report) + _who_counts(report)
    text = {
        Verdict.PROVED: f"{holds}. The whole scope below was covered, and nothing beyond it.",
        Verdict.PROVED_IF_SYMMETRIC: f"{holds} in the scope below, if the rule is "
        "symmetric as assumed there. That was tested, not proved.",
        Verdict.NOT_FOUND: f"{_held_so_far(report)}.",
        Verdict.INCOMPLETE: "the search ended early. Nothing is proved at this size.",
    }.get(report.verdict, f"the property {report.property} fails.")
    return capitalised(text)


def why_stopped(report: Report) -> str:
    return STOPS.get(report.stopped or "", "the search ended early")


def _who_counts(report: Report) -> str:
    """An aside for the first line: it can turn the verdict, and a flag may change it unasked."""
    return "".join(f" ({x.brief})" for x in report.scope_clauses if x.kind == COUNTED)


def _held_so_far(report: Report) -> str:
    """What a sampled search that found nothing may say."""
    held = f"in the cases that were tried, {report.statement}"
    if report.statement == Report.statement:
        held = "no lie that was tried pays"
    return f"{held}{on_average(report)}. This is no proof"


def effort(report: Report, timed: bool = False) -> str:
    """How much was searched, and why no more."""
    runs = counted(report.runs, "execution" if report.exhaustive else "run")
    clauses = [runs + f" in {report.seconds:.2f} s" * timed]
    if tried := report.tried:
        lies = tried["lies"] or report.property == Report.property
        samples = tried["samples"] > 1 or not report.pinned.get("instance")
        words = [f"{counted(tried['lies'], 'lie')} tried"] * bool(lies)
        words += [counted(tried["samples"], "sample")] * samples
        clauses += [" on ".join(words)] * bool(words)
    if report.stopped:
        done = report.fraction_done
        when = "stopped because" if done is None else f"roughly {done:.2%} done when"
        clauses.append(f"{when} {STOPS.get(report.stopped, 'it ended early')}")
    return "; ".join(clauses)


def _groups(report: Report, names: Sequence[str], most: int) -> dict[str, str | Lines]:
    """The liars by standing: their names, or how many they are and the first few.

    A report with no list of the cleared has no such group.
    """

    def words(standing: Standing, agents: Sequence[int]) -> str:
        if not agents:
            return "nobody found" if standing is Standing.GAINS and report.undecided else "nobody"
        if len(agents) <= most:
            return ", ".join(names[agent] for agent in agents)
        first = ", ".join(names[agent] for agent in agents[: most // 2])
        return f"{len(agents):,} of {len(report.liars):,}: {first}, ..."

    listed = {
        Standing.GAINS: report.manipulators,
        Standing.CLEARED: report.cleared,
        Standing.UNDECIDED: report.undecided or None,
    }
    groups: dict[str, str | Lines]
    groups = {x: words(x, each) for x, each in listed.items() if each is not None}
    if some_of := report.conditionally_cleared:
        who = "all" if some_of == report.undecided else words(Standing.UNDECIDED, some_of)
        groups["of these"] = f"conditionally cleared (see below): {who}"
    return groups


def _brief_table(report: Report) -> Iterator[Block]:
    """The first few who can gain. Their lies are cut until the table fits the terminal."""
    rows = [row for row in report.by_agent or () if row.standing is Standing.GAINS]
    if not rows:
        return
    shown = rows[:MOST_ROWS]
    for entries in (3, 2, 1):
        cells = [_cells(row, report.labels, 2, entries) for row in shown]
        lines = aligned([("agent", "gets", "could get", "by reporting"), *cells])
        if max(map(columns, lines)) <= WIDTH:
            break
    yield lines
    if rest := len(rows) - len(shown):
        yield f"  ... and {rest:,} more. --csv FILE writes the whole table."
    used = _coins_used(shown)
    if len(used) == 1 and used[0].startswith("seed"):
        yield wrap(f"What each agent gets is shown for the random draws of {used[0]}.", "  ", "  ")
    elif used:
        yield "  Each row is about its own random draws, which --csv FILE names."


def _by_agent(report: Report, rows: Sequence[AgentRow], names: Sequence[str]) -> Lines:
    """The whole table under its chart. If both sides have rows, each has its own chart."""
    sides = {"": rows}
    if report.market.bipartite and rows[0].agent < report.n <= rows[-1].agent:
        sides = {
            ": applicants": [row for row in rows if row.agent < report.n],
            ": institutions": [row for row in rows if row.agent >= report.n],
        }
    charts = [Figure("charts", "reach_chart", (part, side)) for side, part in sides.items()]
    order, coins = [Standing.GAINS, Standing.UNDECIDED, Standing.CLEARED], _coins_used(rows)
    headings = ["Agent", "Gets", "Can gain", "Could get", "By reporting", *["Draws"] * bool(coins)]
    ordered = sorted(rows, key=lambda row: order.index(row.standing))
    conditional = set(report.conditionally_cleared or ())
    cells = [_page_row(row, names, bool(coins), row.agent in conditional) for row in ordered]
    table: Block = TableBlock(headings, cells)
    if len(rows) > _MOST_UNFOLDED:
        table = Folded(f"All {len(rows):,} agents, those who can gain first", table)
    return Lines([charts, Note(_MIXED) if len(coins) > 1 else None, aside(_KEY), table])


def _coins_used(rows: Sequence[AgentRow]) -> list[str]:
    return list(dict.fromkeys(coins_text(row.coins) for row in rows if row.coins))


def _page_row(row: AgentRow, names: Sequence[str], coins: bool, conditional: bool) -> list[Inline]:
    name, held, reached, lie = _cells(row, names, _MOST_PARTNERS, _MOST_ENTRIES)
    word = ANSWERS[row.standing] + " (conditionally cleared)" * conditional
    answer = Styled("bold", word) if row.standing is Standing.GAINS else word
    return [name, held, answer, reached, lie, *[coins_text(row.coins)] * coins]


def _cells(row: AgentRow, names: Sequence[str], partners: int, entries: int) -> tuple[str, ...]:
    """The agent, what it gets, what it could get, and the start of the lie that gets that."""
    lie = ""
    if row.lie is not None:
        lie = list_text(row.lie, names, lambda words, x, most: x.join(words[:most]), entries)
        lie = lie or "(an empty list)"
        lie += " > ..." * (len(row.lie) > entries)
    return names[row.agent], *(_gets(x, names, partners) for x in (row.truthful, row.lying)), lie


def _gets(holding: Holding | None, names: Sequence[str], most: int) -> str:
    """A bundle, as in "North (2nd)" or "North 40%, East 60%". Of many partners, only the rank."""
    if holding is None:
        return ""
    if any(share != 1 for _, share in holding.bundle):
        chances = [f"{names[x]} {100 * float(p):.3g}%" for x, p in holding.bundle]
        return ", ".join(chances[:most]) + ", ..." * (len(chances) > most)
    partners = some([names[x] for x, _ in holding.bundle], ", ", most)
    if holding.rank is None:
        return f"{partners} (not listed)" if partners else "nobody"
    if len(holding.bundle) == 1:
        return f"{partners} ({ordinal(int(holding.rank))})"
    mean = f"mean rank {rank_text(holding)}"
    return mean if len(holding.bundle) > most else f"{partners} ({mean})"
