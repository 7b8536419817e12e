"""`run`: one outcome on one instance."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from mechaudit.api.setup import limits_of, load
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.terms import instance_under
from mechaudit.mechanisms import resolve
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.options.common import Capacity, RunSettings
from mechaudit.results.run import RunResult
from mechaudit.usercode.guard import CoinSequence, Guard
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.parameters import params_to_json
from mechaudit.usercode.rule import Rule
from mechaudit.usercode.warning_counts import counting_warnings


@counting_warnings()
def run(
    mechanism: Mechanism | str,
    instance: Any,
    seed: int = 0,
    *,
    k: int | None = None,
    params: Mapping[str, Any] | None = None,
    incomplete: bool = False,
    short_lists: str | None = None,
    max_list: int | None = None,
    capacity: Capacity = None,
    quota: Capacity = None,
    run_limit: float | None = None,
) -> RunResult:
    """Run a mechanism once, on a file, an `Instance` or Python data.

    >>> run("sd", {"ann": ["cy", "bo"], "bo": ["ann", "cy"], "cy": ["bo", "ann"]}).named
    [('ann', 'cy')]
    """
    settings = RunSettings.of(locals())
    found, given = resolve(mechanism), settings.parameters()
    loaded = load(instance, found.problem, settings.lists_may_be_short(), capacity)
    loaded = instance_under(loaded, found.problem, settings)
    profile, coins = loaded.profile(found.problem), CoinSequence(seed=settings.seed)
    rule = Rule(found, profile.market, given, loaded.names)
    with Guard(rule, limits_of(None, run_limit)) as guard:
        outcome, bundles = guard.run(profile, coins)
    return RunResult(
        found.reference,
        params_to_json(given),
        profile.market,
        loaded.names,
        seed,
        outcome,
        bundles,
        None if loaded.weights is None else _welfare(loaded, bundles),
    )


def _welfare(instance: Instance, bundles: tuple[Bundle, ...]) -> Fraction:
    edges = ((a, b, p) for a, bundle in enumerate(bundles) for b, p in shares_of(bundle) if a < b)
    return sum((instance.weight(a, b) * p for a, b, p in edges), Fraction(0))
