"""One input file: which format it has, and the draft or table in it."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mechaudit.inputs.draft import Draft
from mechaudit.inputs.formats import preflib
from mechaudit.inputs.formats.glasgow import glasgow_draft, looks_like_glasgow
from mechaudit.inputs.formats.json_text import looks_like_json, parse_json
from mechaudit.inputs.formats.tsplib import looks_like_tsplib, tsplib_draft
from mechaudit.inputs.formats.ucinet import looks_like_ucinet, ucinet_draft
from mechaudit.inputs.formats.unread import refuse_unread
from mechaudit.inputs.options import Options
from mechaudit.inputs.python_data import python_draft
from mechaudit.inputs.tables.header import trim
from mechaudit.inputs.tables.layouts import table_draft
from mechaudit.inputs.tables.table import Table, split_text
from mechaudit.inputs.tables.workbook import read_sheet
from mechaudit.inputs.text import decode, read_bytes
from mechaudit.model.errors import InputError
from mechaudit.problems import problem_named

_BY_SUFFIX = {"json": "json", "tsp": "tsplib", "atsp": "tsplib", "dl": "ucinet"}
_BY_SUFFIX |= dict.fromkeys((*preflib.KINDS, *preflib.OTHER_KINDS), "preflib")


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


@contextlib.contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name before the message of any error in the block."""
    try:
        yield
    except InputError as error:
        if getattr(error, "file", None) is None:
            error.args = (f"{path}: {error}",)
            error.file = path  # type: ignore[attr-defined]
        raise


class InputFile:
    """A file that was read once, so a pipe works too. "book.xlsx#name" picks a sheet.

    `format` is "table", "json", "preflib", "glasgow", "tsplib" or "ucinet". The content decides
    it, and the file's suffix only if the content does not.
    """

    def __init__(self, path: str | os.PathLike[str], options: Options, two_sides: bool) -> None:
        self.path, self.options = os.fspath(path), options
        file, _, sheet = self.path.rpartition("#")
        if file and not os.path.exists(self.path) and os.path.isfile(file):
            self.options = replace(options, sheet=sheet)
        else:
            file = self.path
        self._suffix = Path(file.lower().removesuffix(".gz")).suffix[1:]
        self.notes: list[str] = []
        self.table = Table([])
        self._text = ""
        data = read_bytes(file)
        with naming(self.path):
            self.format = self._open(data)
            del data
            if self.format == "table":
                self.table = self.table if self.table.rows else self._split()
                trim(self.table, options, two_sides)
            if options.matrix is not None and self.format != "ucinet":
                raise InputError("--matrix picks from a UCINET DL file, and this is none")

    def _open(self, data: bytes) -> str:
        if data.startswith(b"PK\x03\x04"):
            self.table = read_sheet(data, self.options.sheet)
            return "table"
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or encrypted workbook; save it as xlsx or CSV")
        if self.options.sheet is not None:
            raise InputError("--sheet picks from an xlsx workbook, and this is none")
        self._text, guessed = decode(data, self.options.encoding)
        if guessed:
            self.notes.append(f"not UTF-8, so read as {guessed} (--encoding changes that)")
        if not self._text or self._text.isspace():
            raise InputError("the file is empty")
        tests = {
            "json": looks_like_json,
            "ucinet": looks_like_ucinet,
            "tsplib": looks_like_tsplib,
            "preflib": preflib.looks_like_preflib,
            "glasgow": looks_like_glasgow,
        }
        found = (name for name, test in tests.items() if test(self._text))
        chosen = next(found, _BY_SUFFIX.get(self._suffix, "table"))
        if chosen == "table":
            refuse_unread(self._text, self._suffix)
        return chosen

    def _split(self) -> Table:
        text, self._text = self._text, ""
        return split_text(text, self.options.delimiter)

    def json(self) -> Any:
        with naming(self.path):
            return parse_json(self._text)

    def draft(self, problem: str) -> Draft:
        """What the file holds, read for `problem`."""
        two_sides = problem_named(problem).bipartite
        with naming(self.path):
            if self.format == "table":
                draft = table_draft(self.table, self.options, two_sides)
            elif self.format == "json":
                draft = python_draft(self.json(), problem, self.options.layout)
            elif self.format == "preflib":
                draft = preflib.preflib_draft(self._text.replace("\xa0", " "), self._suffix)
            elif self.format == "glasgow":
                draft = glasgow_draft(self._text)
            elif self.format == "tsplib":
                draft = tsplib_draft(self._text)
            else:
                draft = ucinet_draft(self._text, self.options, two_sides)
        draft.notes += self.notes
        draft.typed = True
        return draft
