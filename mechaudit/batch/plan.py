"""Reading a plan: tables of settings, in which every list is one axis of a grid.

    exhaustive = true                 # a default for every table

    [[audit]]
    mechanisms = ["rsd", "greedy"]
    n = [4, 6]                        # four jobs: each mechanism at each size

The keys are the options of `check`, `measure` and `ratio`, as they are declared. Only the shape of
the plan is checked here: no rule is loaded and no instance is read. A grid is never written out,
since a job is only a position in it.
"""

import contextlib
import fnmatch
import glob
import json
import math
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from mechaudit.inputs.files import read_text
from mechaudit.mechanisms import catalogue
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.options.check import MEASURE_OPTIONS, Settings
from mechaudit.options.declaration import FLAG, NO_EFFECT, Kind
from mechaudit.options.ratio import RatioSettings
from mechaudit.results.report import Verdict
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.parameters import parse_value

PlanSource = str | os.PathLike[str] | Mapping[str, Any]

MOST_JOBS = 1_000_000
LIMITS = ("timeout", "run_limit", "memory")
VERDICTS = (*map(str, Verdict), "error")

_OWN_KEYS = {
    "mechanism": Kind(str, (str, Mechanism), "a catalogue name or file.py:function"),
    "skip_impossible": FLAG,
    "expect": Kind(str, (str, int, float), "text"),
}
# The keys of each kind of table.
KEYS = {
    table: _OWN_KEYS | {name: each.kind for name, each in cls.declared().items() if each.planned}
    for table, cls in (("audit", Settings), ("ratio", RatioSettings))
}
KEYS["measure"] = {
    x: kind for x, kind in KEYS["audit"].items() if x in (*_OWN_KEYS, *MEASURE_OPTIONS)
}
_PLURALS = {f"{key}s": key for key in ("mechanism", "instance", "notion", "seed", "sampler")}
_PLURALS |= {"properties": "property", "tie_breaks": "tie_break"}


@dataclass(frozen=True)
class JobGrid:
    """The jobs of one table: every way to take one value from each axis.

    Attributes:
        label: how errors name the table.
        axes: the values of each setting. A parameter's key is `params.NAME`.
        limits: those of `LIMITS` that are set, which every job of the table has.
        expect: the results that are fine; empty if the table does not say.
        skip_impossible: whether a job that cannot be run is left out, not refused.
    """

    kind: str
    label: str
    axes: Mapping[str, Sequence[Any]]
    limits: Mapping[str, Any]
    expect: tuple[str, ...]
    skip_impossible: bool

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def at(self, position: int) -> dict[str, Any]:
        """The settings of one job. The last axis changes fastest."""
        backwards = []
        for key, values in reversed(list(self.axes.items())):
            position, place = divmod(position, len(values))
            backwards.append((key, values[place]))
        return dict(reversed(backwards))


@dataclass(frozen=True)
class BatchPlan:
    """The grids, and the file that they came from, if any. `notes` name defaults that are idle."""

    grids: Sequence[JobGrid]
    path: Path | None
    notes: Sequence[str] = ()

    def locate(self, name: str | os.PathLike[str]) -> Path:
        """A file that the plan names: beside the plan, or else from the working folder."""
        return _locate(self.path, name)


def read_plan(source: PlanSource) -> BatchPlan:
    """A plan from a TOML file, or from a dict of the same shape."""
    path = None if isinstance(source, Mapping) else Path(source)
    document = source if isinstance(source, Mapping) else _read_toml(Path(source))
    with errors_at(str(path or "the plan")):
        defaults = _named({k: v for k, v in document.items() if k not in KEYS}, None)
        tables = [(kind, _tables(document[kind], kind)) for kind in document if kind in KEYS]
    grids: list[JobGrid] = []
    notes, used = [], set[str]()
    for kind, listed in tables:
        inherited = {key: value for key, value in defaults.items() if key in KEYS[kind]}
        foreign = [key for key in defaults if listed and key not in inherited]
        notes += [f"{x} {NO_EFFECT} on [[{kind}]] tables, which take no such key." for x in foreign]
        used.update(foreign)
        for number, table in enumerate(listed, 1):
            label = f"{path or 'the plan'}, [[{kind}]] {number}"
            with errors_at(label):
                own = _named(table, kind)
                grids.extend(_grids(kind, label, inherited | own, path))
            used.update(inherited.keys() - own)
    if not grids:
        raise InputError(f"{path or 'the plan'} has no [[audit]], [[measure]] or [[ratio]] table")
    if (total := sum(grid.size for grid in grids)) > MOST_JOBS:
        raise InputError(f"the plan has {total:,} jobs, and the limit is {MOST_JOBS:,}: split it")
    unused = (key for key in defaults if key not in used)
    notes += [f"The default of {key} {NO_EFFECT}: each table has its own." for key in unused]
    return BatchPlan(grids, path, notes)


@contextlib.contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put `place` in front of the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _tables(value: Any, kind: str) -> Sequence[Mapping[str, Any]]:
    listed = [value] if isinstance(value, Mapping) else value
    if not isinstance(listed, list | tuple) or not all(isinstance(x, Mapping) for x in listed):
        raise InputError(f"{kind} must be tables, each under a line [[{kind}]]")
    return listed


def _named(table: Mapping[str, Any], kind: str | None) -> dict[str, Any]:
    """The table under its keys' own names. `kind` is None for what stands above all tables."""
    known = [*KEYS, *KEYS["audit"] | KEYS["ratio"]] if kind is None else list(KEYS[kind])
    named: dict[str, Any] = {}
    for written, value in table.items():
        key = str(written).replace("-", "_")
        key = _PLURALS.get(key, key)
        if key not in known:
            elsewhere = next((other for other in KEYS if key in KEYS[other]), None)
            if elsewhere:
                raise InputError(f"{written} applies to [[{elsewhere}]] tables only")
            raise unknown("key", written, known)
        if key in named:
            raise InputError(f"{key} is given twice")
        named[key] = value
    return named


def _grids(kind: str, label: str, table: dict[str, Any], path: Path | None) -> Iterator[JobGrid]:
    """One grid for each table in `params`."""
    axes = {key: _checked(key, _axis(key, value), KEYS[kind][key]) for key, value in table.items()}
    if "mechanism" not in axes:
        raise InputError('name the mechanisms, as in mechanisms = ["rsd"]')
    if "n" not in axes and "instance" not in axes:
        raise InputError('give sizes, as in n = [4, 6], or files, as in instances = ["a.csv"]')
    limits = {key: _single(key, axes.pop(key)) for key in LIMITS if key in axes}
    skip = _single("skip_impossible", axes.pop("skip_impossible", [False]))
    expect = tuple(_expectation(kind, each) for each in axes.pop("expect", ()))
    mechanisms = [name for each in axes.pop("mechanism") for name in _mechanisms(each)]
    if "instance" in axes:
        axes["instance"] = [file for each in axes["instance"] for file in _files(each, path)]
    sizes = {"params.k": axes.pop("k")} if "k" in axes else {}
    for params in axes.pop("params", [{}]):
        if sizes and "k" in params:
            raise InputError("the parameter k is given twice")
        own = {f"params.{name}": _parameter(name, value) for name, value in params.items()}
        yield JobGrid(
            kind, label, {"mechanism": mechanisms, **axes, **sizes, **own}, limits, expect, skip
        )


def _axis(key: str, value: Any) -> Sequence[Any]:
    """A list, a range such as `{from = 1, to = 9}`, or one value.

    >>> list(_axis("n", {"from": 4, "to": 8, "step": 2})), _axis("n", 4)
    ([4, 6, 8], [4])
    """
    if isinstance(value, Mapping) and {"from", "to"} <= value.keys() <= {"from", "to", "step"}:
        first = whole_number(f"{key}.from", value["from"])
        last = whole_number(f"{key}.to", value["to"], first)
        step = whole_number(f"{key}.step", value.get("step", 1), 1)
        if (last - first) // step >= MOST_JOBS:
            raise InputError(f"{key} has more values than the limit of {MOST_JOBS:,} jobs")
        return range(first, last + 1, step)
    values = value if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError(f"{key} is an empty list, which leaves no job")
    return values


def _checked(key: str, values: Sequence[Any], kind: Kind) -> Sequence[Any]:
    for value in values:
        if not isinstance(value, kind.planned) or (
            type(value) is bool and bool not in kind.planned
        ):
            raise InputError(f"{key} must be {kind.words}, not {value!r}")
        if key in ("seed", "coins", *LIMITS):  # A job is tried once for all its seeds and limits.
            kind.check(key, value)
    return values


def _single(key: str, values: Sequence[Any]) -> Any:
    if len(values) > 1:
        raise InputError(f"{key} takes one value, not a list")
    return values[0]


def _expectation(kind: str, value: Any) -> str:
    if kind == "audit":
        if value not in VERDICTS:
            raise unknown("verdict", value, VERDICTS)
        return str(value)
    parsed = parse_value(str(value))
    if kind == "measure" and type(parsed) is not int and parsed not in ("incomplete", "error"):
        raise InputError(f"expect must be an exact number of profiles, not {value!r}")
    if type(parsed) not in (int, Fraction) and parsed not in ("inf", "incomplete", "error"):
        raise InputError(f'expect must be a ratio such as "3/2", not {value!r}')
    return str(parsed)


def _parameter(name: str, value: Any) -> list[Any]:
    return [_exact(each) for each in _axis(f"params.{name}", value)]


def _exact(value: Any) -> Any:
    """A value as `-p` would read it: decimals are exact, and "3/4" and "none" are not text."""
    if isinstance(value, float) and math.isfinite(value):
        return parse_value(repr(float(value)))
    return parse_value(value) if isinstance(value, str) and ":" not in value else value


def _mechanisms(name: str | Mechanism) -> Sequence[str | Mechanism]:
    if not isinstance(name, str) or "*" not in name or ":" in name:
        return [name]
    if matches := fnmatch.filter([entry.name for entry in catalogue()], name):
        return matches
    raise InputError(f"no mechanism of the catalogue matches {name!r}")


def _files(instance: Any, plan: Path | None) -> Sequence[Any]:
    """`instance`, once for each file that it lists, or that a `*` in its name matches."""
    name = instance.get("file") if isinstance(instance, Mapping) else instance
    # Rankings by name have this shape too, if an agent is called "file".
    listed = instance is not name and isinstance(name, list | tuple)
    if listed and all("." in str(each) or _locate(plan, str(each)).exists() for each in name or ()):
        named = ({**instance, "file": each} for each in _axis("file", name))
        return [one for each in named for one in _files(each, plan)]
    if not isinstance(name, str) or "*" not in name or _locate(plan, name).exists():
        return [instance]
    matches = sorted(glob.glob(name, root_dir=plan and plan.parent, recursive=True))
    if not matches:
        raise InputError(f"no file matches {name!r}")
    return [{**instance, "file": each} if instance is not name else each for each in matches]


def _locate(plan: Path | None, name: str | os.PathLike[str]) -> Path:
    written = Path(os.path.expanduser(name))
    beside = written if plan is None else plan.parent / written
    return written if os.path.exists(written) and not os.path.exists(beside) else beside


# --------------------------------------------------------------------------------------------------
# How a job is described


def describe(settings: Mapping[str, Any]) -> str:
    """A job's settings in one line.

    >>> describe({"mechanism": "rsd", "n": 4, "params": {"k": 2}, "exhaustive": True, "all": False})
    'rsd n=4 k=2 exhaustive'
    """
    words = []
    for key, value in settings.items():
        if key == "params":
            words += [f"{name}={plain(each)}" for name, each in value.items()]
        elif key == "instance" and isinstance(value, Mapping):
            words += [f"{name.replace('file', key)}={plain(each)}" for name, each in value.items()]
        elif key == "mechanism" or value is True:
            words.append(key if value is True else value)
        elif value is not False and key not in LIMITS:
            words.append(f"{key}={plain(value)}")
    return " ".join(words)


def notes_on_idle_keys(notes: Iterable[str]) -> dict[str, None]:
    """Those of a job's notes that the whole batch repeats, as an ordered set."""
    return {f"In some jobs, {note}": None for note in notes if NO_EFFECT in note}


def plain(value: Any) -> str:
    """Text as it is, and any other JSON value as JSON."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
