"""From the arguments of `compare` to one task for each cell. Nothing here runs a rule."""

import inspect
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mechaudit.api.setup import load
from mechaudit.api.task import make_task
from mechaudit.audit.task import Task
from mechaudit.inputs.instance import Instance
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.phrases import counted
from mechaudit.options.check import Settings
from mechaudit.options.compare import Comparing
from mechaudit.options.kinds import listed
from mechaudit.properties.registry import property_named, property_names
from mechaudit.usercode.mechanism import Mechanism

# A rule's name and a property's.
Key = tuple[str, str]


class Plan:
    """What a comparison has to run.

    Attributes:
        audits: the task of each cell. On an instance, truthfulness has one even if it has no cell.
        refused: for each other cell, why it does not apply.
        runs: on an instance, for each rule, a task that stands for its truthful run.
        priorities: the instance, if blocking pairs can be counted by it.
    """

    def __init__(
        self, mechanisms: Sequence[Mechanism | str], settings: Settings, own: Comparing
    ) -> None:
        self.rules = rules_named(mechanisms)
        self.notes: list[str] = []
        self.audits: dict[Key, Task] = {}
        self.refused: dict[Key, str] = {}
        kinds = {rule.kind.items for rule in self.rules.values() if rule.kind.bipartite}
        self._mixed = len(kinds) > 1
        self.settings = self._settled(settings)
        self._pinned = settings.instance is not None and not settings.vary
        wanted = listed(own.property)
        self._only_welfare = bool(wanted) and not any(property_named(x).has_liars for x in wanted)
        self._bases = self._base_tasks()
        ranked = (x.instance for x in self._bases.values() if x.market.problem == "two-sided")
        self.priorities: Instance | None = next(ranked, None)
        self.runs = self._bases if self._pinned else {}
        if self._mixed and self.priorities:
            self.notes.append("Blocking pairs are counted by the instance's priorities, for all.")
        self.properties = self._plan_cells(own.property)

    def _settled(self, settings: Settings) -> Settings:
        """The settings that all cells share, with the instance read once."""
        sampling = (settings.samples, settings.sampler, settings.budget, settings.list_length)
        settings = replace(settings, exhaustive=settings.exhaustive or not any(sampling))
        if settings.instance is not None:
            problem, short = (
                problem_to_read(list(self.rules.values())),
                settings.lists_may_be_short(),
            )
            instance = load(settings.instance, problem, short, settings.capacity)
            settings = replace(settings, instance=instance, capacity=None)
        if self._mixed and settings.agents is None and settings.vary != "right":
            self.notes.append(
                "The one-sided rules ignore the right side's lists, so under every rule only the "
                "left side lies or counts."
            )
            settings = replace(settings, agents="left")
        self._require_takers(settings)
        return settings

    def _require_takers(self, settings: Settings) -> None:
        for name in settings.parameters():
            takers = [label for label, rule in self.rules.items() if _takes(rule, name)]
            if not takers:
                known = {each.name for rule in self.rules.values() for each in rule.parameters}
                raise unknown("parameter", name, sorted(known))
            if len(takers) < len(self.rules):
                self.notes.append(f"The parameter {name} goes only to {', '.join(takers)}.")

    def _task(self, label: str, name: str) -> Task:
        rule, settings = self.rules[label], self.settings
        params = {key: value for key, value in settings.parameters().items() if _takes(rule, key)}
        own: dict[str, Any] = {"property": name, "params": params, "k": None}
        own["all"] = self._pinned and name == "truthful"
        if name != "truthful":  # The others are proved with no assumption.
            own["assume_symmetric"] = None
        if not property_named(name).joint:
            own["coalition"] = None
        if self._mixed and rule.kind.items:
            own["tie_break"] = None
        if name == "truthful" and self._only_welfare and (settings.vary or settings.tie_break):
            own["agents"] = None  # They say who counts, and may be of the side that cannot lie.
        return make_task(rule, replace(settings, **own))

    def _base_tasks(self) -> dict[str, Task]:
        """Truthfulness applies to every problem, so what refuses it is a fault in the options."""
        tasks = {}
        for label in self.rules:
            try:
                tasks[label] = self._task(label, "truthful")
            except InputError as error:
                if len({rule.problem for rule in self.rules.values()}) == 1:
                    raise
                raise InputError(f"for {label}: {error}") from None
        return tasks

    def _plan_cells(self, wanted: str | Sequence[str] | None) -> tuple[str, ...]:
        names = property_names() if wanted is None else listed(wanted)
        names = list(dict.fromkeys(property_named(name).name for name in names))
        if not names:
            raise InputError("--property names nothing")
        if self.settings.coalition and not any(property_named(name).joint for name in names):
            raise InputError("none of these properties has a use for --coalition: drop it")
        self.audits = {(label, "truthful"): task for label, task in self.runs.items()}
        return tuple(name for name in names if self._plan_property(name, wanted is not None))

    def _plan_property(self, name: str, required: bool) -> bool:
        """Whether it applies to any rule."""
        reasons = {}
        for label in self.rules:
            try:
                self.audits[label, name] = self._task(label, name)
            except InputError as error:
                refusal = error
                reasons[label, name] = reason = re.sub(f"^{re.escape(name)} ", "it ", str(error))
        if len(reasons) < len(self.rules):
            self.refused |= reasons
            return True
        if required:
            raise refusal
        self.notes.append(f"No row for {name}: {reason}.")
        return False

    def setting(self) -> str:
        """The market and the search, in words."""
        settings, tasks = self.settings, list(self._bases.values())
        label, task = max(
            self._bases.items(), key=lambda x: (not x[1].market.kind.items, x[1].market.size)
        )
        market = task.market
        size = [" and ".join(dict.fromkeys(each.market.problem for each in tasks)), f"n={market.n}"]
        size += [f"m={market.m}"] * market.bipartite
        size += [counted(sum(market.capacities), "seat")] * bool(market.capacities)
        size += [f"{name}={value}" for name, value in settings.parameters().items()]
        profiles = "every profile" if settings.exhaustive else "sampled profiles"
        coalitions = [each.settings.coalition for each in self.audits.values()]
        clauses = [
            ", ".join([*size, *market.conditions()]),
            "the instance's profile" if self._pinned else profiles,
            settings.vary and f"only the {settings.vary} side's lists vary",
            task.settings.tie_break and f"{task.settings.tie_break} tie-breaking by lot",
            _who(self.audits.get((label, self.properties[0]), task)),
            any(coalitions) and f"coalitions of up to {max(filter(None, coalitions))}",
            task.honest and "honest opponents",
            settings.notion == "expectation" and "in expectation",
            settings.coins is not None and f"coins pinned to seed {settings.coins}",
            f"at most {settings.timeout:g} s for each cell",
        ]
        return "; ".join(clause for clause in clauses if clause)


def rules_named(mechanisms: Sequence[Mechanism | str]) -> dict[str, Mechanism]:
    """Each rule by its reference. Different functions with one reference are numbered."""
    given = [mechanisms] if isinstance(mechanisms, str | Mechanism) else mechanisms
    rules: dict[str, Mechanism] = {}
    for rule in map(resolve, given):
        alike = [each.function for each in rules.values() if each.reference == rule.reference]
        if rule.function in alike:
            raise InputError(f"{rule.reference} is named twice")
        rules[rule.reference + f" ({len(alike) + 1})" * bool(alike)] = rule
    if not rules:
        raise InputError("name the rules to compare")
    return rules


def problem_to_read(rules: Sequence[Mechanism]) -> str:
    """The problem that takes the most from an instance. The other rules use a part of that."""
    for rule in rules:
        if rule.kind.bipartite != rules[0].kind.bipartite:
            raise InputError(
                f"no instance fits both {rules[0].reference} ({rules[0].problem}) and "
                f"{rule.reference} ({rule.problem}): one has two sides, the other one pool"
            )
    return min(rules, key=lambda rule: rule.kind.items).problem


def _takes(rule: Mechanism, name: str) -> bool:
    return any(x.name == name or x.kind is inspect.Parameter.VAR_KEYWORD for x in rule.parameters)


def _who(task: Task) -> str:
    market = task.market
    for side, agents in (("left", market.left), ("right", market.right)):
        if market.bipartite and task.agents == agents:
            return f"only the {side} side lies or counts"
    if task.agents != market.agents:
        return f"only {counted(len(task.agents), 'agent')} may lie or count"
    return "both sides lie and count (see --agents)" if market.bipartite else ""
