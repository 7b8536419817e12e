"""`replay`: does a saved witness still stand under the mechanism as it is now?

Nothing is searched: the rule runs on the saved profile, reports and coins. Saved ratios and
impossibilities are handed to the modules that made them, which are loaded only then.
"""

import dataclasses
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from mechaudit.api.setup import limits_of, locate
from mechaudit.engine.task import Property
from mechaudit.engine.verdict import until_settled
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError
from mechaudit.options.common import Calling
from mechaudit.properties.registry import is_users_function, property_named
from mechaudit.properties.user import load_function
from mechaudit.results.loading import Saved, load
from mechaudit.results.report import Replay, Report
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import counting_warnings
from mechaudit.usercode.limits import Limits
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.parameters import params_from_json
from mechaudit.usercode.rule import CoinSequence, Rule

if TYPE_CHECKING:
    from mechaudit.results.ratio import RatioReplay, SavedRatio
    from mechaudit.results.synthesis import Synthesis, SynthesisReplay


@counting_warnings()
def replay(
    saved: Saved,
    *,
    mechanism: Mechanism | str | None = None,
    params: Mapping[str, Any] | None = None,
    run_limit: float | None = None,
    property: str | Callable[..., Any] | None = None,
) -> "Replay | RatioReplay | SynthesisReplay":
    """Run a witness again. This runs the code that it names, or else `mechanism`.

    `saved` is a result of `check`, `ratio` or `synthesize`, its file or its JSON document. `params`
    replace the saved ones. `property` takes the place of a user's function that it names.
    """
    limits = limits_of(None, Calling(run_limit=run_limit).checked().run_limit)
    folder = Path(saved).parent if isinstance(saved, str | os.PathLike) else Path()

    def find(reference: str, source: str | None) -> Mechanism:
        return resolve(mechanism or locate(reference, source, folder))

    def named(name: str, source: str | None = None) -> str:
        """A user's property is sought as a rule is, and keeps its saved name."""
        if not is_users_function(name):
            return name
        return load_function(locate(name, source, folder, flag="--property"), name)

    loaded = load(saved, "check", "ratio", "synthesis", define=find)
    if property is not None and not is_users_function(getattr(loaded, "property", "")):
        raise InputError("--property replaces the user's function in a witness of check: drop it")
    if loaded.kind == "synthesis":
        from mechaudit.api.synthesize import replay_synthesis

        if mechanism or params:
            raise InputError("an impossibility is about every rule: drop --mechanism and -p")
        proof = cast("Synthesis", loaded)
        required = tuple(map(named, proof.demands.required))
        demands = dataclasses.replace(proof.demands, required=required)
        return replay_synthesis(dataclasses.replace(proof, demands=demands))
    old = cast("Report | SavedRatio", loaded)
    if isinstance(old, Report) and old.witness is None:
        raise InputError(f"there is no witness to replay: the saved verdict is {old.verdict}")
    found, problem = find(old.mechanism, old.source), old.market.problem
    if found.problem != problem:
        raise InputError(f"the witness is for {problem}, but {found.name} is {found.problem}")
    given = {**params_from_json(old.params), **(params or {})}
    if isinstance(old, Report):
        asked = property_named(property or named(old.property, old.property_source))
        if property is not None and asked.postcondition is None:
            raise InputError(f"--property takes a file.py:function here, not {asked.name}")
        return _replay_audit(old, found, given, limits, asked)
    from mechaudit.api.ratio import replay_ratio

    return replay_ratio(old, found, given, limits)


def _replay_audit(
    report: Report, found: Mechanism, given: Mapping[str, Any], limits: Limits, asked: Property
) -> Replay:
    old = report.witness
    assert old is not None
    coins = None if report.averaged else CoinSequence(old.coins, old.seed or 0)

    def attempt(plan: Plan) -> Replay:
        rule = Rule(found, report.market, given, report.agents, report.given, asked.postcondition)
        with Guard(rule, limits, plan=plan) as guard:
            now, pays = asked.replay(guard, report, coins)
        return Replay(report, found.reference, now, pays)

    return until_settled(Plan.from_json(report.chance) if report.chance else Plan(), attempt)
