"""Where a run's preferences and coins come from."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.preferences import Preferences
from mechaudit.model.profile import Profile


class PreferenceSource(Protocol):
    """A `Profile` or an `Explorer`."""

    def preferences(self) -> Preferences: ...
    def profile(self) -> Profile: ...
    def finish(self) -> None: ...


class CoinSource(Protocol):
    """A `CoinSequence` or an `Explorer`."""

    @property
    def seed(self) -> int: ...
    def coins(self) -> Coins: ...
    def numbers(self) -> tuple[Fraction, ...]: ...
    def finish(self) -> None: ...


@dataclass(frozen=True)
class CoinSequence:
    """Fixed coins: `first`, then the sequence of `seed`."""

    first: tuple[Fraction, ...] = ()
    seed: int = 0

    def coins(self) -> FixedCoins:
        return FixedCoins(self.first, self.seed)

    def numbers(self) -> tuple[Fraction, ...]:
        return self.first

    def finish(self) -> None:
        """Fixed coins have no replay to check."""
