"""From the settings of `synthesize` to validated `SynthesisSpec`."""

from collections.abc import Sequence
from typing import Any

from mechaudit.api.idle_options import unmet_by
from mechaudit.api.task import make_task
from mechaudit.audit.task import Property, Task
from mechaudit.model.errors import InputError
from mechaudit.options.check import Settings
from mechaudit.options.declaration import Need
from mechaudit.options.kinds import listed
from mechaudit.options.synthesize import SynthesisSettings
from mechaudit.problems import problem_names
from mechaudit.problems.listed import ListedProblem
from mechaudit.problems.listed import Size as OutcomeSize
from mechaudit.properties.registry import property_named
from mechaudit.results.demands import SynthesisSpec
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.welfare.goal import WeightClass, weight_class


def make_demands(settings: SynthesisSettings) -> SynthesisSpec:
    """The question, or an `InputError` that says why it cannot be asked."""
    if settings.problem is None:
        raise InputError(f"say which problem with --problem: {', '.join(problem_names())}")
    if settings.n is None:
        raise InputError("say how many agents with --n N")
    asked = list(dict.fromkeys(map(property_named, listed(settings.require))))
    _refuse_conflicts(settings, asked)
    tasks = [_task(settings, each) for each in asked or [property_named("truthful")]]
    market, agents = tasks[0].market, tasks[0].agents
    if not isinstance(market.kind, ListedProblem):
        raise InputError(f"a {market.problem} problem does not list its feasible outcomes")
    demands = SynthesisSpec(
        market,
        tuple(each.name for each in asked),
        agents,
        honest=settings.opponents == "honest",
        coalition=next((task.settings.coalition for task in tasks if task.asked.joint), None),
        lottery=settings.lottery,
        size=_size(settings, tasks[0]),
        weights=_weights(settings, tasks[0]),
    )
    require_encodings(demands)
    return demands


def idle_notes(settings: SynthesisSettings) -> tuple[str, ...]:
    """On the options of a valid question that have no effect."""
    unmet = unmet_by(_task(settings, property_named("truthful")), settings.notion)
    return settings.idle_notes(unmet | {Need.NOTION: "--lottery alone decides the notion"})


def require_encodings(demands: SynthesisSpec) -> None:
    market = demands.market
    for asked in map(property_named, demands.required):
        if asked.encoding is None:
            raise InputError(f"{asked.name} has no encoding, so no rule can be made for it")
        if demands.lottery and not asked.encoding.lotteries:
            raise InputError(f"{asked.name} has no encoding for lotteries: drop --lottery")
        ignored = [a for a in market.reporters if a not in demands.agents and market.may_omit(a)]
        if demands.lottery and asked.encoding.by_support and ignored:
            raise InputError(
                f"{asked.name} has no encoding for lotteries where some with short lists do not "
                "count: drop --agents or --lottery"
            )


def _task(settings: SynthesisSettings, asked: Property) -> Task:
    """The audit of a rule that is yet to be found. It validates the market and the property."""
    shared: dict[str, Any] = Settings.among(vars(settings)) | {"k": None, "property": asked.name}
    shared |= {} if asked.joint else {"coalition": None}
    unknown_rule = Mechanism(lambda prefs, coins: None, str(settings.problem))
    return make_task(unknown_rule, Settings(**shared))


def _refuse_conflicts(settings: SynthesisSettings, asked: Sequence[Property]) -> None:
    if not asked and not settings.best_ratio:
        raise InputError("say what the rule must do with --require NAME,... or --best-ratio")
    if settings.coalition is not None and not any(each.joint for each in asked):
        raise InputError("none of the required properties has a use for --coalition: drop it")
    if settings.lottery and settings.notion == "universal":
        raise InputError(
            "--lottery judges a rule in expectation. A rule that has the properties on all coins "
            "exists only if one without chance does: drop --lottery or --notion"
        )
    if settings.notion == "expectation" and not settings.lottery:
        raise InputError("only a rule with chance is judged in expectation: add --lottery")
    if not asked and (settings.agents is not None or settings.opponents != "any"):
        raise InputError(
            "--agents and --opponents limit the properties, and a ratio counts everyone on all "
            "profiles: add --require NAME,... or drop them"
        )
    if settings.k is not None and settings.size not in (None, settings.k):
        raise InputError("--k is short for --size: give one of them")
    if not settings.best_ratio and (settings.weights or settings.beta) is not None:
        raise InputError("--weights and --beta are those of a ratio: add --best-ratio")


def _size(settings: SynthesisSettings, task: Task) -> OutcomeSize | None:
    kind, asked = task.market.kind, settings.k if settings.size is None else settings.size
    assert isinstance(kind, ListedProblem)
    if asked is None and settings.best_ratio and not (kind.paired or kind.cyclic):
        raise InputError(f"a ratio in a {kind.name} problem needs the outcomes' size: add --k K")
    try:
        return None if asked is None else kind.chosen_size(task.market, asked)
    except InputError as error:
        raise InputError(str(error).replace("the optimum", "an outcome")) from None


def _weights(settings: SynthesisSettings, task: Task) -> WeightClass | None:
    if not settings.best_ratio:
        return None
    if conditions := task.market.conditions():
        raise InputError(f"no ratio over all profiles is defined with {conditions[0]}")
    return weight_class(settings.weights, settings.beta)
