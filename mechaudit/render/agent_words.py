"""The table by agent in words: what the terminal and the page share, and the terminal's table."""

from collections import Counter
from collections.abc import Sequence

from mechaudit.model.phrases import some
from mechaudit.render.labels import ordinal
from mechaudit.render.terminal import WIDTH, field, wrap
from mechaudit.results.agent_rows import AgentRow, Holding, Standing, coins_text, rank_text
from mechaudit.results.report import Report

MOST_NAMED, MOST_ROWS = 12, 10


def gets(holding: Holding | None, names: Sequence[str], most: int) -> str:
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


def lie_words(row: AgentRow, names: Sequence[str], most: int) -> str:
    if row.lie is None:
        return ""
    lie = " > ".join(names[option] for option in row.lie[:most]) or "(an empty list)"
    return lie + " > ..." * (len(row.lie) > most)


def groups(report: Report) -> dict[Standing, list[int]]:
    """The liars by standing. A report with no list of the cleared has no such group."""
    listed = {
        Standing.GAINS: report.manipulators,
        Standing.CLEARED: report.cleared,
        Standing.UNDECIDED: report.undecided or None,
    }
    return {standing: agents for standing, agents in listed.items() if agents is not None}


def group_words(report: Report, standing: Standing, names: Sequence[str], most: int) -> str:
    """The names, or how many they are and the first few."""
    agents = groups(report)[standing]
    if not agents:
        return "nobody found" if standing is Standing.GAINS and report.undecided else "nobody"
    if len(agents) <= most:
        return ", ".join(names[agent] for agent in agents)
    first = ", ".join(names[agent] for agent in agents[: most // 2])
    return f"{len(agents):,} of {len(report.liars):,}: {first}, ..."


def group_fields(report: Report) -> list[str]:
    return [field(x, group_words(report, x, report.labels, MOST_NAMED)) for x in groups(report)]


def coins_note(rows: Sequence[AgentRow]) -> list[str]:
    """Which coins the rows are about, if that matters."""
    used = Counter(coins_text(row.coins) for row in rows if row.coins)
    if len(used) == 1 and (only := next(iter(used))).startswith("seed"):
        return [f"What each agent gets is shown for the coins of {only}."]
    return ["Each row is about its own coins, which --csv FILE names."] if used else []


def brief_table(report: Report) -> list[str]:
    """The first few who can gain, after an empty line."""
    rows = [row for row in report.by_agent or () if row.standing is Standing.GAINS]
    if not rows:
        return []
    shown = rows[:MOST_ROWS]
    for entries in (3, 2, 1):
        lines = _aligned([_cells(row, report.labels, entries) for row in shown])
        if max(map(len, lines)) <= WIDTH:
            break
    if rest := len(rows) - len(shown):
        lines.append(f"  ... and {rest:,} more. --csv FILE writes the whole table.")
    return ["", *lines, *(wrap(note, "  ", "  ") for note in coins_note(shown))]


def _cells(row: AgentRow, names: Sequence[str], entries: int) -> tuple[str, ...]:
    held, reached = gets(row.truthful, names, 2), gets(row.lying, names, 2)
    return names[row.agent], held, reached, lie_words(row, names, entries)


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    cells = [("agent", "gets", "could get", "by reporting"), *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
