"""The options of `ratio`."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.options.common import Searching
from mechaudit.options.declaration import (
    COUNTS,
    FLAG,
    QUESTION,
    SAMPLES,
    SEARCH,
    TEXT,
    Kind,
    Need,
    option,
    whole,
)

Beta = Fraction | float | str | None
Size = int | Sequence[int] | None


@dataclass(frozen=True, kw_only=True)
class RatioSettings(Searching):
    """All the options of `ratio`."""

    weights: str | None = option(
        TEXT,
        None,
        QUESTION,
        "The weights of a worst case. Default: metric.",
        metavar="metric|any",
        needs=Need.OPEN_WEIGHTS,
    )
    beta: Beta = option(
        Kind(str, (int, float, str, Fraction), "a number"),
        None,
        QUESTION,
        "No weight is over B times another; metric only if --weights says so.",
        metavar="B",
        needs=Need.OPEN_WEIGHTS,
    )
    size: Size = option(
        COUNTS._replace(planned=(int, list), words="a number or a list"),
        None,
        QUESTION,
        "The optimum's pairs, members or cluster sizes. Default: the mechanism's.",
        metavar="S[,S...]",
    )
    best: bool = option(
        FLAG, False, QUESTION, "Also find the best possible lottery for the profile."
    )
    ignore_weights: bool = option(
        FLAG, False, QUESTION, "Keep only the instance's rankings.", needs=Need.GIVEN_WEIGHTS
    )
    exhaustive: bool = option(FLAG, False, SEARCH, "Insist on the exact answer, not a search.")
    samples: int | None = option(
        whole(1),
        None,
        SAMPLES,
        "Profiles to try; with --instance, coins to draw if too many to list.",
        needs=Need.SAMPLES,
    )
