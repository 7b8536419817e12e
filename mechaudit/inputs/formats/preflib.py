"""PrefLib's ordinal formats: .soc, .soi, .toc and .toi, with the present header or the old one."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.limits import out_of_proportion, require_size
from mechaudit.inputs.roster import ignored, shown
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import counted

KINDS = ("soc", "soi", "toc", "toi")
OTHER_KINDS = ("wmd", "cat", "tog", "mjg", "pwg")
# What a header says about the file, and not about the problem.
_REMARKS = re.compile(
    r"FILE NAME|TITLE|DESCRIPTION|DATA TYPE|MODIFICATION \w+|RELATE[SD] \w+|PUBLICATION DATE"
    r"|NUMBER UNIQUE ORDERS"
)
_ORDER = re.compile(r"[\d,]*+(?:(?<!\d)\{[\d,]*+\}(?!\d)[\d,]*+)*+")


@dataclass
class _Header:
    kind: str
    alternatives: int | None = None
    voters: int | None = None
    names: dict[int, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    def name(self, number: int, key: str, name: str) -> None:
        alternative = _count(key, f"line {number}: the alternative")
        if self.names.setdefault(alternative, name) != name:
            raise InputError(f"line {number} gives alternative {alternative} a second name")


def looks_like_preflib(text: str) -> bool:
    """Whether text starts with either header."""
    head = text[:4000]
    present = re.search(r"^\s*#\s*(DATA TYPE|NUMBER ALTERNATIVES)\s*:", head, re.M | re.I)
    old = re.match(r"\s*\d+\s*\n\s*[01],[^,\n]*[^\W\d].*\n\s*[12],", head)
    return bool(present or (old and re.search(r"^\d+,\d+,\d+\s*$", text, re.M)))


def preflib_draft(text: str, suffix: str) -> Draft:
    """Voters v1, v2, ... on the left, as many for a line as it counts, and alternatives right."""
    if suffix in OTHER_KINDS:
        raise _no_rankings(suffix)
    lines = [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
    header = _Header(suffix if suffix in KINDS else "")
    if not lines:
        raise InputError("there is no data in it")
    old = lines[0][1].isdecimal()
    orders = _old_header(lines, header) if old else _present_header(lines, header)
    names = _alternatives(header)
    lists: list[Any] = []
    places: list[str] = []
    entries = tied = 0
    for number, line in orders:
        times, _, order = line.partition("," if old else ":")
        count = _count(times, f"line {number}: the number of voters")
        entries += count * (order.count(",") + 1)
        require_size(len(lists) + count, entries)
        tied += count * (order.count(",") + 1) * ("{" in order)
        if out_of_proportion(tied, len(text)):
            raise InputError(
                f"line {number}: each voter's ties are broken by its own lots, which makes "
                f"{tied:,} list entries of a small file; count fewer voters"
            )
        lists += [_order(number, order, names, header.kind)] * count
        places += [f"line {number}"] * count
    if header.voters not in (None, len(lists)):
        raise InputError(
            f"the header declares {header.voters} voters, but the lines hold {len(lists)}; "
            "is the file cut short?"
        )
    voters = Side([f"v{i}" for i in range(1, len(lists) + 1)], lists, places)
    draft = Draft(voters, Side(list(names.values())), layout=f"PrefLib {header.kind}".strip())
    draft.incomplete = header.kind.endswith("i")
    draft.notes += ignored(header.ignored)
    draft.ignored += header.ignored
    return draft


def _no_rankings(kind: str) -> InputError:
    return InputError(f"PrefLib data of type {shown(kind)} holds no rankings")


def _count(text: str, what: str) -> int:
    if not text.strip().isdecimal() or len(text) > 30:
        raise InputError(f"{what} must be a whole number, not {shown(text.strip())}")
    return int(text)


def _present_header(lines: list[tuple[int, str]], header: _Header) -> list[tuple[int, str]]:
    for number, line in lines:
        if not line.startswith("#"):
            continue
        key, _, value = line.lstrip("# ").partition(":")
        key, value = " ".join(key.upper().split()), value.strip()
        if key == "DATA TYPE" and value:
            header.kind = value.lower()
            if header.kind not in KINDS:
                raise _no_rankings(value)
        elif key in ("NUMBER ALTERNATIVES", "NUMBER VOTERS"):
            count = _count(value, f"line {number}: {key}")
            require_size(count)
            setattr(header, key.split()[1].lower(), count)
        elif key.startswith("ALTERNATIVE NAME"):
            header.name(number, key[16:], value)
        elif value and not _REMARKS.fullmatch(key):
            header.ignored.append(key)
    return [(number, line) for number, line in lines if not line.startswith("#")]


def _old_header(lines: list[tuple[int, str]], header: _Header) -> list[tuple[int, str]]:
    count = header.alternatives = _count(lines[0][1], "the number of alternatives")
    require_size(count)
    if len(lines) < count + 2:
        raise InputError(f"the header declares {count} alternatives, but the file ends before them")
    for number, line in lines[1 : count + 1]:
        key, _, name = line.partition(",")
        header.name(number, key, name.strip().strip('"'))
    number, line = lines[count + 1]
    totals = [_count(part, f"line {number}: a total") for part in line.split(",")]
    if len(totals) != 3:
        raise InputError(f"line {number} must count voters, votes and distinct orders")
    header.voters = totals[1]
    require_size(header.voters)
    return lines[count + 2 :]


def _alternatives(header: _Header) -> dict[str, str]:
    """The name of each alternative by its number. Names that repeat get that number too."""
    if not header.names:
        if header.alternatives is None:
            raise InputError("a PrefLib file needs the line '# NUMBER ALTERNATIVES: ...'")
        header.names = {key: str(key) for key in range(1, header.alternatives + 1)}
    if header.alternatives not in (None, len(header.names)):
        raise InputError(
            f"the header declares {header.alternatives} alternatives but names {len(header.names)}"
        )
    uses = Counter(header.names.values())
    return {
        str(key): name if name and uses[name] == 1 else f"{name} ({key})".strip()
        for key, name in header.names.items()
    }


def _order(number: int, text: str, names: dict[str, str], kind: str) -> list[Any]:
    text, length = text.strip(), 0
    if " " in text or "\t" in text:
        text = re.sub(r"\s*([,{}])\s*", r"\1", text)
    if not _ORDER.fullmatch(text):
        raise InputError(f"line {number}: {shown(text)} is not an order such as 1,{{2,3}}")
    try:
        order: list[Any] = []
        for place, part in enumerate(re.split("[{}]", text)):
            listed = list(map(names.__getitem__, filter(None, part.split(","))))
            order += [listed] if place % 2 else listed
            length += len(listed)
    except KeyError as error:
        raise InputError(f"line {number}: there is no alternative {error.args[0]}") from None
    if kind.endswith("c") and length < len(names):
        raise InputError(
            f"line {number} ranks {length} of {counted(len(names), 'alternative')}, but the type "
            f"{kind} is complete; if lists are short, the type is {kind[:2]}i"
        )
    return order
