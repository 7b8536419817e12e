"""What all results share: they show themselves, and are stored as a document.

A *result* is what a command gives, and its *document* is what `--json` prints and `--save` writes.
A document starts with its *envelope*: the number of its `format`, and its `kind`. Keys are only
ever added, so a file of any earlier format opens, and one of a later format is refused.

A new kind of result is a dataclass that derives from `Result`, with a `_layout` (see `codec`) that
starts with "format kind". To be read back it also derives from `Record`, and has a line in
`loading.KINDS`. Nothing in this package searches or solves.
"""

import contextlib
import csv
import io
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Protocol

from mechaudit.inputs.files import read_text
from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.market import Market, labels_of
from mechaudit.model.phrases import spelled_out
from mechaudit.model.version import FORMAT
from mechaudit.results.codec import Record, write_record


class Renderer(Protocol):
    """Each method gives None for a kind that has no such form."""

    def text_of(self, shown: "Displayed", form: str, *arguments: Any) -> str | None: ...

    def fragment_of(self, shown: "Displayed") -> str | None: ...


class Displayed:
    """Something that shows itself in a terminal and in a notebook.

    Attributes:
        kind: its name in the registries of `results.loading` and `render`.
        renderer: `render` lies above this package, so the top package sets this to its loader.
    """

    kind: ClassVar[str]
    renderer: ClassVar[Callable[[], Renderer]]

    def __str__(self) -> str:
        return self._told("tell")

    def _told(self, form: str, *arguments: Any) -> str:
        """What the function `form` in the kind's text module makes of it."""
        return Displayed.renderer().text_of(self, form, *arguments) or repr(self)

    def _repr_html_(self) -> str | None:
        return Displayed.renderer().fragment_of(self)


class Result(Displayed):
    """What a command gives."""

    @property
    def exit_code(self) -> int:
        return 0

    def to_json(self) -> Any:
        """What `--json` prints and `--save` writes."""
        return write_record(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json()` to a file."""
        from mechaudit.inputs.files import write_json

        write_json(path, self.to_json())


def envelope(kind: str) -> dict[str, Any]:
    """The entries that every document starts with, for one that is not written from a layout."""
    return {"format": FORMAT, "kind": kind}


# --------------------------------------------------------------------------------------------------
# Reading a document, and its envelope


def read_json(path: str | os.PathLike[str]) -> Any:
    """The JSON value in a file."""
    text = read_text(Path(path))
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def check_format(document: Any, source: object) -> dict[str, Any]:
    """`document`, if it is one that this release can read."""
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f'{source} is not a saved mechaudit result: it has no "format"')
    number = document["format"]
    if type(number) is not int or not 1 <= number <= FORMAT:
        raise InputError(
            f"{source} has format {number!r}, and this release reads up to {FORMAT}: "
            "upgrade mechaudit"
        )
    return document


def kind_of(document: Mapping[str, Any]) -> str | None:
    """The "kind" entry. Early files have none, and are known by their other entries."""
    if "kind" in document:
        return str(document["kind"])
    if "ratio" in document and "mechanism" in document:
        return "ratio"
    if "verdict" in document:
        return "error" if document["verdict"] == "error" else "check"
    return "claim" if "statement" in document and "result" in document else None


@contextlib.contextmanager
def damage_reported(source: object, missing: str = "damaged") -> Iterator[None]:
    """What a wrong entry causes, as an `InputError`. A source without an entry "is `missing`"."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{source} is {missing}: it has no {error}") from None
    except InputError as error:
        named = str(error).startswith(f"{source} ")
        raise InputError(str(error) if named else f"{source}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{source} is damaged: {error}") from None


_DAMAGE = (ArithmeticError, AttributeError, IndexError, InvalidOutcomeError, TypeError, ValueError)


_PLUMBING = ("format", "version", "kind", "job")


@dataclass(frozen=True)
class Entries(Result):
    """A stored document that nothing computes with, and that is only listed."""

    kind = "entries"

    document: Mapping[str, Any]

    @property
    def content(self) -> dict[str, Any]:
        return {key: value for key, value in self.document.items() if key not in _PLUMBING}

    def to_json(self) -> dict[str, Any]:
        return dict(self.document)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Entries":
        return cls(stored)


# --------------------------------------------------------------------------------------------------
# Witnesses


class Evidence(Record, Displayed):
    """A witness. Its `Report` fills in `market` and `names`, so that it can be drawn alone.

    Each subclass declares them as fields, after those that callers pass by position.
    """

    market: Market | None
    names: tuple[str, ...]

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.names) if self.market else self.names

    def validate(self, market: Market) -> None:
        """Raise `ValueError` unless it makes sense in `market`."""
        raise NotImplementedError


# --------------------------------------------------------------------------------------------------
# CSV that a spreadsheet opens without running or rewriting a cell


_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What a spreadsheet may read as a number, a date, a time or a truth value.
_VALUE = re.compile(
    rf"[\s.,:/%$€£()+-]*\d[\d\s.,:/%$€£()+-]*(e[+-]?\d+|[ap]m?)?|true|false"
    rf"|{_MONTH}[\s./-]*\d[\d\s,./-]*|\d+[\s./-]*{_MONTH}[\d\s,./-]*",
    re.IGNORECASE,
)
# The numbers that it shows again as they were written.
_KEPT = re.compile(r"0|[1-9][0-9]{0,10}")


def csv_line(cells: Iterable[str]) -> str:
    r"""One line, in which control characters are spelled out, so that a terminal can show it.

    >>> csv_line(["ann\x1b[2J", "two\nlines"])
    'ann\\x1b[2J,two\\nlines\r\n'
    """
    text = io.StringIO()
    csv.writer(text).writerow(map(spelled_out, cells))
    return text.getvalue()


def as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula.

    >>> as_text("=1+1"), as_text("ann")
    ("'=1+1", 'ann')
    """
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1].isspace() else cell


def as_name(cell: str) -> str:
    """A cell that is no formula, and is not rewritten as a number or a date either.

    >>> [as_name(name) for name in ("007", "1e5", "3/4", "17", "ann")]
    ["'007", "'1e5", "'3/4", '17', 'ann']
    """
    rewritten = _VALUE.fullmatch(cell) and not _KEPT.fullmatch(cell)
    return f"'{cell}" if rewritten else as_text(cell)
