"""`run`: one outcome on one instance."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from mechaudit.api.check import make_task
from mechaudit.api.setup import idle_reading_notes, keywords_of, limits_of, load, unmet_by_market
from mechaudit.engine.trials import CoinRecord
from mechaudit.engine.verdict import final_plan
from mechaudit.inputs.constraints import instance_under
from mechaudit.inputs.instance import Instance
from mechaudit.mechanisms import resolve
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.profile import Profile
from mechaudit.options.check import Settings
from mechaudit.options.common import RunSettings
from mechaudit.options.declaration import Need, Unmet
from mechaudit.results.allocation import RunResult
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import counting_warnings
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.parameters import params_to_json
from mechaudit.usercode.rule import CoinSequence, Rule


@keywords_of(RunSettings)
@counting_warnings()
def run(mechanism: Mechanism | str, instance: Any, seed: int = 0, **options: Any) -> RunResult:
    """Run a mechanism once, on a file, an `Instance` or Python data.

    With `coins`, `tie_break` or `open_seeds`, it is the truthful run of a `check` with the same
    keywords. `coins` then takes the place of `seed`.

    >>> run("sd", {"ann": ["cy", "bo"], "bo": ["ann", "cy"], "cy": ["bo", "ann"]}).named
    [('ann', 'cy')]
    """
    settings = RunSettings.of(options | {"instance": instance, "seed": seed})
    found, given = resolve(mechanism), settings.parameters()
    loaded = load(instance, found.problem, settings.lists_may_be_short(), settings.capacity)
    loaded = instance_under(loaded, found.problem, settings)
    if settings.coins is None and settings.tie_break is None and not settings.open_seeds:
        profile = loaded.profile(found.problem)
        rule = Rule(found, profile.market, given, loaded.names)
        guard = Guard(rule, limits_of(None, settings.run_limit))
    else:
        profile, guard = _as_audited(found, settings, loaded)
    record = CoinRecord(
        CoinSequence(seed=settings.seed if settings.coins is None else settings.coins)
    )
    with guard:
        outcome, bundles = guard.run(profile, record)
    return RunResult(
        found.reference,
        params_to_json(given),
        profile.market,
        loaded.names,
        record.seed,
        outcome,
        bundles,
        None if loaded.weights is None else _welfare(loaded, bundles),
        guard.rule.given.tie_break if guard.rule.given else None,
        settings.idle_notes(_unmet(settings, loaded, guard, bool(record.drawn)))
        + idle_reading_notes(loaded),
    )


def _as_audited(found: Mechanism, settings: RunSettings, loaded: Instance) -> tuple[Profile, Guard]:
    """The profile and the rule, made by the code that makes them for an audit."""
    if settings.coins is None:  # Only it and `tie_break` draw the lots anew.
        loaded = replace(loaded, open_lottery=False)
    shared = Settings(**Settings.among(vars(settings)))
    task = make_task(found, replace(shared, instance=loaded, capacity=None))
    assert task.instance is not None
    return task.instance.reports(found.problem), replace(task, plan=final_plan(task)).guard()


def _unmet(settings: RunSettings, loaded: Instance, guard: Guard, drew: bool) -> Unmet:
    market, lots = guard.rule.market, guard.rule.given
    unmet = unmet_by_market(market)
    if not (drew or guard.seed_used or guard.entropy_used):
        why = "this run draws nothing from the coins"
        if lots is None and not market.kind.items and loaded.has_ties(market.right):
            why += ". Ties on the right were broken by --tie-seed; --tie-break uses the coins"
        unmet |= {Need.CHANCE: why, Need.PINNED_CHANCE: why}
    if settings.coins is not None:
        unmet[Need.CHANCE] = "--coins takes its place"
    if lots is not None and not lots.urns:
        unmet[Need.TIES] = "the right side has no ties"
    if not guard.chance.constant_seeds():
        unmet[Need.CONSTANT_SEED] = "this run uses no constant seed"
    return unmet


def _welfare(instance: Instance, bundles: tuple[Bundle, ...]) -> Fraction:
    edges = ((a, b, p) for a, bundle in enumerate(bundles) for b, p in shares_of(bundle) if a < b)
    return sum((instance.weight(a, b) * p for a, b, p in edges), Fraction(0))
