"""`mechaudit claims`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mechaudit.cli import options
from mechaudit.cli.output import show, show_json, stdout_kept_clean
from mechaudit.options.common import Workers

if TYPE_CHECKING:
    from mechaudit.claims import Rows

Wanted = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[ID]...",
        help="Ids or prefixes, such as truthful/prop-2.1; or a FILE.py of your own claims.",
    ),
]


@options.with_flags(Workers, only=("jobs",))
def command(
    given: dict[str, Any],
    wanted: Wanted = None,
    thorough: Annotated[bool, typer.Option("--thorough", help="Add the slow claims.")] = False,
    only_list: Annotated[bool, typer.Option("--list", help="Name the claims; run none.")] = False,
    save: options.Save = None,
    witnesses: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each witness here, for replay.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Derive the papers' claims afresh, or your own.

    Exit codes: 0 each came out as recorded, 1 one did not or failed, 2 bad input,
    3 some were inconclusive.
    """
    from mechaudit.claims import run_claims
    from mechaudit.cli.progress import progress_bar

    wanted = wanted or []
    if only_list:
        _list(wanted, thorough, as_json, saving=bool(save or witnesses))
        return
    _require_destinations(wanted, save, witnesses)
    with stdout_kept_clean(), progress_bar() as progress:
        rows = run_claims(wanted, thorough=thorough, jobs=given.get("jobs", -1), progress=progress)
    failure = _store(rows, save, witnesses)
    if as_json:
        show_json(rows.to_json())
    else:
        _tell(rows)
    if failure:
        print(f"error: {failure}", file=sys.stderr)
    raise typer.Exit(2 if failure else rows.exit_code)


def _list(wanted: list[str], thorough: bool, as_json: bool, saving: bool) -> None:
    from mechaudit.claims import select_claims
    from mechaudit.model.errors import InputError

    if saving:
        raise InputError("--list runs nothing, so there is nothing to save: drop one")
    claims = select_claims(wanted, thorough=thorough)
    if as_json:
        keys = ("id", "statement", "expected", "thorough")
        show_json([{key: getattr(claim, key) for key in keys} for claim in claims])
    else:
        show("\n".join(f"{c.id} (on record: {c.expected})\n  {c.statement}" for c in claims))


def _require_destinations(wanted: list[str], save: Path | None, witnesses: Path | None) -> None:
    from mechaudit.inputs.writing import require_writable

    if save is not None:
        require_writable(save)
        for file in (name for name in wanted if name.endswith(".py")):
            options.refuse_overwrite(save, Path(file), "")
    if witnesses is not None:
        require_writable(witnesses / "witness.json")


def _store(rows: "Rows", save: Path | None, witnesses: Path | None) -> str:
    """Why the results could not be saved, if so. They are shown all the same."""
    from mechaudit.model.errors import InputError

    try:
        if save is not None:
            rows.save(save)
        if witnesses is not None:
            rows.save_witnesses(witnesses)
    except InputError as error:
        return str(error)
    return ""


def _tell(rows: "Rows") -> None:
    """The table, and the story of a lone row's witness."""
    import contextlib
    import shutil

    from mechaudit.api.replay import replay
    from mechaudit.model.errors import MechauditError
    from mechaudit.results.report import Report

    show(rows.table(max(60, min(120, shutil.get_terminal_size((100, 0)).columns))))
    if len(rows) == 1 and rows[0].witness is not None:
        witness = rows[0].witness
        # Not every witness is a lie or a mechanism's ratio.
        with contextlib.suppress(KeyError, TypeError, ValueError, MechauditError):
            show(f"\n{replay(witness) if 'ratio' in witness else Report.from_json(witness)}")
