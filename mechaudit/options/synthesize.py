"""The options of `synthesize`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mechaudit.options.check import Properties, Settings
from mechaudit.options.common import Sizing, Terms
from mechaudit.options.declaration import (
    FLAG,
    INTEGER,
    MARKET,
    PROPERTIES,
    QUESTION,
    TEXT,
    Need,
    Options,
    option,
)
from mechaudit.options.ratio import Beta, RatioSettings, Size


def _as_in(other: type[Options], name: str) -> Any:
    """The field of an option that another command declares."""
    declared = other.declared()[name]
    return field(default=declared.default, metadata={"option": declared})


@dataclass(frozen=True, kw_only=True)
class SynthesisSettings(Terms, Sizing):
    """All the options of `synthesize`."""

    problem: str | None = option(
        TEXT, None, MARKET, "Such as matching, one-sided or two-sided.", metavar="P"
    )
    n: int | None = _as_in(Settings, "n")
    size: Size = option(
        RatioSettings.declared()["size"].kind,
        None,
        MARKET,
        "The pairs, members or cluster sizes of every outcome. Default: the rule is free.",
        metavar="S[,S...]",
    )
    k: int | None = option(INTEGER, None, MARKET, "Short for --size K.")
    require: Properties | None = option(
        PROPERTIES,
        None,
        QUESTION,
        "The properties that the rule needs, as in check --property.",
    )
    lottery: bool = option(FLAG, False, QUESTION, "The rule may use chance; judge it on average.")
    best_ratio: bool = option(FLAG, False, QUESTION, "Find such a rule with the smallest ratio.")
    weights: str | None = _as_in(RatioSettings, "weights")
    beta: Beta = _as_in(RatioSettings, "beta")
    notion: str | None = option(
        Settings.declared()["notion"].kind,
        None,
        QUESTION,
        "With --lottery it is expectation.",
        needs=Need.NOTION,
    )
    opponents: str = _as_in(Settings, "opponents")
    agents: str | Sequence[Any] | None = _as_in(Settings, "agents")
    coalition: int | None = _as_in(Settings, "coalition")
    timeout: float | None = _as_in(Settings, "timeout")
