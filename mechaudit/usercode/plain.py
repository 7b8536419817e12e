"""Plain functions: existing code that takes tables of rankings and a `random.Random`."""

import importlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.arguments import Arguments
from mechaudit.usercode.chance.coins_random import CoinsRandom
from mechaudit.usercode.chance.seeds import generators_kept_by, with_fixed_seeds
from mechaudit.usercode.host import silenced, this_thread


def adapt(function: Callable[..., Any], arguments: Arguments) -> Callable[..., Any]:
    """`function` as a mechanism of `(prefs, coins)`. It reads every ranking whole.

    What the function returns is passed on unread.
    """
    # numpy loads its global generator on first use, which would be too late to seed it.
    names = getattr(getattr(function, "__code__", None), "co_names", ())
    if "numpy" in sys.modules or any(name.startswith("numpy") for name in names):
        importlib.import_module("numpy.random")
    kept, agents = generators_kept_by(function), arguments.market.agents

    # This runs once for each profile, so it goes without slicing the rankings. Run
    # `python -m benchmarks libraries` after a change: its target has little room.
    def adapted(prefs: Preferences, coins: Coins, /, **params: Any) -> Any:
        ranking = prefs.ranking
        tables = arguments.tables([ranking(agent)._reveal() for agent in agents])
        if params or arguments.facts:
            params = arguments.keywords(params)
        rng = CoinsRandom(coins)

        def run() -> Any:
            outcome = function(*tables, rng, **params)
            lazy = type(outcome) is not list and isinstance(outcome, Iterator)
            return list(outcome) if lazy else outcome

        if this_thread.silent:
            return with_fixed_seeds(run, coins, kept)
        with silenced():
            return with_fixed_seeds(run, coins, kept)

    return adapted
