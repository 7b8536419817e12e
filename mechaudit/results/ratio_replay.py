"""The result of replaying a ratio's witness."""

from dataclasses import dataclass
from typing import Any

from mechaudit.results.base import Result
from mechaudit.results.ratio_report import RatioReport
from mechaudit.results.saved_ratio import SavedRatio
from mechaudit.results.values import ratio_to_json


@dataclass(frozen=True)
class RatioReplay(Result):
    """The saved witness, and the ratio that a mechanism has on its weights `now`."""

    kind = "ratio-replay"

    saved: SavedRatio
    now: RatioReport

    @property
    def reproduces(self) -> bool:
        """Whether the ratio is still at least as bad. A sampled one has its whole interval."""
        interval = self.now.interval if self.now.basis == "sampled" else None
        return (interval[1] if interval else self.now.ratio) >= self.saved.least

    @property
    def exit_code(self) -> int:
        return int(self.reproduces)

    def to_json(self) -> dict[str, Any]:
        """The document of `now`, with `reproduces` and `saved_ratio`."""
        added = {"saved_ratio": ratio_to_json(self.saved.ratio), "reproduces": self.reproduces}
        return self.now.to_json() | added
