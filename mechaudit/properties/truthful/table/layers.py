"""The table's layers: one for each way in which the coins can fall.

They are found on one profile, and serve only if the rule makes the same draws on every other.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NoReturn

import numpy as np

from mechaudit.explore.draws import volume
from mechaudit.explore.explorer import Explorer
from mechaudit.model.lottery import Bundle
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.truthful.table.holdings import Holdings
from mechaudit.properties.truthful.table.scope import MOST_LAYERS
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.coin_script import CoinScript
from mechaudit.usercode.faults import ASKED_OTHERWISE, unsteady
from mechaudit.usercode.guard import CoinSequence, Guard
from mechaudit.usercode.sample_runs import Specimen
from mechaudit.usercode.series import Series


class Layers:
    """Runs profiles on every layer, or raises `Replan` to leave them to the lazy search.

    Attributes:
        scripts: each layer's coins.
        weights: whole numbers in proportion to the layers' probabilities.
    """

    def __init__(self, guard: Guard, first: Profile, seed: int) -> None:
        self._guard, self._series = guard, Series(guard)
        self.scripts: list[CoinScript] = []
        chances: list[Fraction] = []
        coins = Explorer(first.market, seed=seed)
        with guard.uncounted():
            while not chances or coins.advance():
                guard.explore(first, coins)
                chances.append(volume(coins.box()))
                self.scripts.append(CoinScript(coins.numbers(), seed))
                self.scripts[-1].learn(guard, first)
                if len(chances) > MOST_LAYERS:
                    self.give_up()
        scale = math.lcm(*(p.denominator for p in chances))
        self.weights = [int(p * scale) for p in chances]

    def give_up(self) -> NoReturn:
        raise Replan(dataclasses.replace(self._guard.chance.plan, uneven=True))

    def coins(self, layer: int) -> CoinSequence:
        script = self.scripts[layer]
        return CoinSequence(script.first, script.seed)

    def fill(
        self, profiles: Callable[[], Iterable[Rankings]], agents: Sequence[int]
    ) -> dict[int, Holdings]:
        """What each of `agents` holds on those profiles."""
        found: list[tuple[Bundle, ...]] = []
        for script in self.scripts:
            found += self._series.run(profiles(), script)
            if script.strayed:
                self._leave(self._series.profile(), script)
        # Equal outcomes are mostly one object, and fractions are slow to compare.
        objects = np.fromiter(map(id, found), dtype=np.uintp, count=len(found))
        _, firsts, ids = np.unique(objects, return_index=True, return_inverse=True)
        distinct = [found[place] for place in firsts.tolist()]
        ids, size = ids.reshape(len(self.scripts), -1), self._guard.rule.market.size
        return {a: Holdings.of(ids, [each[a] for each in distinct], size) for a in agents}

    def _leave(self, profile: Profile, script: CoinScript) -> NoReturn:
        """A draw that was made only once, and then kept, would escape the lazy search."""
        guard, made = self._guard, script.made
        result = guard.run(profile, script)
        numbers = script.numbers()
        if script.made != made:
            raise guard.fault(unsteady(ASKED_OTHERWISE), profile, CoinSequence(numbers))
        guard.specimens.kept.append(Specimen(profile, numbers, script.seed, result))
        guard.specimens.check_leftovers()
        self.give_up()
