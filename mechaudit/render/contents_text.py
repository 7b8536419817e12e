"""What was understood of an input, in words."""

from collections.abc import Mapping

from mechaudit.model.phrases import counted, some
from mechaudit.results.allocation import Contents, NamedRanking

_RANKINGS, _ITEMS, _COLUMNS = 5, 20, 40


def tell(contents: Contents) -> str:
    notes = [f"  {note}" for note in contents.notes]
    parts = [
        [contents.description.removesuffix("".join(f"; {note}" for note in contents.notes))],
        _section("Columns", contents.columns, _COLUMNS),
        _section("Rankings, best first", _spelled(contents.left), _RANKINGS),
        _section("Rankings of the right side", _spelled(contents.right), _RANKINGS),
        _section("Most wanted first", _demand(contents), _ITEMS),
        ["Notes", *notes] if notes else [],
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _section(title: str, rows: Mapping[str, str], most: int) -> list[str]:
    """A title over two aligned columns; nothing if there are no rows."""
    head = list(rows.items())[:most]
    width = min(max((len(key) for key, _ in head), default=0), 40)
    lines = [f"  {key:<{width}}  {text}" for key, text in head]
    if len(rows) > most:
        lines.append(f"  and {len(rows) - most:,} more (--json has all)")
    return [title, *lines] if lines else []


def _spelled(rankings: Mapping[str, NamedRanking]) -> dict[str, str]:
    return {
        name: some([x if isinstance(x, str) else some(x, " = ") for x in ranking], " > ")
        or "(lists nobody)"
        for name, ranking in rankings.items()
    }


def _demand(contents: Contents) -> dict[str, str]:
    seats = contents.capacities if set(contents.capacities.values()) - {1} else {}
    ordered = sorted(contents.demand.items(), key=lambda each: each[1], reverse=True)
    return {
        name: f"listed by {listed:,}, first for {first:,}"
        + (f", {counted(seats[name], 'seat')}" if seats else "")
        for name, (listed, first) in ordered
    }
