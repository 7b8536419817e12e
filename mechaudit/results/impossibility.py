"""The evidence that no rule meets some demands, or that none has a ratio below some bound."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mechaudit.model.market import Market, Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.values import (
    Ratio,
    lists,
    ratio_from_json,
    ratio_to_json,
    tuples,
    validate_profile,
)


class Dominance(NamedTuple):
    """An agent holds at least as much of a top segment of its list as it would in another place.

    That place is `other`'s, after the agent has changed its report to `lie`, if there is one.
    If `options` is one that the agent does not list, it holds at most as much.

    Attributes:
        truth: the profile, with true lists where a cap makes them longer than the reports.
    """

    property: str
    truth: Rankings
    agent: int
    options: tuple[int, ...]
    other: int
    lie: tuple[int, ...] | None = None


class Weighting(NamedTuple):
    """Weights that follow a profile, one for each pair of agents, in the order of `Goal.edges`."""

    profile: Rankings
    weights: tuple[int, ...]


class Sum(NamedTuple):
    """Inequalities with whole factors, whose sum no lotteries meet.

    A `Weighting` stands for: on those weights, the rule's ratio is below the bound.
    """

    terms: tuple[tuple[int, Dominance | Weighting], ...]


class Cases(NamedTuple):
    """At one profile, an efficient lottery gives no chance to one of these sets of outcomes."""

    profile: Rankings
    cases: tuple[tuple[tuple[Outcome, ...], "Sum | Cases"], ...]


class Step(NamedTuple):
    """A sentence of a proof. `depth` counts the cases around it."""

    depth: int
    text: str


@dataclass(frozen=True)
class Impossibility:
    """Profiles on which no rule meets the demands; with `ratio`, none whose ratio is smaller.

    Attributes:
        weightings: without chance, the weights on which outcomes do no better than `ratio`.
        certificate: with chance, the sums and cases that show it.
        proof: the same in words, where the profiles are P1, P2 and so on; empty if too long.
    """

    profiles: tuple[Rankings, ...]
    ratio: Ratio | None = None
    weightings: tuple[Weighting, ...] = ()
    certificate: Sum | Cases | None = None
    proof: tuple[Step, ...] = ()

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = {} if self.ratio is None else {"ratio": ratio_to_json(self.ratio)}
        stored["profiles"] = lists(self.profiles)
        if self.weightings:
            stored["weightings"] = list(map(_term_to_json, self.weightings))
        if self.certificate is not None:
            stored["certificate"] = _tree_to_json(self.certificate)
        return stored | {"proof": [step._asdict() for step in self.proof]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], market: Market) -> "Impossibility":
        profiles = tuples(stored["profiles"])
        for profile in profiles:
            validate_profile(profile, market)
        return cls(
            profiles,
            ratio_from_json(stored["ratio"]) if stored.get("ratio") else None,
            tuple(map(_weighting_from_json, stored.get("weightings", ()))),
            _tree_from_json(stored["certificate"], market) if "certificate" in stored else None,
            tuple(Step(int(each["depth"]), str(each["text"])) for each in stored.get("proof", ())),
        )


def _term_to_json(term: Dominance | Weighting) -> dict[str, Any]:
    return {key: lists(x) if isinstance(x, tuple) else x for key, x in term._asdict().items()}


def _tree_to_json(tree: Sum | Cases) -> dict[str, Any]:
    if isinstance(tree, Sum):
        return {"sum": [{"factor": factor, **_term_to_json(term)} for factor, term in tree.terms]}
    cases = [{"without": lists(group), **_tree_to_json(rest)} for group, rest in tree.cases]
    return {"profile": lists(tree.profile), "cases": cases}


def _weighting_from_json(stored: Mapping[str, Any]) -> Weighting:
    return Weighting(tuples(stored["profile"]), tuple(map(_whole, stored["weights"])))


def _term_from_json(stored: Mapping[str, Any], market: Market) -> Dominance | Weighting:
    if "weights" in stored:
        return _weighting_from_json(stored)
    term = Dominance(*tuples([stored[key] for key in Dominance._fields]))
    validate_profile(term.truth, market)
    for agent in (term.agent, term.other, *term.options, *(term.lie or ())):
        if type(agent) is not int or agent not in market.agents:
            raise ValueError(f"an inequality names {agent!r}, which is no agent")
    return term


def _tree_from_json(stored: Mapping[str, Any], market: Market) -> Sum | Cases:
    if "sum" in stored:
        return Sum(tuple((_whole(x["factor"]), _term_from_json(x, market)) for x in stored["sum"]))
    cases = tuple((tuples(x["without"]), _tree_from_json(x, market)) for x in stored["cases"])
    return Cases(tuples(stored["profile"]), cases)


def _whole(number: Any) -> int:
    if type(number) is not int or number < 0:
        raise ValueError(f"factors and weights are whole numbers from 0 up, not {number!r}")
    return number
