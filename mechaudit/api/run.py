"""`run`: one outcome on one instance."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.api.task import Capacity, limits, load, merge_params
from mechaudit.inputs.instance import Instance
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import whole_number
from mechaudit.model.lottery import Bundle, Lottery, shares_of
from mechaudit.model.market import Market
from mechaudit.model.version import FORMAT
from mechaudit.problems.outcomes import Outcome
from mechaudit.render.audit_text import describe_outcome
from mechaudit.results.values import outcome_to_json
from mechaudit.usercode.guard import CoinSequence, Guard
from mechaudit.usercode.mechanism import Mechanism, Rule, in_labels
from mechaudit.usercode.parameters import params_to_json


@dataclass(frozen=True)
class RunResult:
    """One outcome. `outcome` is by index into `agents`, as in JSON, and `named` is by name.

    `welfare` is the total weight of the chosen edges, if the instance has weights.
    """

    mechanism: str
    params: Mapping[str, Any]
    market: Market
    agents: tuple[str, ...]
    seed: int
    outcome: Outcome | Lottery
    bundles: tuple[Bundle, ...]
    welfare: Fraction | None

    @property
    def named(self) -> Any:
        return in_labels(self.outcome, self.market.problem, self.agents)

    def to_json(self) -> dict[str, Any]:
        market = self.market
        return {
            "format": FORMAT,
            "mechanism": self.mechanism,
            "params": dict(self.params),
            "problem": market.problem,
            "n": market.n,
            **({"m": market.m} if market.bipartite else {}),
            "agents": list(self.agents),
            "seed": self.seed,
            **outcome_to_json(self.outcome),
            **({} if self.welfare is None else {"welfare": str(self.welfare)}),
        }

    def __str__(self) -> str:
        lines = [f"{self.mechanism}, seed {self.seed}:", *(f"  {line}" for line in self._rows())]
        if self.market.problem not in ("tour", "clustering", "subgraph"):
            alone = [self.agents[agent] for agent in self.market.left if not self.bundles[agent]]
            lines += [f"unmatched: {', '.join(alone)}"] if alone else []
        return "\n".join(lines + ([] if self.welfare is None else [f"welfare: {self.welfare}"]))

    def _rows(self) -> list[str]:
        names, problem, outcome = self.agents, self.market.problem, self.outcome
        if isinstance(outcome, Lottery):
            if outcome.shares is not None:
                return [
                    f"{names[a]} - {names[b]}: {p}" for (a, b), p in sorted(outcome.shares.items())
                ]
            parts = outcome.outcomes
            return [
                f"{p}: {describe_outcome(each, problem, names, len(names))}" for p, each in parts
            ]
        if problem in ("tour", "subgraph"):
            return [describe_outcome(outcome, problem, names, len(names))]
        separator = ", " if problem == "clustering" else " - "
        return [separator.join(names[agent] for agent in group) for group in outcome]


def run(
    mechanism: Mechanism | str,
    instance: Any,
    seed: int = 0,
    *,
    k: int | None = None,
    params: Mapping[str, Any] | None = None,
    incomplete: bool = False,
    capacity: Capacity = None,
    run_limit: float | None = None,
) -> RunResult:
    """Run a mechanism once, on a file, an `Instance` or Python data.

    >>> run("sd", {"ann": ["cy", "bo"], "bo": ["ann", "cy"], "cy": ["bo", "ann"]}).named
    [('ann', 'cy')]
    """
    found, given = resolve(mechanism), merge_params(k, params)
    loaded = load(instance, found.problem, incomplete, capacity)
    profile, coins = loaded.profile(found.problem), CoinSequence(seed=whole_number("seed", seed))
    rule = Rule(found, profile.market, given, loaded.names)
    with Guard(rule, limits(None, run_limit)) as guard:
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
