"""Constraints in the columns of tables: `--column ROLE=HEADING` and `--groups`.

A department keeps its constraints in three tables:

    Name, Pre-assigned, 1st, 2nd       Project, Supervisor, Min, Max       Supervisor, Load
    ann,  Maps,         Bees, Maps     Maps,    Ray,        2,   4         Ray,        5

    --column fixed=Pre-assigned        --column group=Supervisor           --groups FILE
                                       --column minimum=Min

A heading never makes a constraint, since "Supervisor" may as well be a remark. The user gives each
column its role, and a column that only looks like a constraint is named in a warning.

`ConstraintColumns.take` cuts those columns out of a table before its layout is detected, so that
"Pre-assigned" cannot pass for a choice. Once the rest is read, `Cut.beside` pairs their cells with
the agents of the same rows. `constraints` then gives all of it in the shape of the JSON, and from
there on a table is treated like any other source.
"""

import re
import shlex
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mechaudit.inputs.draft import Draft, DraftSide, Roster, fold, read_count, shown
from mechaudit.inputs.tables.cells import constraint_role, is_blank, is_numeral
from mechaudit.inputs.tables.table import Table
from mechaudit.model.errors import InputError, unknown
from mechaudit.options.reading import AGENT_ROLES, OPTION_ROLES


class ConstraintCell(NamedTuple):
    """One cell, with the name and the place of its row."""

    name: Hashable
    text: str
    place: str

    def count(self, what: str) -> int:
        return read_count(self.text, f"{self.place}: the {what} of {self.name}")


class Cut(NamedTuple):
    """A column that was cut out of a table. `cells` are by the place of their row."""

    role: str
    heading: str
    cells: dict[str, str]

    @classmethod
    def of(cls, role: str, table: Table, column: int) -> "Cut":
        cells = {row.place: row.cell(column) for row in table.rows}
        return cls(role, table.rows[0].cell(column), cells)

    def beside(self, side: DraftSide) -> list[str]:
        """The cell of each agent. Its rows must agree, and no cell may belong to nobody."""
        owners = side.rows or {place: number for number, place in enumerate(side.places)}
        found: dict[int, str] = {}
        for place, cell in self.cells.items():
            if is_blank(cell) or (place not in owners and place == next(iter(self.cells))):
                continue
            if place not in owners or fold(found.setdefault(owners[place], cell)) != fold(cell):
                raise InputError(
                    f"{place} has {shown(cell)} under {shown(self.heading)}, but the role "
                    f"{self.role} needs one cell for each "
                    + ("left agent" if self.role in (*AGENT_ROLES, "priority") else "option")
                )
        return [found.get(number, "") for number in range(len(side.names))]


def column_in(table: Table, wanted: str | int, *, by_number: bool) -> int | None:
    """The column with this heading, or if `by_number` with this number from 1.

    A small number is never a heading, though choices may be headed 1, 2, 3. A year may be one.
    """
    if not table.has_heading(wanted):
        return table.index_of(int(wanted)) if by_number and str(wanted).isdecimal() else None
    count = sum(heading.casefold() == str(wanted).casefold() for heading in table.rows[0].cells)
    if count > 1:
        raise InputError(f"{count} columns are headed {shown(wanted)}; give --column a number")
    return table.index_of(str(wanted))


def warnings_on(unused: Iterable[str], roles: Collection[str]) -> Iterator[str]:
    """For each heading that looks like one of these roles, the flag that would honour it."""
    for heading in unused:
        if (role := constraint_role(heading)) in roles:
            flag = f"--column {shlex.quote(f'{role}={heading}')}"
            yield (
                f"warning: the column {shown(heading)} looks like a constraint, and is ignored "
                f"without {flag}{' --groups FILE' * (role == 'group')}"
            )


class ConstraintColumns:
    """The columns that the user gave a role, and what one reading has found in them."""

    def __init__(self, wanted: Mapping[str, str | int]) -> None:
        self.wanted = wanted
        self._taken: set[str] = set()
        self._headings: list[str] = []
        self.entries: dict[str, list[ConstraintCell]] = {}

    def take(self, table: Table, roles: Collection[str]) -> tuple[Table, list[Cut]]:
        """The table without the columns of these roles, and those columns. One of `option` stays.

        A number counts in the first table that is asked for its role.
        """
        self._headings += table.rows[0].cells
        found: dict[str, int] = {}
        for role, wanted in self.wanted.items():
            first = role not in self._taken
            sought = role.partition(":")[0] in roles and (first or role == "option")
            if sought and (column := column_in(table, wanted, by_number=first)) is not None:
                found[role] = column
        self._taken.update(found)
        cuts = [Cut.of(role, table, column) for role, column in found.items()]
        return table.without({i for role, i in found.items() if role != "option"}), cuts

    def shows_header(self, cut: Cut) -> bool:
        """Whether the column was found by its heading, or has a word above its counts."""
        counts = cut.role.partition(":")[0] in ("capacity", "minimum", "reserve")
        worded = not is_blank(cut.heading) and not is_numeral(cut.heading)
        return worded and (counts or fold(cut.heading) == fold(self.wanted[cut.role]))

    def add(self, cut: Cut, side: DraftSide, path: str = "") -> None:
        """Keep the filled cells of a column, whose rows are those of `side`."""
        places = side.places or [shown(cut.heading)] * len(side.names)
        places = [f"{place} of {path}" if path else place for place in places]
        entries = map(ConstraintCell, side.names, cut.beside(side), places)
        self.entries[cut.role] = [entry for entry in entries if entry.text]

    def add_for_options(
        self, cuts: Iterable[Cut], side: DraftSide, path: str, left: Roster
    ) -> None:
        """Keep columns with a row for each option. Under `fixed` or `owns`, cells name agents."""
        for cut in cuts:
            if cut.role not in ("option", "capacity"):
                self.add(cut, side, path)
            if cut.role in AGENT_ROLES:
                self.entries[cut.role] = [
                    ConstraintCell(name, str(option), place)
                    for option, text, place in self.entries[cut.role]
                    for name in _names_in(text, left)
                ]

    def require_all_found(self) -> None:
        for role, wanted in self.wanted.items():
            if role not in self._taken:
                of_options = role.partition(":")[0] in OPTION_ROLES
                table = "--capacities or --right" if of_options else "the left side"
                headings = dict.fromkeys(filter(None, self._headings))
                hint = unknown("column", str(wanted), (h for h in headings if h != wanted))
                raise InputError(f"--column {role} needs a column in the table of {table}: {hint}")

    def fill(self, draft: Draft, loads: Sequence[ConstraintCell] | None) -> None:
        """Give the draft these constraints. `loads` are the rows of `--groups`."""
        found: dict[str, Any] = {"groups": self._groups(loads)}
        found["minimums"] = {e.name: e.count("minimum") for e in self.entries.get("minimum", ())}
        for key, role in (("fixed", "fixed"), ("owns", "owns"), ("types", "type")):
            found[key] = {}
            for name, text, place in self.entries.get(role, ()):
                if (first := found[key].setdefault(name, text)) != text:
                    raise InputError(f"{place}: {name} is under {role} for both {first} and {text}")
        found["reserves"] = self._reserves(found["types"] or draft.constraints.get("types", {}))
        for key, value in found.items():
            if value and draft.constraints.setdefault(key, value) is not value:
                raise InputError(f'the instance has "{key}" already; drop the flag that adds them')

    def _groups(self, loads: Sequence[ConstraintCell] | None) -> dict[Hashable, Any]:
        if loads is None:
            if "group" in self.wanted:
                raise InputError("--column group needs each group's load: add --groups FILE")
            return {}
        if "group" not in self.wanted:
            raise InputError("--groups gives loads; say who is in each with --column group=HEADING")
        names = Roster([load.name for load in loads], places=[load.place for load in loads])
        members: list[list[Hashable]] = [[] for _ in loads]
        for option, name, place in self.entries["group"]:
            if (number := names.find(name)) is None:
                hint = unknown("group", name, map(str, names.labels))
                raise InputError(f"{place}: --groups has no load for {option}'s group: {hint}")
            members[number].append(option)
        groups = {}
        for load, own in zip(loads, members, strict=True):
            if not own:
                raise InputError(f"{load.place}: no option is in the group {load.name}")
            groups[load.name] = {"members": own, "capacity": load.count("load")}
        return groups

    def _reserves(self, types: Any) -> dict[Hashable, dict[str, int]]:
        """A column `reserve` that names no type is for the only type that there is."""
        reserves: dict[Hashable, dict[str, int]] = {}
        for role, entries in self.entries.items():
            kind, _, name = role.partition(":")
            if kind != "reserve":
                continue
            if not name:
                known = {fold(each): str(each) for each in dict(types).values()}
                if len(known) != 1:
                    raise InputError(
                        f"say for which of the types {shown(sorted(known.values()))} the seats are "
                        "reserved, with --column reserve:TYPE=HEADING"
                        if known
                        else "reserves need the agents' types: add --column type=HEADING"
                    )
                (name,) = known.values()
            for entry in entries:
                if name in reserves.setdefault(entry.name, {}):
                    raise InputError(f"two columns reserve seats for the type {name}; keep one")
                reserves[entry.name][name] = entry.count("reserve")
        return reserves


def _names_in(cell: str, left: Roster) -> list[Hashable]:
    """The agents in a cell such as "ann; bo". A name that nobody has stays as it is written."""
    whole = left.find(cell) is not None
    parts = [cell] if whole else re.split(";" if ";" in cell else ",", cell)
    found = [(part.strip(), left.find(part)) for part in parts if not is_blank(part.strip())]
    return [part if agent is None else left.labels[agent] for part, agent in found]
