"""An expected gain that is known only from samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Estimate:
    """Both reports were run on the coins of `samples` seeds in a row, from `first_seed`.

    Attributes:
        low, high: the expected gain lies between them,
        risk: but for a chance of at most this.
    """

    first_seed: int
    samples: int
    low: Fraction
    high: Fraction
    risk: Fraction

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.samples)

    def to_json(self) -> dict[str, Any]:
        return {
            "first_seed": self.first_seed,
            "samples": self.samples,
            "interval": [str(self.low), str(self.high)],
            "risk": str(self.risk),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Estimate":
        first, samples, risk = stored["first_seed"], stored["samples"], Fraction(stored["risk"])
        if type(first) is not int or first < 0:
            raise ValueError(f"{first!r} is not a seed")
        if type(samples) is not int or not 0 < samples <= MOST_SAMPLES or not 0 < risk < 1:
            raise ValueError("an estimate needs a number of samples, and a risk between 0 and 1")
        low, high = map(Fraction, stored["interval"])
        return cls(first, samples, low, high, risk)
