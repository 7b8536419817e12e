"""Hypothesis strategies for allocation rules, and assertions for a pytest suite.

Every value is built from small choices, so it shrinks towards few agents, lists in index order,
coins of 0, and lies one swap from the truth.
"""

try:
    import hypothesis  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "hypothesis":
        raise
    raise ModuleNotFoundError(
        "mechaudit_strategies needs Hypothesis, which the `fuzz` extra brings: "
        'run pip install ".[fuzz]" in your clone of mechaudit',
        name="hypothesis",
    ) from None

from .assertion import ManipulableError, PropertyError, assert_property, assert_truthful
from .fuzzing import Fuzzed
from .strategies import coins, induced_profiles, metric_weights, misreports, profiles, tied_profiles

__all__ = [
    "Fuzzed",
    "ManipulableError",
    "PropertyError",
    "assert_property",
    "assert_truthful",
    "coins",
    "induced_profiles",
    "metric_weights",
    "misreports",
    "profiles",
    "tied_profiles",
]
