"""A sheet of an xlsx workbook as a table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from mechaudit.inputs.limits import MAX_BYTES
from mechaudit.inputs.options import pick
from mechaudit.inputs.tables.table import Row, Table, table_of
from mechaudit.model.errors import InputError


def read_sheet(data: bytes, wanted: str | int | None) -> Table:
    """The sheet that is asked for, or the only visible one that holds a table."""
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_BYTES:,} bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            return _read(data, wanted)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"this is not an xlsx workbook ({error}); save it as xlsx or CSV"
        ) from None


def _read(data: bytes, wanted: str | int | None) -> Table:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
    )
    sheet = _choose(values.worksheets, wanted)
    blanks: set[tuple[int, int]] = set()
    table = table_of(_rows(sheet, blanks))
    if blanks:
        _require_results(formulas[sheet.title], blanks)
    if len(values.worksheets) > 1:
        table.notes.append(f"sheet {sheet.title!r}")
    return table


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is not None:
        return sheets[pick(wanted, [sheet.title for sheet in sheets], "sheet")]
    tables = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_table(sheet)]
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in tables)
        raise InputError(f"it has several sheets ({titles}); choose one with --sheet")
    return (tables or sheets)[0]


def _has_table(sheet: Any) -> bool:
    return any(sum(map(bool, row.cells)) > 1 for row in _rows(sheet, set()))


def _rows(sheet: Any, blanks: set[tuple[int, int]]) -> Iterator[Row]:
    """The rows as they are shown. `blanks` gains the cells that exist but have no value."""
    sheet.reset_dimensions()  # The declared size is often wrong.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        for cell in cells:
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "row"):
                blanks.add((cell.row, cell.column))
            elif cell.data_type == "e" and cell.value != "#N/A":
                raise InputError(f"the cell {cell.coordinate} shows the error {cell.value}")
        yield Row.of(number, (_text(cell.value) for cell in cells))


def _text(value: object) -> str:
    """A value as text. Spreadsheets show 15 digits, and any more are rounding noise."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _require_results(sheet: Any, blanks: set[tuple[int, int]]) -> None:
    sheet.reset_dimensions()
    for cells in sheet.iter_rows():
        for cell in cells:
            if cell.data_type == "f" and (cell.row, cell.column) in blanks:
                raise InputError(
                    f"the formula in {cell.coordinate} has no saved result; open the workbook in "
                    "a spreadsheet program and save it again"
                )
