"""The choices that a user can make about how a file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechaudit.model.errors import InputError, unknown
from mechaudit.options.declaration import (
    FLAG,
    INTEGER,
    READING,
    TEXT,
    Kind,
    Need,
    Options,
    one_of,
    option,
)

LAYOUTS = ("rankings", "ranks", "scores", "weights", "edges", "points")
_FILE = Kind(Path, (object,), "a file", metavar="FILE")
# The roles of `--column`: in a table with a row for each left agent, and for each option.
AGENT_ROLES = ("fixed", "owns", "type")
OPTION_ROLES = ("option", "capacity", "group", "minimum", "reserve")


def _headings_by_role(_: str, given: Any) -> dict[str, str | int]:
    """From a dict, one "ROLE=HEADING", or several.

    >>> _headings_by_role("column", ["Minimum=Min students", "reserve:low income=4"])
    {'minimum': 'Min students', 'reserve:low income': '4'}
    """
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        texts = given if isinstance(given, list | tuple) else [given]
        pairs = [str(text).partition("=")[::2] for text in texts]
    found: dict[str, str | int] = {}
    for written, heading in pairs:
        role, colon, name = (part.strip() for part in str(written).partition(":"))
        if type(heading) not in (str, int) or not str(heading).strip():
            raise InputError(f"--column takes ROLE=HEADING, and {written!r} has no heading")
        role = role.lower() + colon + name
        if role not in (*AGENT_ROLES, *OPTION_ROLES) and not (name and role.startswith("reserve:")):
            raise unknown("--column role", role, (*AGENT_ROLES, *OPTION_ROLES, "reserve:TYPE"))
        if role in found:
            raise InputError(f"--column gives the role {role} twice; keep one")
        found[role] = heading.strip() if isinstance(heading, str) else heading
    return found


_COLUMNS = Kind(list[str], (Mapping, list, str), "headings by role", _headings_by_role)


def _text(metavar: str, help: str, default: Any = None) -> Any:
    return option(TEXT, default, READING, help, metavar=metavar)


@dataclass(frozen=True, kw_only=True)
class Repairs(Options):
    """The faults that the user allows to be mended. Any other is an error."""

    drop_repeats: bool = option(FLAG, False, READING, "Of a repeated choice, keep the first.")
    drop_self: bool = option(FLAG, False, READING, "Leave agents out of their own lists.")
    drop_unknown: bool = option(FLAG, False, READING, "Leave out choices that name nobody.")
    symmetrize: str | None = option(
        one_of("mean", "min", "max", "sum"), None, READING, "Make one weight of a pair's two."
    )


@dataclass(frozen=True, kw_only=True)
class Reading(Repairs):
    """The reader's flags, which are the keywords of `read_instance`. None means detect."""

    layout: str | None = option(
        one_of(*LAYOUTS),
        None,
        READING,
        f"What a table holds: {', '.join(LAYOUTS)}.",
        metavar="KIND",
    )
    right: Any = option(_FILE, None, READING, "The right side's rankings, or its points.")
    capacities: Any = option(_FILE, None, READING, "The right side's names and seats.")
    priority: str | None = _text(
        "COLUMN",
        "The whole right side ranks by this column, lowest first (-COLUMN: highest first), "
        "by 'file-order', or by 'lottery'.",
    )
    matrix: str | int | None = _text(
        "NAME", "Which matrix of a UCINET file: its label, or its number from 1."
    )
    sheet: str | int | None = _text(
        "NAME", "Which sheet of a workbook: its name, or its number from 1."
    )
    tie_seed: int | None = option(
        INTEGER,
        None,
        READING,
        "Seed of the lots that break ties. Default: 0.",
        metavar="SEED",
        needs=Need.TIES,
    )
    rank_zero: str | None = option(
        one_of("best", "unranked"), None, READING, "What 0 means in a matrix of ranks."
    )
    header: bool | None = option(
        FLAG,
        None,
        READING,
        "Whether a table starts with a header. Default: detected.",
        flags=("--header/--no-header",),
    )
    name_column: str | int | None = _text("COLUMN", "The column that names the agents, or 'none'.")
    ignore_columns: str | Sequence[str | int] = _text(
        "A,B", "Columns to leave out, by heading or by number from 1.", default=()
    )
    choice_columns: str | Sequence[str | int] = _text(
        "A,B",
        "The columns that hold the preferences: choices, best first, or one for each item.",
        default=(),
    )
    transpose: bool | None = option(
        FLAG,
        None,
        READING,
        "Whether each agent has a column, not a row.",
        flags=("--transpose/--no-transpose",),
    )
    padding: str | None = _text(
        "TEXT", "What fills up short lists or marks the unranked, such as 0; or 'none'."
    )
    separator: str | None = _text(
        "CHAR", "What separates the choices within one cell, or 'space' or 'none'."
    )
    tie_signs: bool | None = option(
        FLAG,
        None,
        READING,
        "Whether =, | and ~ in a choice mark a tie, or belong to the name.",
        flags=("--tie-signs/--no-tie-signs",),
    )
    delimiter: str | None = _text(
        "CHAR", "What separates cells, or 'tab' or 'space'. Default: detected."
    )
    decimal: str | None = option(
        one_of("point", "comma"), None, READING, "The decimal mark. Default: detected."
    )
    encoding: str | None = _text("NAME", "The text encoding, such as cp1250. Default: detected.")
    column: Any = option(
        _COLUMNS,
        None,
        READING,
        f"Give a column, by heading or number, a role: {', '.join(AGENT_ROLES + OPTION_ROLES)} or "
        "reserve:TYPE. May be repeated.",
        metavar="ROLE=HEADING",
    )
    groups: Any = option(_FILE, None, READING, "The name and load of each group of options.")
