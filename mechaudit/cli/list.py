"""`mechaudit list`: the catalogue."""

from typing import TYPE_CHECKING, Annotated

import typer

from mechaudit.cli.options import Json

if TYPE_CHECKING:
    from mechaudit.mechanisms import Entry

Only = Annotated[
    list[str] | None,
    typer.Argument(metavar="[NAME]...", help="Only these mechanisms, or these problems."),
]


def command(names: Only = None, json: Json = False) -> None:
    """List the built-in mechanisms: problem, parameters, guarantees and source."""
    from mechaudit.cli.output import show, show_json

    entries = _select(names or [])
    if json:
        show_json([entry.to_json() for entry in entries])
    else:
        show("\n\n".join(map(_describe, entries)))


def _select(names: list[str]) -> "list[Entry]":
    from mechaudit.mechanisms import catalogue
    from mechaudit.model.errors import unknown
    from mechaudit.problems import problem_names

    entries = catalogue()
    known = [*(entry.name for entry in entries), *problem_names()]
    for name in names:
        if name not in known:
            raise unknown("mechanism or problem", name, known)
    return [each for each in entries if not names or each.name in names or each.problem in names]


def _describe(entry: "Entry") -> str:
    import textwrap

    rows = [
        ("does", entry.summary),
        *entry.parameters.items(),
        ("truthful", entry.truthfulness),
        ("ratio", entry.ratio),
        ("source", entry.source),
    ]
    lines = [
        textwrap.fill(text, 100, initial_indent=f"  {label:<10}", subsequent_indent=" " * 12)
        for label, text in rows
    ]
    return "\n".join([f"{entry.name} ({entry.problem})", *lines])
