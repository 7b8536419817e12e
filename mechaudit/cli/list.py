"""`mechaudit list`: the catalogue."""

from typing import TYPE_CHECKING

import click

from mechaudit.cli import options

if TYPE_CHECKING:
    from mechaudit.mechanisms import Entry


@options.command("list", "list rsd", "list two-sided --json")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@options.as_json
def command(names: tuple[str, ...], as_json: bool) -> None:
    """List the built-in mechanisms, one on each line.

    With a NAME, give the parameters, guarantees and source of that mechanism, or of each
    mechanism for that problem.
    """
    from mechaudit.cli.output import show, show_json

    entries = _select(list(names))
    if as_json:
        show_json([entry.to_json() for entry in entries])
    elif names:
        show("\n\n".join(map(_describe, entries)))
    else:
        show(_overview(entries))


def _select(names: list[str]) -> "list[Entry]":
    from mechaudit.mechanisms import catalogue
    from mechaudit.model.errors import unknown
    from mechaudit.model.problems import problem_names

    entries = catalogue()
    known = [*(entry.name for entry in entries), *problem_names()]
    for name in names:
        if name not in known:
            raise unknown("mechanism or problem", name, known)
    return [each for each in entries if not names or each.name in names or each.problem in names]


def _overview(entries: "list[Entry]") -> str:
    names = max(len(entry.name) for entry in entries)
    problems = max(len(entry.problem) for entry in entries)
    lines = [
        f"{each.name:<{names}}  {each.problem:<{problems}}  {each.summary}" for each in entries
    ]
    return "\n".join([*lines, "", "For parameters, guarantees and source: mechaudit list NAME"])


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
