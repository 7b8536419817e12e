"""The options of `compare` and `inspect`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechaudit.options.check import Settings
from mechaudit.options.declaration import LIMITS, MARKET, QUESTION, SEARCH, Options, option
from mechaudit.options.kinds import FLAG, NAMES, SECONDS, Kind

CELL_SECONDS = 10
_FILE = Kind(Path, (object,), "a file", metavar="FILE")


@dataclass(frozen=True, kw_only=True)
class Comparing(Options):
    """The options that mean something else for a grid than for one audit."""

    property: str | Sequence[str] | None = option(
        NAMES, None, QUESTION, "Which properties. Default: all that apply.", metavar="A,B"
    )
    exhaustive: bool = option(
        FLAG,
        False,
        SEARCH,
        "Prove each cell. That is the default, unless --samples, --sampler, --budget or "
        "--list-length is given.",
    )
    timeout: float = option(
        SECONDS, CELL_SECONDS, LIMITS, f"The time for each cell. Default: {CELL_SECONDS}."
    )


# Those of `check`, but for the two that change what one audit is, and the one for a long proof.
COMPARE_OPTIONS = tuple(x for x in Settings.declared() if x not in ("all", "smallest", "resume"))


@dataclass(frozen=True, kw_only=True)
class Inspecting(Options):
    """The options that only `inspect` has."""

    outcome: Any = option(
        _FILE, None, MARKET, "Who got what: CSV, TSV, xlsx, JSON, or the JSON of run."
    )
    outcome_columns: str | Sequence[str | int] | None = option(
        NAMES,
        None,
        MARKET,
        "The outcome's column of left agents, then that of their partners, by heading or by "
        "number from 1. Default: found from the names in them.",
        metavar="A,B",
    )
    property: str | Sequence[str] | None = option(
        NAMES,
        None,
        QUESTION,
        "Any of stable, non-wasteful and efficient. Default: all that apply. Invalid seats are "
        "always reported.",
        metavar="A,B",
    )
