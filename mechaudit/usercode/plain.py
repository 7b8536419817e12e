"""Plain functions: existing code that takes tables of rankings and a `random.Random`."""

import importlib
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.arguments import Arguments, Rankings
from mechaudit.usercode.chance.seeds import generators_kept_by, with_fixed_seeds
from mechaudit.usercode.chance.stand_ins import CoinsRandom
from mechaudit.usercode.host import silenced, this_thread

T = TypeVar("T")


class Adapter:
    """A plain function as a mechanism of `(prefs, coins)`. It reads every ranking whole.

    What the function returns is passed on unread.
    """

    def __init__(self, function: Callable[..., Any], arguments: Arguments) -> None:
        # numpy loads its global generator on first use, which would be too late to seed it.
        names = getattr(getattr(function, "__code__", None), "co_names", ())
        if "numpy" in sys.modules or any(name.startswith("numpy") for name in names):
            importlib.import_module("numpy.random")
        self._function, self._arguments = function, arguments
        self._kept = generators_kept_by(function)

    def __call__(self, prefs: Preferences, coins: Coins, /, **params: Any) -> Any:
        ranking = prefs.ranking
        reports = [ranking(agent)._reveal() for agent in self._arguments.market.agents]
        return self.sheltered(lambda: self.call(reports, coins, params), coins)

    def sheltered(self, calls: Callable[[], T], coins: Coins) -> T:
        """`calls()`, with its prints thrown away and every generator under control."""
        if this_thread.silent:
            return with_fixed_seeds(calls, coins, self._kept)
        with silenced():
            return with_fixed_seeds(calls, coins, self._kept)

    # Run `python -m benchmarks table` after a change here: this is paid for on each profile.
    def call(self, reports: Rankings, coins: Coins, params: Mapping[str, Any]) -> Any:
        """One call on fresh arguments, which must be `sheltered`."""
        arguments = self._arguments
        if params or arguments.facts:
            params = arguments.keywords(params)
        outcome = self._function(*arguments.tables(reports), CoinsRandom(coins), **params)
        lazy = type(outcome) is not list and isinstance(outcome, Iterator)
        return list(outcome) if lazy else outcome
