"""`mechaudit claims`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mechaudit.cli import options
from mechaudit.cli.output import deliver, show, show_json, stdout_kept_clean
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.options.common import Workers

if TYPE_CHECKING:
    from mechaudit.claims import Rows


@options.command("claims", "claims truthful/prop-2.1", "claims my_claims.py --witnesses found")
@click.argument("ids", metavar="[ID]...", nargs=-1)
@options.flag("--thorough", help="Add the slow claims.")
@options.flag("--list", "only_list", help="Name the claims; run none.")
@options.flag(
    "--witnesses", metavar="DIR", type=options.PATH, help="Write each witness here, for replay."
)
@options.with_flags(Workers, only=("jobs",))
@options.save
@options.as_json
def command(
    ids: tuple[str, ...],
    thorough: bool,
    only_list: bool,
    witnesses: Path | None,
    given: dict[str, Any],
    save: Path | None,
    as_json: bool,
) -> None:
    """Derive the papers' claims afresh, or your own.

    An ID is a claim's id or a prefix, such as truthful/prop-2.1, or a FILE.py of your own claims,
    which sets a list such as:

    \b
      from mechaudit.claims import Claim, Truthful
      CLAIMS = [Claim("thm-1", "No lie pays", Truthful("rule.py:mine", n=4))]

    Exit codes: 0 each came out as recorded, 1 one did not or failed, 2 bad input,
    3 some were inconclusive.
    """
    from mechaudit.claims import run_claims
    from mechaudit.cli.output import progress_bar

    wanted = list(ids)
    if only_list:
        _list(wanted, thorough, as_json, saving=bool(save or witnesses))
        return
    for file in (name for name in wanted if name.endswith(".py")):
        options.refuse_overwrite(save, Path(file))
    with stdout_kept_clean(), progress_bar() as progress:
        rows = run_claims(wanted, thorough=thorough, jobs=given.get("jobs", -1), progress=progress)
    also = None if witnesses is None else lambda: rows.save_witnesses(witnesses)
    deliver(rows, as_json=as_json, save=save, also_save=also, text=None if as_json else _told(rows))


def _list(wanted: list[str], thorough: bool, as_json: bool, saving: bool) -> None:
    from mechaudit.claims import select_claims

    if saving:
        raise InputError("--list runs nothing, so there is nothing to save: drop one")
    claims = select_claims(wanted, thorough=thorough)
    if as_json:
        keys = ("id", "statement", "expected", "thorough")
        show_json([{key: getattr(claim, key) for key in keys} for claim in claims])
    else:
        show("\n".join(f"{c.id} (on record: {c.expected})\n  {c.statement}" for c in claims))


def _told(rows: "Rows") -> str:
    """The table, and the story of a lone row's witness."""
    import contextlib
    import shutil

    from mechaudit.api.replay import replay
    from mechaudit.results.loading import load

    table = rows.table(max(60, min(120, shutil.get_terminal_size((100, 0)).columns)))
    if len(rows) == 1 and rows[0].witness is not None:
        # Not every witness is a lie or a mechanism's ratio.
        with contextlib.suppress(MechauditError):
            shown = load(rows[0].witness, "check", "ratio", "synthesis")
            return f"{table}\n\n{replay(shown) if shown.kind == 'ratio' else shown}"
    return table
