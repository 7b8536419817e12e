"""The options of every command that runs a mechanism, and those of `run`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechaudit.model.domains import DICHOTOMOUS, NAMED, STRICT
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.profile import TIE_BREAKS
from mechaudit.options.declaration import (
    COUNTS,
    FLAG,
    INTEGER,
    LIMITS,
    MARKET,
    OUTPUT,
    QUESTION,
    SAMPLES,
    SECONDS,
    TEXT,
    Kind,
    Need,
    Options,
    one_of,
    option,
    whole,
)

Capacity = int | Sequence[int] | Mapping[Any, int] | None

_PARAMS = Kind(list[str], (Mapping,), "a table, as in params = {alpha = [0.5, 1]}")
_INSTANCE = Kind(Path, (object,), "a file")


def _jobs(_: str, count: int) -> int:
    return count if count == -1 else whole_number("jobs (or -1, for every core)", count, 1)


def _quota(_: str, quota: Any) -> Any:
    if isinstance(quota, Mapping):
        return {name: whole_number("a quota", count) for name, count in quota.items()}
    if isinstance(quota, str) or not isinstance(quota, Iterable):
        return whole_number("the quota", quota, 1)
    return [whole_number("a quota", count) for count in quota]


def _domain(_: str, domain: Any) -> Any:
    """Strict lists are the absence of a domain, however they are asked for."""
    if domain is None or domain == STRICT:
        return None
    if not (callable(domain) or domain in NAMED or (isinstance(domain, str) and ".py" in domain)):
        raise unknown("domain", str(domain), (STRICT, *NAMED, "file.py:function"))
    return domain


@dataclass(frozen=True, kw_only=True)
class CapacityOptions(Options):
    """How long lists are, and how many seats there are."""

    incomplete: bool = option(
        FLAG, False, MARKET, "Lists may leave out those who are worse than nobody."
    )
    capacity: Capacity = option(
        COUNTS,
        None,
        MARKET,
        "Seats on the right: one number for all, or one each.",
        metavar="C[,C...]",
    )


@dataclass(frozen=True, kw_only=True)
class Terms(CapacityOptions):
    """What may be reported, and how much one agent may hold. `ratio` takes none of these."""

    short_lists: str | None = option(
        one_of("left", "right", "both"),
        None,
        MARKET,
        "Which side's lists may leave anyone out. --incomplete means both.",
    )
    max_list: int | None = option(
        whole(1),
        None,
        MARKET,
        "The left side, or the pool, reports at most L entries. True lists may be longer.",
        metavar="L",
        needs=Need.LONG_LISTS,
    )
    quota: Capacity = option(
        COUNTS._replace(check=_quota),
        None,
        MARKET,
        "Partners that a left agent may hold: one number for all, or one each.",
        metavar="Q[,Q...]",
    )
    domain: str | Callable[..., object] | None = option(
        TEXT._replace(check=_domain),
        None,
        MARKET,
        "The lists that the left side, or the pool, can have and report: strict (the default), "
        "weak (any ties), dichotomous, single-peaked or file.py:function.",
        metavar="NAME",
    )

    def __post_init__(self) -> None:
        if self.incomplete and self.short_lists in ("left", "right"):
            raise InputError(
                f"--incomplete lets both sides leave anyone out, but --short-lists "
                f"{self.short_lists} only one: drop one"
            )

    def lists_may_be_short(self) -> bool:
        return self.incomplete or self.short_lists is not None or self.domain == DICHOTOMOUS


@dataclass(frozen=True, kw_only=True)
class Calling(Options):
    """What a mechanism is called with."""

    k: int | None = option(INTEGER, None, MARKET, "Short for -p k=K.")
    params: Mapping[str, Any] | None = option(
        _PARAMS,
        None,
        MARKET,
        "A parameter of the mechanism.",
        metavar="NAME=VALUE",
        flags=("--param", "-p"),
    )
    instance: Any = option(
        _INSTANCE,
        None,
        MARKET,
        "Rankings or weights: CSV, TSV, xlsx, JSON, PrefLib, TSPLIB or UCINET DL.",
        metavar="FILE",
    )
    run_limit: float | None = option(
        SECONDS, None, LIMITS, "One run that takes longer has hung. Default: about 10."
    )

    def parameters(self) -> dict[str, Any]:
        """`params`, with `k` among them."""
        merged = dict(self.params or {})
        if self.k is not None and merged.setdefault("k", self.k) != self.k:
            raise InputError("the parameter k is given twice")
        return merged


@dataclass(frozen=True, kw_only=True)
class Sizing(CapacityOptions):
    """The shape of a market, but for the size of its left side."""

    m: int | None = option(INTEGER, None, MARKET, "How many on the right. Default: n.")


@dataclass(frozen=True, kw_only=True)
class Searching(Calling, Sizing):
    """What `check` and `ratio` share."""

    n: int | None = option(
        INTEGER, None, MARKET, "How many agents; in bipartite problems, on the left."
    )
    seed: int = option(
        whole(0), 0, SAMPLES, "Seed of all that is sampled. Default: 0.", needs=Need.CHANCE
    )
    timeout: float | None = option(SECONDS, None, LIMITS, "Stop the search after this long.")


@dataclass(frozen=True, kw_only=True)
class Workers(Options):
    """Where the work is done. A batch has one setting for all its jobs."""

    jobs: int = option(
        INTEGER._replace(check=_jobs),
        1,
        LIMITS,
        "Worker processes; -1 means one for each core.",
        planned=False,
        needs=Need.PARTS,
    )
    scheduler: str | None = option(
        TEXT,
        None,
        LIMITS,
        "Work on the Dask cluster at this address.",
        metavar="ADDRESS",
        planned=False,
    )


@dataclass(frozen=True, kw_only=True)
class RunSettings(Calling, Terms):
    """The options of `run`."""

    seed: int = option(whole(0), 0, MARKET, "Seed of the coins. Default: 0.", needs=Need.CHANCE)
    coins: int | None = option(
        whole(0),
        None,
        MARKET,
        "Make the very run that check --coins SEED audits, with the lots of --priority lottery.",
        metavar="SEED",
        needs=Need.PINNED_CHANCE,
    )
    tie_break: str | None = option(
        one_of(*TIE_BREAKS),
        None,
        MARKET,
        "Break ties on the right by lots that are among the coins, as check does.",
        needs=Need.TIES,
    )
    open_seeds: bool = option(
        FLAG,
        False,
        MARKET,
        "Let the coins stand in for a constant seed in the rule, as check does.",
        needs=Need.CONSTANT_SEED,
    )
    explain: Any = option(
        Kind(str, (object,), "a name"),
        None,
        QUESTION,
        "Say what keeps this agent from each option that it prefers.",
        metavar="NAME",
    )
    table: Any = option(
        Kind(Path, (object,), "a file"),
        None,
        OUTPUT,
        "Write who gets what, and why not more, to this .csv or .xlsx file.",
        metavar="FILE",
    )
