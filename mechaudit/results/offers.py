"""The table of offers that `run --table` writes, and the reasons that `--explain` gives.

    agent,gets,rank,why_not_higher
    ann,Maps,1,
    bo,Bees,2,Maps is full: its 1 seat is taken.

There is a row for each seat of a left agent, and one with an empty `gets` for an agent who has
none. `inspect` reads the table back. Names come from a survey, so a spreadsheet must neither run
one as a formula nor rewrite it as a number or a date: in CSV such a name gets a leading
apostrophe, and in xlsx every name is a cell of type text.
"""

import io
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from mechaudit.inputs.draft import shown
from mechaudit.inputs.files import write_bytes
from mechaudit.model.errors import InputError
from mechaudit.results.base import as_name, as_text, csv_line


class Offer(NamedTuple):
    """One row of the table. Its fields are the columns.

    Attributes:
        gets: None if the agent is unassigned.
        rank: the place of that in the agent's list, from 1, where tied options share the best of
            their places. None if it is not listed.
    """

    agent: str
    gets: str | None
    rank: int | None
    why_not_higher: str


class Reason(NamedTuple):
    """What stands in the way of moving one agent, alone, to an option that it prefers.

    `reason` is "fixed", "not-eligible", "full", "group-full", "below-minimum" or "open".
    """

    option: str
    reason: str
    text: str


def _as_csv(offers: Iterable[Offer]) -> bytes:
    """With a byte order mark if it is not ASCII: Excel needs one to read UTF-8."""
    rows = (
        [as_name(agent), as_name(gets or ""), str(rank or ""), as_text(why)]
        for agent, gets, rank, why in offers
    )
    text = "".join(map(csv_line, [Offer._fields, *rows]))
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace")


def _as_xlsx(offers: Iterable[Offer]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils.exceptions import IllegalCharacterError

    book, content = Workbook(), io.BytesIO()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Offers", "A2"
    for column, width in zip("ABCD", (28, 28, 6, 120), strict=True):
        sheet.column_dimensions[column].width = width
    for row in [Offer._fields, *offers]:
        try:
            sheet.append([None if value == "" else value for value in row])
        except IllegalCharacterError:
            raise InputError(
                f"xlsx cannot hold a control character, as in the row of {shown(row[0])}: use .csv"
            ) from None
    for row in sheet.iter_rows():
        for cell in row:
            if isinstance(cell.value, str):  # openpyxl takes "=1+1" for a formula.
                cell.data_type, cell.quotePrefix = "s", True
    book.save(content)
    return content.getvalue()


def table_format(path: str | os.PathLike[str]) -> Callable[[Iterable[Offer]], bytes]:
    """What makes the content of this file, by its ending."""
    make = {".csv": _as_csv, ".xlsx": _as_xlsx}.get(Path(path).suffix.lower())
    if make is None:
        raise InputError(f"cannot tell what to write to {path}: end --table in .csv or .xlsx")
    return make


def write_offers(path: str | os.PathLike[str], offers: Iterable[Offer]) -> None:
    write_bytes(path, table_format(path)(offers))
