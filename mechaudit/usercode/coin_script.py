"""Fixed coins on which every run is expected to make the same draws."""

from fractions import Fraction

from mechaudit.model.coins import Coins, FixedCoins, Size
from mechaudit.model.profile import Profile
from mechaudit.usercode.faults import STALE, Misbehaviour
from mechaudit.usercode.guard import Guard


class CoinScript:
    """A source of coins: the numbers `first`, then the sequence of `seed`.

    Attributes:
        draws: what each run is expected to draw.
        made: what the latest run drew.
    """

    def __init__(self, first: tuple[Fraction, ...], seed: int) -> None:
        self.first, self.seed = first, seed
        self.draws: list[object] = []
        self.made: list[object] = []
        self._ratios = [(u.numerator, u.denominator) for u in first]
        self._coins = _NotingCoins(self)
        self._fault: Misbehaviour | None = None

    def learn(self, guard: Guard, profile: Profile) -> None:
        """Expect the draws of a run on this profile."""
        guard.run(profile, self)
        self.draws = self.made

    @property
    def strayed(self) -> bool:
        return self.made != self.draws or self._fault is not None

    def coins(self) -> Coins:
        self.made = []
        self._coins = _NotingCoins(self)
        return self._coins

    def numbers(self) -> tuple[Fraction, ...]:
        return max(self.first, self._coins.drawn(), key=len)

    def finish(self) -> None:
        if self._fault is not None:
            raise self._fault

    def note(self, coins: Coins, draw: object) -> None:
        if coins is not self._coins:
            self._fault = Misbehaviour(STALE)
            raise self._fault
        self.made.append(draw)


class _NotingCoins(FixedCoins):
    def __init__(self, script: CoinScript) -> None:
        self._script, self._seed, self._numbers = script, script.seed, script._ratios.copy()
        self._stream, self._draws = None, 0

    def _below(self, count: int) -> int:
        self._script.note(self, count)
        return super()._below(count)

    def _under(self, p: Fraction) -> bool:
        self._script.note(self, ("flip", p))
        return super()._under(p)

    def _at(self, index: int, size: Size) -> int:
        self._script.note(self, (index, size))
        return super()._at(index, size)
