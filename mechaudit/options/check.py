"""The options of `check`, and those of `compare`, `measure` and `inspect`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechaudit.model.profile import TIE_BREAKS
from mechaudit.options.common import Searching, Sizing, Terms, Workers
from mechaudit.options.declaration import (
    FLAG,
    LIMITS,
    MARKET,
    NAMES,
    PATH,
    PROPERTIES,
    PROPERTY,
    QUESTION,
    SAMPLES,
    SEARCH,
    SECONDS,
    TEXT,
    Kind,
    Need,
    Options,
    one_of,
    option,
    whole,
)

# Names with commas, or a list. A user's function may stand for itself.
Properties = str | Callable[..., Any] | Sequence[str | Callable[..., Any]]


@dataclass(frozen=True, kw_only=True)
class AuditQuestion(Terms, Sizing):
    """What is asked, and of which market. Claims and `assert_truthful` take each of these."""

    property: str | Callable[..., Any] = option(
        PROPERTY,
        "truthful",
        QUESTION,
        "What to prove or refute: truthful (the default; also called strategyproof), "
        "weakly-truthful, not-obviously-manipulable, group-truthful, strongly-group-truthful, "
        "non-bossy, efficient, stable, non-wasteful, envy-free, equal-treatment, mutual-first, "
        "individually-rational, core, or your own file.py:function.",
        metavar="NAME",
    )
    coalition: int | None = option(
        whole(1),
        None,
        QUESTION,
        "For the group properties: the most agents who lie together. Default: 2.",
        metavar="C",
    )
    notion: str | None = option(
        one_of("universal", "expectation"),
        None,
        QUESTION,
        "However the rule's random draws fall (default), or on average over them.",
        needs=Need.NOTION,
    )
    opponents: str = option(
        one_of("any", "honest"),
        "any",
        QUESTION,
        "Others report anything (default), or follow symmetric weights.",
        needs=Need.OPPONENTS,
    )
    agents: str | Sequence[Any] | None = option(
        NAMES,
        None,
        QUESTION,
        "Who may lie, or whose welfare counts. Default: all who report.",
        metavar="left|right|NAME,...",
    )
    open_seeds: bool = option(
        FLAG,
        False,
        QUESTION,
        "Audit the lottery that a constant seed in the rule stands for.",
        needs=Need.CONSTANT_SEED,
    )
    tie_break: str | None = option(
        one_of(*TIE_BREAKS),
        None,
        QUESTION,
        "Break ties on the right by lots that are among the coins: one lottery for all, or one "
        "each. Without an instance the right side ties everyone.",
    )
    vary: str | None = option(
        one_of("left", "right"),
        None,
        QUESTION,
        "Range over every profile of this side; keep the rest of the instance.",
    )
    assume_symmetric: str | None = option(
        one_of("left", "right", "all"),
        None,
        QUESTION,
        "Take it that renaming these agents only renames what the rule does. That is tested, "
        "and a proof becomes proved-if-symmetric.",
        needs=Need.SYMMETRY,
    )


@dataclass(frozen=True, kw_only=True)
class Settings(Workers, AuditQuestion, Searching):
    """All the options of `check`. This one object travels to the engine."""

    exhaustive: bool = option(
        FLAG, False, SEARCH, "Prove: cover every case. Without it, only samples are tried."
    )
    coins: int | None = option(
        whole(0), None, SEARCH, "Fix the rule's random draws to those of this seed.", metavar="SEED"
    )
    all: bool = option(FLAG, False, SEARCH, "With --instance, name everyone who can gain.")
    smallest: bool = option(
        FLAG, False, SEARCH, "Prove each size in turn, up to --n, until one fails.", planned=False
    )
    samples: int | None = option(
        whole(1), None, SAMPLES, "How many instances and coins to draw.", needs=Need.SAMPLES
    )
    sampler: str | Sequence[str] | None = option(
        NAMES,
        None,
        SAMPLES,
        "uniform, euclidean, metric, clustered or ties. Default: each in turn.",
    )
    budget: int | None = option(
        whole(2), None, SAMPLES, "Most lies for one agent on one sample.", needs=Need.LIES
    )
    list_length: int | None = option(
        whole(1),
        None,
        SAMPLES,
        "Only shapes samples: the length of their true lists. Implies --incomplete. "
        "To cap what may be reported, use --max-list.",
    )
    memory: int | None = option(
        whole(1),
        None,
        LIMITS,
        "Stop when a process uses this much. Default: 40% of the machine.",
        metavar="MB",
    )
    resume: str | os.PathLike[str] | None = option(
        TEXT,
        None,
        LIMITS,
        "Save the finished parts of a proof or of --all in this folder, and go on from them.",
        metavar="DIR",
        planned=False,
    )
    certificate: str | os.PathLike[str] | None = option(
        PATH,
        None,
        SEARCH,
        "Write the proof here, for `verify` or a stand-alone checker to check.",
    )


# --------------------------------------------------------------------------------------------------
# The options of `compare`, `measure` and `inspect`


CELL_SECONDS = 10
_FILE = Kind(Path, (object,), "a file", metavar="FILE")


@dataclass(frozen=True, kw_only=True)
class Comparing(Options):
    """The options that mean something else for a grid than for one audit."""

    property: Properties | None = option(
        PROPERTIES, None, QUESTION, "Which properties. Default: all that apply.", metavar="A,B"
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


# Those of `check`, but for the two that change what one audit is, and those for one proof's files.
_ONE_AUDIT = ("all", "smallest", "resume", "certificate")
COMPARE_OPTIONS = tuple(x for x in Settings.declared() if x not in _ONE_AUDIT)


@dataclass(frozen=True, kw_only=True)
class Measuring(Options):
    """The options that mean something else for a count than for one audit."""

    exhaustive: bool = option(
        FLAG, False, SEARCH, "Go on with the exact count, however long it looks."
    )
    samples: int | None = option(
        whole(1), None, SAMPLES, "Estimate from so many profiles, and do not count them all."
    )
    sampler: str | Sequence[str] | None = option(
        NAMES, None, SAMPLES, "uniform (the default), euclidean, metric, clustered or ties."
    )
    budget: int | None = option(
        whole(2), None, SAMPLES, "Most runs on one sample, for each agent who may lie."
    )


_NOT_COUNTED = ("assume_symmetric", "jobs", "scheduler", "table")
MEASURE_OPTIONS = tuple(x for x in COMPARE_OPTIONS if x not in _NOT_COUNTED)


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
        "Any of stable, non-wasteful, efficient, individually-rational and core. Default: all that "
        "apply, the last two if anyone owns an option. Invalid seats are always reported; "
        "feasible asks only whether the constraints are kept.",
        metavar="A,B",
    )
