"""A witness in words: its story for a terminal, its details for a page, its table for a paper.

The story must let a reader check the gain by hand, and still fit a screen. So in a large market it
tells only what changes. A page has a figure, and `details` adds all that the figure omits. Each
form has its limits on long lists, and says what it leaves out; the saved file has everything.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import cast

from mechaudit.model.coins import FixedCoins
from mechaudit.model.domains import places_in
from mechaudit.model.exact import members
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.phrases import counted, some
from mechaudit.model.profile import GivenSide
from mechaudit.render.blocks import (
    Block,
    Fact,
    Facts,
    Figure,
    Folded,
    Inline,
    Lines,
    Note,
    Styled,
    TableBlock,
    aside,
    left_in_file,
)
from mechaudit.render.labels import (
    MOST_SHOWN,
    exact_number,
    isolated,
    listing,
    number,
    ordinal,
    outcome_text,
    ranking_line,
    ranking_text,
    short_labels,
)
from mechaudit.render.latex import ABOVE
from mechaudit.render.witness import WitnessRun, WitnessView, both_lists, choices
from mechaudit.results.report import AnyWitness, Report
from mechaudit.results.witness import Estimate, Flaw, Side, Violation, Witness

# On a terminal: agents whose bundle changes, and lists that lots have ordered.
_MOST_CHANGES, MOST_LISTS = 8, 6
# On a page: entries of one list; lists, and entries of each of many; outcomes of a lottery.
_MOST_NAMES, _MOST_REPORTS, _MOST_OUTCOMES = 200, 40, 8
# In a paper: entries of one list; lists; the width of a name.
_PAPER_NAMES, _PAPER_REPORTS, _NAME_EMS = 20, 11, 12

# A term, and then a cell for each run.
Cells = tuple[str, ...]


def story(report: Report, witness: AnyWitness) -> list[Facts]:
    """Who lies, how, and what comes of it. Each member of a coalition has a paragraph."""
    view, names = WitnessView(report, witness), report.labels
    paragraphs = [list(_deviation(view, part, names)) for part in view.parts]
    if view.joint:
        paragraphs.append(list(_joint_outcome(view, names)))
    if view.violation:
        paragraphs.append(list(_violation(view, view.violation, report)))
    paragraphs = [each for each in paragraphs if each]
    paragraphs[-1] += _several(given_facts(report, witness, names))
    return [Facts(each) for each in paragraphs]


def _several(facts: Mapping[str, Sequence[str]]) -> list[Fact]:
    return [(term, Lines(lines)) for term, lines in facts.items() if lines]


def _deviation(view: WitnessView, part: Witness, names: Sequence[str]) -> Iterator[Fact]:
    """One agent's lists and bundles. A lone liar's paragraph has the rest of the story too."""
    market, agent, (truth, lie) = view.market, part.agent, both_lists(part)
    noun = market.noun("left" if agent < market.n else "right")
    side = f", an {noun}" * (market.bipartite and not market.kind.items)
    yield "member" if len(view.parts) > 1 else "liar", names[agent] + side
    yield "truth", ranking_line(names, truth)
    if (form := market.form(agent, truth)) != truth:
        yield "form", ranking_line(names, form)
    honest = view.joint and not view.lies(part)
    yield "lie", "(none: it tells the truth)" if honest else ranking_line(names, lie)
    if view.joint and agent not in view.joint.affected:
        yield "keeps", f"{_gets(part, part.lying, names)} in both runs"
        return
    in_full = bool(view.lie) and not view.told_by_changes
    tied = bool(view.joint) and not part.gain  # Places would hide a tie.
    valued = in_full or tied or not _one_partner(part)
    if valued:
        yield "values", _values_line(names, part)
    if view.lie:
        yield from _same_in_both_runs(view, names)
    for title, run in (("truthful", part.truthful), ("lying", part.lying)):
        worth = _worth(view, run, names) if valued else _place(truth, run)
        yield title, _gets(part, run, names) + worth
    if view.lie and valued:
        yield "gain", exact_number(part.gain)
    if (displaced := _displaced(view, names)) is not None:
        yield "displaced", Lines(_first_few(displaced) or ["nobody"])
    yield from _extremes(view, names)


def _extremes(view: WitnessView, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Of an obvious lie, what each report comes to at worst, or at best."""
    if view.lie and (obvious := view.lie.obvious):
        partners = obvious.truthful, obvious.lying
        true, false = ("nobody" if x is None else names[x] for x in partners)
        text = f"{true} by the truth, {false} by the lie, over all that the others may report"
        yield f"at {obvious.case}", text


def _one_partner(witness: Witness) -> bool:
    """Whether the true list alone shows the gain."""
    bundles = witness.truthful.bundle, witness.lying.bundle
    return all([share for _, share in bundle] in ([], [1]) for bundle in bundles)


def _values_line(names: Sequence[str], witness: Witness) -> str:
    truth = witness.profile[witness.agent]
    held = {x for x, _ in (*witness.truthful.bundle, *witness.lying.bundle)}
    if len(truth) > MOST_SHOWN:
        changed = {x for x, _ in {*witness.truthful.bundle} ^ {*witness.lying.bundle}}
        truth, held = tuple(x for x in truth if x in changed), changed
    shown = (*truth, *sorted(held.difference(truth)))
    return some(
        [f"w({names[x]})={exact_number(witness.values[x])}" for x in shown], ", ", MOST_SHOWN
    )


def _gets(part: Witness, run: Side, names: Sequence[str]) -> str:
    held = [names[x] + ("" if p == 1 else f" ({exact_number(p)})") for x, p in run.bundle]
    return f"{names[part.agent]} gets {some(held, ', ', MOST_SHOWN) or 'nobody'}"


def _place(truth: Sequence[int], run: Side) -> str:
    listed = places_in(truth)
    places = (ordinal(listed[x]) if x in listed else "not" for x, _ in run.bundle)
    return "".join(f", {place} on the true list" for place in places)


def _worth(view: WitnessView, run: Side, names: Sequence[str]) -> str:
    """A coalition's outcomes are told once, after its members."""
    text = f", worth {exact_number(run.utility)}"
    if isinstance(run.outcome, Lottery):
        return f"{text} on average" if view.lie else text
    if view.joint or view.told_by_changes:
        return text
    return f"{text}, in {view.market.kind.describe(run.outcome, names, MOST_SHOWN)}"


def _same_in_both_runs(view: WitnessView, names: Sequence[str]) -> Iterator[Fact]:
    """What the others report, unless the user gave that; and the coins."""
    assert view.report is not None
    profile, coins = view.witness.profile, view.witness.coins
    if view.others and not view.report.pinned.get("instance") and not view.large:
        yield (
            "others",
            Lines([f"{names[x]}: {ranking_line(names, profile[x])}" for x in view.others]),
        )
    if view.large and len(coins) > MOST_SHOWN:
        yield "coins", f"{len(coins):,} draws, the same in both runs"
    elif coins:
        yield "coins", some(list(map(exact_number, coins)), ", ", MOST_SHOWN)


def _joint_outcome(view: WitnessView, names: Sequence[str]) -> Iterator[Fact]:
    """What a joint lie does to the outcome, and to those outside the coalition."""

    def held(run: WitnessRun, agent: int) -> str:
        words = [names[x] + ("" if p == 1 else f" ({p})") for x, p in run.held(agent).items()]
        return some(words, ", ", 6) or "nobody"

    yield from _same_in_both_runs(view, names)
    for title, outcome in zip(("outcome", "becomes"), view.outcomes, strict=True):
        if not isinstance(outcome, Lottery) and not view.large:
            yield title, view.market.kind.describe(outcome, names, MOST_SHOWN)
    old, new = view.runs
    moved = [f"{names[x]} gets {held(new, x)} in place of {held(old, x)}" for x in view.bystanders]
    yield from _several({"affected": _first_few(moved)})


def _first_few(clauses: list[str]) -> list[str]:
    rest = len(clauses) - _MOST_CHANGES
    return clauses[:_MOST_CHANGES] + [f"... and {rest:,} more"] * (rest > 0)


def _displaced(view: WitnessView, names: Sequence[str]) -> list[str] | None:
    """A clause for each other agent whose partners change. None unless it stands in for outcomes.

    Of two sides it tells the left, whose changes imply the right's. The displaced come first:
    those who lose a partner that the liar wins.
    """
    if not view.lie or not view.told_by_changes or view.lottery:
        return None
    before, after = (cast(Sequence[int], run.bundles) for run in view.runs)
    won = after[view.focus] & ~before[view.focus]
    moved = [x for x in view.market.left if x != view.focus and before[x] != after[x]]
    moved.sort(key=lambda agent: not before[agent] & ~after[agent] & won)

    def named(mask: int) -> str:
        return some([names[each] for each in members(mask)], ", ", 4)

    def clause(agent: int) -> str:
        lost, gained = named(before[agent] & ~after[agent]), named(after[agent] & ~before[agent])
        if lost and gained:
            return f"{names[agent]} gets {gained} in place of {lost}"
        return f"{names[agent]} gets {gained}" if gained else f"{names[agent]} loses {lost}"

    return list(map(clause, moved))


def _violation(view: WitnessView, violation: Violation, report: Report) -> Iterator[Fact]:
    """Of a large profile, only the rankings of those whom the flaw concerns.

    A lottery is told as each agent's chances, which is what efficiency and envy are judged by.
    """
    names, outcome = report.labels, violation.outcome
    agents, rest = view.rankers(violation.flaw.agents, MOST_SHOWN)
    if report.vary and not rest:  # The kept side follows, under a heading of its own.
        agents = list(view.market.reporters)
    lists = [f"{names[x]}: {view.judged_list(x, names, MOST_SHOWN, some)}" for x in agents]
    yield "profile", Lines(lists + [f"({rest:,} more rankings: see --json)"] * bool(rest))
    yield "coins", some(list(map(exact_number, violation.coins)), ", ", MOST_SHOWN)
    if not isinstance(outcome, Lottery):
        yield "outcome", view.market.kind.describe(outcome, names, MOST_SHOWN)
        return
    lines = []
    for agent in [x for x in agents if x < report.n] or agents:
        held = view.runs[0].held(agent).items()
        shares = [f"{exact_number(Fraction(p))} of {names[x]}" for x, p in held]
        lines.append(f"{names[agent]} gets {some(shares, ', ', MOST_SHOWN) or 'nobody'}")
    yield "outcome", Lines(lines)


def story_notes(report: Report, witness: AnyWitness) -> Iterator[Note]:
    """Paragraphs that follow the story in an audit, but not in a replay."""
    view = WitnessView(report, witness)
    yield from _average_note(view)
    if edges := _cycle(view, report.labels, "-"):
        advice = (
            "Honest opponents with distinct weights never report this way; "
            if report.pinned.get("instance")
            else "This witness needs such opponents; "
        )
        yield Note(
            "No distinct symmetric weights induce this profile: it ranks the edges in a cycle, "
            f"{some(edges, ' > ')}. {advice}--opponents honest audits only the "
            "profiles that such weights induce."
        )


def _average_note(view: WitnessView) -> Iterator[Note]:
    """Keeps a lucky lie from being read as a flaw in the rule's logic."""
    if view.joint and view.joint.in_expectation is False:
        yield Note(
            "This lie works on these coins, but not on average over all coins. "
            "--notion expectation asks whether any does."
        )
    if view.lie and view.lie.in_expectation is False:
        advice = (
            "Often such a lie only shifts which random number goes to whom. To rule that out, draw "
            "all lots before reading any preferences, and draw them for everyone, not only for "
            "those who applied. "
        )
        yield Note(
            "This lie pays on these coins, but it does not pay on average over all coins. "
            f"{'' if view.report is not None and view.report.tie_break else advice}"
            "--notion expectation asks whether any lie pays on average."
        )


def _cycle(view: WitnessView, names: Sequence[str], dash: str) -> list[str]:
    """The edges that show that no symmetric weights induce the profile, if that is worth saying.

    Nobody expects them to in a large market, or of schools with seats, priorities and forms, or
    in a domain.
    """
    market, cycle = view.market, view.lie.cycle if view.lie else ()
    limited = market.given_side or market.max_list or market.domain
    if view.large or market.capacities or market.quotas or limited:
        return []
    return ["unmatched" if a == b else names[a] + dash + names[b] for a, b in (*cycle, *cycle[:1])]


def given_facts(report: Report, witness: AnyWitness, names: Sequence[str]) -> dict[str, list[str]]:
    """Of a side whose lists are given: those lists and the lots drawn, as lines under headings."""
    given, facts = report.given, {}
    if given is None:
        return {}
    if report.vary and report.market.size <= MOST_SHOWN:
        level = " = " if given.tie_break or isinstance(witness, Violation) else " > "
        facts["given"] = [f"{names[x]}: {_list(given, x, names, level)}" for x in given.agents]
    if given.urns and not report.averaged:
        draw = _single if given.tie_break == "single" else _multiple
        facts["lots"] = draw(given, witness, names)
    if isinstance(witness, Witness) and witness.estimate is not None:
        facts["estimate"] = [_estimate(witness.estimate)]
    return facts


def _estimate(estimate: Estimate) -> str:
    return (
        f"these are averages over {estimate.samples:,} fresh draws of the lots. The expected gain "
        f"lies between {float(estimate.low):g} and {float(estimate.high):g}, but for a chance of "
        f"1 in {int(1 / estimate.risk):,}"
    )


def _list(given: GivenSide, agent: int, names: Sequence[str], level: str) -> str:
    """`level` joins tied entries. Beside a lie, those that no lots break read as the rule's."""
    words = [level.join(names[x] for x in tier) for tier in given.tiers(agent)]
    return some(words, " > ", MOST_SHOWN) or "(an empty list)"


def _single(given: GivenSide, witness: AnyWitness, names: Sequence[str]) -> list[str]:
    """An order of each group that is tied anywhere; first the liar's."""
    liar = witness.agent if isinstance(witness, Witness) else -1
    drawn = given.orders(given.draw(FixedCoins(witness.coins, witness.seed or 0)))
    first, *others = sorted(drawn, key=lambda order: liar not in order)
    lines = [ranking_line(names, first) + (", for every institution's ties" * (not others))]
    if len(first) > MOST_SHOWN and liar in first:
        lines.append(f"{names[liar]} drew number {first.index(liar) + 1:,} of {len(first):,}")
    lines += [ranking_line(names, order) for order in others[:MOST_LISTS]]
    rest = len(others[MOST_LISTS:])
    return lines + [f"(and {counted(rest, 'more tied group')})"] * bool(rest)


def _multiple(given: GivenSide, witness: AnyWitness, names: Sequence[str]) -> list[str]:
    """The lists as the lots left them; first those of the liar's partners."""
    tied = [x for x in given.agents if any(len(tier) > 1 for tier in given.tiers(x))]
    if isinstance(witness, Witness) and len(tied) > MOST_LISTS:
        held = {x for x, _ in (*witness.truthful.bundle, *witness.lying.bundle)}
        tied.sort(key=lambda x: x not in held)
    lines = [f"{names[x]}: {ranking_line(names, witness.profile[x])}" for x in tied[:MOST_LISTS]]
    rest = len(tied) - len(lines)
    return lines + [f"({counted(rest, 'more list')} in the saved witness)"] * bool(rest)


def figure_of(view: WitnessView) -> Figure:
    return Figure("witness_figure", "draw_witness", (view,))


def details(view: WitnessView) -> Iterator[Block]:
    """For a page, all that the figure omits."""
    names = list(map(isolated, view.names))
    yield from _average_note(view)
    if extremes := {term.capitalize(): text for term, text in _extremes(view, names)}:
        yield Facts(extremes)
    if (displaced := _displaced(view, names)) is not None:
        yield Facts({"Displaced": listing(displaced, _MOST_NAMES, "; ") or "nobody"})
    if edges := _cycle(view, names, "–"):
        yield Note(
            "No symmetric weights induce this profile unless some are tied, since it ranks edges "
            f"in a cycle: {listing(edges, 12, ' > ')}. An audit with --opponents honest assumes "
            "distinct weights, and so leaves it out."
        )
    outcomes = [_outcome_in_full(view, outcome, names) for outcome in view.outcomes]
    if view.violation:
        facts = Facts({"Outcome": outcomes[0], "Coins": view.coins(_MOST_NAMES)})
        yield Folded("The run in full", facts)
        yield Folded("The profile", _reports_in_full(view, names))
        if tied := [agent for agent, _ in view.violation.ties[:_MOST_REPORTS]]:
            lists = [(names[x], view.judged_list(x, names, _MOST_REPORTS)) for x in tied]
            yield Folded("The ties in it", Facts(lists))
    else:
        yield Folded("Both runs in full", _both_runs(view, ("Outcome", *outcomes), names))
        if view.others:
            yield Folded("What the others report", _reports_in_full(view, names))


def _both_runs(view: WitnessView, outcomes: Sequence[Inline], names: Sequence[str]) -> Block:
    """A lone liar is named once, above the terms. Each row of a member names the member."""
    most, rows = _MOST_NAMES, [outcomes]
    for part in view.parts:
        rows += [_reported(view, part, names, most, " > "), *_received(view, part, names, most)]
    if lie := view.lie:
        report, gets, utility = (row[1:] for row in rows[1:])
        rows = [("Report", *report), outcomes, ("Gets", *gets), ("Utility", *utility)]
        values = [f"{names[x]}: {number(lie.values[x], 15)}" for x in lie.profile[lie.agent]]
        shared = {"Liar's values": listing(values, most), "Coins": view.coins(most)}
        corner, whose, its = view.called(lie.agent, names), "the", "the liar's"
    else:
        shared = dict(_shared(view, names, most))
        corner, whose, its = "", "a member's", "its"
    note = (
        f"Where the input has only rankings, {whose} values are one choice of weights that "
        f"follows {its} true ranking."
    )
    return [
        TableBlock([corner, *(run.title for run in view.runs)], rows),
        Facts(shared),
        aside(note),
    ]


def _outcome_in_full(view: WitnessView, outcome: Outcome | Lottery, names: Sequence[str]) -> Inline:
    """A lottery is given by its shares, or else by its likeliest outcomes."""
    if not isinstance(outcome, Lottery):
        return outcome_text(outcome, view.market, names, _MOST_NAMES)
    if outcome.shares is not None:
        pairs = outcome.shares.items()
        shares = [f"({names[a]}, {names[b]}): {number(Fraction(p))}" for (a, b), p in pairs]
        return listing(shares, _MOST_NAMES, "; ")
    likeliest = sorted(outcome.outcomes, key=lambda part: -part[0])
    shown = [
        Styled(
            "line", f"{number(Fraction(p))}: {outcome_text(x, view.market, names, _MOST_REPORTS)}"
        )
        for p, x in likeliest[:_MOST_OUTCOMES]
    ]
    rest = len(likeliest) - len(shown)
    return [*shown, f"… and {counted(rest, 'more outcome')}" if rest else None]


def _reports_in_full(view: WitnessView, names: Sequence[str]) -> Block:
    profile, shown = view.witness.profile, view.others[:_MOST_REPORTS]
    reports = Facts((names[x], ranking_text(profile[x], names, _MOST_REPORTS)) for x in shown)
    return [reports, left_in_file(len(view.others) - len(shown))]


def _reported(
    view: WitnessView, part: Witness, names: Sequence[str], most: int, above: str
) -> Cells:
    """As much of each list as the agent could hand in."""
    forms = (view.market.form(part.agent, each) for each in both_lists(part))
    return f"Report of {names[part.agent]}", *(ranking_text(x, names, most, above) for x in forms)


def _received(view: WitnessView, part: Witness, names: Sequence[str], most: int) -> list[Cells]:
    """The agent's bundle, and what that is worth to it."""
    whose = f" of {names[part.agent]}" if view.joint else ""
    bundle = f"Bundle{whose}" if view.joint else "The liar gets"
    utility = ("Expected utility" if view.lottery else "Utility") + whose
    return [
        (bundle, *(view.gets(part, run, names, most) for run in view.runs)),
        (utility, *(number(run.utility, 15) for run in (part.truthful, part.lying))),
    ]


def _shared(view: WitnessView, names: Sequence[str], most: int) -> Iterator[tuple[str, str]]:
    """The rows that hold for both runs. Of a long list, the values of what the agent gets."""
    for part in view.parts:
        truth = part.profile[part.agent]
        held = (option for run in view.runs for option in run.held(part.agent))
        options = dict.fromkeys([*(truth if len(truth) <= most else ()), *held])
        values = [f"v({names[x]})={number(part.values[x], 15)}" for x in options]
        yield f"Values of {names[part.agent]}" if view.joint else "Values", listing(values, most)
    yield from ((term.capitalize(), text) for term, text in _extremes(view, names))
    yield "Others affected", listing([names[agent] for agent in view.bystanders], most)
    yield "Coins", view.coins(most)


def table_for_paper(view: WitnessView) -> tuple[str, list[str], list[Cells], list[tuple[str, str]]]:
    """The arguments of `latex.captioned_table`. A violation has no runs to compare."""
    names = short_labels(view.names, _NAME_EMS, 1)
    caption = f"{view.headline(names)} ({', '.join(view.setting())})."
    if view.violation:
        caption += f" {view.flaw_sentence}"
        compared, shared = [], list(_flaw_rows(view, view.violation.flaw, names))
    else:
        compared = list(_compared(view, names))
        shared = [*_shared(view, names, _PAPER_NAMES), *_other_reports(view, names)]
    if parting := view.parting:
        caption += (
            f" The runs part at question {parting.step}, where {view.called(view.focus, names)} is "
            f"asked for its favourite: {choices(parting, names, 8)}."
        )
    return caption, [run.title for run in view.runs], compared, [row for row in shared if row[1]]


def _compared(view: WitnessView, names: Sequence[str]) -> Iterator[Cells]:
    most = _PAPER_NAMES
    yield from (_reported(view, part, names, most, ABOVE) for part in view.parts)
    if parting := view.parting:
        said = ("nobody" if x is None else names[x] for x in (parting.truthful, parting.lying))
        yield f"Answer to question {parting.step}", *said
    sure = [outcome for outcome in view.outcomes if not isinstance(outcome, Lottery)]
    if len(sure) == 2:
        yield "Outcome", *(outcome_text(each, view.market, names, most) for each in sure)
    for part in view.parts:
        yield from _received(view, part, names, most)


def _other_reports(view: WitnessView, names: Sequence[str]) -> list[tuple[str, str]]:
    if len(view.others) > _PAPER_REPORTS:
        return [("Other reports", f"{len(view.others):,} lists, the same in both runs")]
    lists = {
        x: ranking_text(view.witness.profile[x], names, _PAPER_NAMES, ABOVE) for x in view.others
    }
    return [(f"Report of {names[agent]}", text) for agent, text in lists.items()]


def _flaw_rows(view: WitnessView, flaw: Flaw, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    most, (run,) = _PAPER_NAMES, view.runs
    shown, rest = view.rankers(view.marked, _PAPER_REPORTS)
    for agent in shown:
        yield f"Report of {names[agent]}", view.judged_list(agent, names, most)
    if rest:
        yield "Other reports", f"{rest:,} lists"
    yield "Coins", view.coins(most)
    if isinstance(run.outcome, Lottery):
        for agent in shown:
            shares = [f"{names[x]} ({number(p)})" for x, p in run.held(agent).items()]
            yield f"{names[agent]} gets", listing(shares, most) or "nobody"
    else:
        yield "Outcome", outcome_text(run.outcome, view.market, names, most)
    yield "Concerned", listing([names[agent] for agent in flaw.agents], most)
    yield "Pairs", listing([f"({names[a]}, {names[b]})" for a, b in flaw.pairs], most, " ")
