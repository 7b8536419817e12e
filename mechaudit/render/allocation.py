"""Results about one instance: `show`, `run`, `inspect` and `maxmin`.

They tell what was read, what one rule gives, what is wrong with a given allocation, and who buys
what in a game of max-min greedy matching. None has a witness, and each is quick to compute, so this
module imports little.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from mechaudit.model.lottery import Lottery
from mechaudit.model.market import LEFT
from mechaudit.model.phrases import counted, some
from mechaudit.render.blocks import (
    Badge,
    Block,
    Facts,
    Figure,
    Folded,
    Headline,
    Items,
    Note,
    Sections,
    TableBlock,
    aligned,
    aside,
    left_in_file,
    wrap,
)
from mechaudit.render.labels import isolated, listing, number, ordinal, parameter_words, shown_name
from mechaudit.results.maxmin import MOST_DRAWN, MaxminResult

if TYPE_CHECKING:  # Printing one kind should not load what the others need.
    from mechaudit.results.allocation import Contents, Fault, Inspection, NamedRanking, RunResult

# How many rankings, items and columns `show` prints.
_RANKINGS, _ITEMS, _COLUMNS = 5, 20, 40
# What an inspection calls each kind of fault, and how many a terminal and a page list.
NOUNS = {
    "invalid": "invalid seat",
    "blocking_pairs": "blocking pair",
    "wasted_seats": "wasted seat",
    "improving_swaps": "improving swap",
    "worse_off": "worse-off agent",
    "blocking_coalitions": "blocking coalition",
}
_MOST_INVALID, _MOST_OTHERS = 50, 10
_MOST_ROWS, _MOST_NAMED = 1_000, 40
# Later choices than these are counted together.
MOST_PLACES = 6
# Of a game: entries of an order on a terminal, and sales on a page.
_LISTED, _MOST_SALES = 24, 200
_GAME = (
    "The seller fixes an order of the items. The buyers then arrive in the worst order that was "
    "found, and each takes the first unsold item that it wants."
)


def contents_text(contents: Contents) -> list[Block]:
    """What was understood of an input."""
    parts: dict[str, Block] = {
        "Columns": _two_columns(contents.columns, _COLUMNS),
        "Rankings, best first": _first_rankings(contents.left),
        "Rankings of the institutions": _first_rankings(contents.right),
        "Most wanted first": _two_columns(_demand(contents), _ITEMS),
        **{title: _two_columns(rows, _ITEMS) for title, rows in _constraints(contents).items()},
        "Notes": Items(contents.notes),
    }
    notes = "".join(f"; {note}" for note in contents.notes)
    return [reading_lines(contents.description.removesuffix(notes)), Sections(parts)]


def reading_lines(description: str) -> str:
    """What was read, with a line for each remark."""
    first, *remarks = description.split("; ")
    return "\n".join([wrap(first, "", "    "), *(wrap(each, "  ", "    ") for each in remarks)])


def _two_columns(rows: Mapping[str, str], most: int) -> list[str]:
    more = [f"  and {len(rows) - most:,} more (--json has all)"] * (len(rows) > most)
    return aligned(list(rows.items())[:most]) + more


def _first_rankings(rankings: Mapping[str, NamedRanking]) -> list[str]:
    """Only those that are shown are spelled out: a city's priorities have millions of entries."""
    spelled = {
        name: some([x if isinstance(x, str) else some(x, " = ") for x in ranking], " > ")
        or "(lists nobody)"
        for name, ranking in islice(rankings.items(), _RANKINGS)
    }
    return _two_columns(dict.fromkeys(rankings, "") | spelled, _RANKINGS)


def _constraints(contents: Contents) -> dict[str, Mapping[str, str]]:
    groups = (contents.groups or {}).items()
    reserves = (contents.reserves or {}).items()
    return {
        "Groups": {x: f"at most {g['capacity']} in {some(g['members'], ', ')}" for x, g in groups},
        "Minimums": {x: f"nobody, or at least {k}" for x, k in (contents.minimums or {}).items()},
        "Fixed beforehand": contents.fixed or {},
        "Owns": contents.owns or {},
        "Types": contents.types or {},
        "Reserves": {x: ", ".join(f"{k} for {t}" for t, k in by.items()) for x, by in reserves},
    }


def _demand(contents: Contents) -> dict[str, str]:
    seats = contents.capacities if set(contents.capacities.values()) - {1} else {}
    ordered = sorted(contents.demand.items(), key=lambda each: each[1], reverse=True)
    return {
        name: f"listed by {listed:,}, first for {first:,}"
        + (f", {counted(seats[name], 'seat')}" if seats else "")
        for name, (listed, first) in ordered
    }


def run_text(run: RunResult) -> list[Block]:
    """The whole outcome of one run, however long."""
    lines = [f"{_run_words(run)}:", *(f"  {x}" for x in _outcome_lines(run))]
    if alone := _unmatched(run):
        lines.append(f"unmatched: {', '.join(alone)}")
    lines += [] if run.welfare is None else [f"welfare: {run.welfare}"]
    counts = None if run.choices is None else _count_by_rank(run.market.n, _run_counts(run))
    return [lines, counts, _explanation(run), *map(Note, run.notes)]


def run_title(run: RunResult) -> str:
    return f"{'Outcome' if run.offers is None else 'Offers'} under {run.mechanism}"


def run_page(run: RunResult) -> Iterator[Block]:
    """The count by rank, and every offer: an office looks up any one of them here."""
    counts = {} if run.choices is None else _run_counts(run)
    yield Facts(
        {
            "Run": ", ".join([_run_words(run), *parameter_words(run.params)]),
            "Agents": f"{run.market.n:,}",
            "Market": ", ".join(run.market.conditions()),
            **{label.capitalize(): f"{count:,}" for label, count in counts.items()},
            "Welfare": None if run.welfare is None else number(run.welfare),
        }
    )
    yield map(Note, run.notes)
    yield _explanation(run)
    if run.offers is None:
        yield Items(_outcome_lines(run))
        return
    rows = (
        [*_names([agent, gets or "unassigned"]), ordinal(rank) if rank else "", why]
        for agent, gets, rank, why in run.offers
    )
    headings = ["Agent", "Gets", "Rank", "Why not higher"]
    yield TableBlock(headings, rows, "stacked offers", labelled=True)


def _run_words(run: RunResult) -> str:
    lots = f", {run.tie_break} tie-breaking" if run.tie_break else ""
    return run.mechanism + f", seed {run.seed}" * run.by_chance + lots


def _unmatched(run: RunResult) -> list[str]:
    agents = run.market.left if run.market.kind.paired else ()
    return [run.labels[agent] for agent in agents if not run.bundles[agent]]


def _run_counts(run: RunResult) -> dict[str, float]:
    return _placed(run, run.market.n, _unmatched(run))


def _count_by_rank(agents: int, counts: Mapping[str, float]) -> Note:
    words = ", ".join(f"{label} {count:,}" for label, count in counts.items())
    return Note(f"Of {counted(agents, 'agent')}: {words}.")


def _explanation(result: RunResult | Inspection) -> Block:
    """What one agent gets, and what keeps it from each option that it prefers."""
    if result.explained is None:
        return None
    texts = [reason.text for reason in result.explanation or ()]
    return [Note(result.explained), Items(texts) if texts else None]


def _outcome_lines(run: RunResult) -> list[str]:
    names, kind, outcome = run.labels, run.market.kind, run.outcome
    if isinstance(outcome, Lottery):
        if outcome.shares is not None:
            return [f"{names[a]} - {names[b]}: {p}" for (a, b), p in sorted(outcome.shares.items())]
        parts = outcome.outcomes
        return [f"{p}: {kind.describe(each, names, len(names))}" for p, each in parts]
    return kind.rows(outcome, names)


def inspection_text(inspection: Inspection) -> Iterator[Block]:
    placed = _placed(inspection, inspection.agents, inspection.unassigned)
    yield [
        Headline(f"{inspection.verdict}: {_findings(inspection)}."),
        _count_by_rank(inspection.agents, placed),
    ]
    for name, faults in inspection.faults.items():
        most = _MOST_INVALID if name == "invalid" else _MOST_OTHERS
        more = f"  ... and {len(faults) - most:,} more (--json and --save have all)"
        listed: Block = [Items(fault.text for fault in faults[:most]), more * (len(faults) > most)]
        yield Sections({_fault_heading(name): listed})
    yield from _inspection_notes(inspection)
    yield _explanation(inspection)


def inspection_title(_: Inspection) -> str:
    return "Inspection of an allocation"


def inspection_page(inspection: Inspection) -> Iterator[Block]:
    badge = Badge("violated" if inspection.exit_code else "proved", inspection.verdict)
    findings = _findings(inspection)
    yield Headline([badge, f" {findings[0].upper()}{findings[1:]}."])
    placed = _placed(inspection, inspection.agents, inspection.unassigned)
    counts = {label.capitalize(): f"{count:,}" for label, count in placed.items()}
    if inspection.unassigned:
        names = [LEFT * inspection.unnamed + name for name in inspection.unassigned]
        counts["Unassigned"] += f": {listing(names, _MOST_NAMED)}"
    yield Facts({"Agents": f"{inspection.agents:,}", **counts})
    yield _inspection_notes(inspection)
    yield map(aside, inspection.sources)
    yield _explanation(inspection)
    found = {_fault_heading(name): faults for name, faults in inspection.faults.items() if faults}
    yield Sections({heading: _all_faults(faults) for heading, faults in found.items()})


def _all_faults(faults: Sequence[Fault]) -> Block:
    return [Items(x.text for x in faults[:_MOST_ROWS]), left_in_file(len(faults) - _MOST_ROWS)]


def _fault_heading(name: str) -> str:
    return f"{NOUNS[name].capitalize()}s"


def _findings(inspection: Inspection) -> str:
    """First whether the allocation can be used at all, then its faults, then those it lacks."""
    lists = [(NOUNS[name], len(faults)) for name, faults in inspection.faults.items()]
    start = ", ".join(counted(count, noun) for noun, count in lists if count)
    absent = ", ".join(f"no {noun}" for noun, count in lists if not count)
    if inspection.holds["feasible"]:
        kept = " and ".join(", ".join(inspection.constraints).rsplit(", ", 1))
        start = (f"it keeps all {kept}" if kept else "it is feasible") + (
            start and f", but has {start}"
        )
    else:
        start = f"infeasible, with {start}"
    return start + (absent and f". It has {absent}")


def _placed(
    result: RunResult | Inspection, agents: int, unassigned: Sequence[str]
) -> dict[str, float]:
    """An agent may have an option that it does not list, and so no rank."""
    choices, fixed = result.choices or (), result.fixed_unranked
    others = agents - sum(choices) - len(unassigned) - fixed
    unranked = {"placed beforehand (unranked)": fixed, "not on their list": others}
    counts = choice_counts(choices, len(choices)) | {x: k for x, k in unranked.items() if k > 0}
    return counts | {"unassigned": len(unassigned)}


def _inspection_notes(inspection: Inspection) -> Iterator[Note]:
    for name, why in inspection.skipped.items():
        yield Note(f"{_fault_heading(name)} were not looked for: {why}.")
    if inspection.improving_swaps and inspection.problem == "two-sided":
        yield Note(
            "A swap need only help the applicants, so it may override a priority, and a stable "
            "allocation can have one. --property stable leaves swaps out."
        )
    yield from map(Note, inspection.notes)


def choice_counts(choices: Sequence[float], longest: int) -> dict[str, float]:
    """The counts of the first `longest` places by their labels, with the last few as one.

    >>> choice_counts([4, 1], 3)
    {'1st choice': 4, '2nd choice': 1, '3rd choice': 0}
    """
    shown = min(longest, MOST_PLACES)
    counts = {f"{ordinal(i + 1)} choice": sum(choices[i : i + 1]) for i in range(shown)}
    return counts | ({"a later choice": sum(choices[shown:])} if longest > shown else {})


def maxmin_text(game: MaxminResult) -> list[Block]:
    """`pi` is the seller's order of the items, and `sigma` the order in which buyers arrive."""
    rows = [
        ("graph", _graph_words(game)),
        ("order", _order_words(game)),
        ("pi", _listing(game.pi)),
        ("sigma", _listing(game.sigma)),
        ("unsold", _listing(game.unsold) or "none"),
        *(("note", note) for note in game.notes),
    ]
    return [[_game_headline(game), *(f"  {name:7}{text}" for name, text in rows)]]


def price_list(game: MaxminResult) -> list[Block]:
    buyer_of = {item: str(buyer) for buyer, item in game.matching.items()}
    rows = [(str(x), str(price), buyer_of.get(x, "-")) for x, price in game.prices.items()]
    return [aligned([("item", "price", "buyer"), *rows], indent="")]


def maxmin_title(game: MaxminResult) -> str:
    return f"Max-min greedy matching on {game.graph}"


def maxmin_page(game: MaxminResult) -> Iterator[Block]:
    """Both orders, and who buys what."""
    yield Headline(_game_headline(game))
    yield aside(_GAME)
    if max(len(game.pi), len(game.sigma)) <= MOST_DRAWN:
        yield Figure("charts", "game_chart", (game, _game_headline(game)))
    unsold = listing(_names(game.unsold), _MOST_SALES) or "none"
    yield Facts(
        {"Graph": _graph_words(game), "Seller's order": _order_words(game), "Unsold": unsold}
    )
    yield map(Note, game.notes)
    yield Folded("Each item's price and buyer", _sales(game))


def _sales(game: MaxminResult) -> Iterator[Block]:
    buyer_of = {item: buyer for buyer, item in game.matching.items()}
    arrival = {buyer: ordinal(place) for place, buyer in enumerate(game.sigma, start=1)}
    rows = []
    for item in game.pi[:_MOST_SALES]:
        sale = [buyer_of[item], arrival[buyer_of[item]]] if item in buyer_of else ["unsold", ""]
        rows.append(_names([item, game.prices[item], *sale]))
    yield aside("At these prices, the cheapest item is the first in the seller's order.")
    yield TableBlock(["Item", "Price", "Buyer", "Who arrives"], rows)
    yield left_in_file(len(game.pi) - len(rows))


def _game_headline(game: MaxminResult) -> str:
    share = f"{game.matched:,} of {game.n:,} matched ({game.ratio} = {float(game.ratio):.3f})"
    start = share if game.complete else f"incomplete: {share}"
    if game.exact:
        return f"{start}. Exact: no arrival order matches fewer."
    return f"{start}. Heuristic: the worst case is from {game.at_least:,} to {game.matched:,}."


def _graph_words(game: MaxminResult) -> str:
    size = f"{len(game.sigma):,} buyers, {len(game.pi):,} items, {game.edges:,} edges"
    if not len(game.sigma) == len(game.pi) == game.n:
        size += f"; no perfect matching, so measured against the maximum of {game.n:,}"
    return f"{game.graph}: {size}"


def _order_words(game: MaxminResult) -> str:
    certifies = "" if game.guarantee is None else f", certifies {game.guarantee:,}"
    return f"{game.order}{game.about and f' ({game.about})'}{certifies}"


def _listing(labels: Sequence[Hashable]) -> str:
    shown = ", ".join(map(str, labels[:_LISTED]))
    more = len(labels) - _LISTED
    return f"{shown}, and {more:,} more (see --json)" if more > 0 else shown


def _names(labels: Sequence[Hashable]) -> list[str]:
    return [isolated(shown_name(str(each))) for each in labels]
