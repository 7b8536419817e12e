"""What `synthesize` is asked, and what it answers.

The question is a `SynthesisSpec`. The answer, a `Synthesis`, has a rule as a table, or an
`Impossibility`: a few profiles on which no rule meets the demands. Where rules may use chance, that
comes with a certificate, which is a tree: `Cases` split on the outcomes that get no chance, and
each leaf is a `Sum` of inequalities that no lotteries meet.

In the lists of a stored profile, a tie is a list within the list.

Reading a document checks only that it is well formed. `synthesis.recheck` checks the argument.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from mechaudit.model.domains import from_nested, list_text, nested
from mechaudit.model.errors import InputError
from mechaudit.model.goal import Goal, WeightClass, goal_of, weight_class
from mechaudit.model.market import Market, Outcome, labels_of
from mechaudit.model.problems import ListedProblem, Size, market_from_json
from mechaudit.model.profile import Rankings
from mechaudit.results.base import Result
from mechaudit.results.codec import Record, read_record, write_record
from mechaudit.results.scope import ScopeClause, sentence
from mechaudit.results.values import (
    Ratio,
    lists,
    outcome_to_json,
    tuples,
    validate_agents,
    validate_profile,
)
from mechaudit.usercode.table import Table, TableMechanism, table_from_json

# --------------------------------------------------------------------------------------------------
# The question


@dataclass(frozen=True)
class SynthesisSpec(Record):
    """A validated question.

    Attributes:
        required: the names of the properties.
        agents: those who may lie, or whose welfare counts.
        honest: whether true profiles are only those that symmetric weights induce.
        coalition: the most agents who lie together, if a property asks about that.
        lottery: whether the rule may use chance. Its properties then hold in expectation.
        size: that of every outcome of the rule; None leaves it free.
        weights: those of the best ratio, if it is asked for.
    """

    market: Market
    required: tuple[str, ...]
    agents: tuple[int, ...]
    honest: bool = False
    coalition: int | None = None
    lottery: bool = False
    size: Size | None = None
    weights: WeightClass | None = None

    @property
    def kind(self) -> ListedProblem[Any]:
        assert isinstance(self.market.kind, ListedProblem)
        return self.market.kind

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text calls the agents."""
        return labels_of(self.market)

    @property
    def goal(self) -> Goal:
        """What the optimum of a ratio chooses from."""
        return goal_of(self.market, self.size)

    def sizes(self) -> list[Size]:
        return list(self.kind.sizes(self.market)) if self.size is None else [self.size]

    def outcomes(self) -> list[Outcome]:
        """All that a rule may choose, the largest first."""
        sizes = reversed(self.sizes())
        return [each for size in sizes for each in self.kind.outcomes(self.market, size)]

    def describe(self, outcome: Outcome) -> str:
        return self.kind.describe(outcome, self.labels, 12)

    def ranking(self, options: Sequence[int]) -> str:
        return list_text(options, self.labels, most=len(options))

    def to_json(self) -> dict[str, Any]:
        weights = self.weights
        return {
            **self.market.to_json(),
            "agents": list(map(str, self.market.agents)),
            "require": list(self.required),
            "liars": list(self.agents),
            "opponents": "honest" if self.honest else "any",
            "coalition": self.coalition,
            "lottery": self.lottery,
            "size": list(self.size) if isinstance(self.size, tuple) else self.size,
            "weights": weights and weights.name,
            "beta": weights and weights.beta and str(weights.beta),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "SynthesisSpec":
        market = market_from_json(stored)
        if not isinstance(market.kind, ListedProblem):
            raise ValueError(f"a {market.problem} problem does not list its outcomes")
        if not set(stored["liars"]) <= set(market.reporters):
            raise ValueError("one of the liars does not report")
        size, weights, coalition = stored["size"], stored["weights"], stored["coalition"]
        return cls(
            market,
            tuple(map(str, stored["require"])),
            tuple(sorted(set(stored["liars"]))),
            stored["opponents"] == "honest",
            None if coalition is None else int(coalition),
            bool(stored["lottery"]),
            None if size is None else market.kind.chosen_size(market, size),
            weight_class(weights, stored["beta"]) if weights else None,
        )


# --------------------------------------------------------------------------------------------------
# The evidence that no rule exists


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

    def _validate(self) -> None:
        for weight in self.weights:
            _whole(weight)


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

    _layout = "ratio? profiles=_profiles weightings? certificate=_tree? proof"

    profiles: tuple[Rankings, ...]
    ratio: Ratio | None = None
    weightings: tuple[Weighting, ...] = ()
    certificate: Sum | Cases | None = None
    proof: tuple[Step, ...] = ()

    @property
    def _profiles(self) -> Any:
        return list(map(_profile_to_json, self.profiles))

    @property
    def _tree(self) -> Any:
        return self.certificate and _tree_to_json(self.certificate)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], market: Market) -> Self:
        tree = _tree_from_json(stored["certificate"], market) if "certificate" in stored else None
        profiles = tuple(map(_profile_from_json, stored["profiles"]))
        evidence = read_record(cls, stored, certificate=tree, profiles=profiles)
        for profile in evidence.profiles:
            validate_profile(profile, market)
        return evidence


def _profile_to_json(profile: Rankings) -> list[Any]:
    return list(map(nested, profile))


def _profile_from_json(stored: Any) -> Rankings:
    return tuple(map(from_nested, stored))


def _term_to_json(term: Dominance | Weighting) -> dict[str, Any]:
    stored = write_record(term)
    if isinstance(term, Dominance):
        stored["truth"] = _profile_to_json(term.truth)
        stored |= {"lie": nested(term.lie)} if term.lie else {}
    return stored


def _tree_to_json(tree: Sum | Cases) -> dict[str, Any]:
    if isinstance(tree, Sum):
        return {"sum": [{"factor": factor, **_term_to_json(term)} for factor, term in tree.terms]}
    cases = [{"without": lists(group), **_tree_to_json(rest)} for group, rest in tree.cases]
    return {"profile": _profile_to_json(tree.profile), "cases": cases}


def _term_from_json(stored: Mapping[str, Any], market: Market) -> Dominance | Weighting:
    if "weights" in stored:
        return read_record(Weighting, stored)
    lie = None if stored.get("lie") is None else from_nested(stored["lie"])
    term = read_record(Dominance, stored, truth=_profile_from_json(stored["truth"]), lie=lie)
    validate_profile(term.truth, market)
    agents = (term.agent, term.other, *term.options, *(term.lie or ()))
    validate_agents("an inequality", agents, market)
    return term


def _tree_from_json(stored: Mapping[str, Any], market: Market) -> Sum | Cases:
    if "sum" in stored:
        return Sum(tuple((_whole(x["factor"]), _term_from_json(x, market)) for x in stored["sum"]))
    cases = tuple((tuples(x["without"]), _tree_from_json(x, market)) for x in stored["cases"])
    return Cases(_profile_from_json(stored["profile"]), cases)


def _whole(number: Any) -> int:
    if type(number) is not int or number < 0:
        raise ValueError(f"factors and weights are whole numbers from 0 up, not {number!r}")
    return number


# --------------------------------------------------------------------------------------------------
# The answer


Answer = Literal["exists", "impossible", "incomplete"]
_EXIT_CODES = {"exists": 0, "impossible": 1, "incomplete": 3}


@dataclass(frozen=True)
class Synthesis(Record, Result):
    """Whether any rule meets the demands.

    Attributes:
        scope: what the verdict covers, as one sentence made from `scope_clauses`.
        rule: with `exists`, an outcome or a lottery for every profile.
        ratio: the rule's worst ratio, if the best one was asked for.
        impossibility: why no rule exists; or with `ratio`, why none has a smaller one.
        searched: the most profiles that were looked at together.
        stopped: with `incomplete`, how far it got and why it ended.
        notes: on options that had no effect.
    """

    kind = "synthesis"
    _layout = """
        format kind verdict *demands scope searched! seconds! stopped! scope_clauses? notes?
        ratio? -impossibility -rule
    """

    demands: SynthesisSpec
    verdict: Answer
    scope: str
    rule: Table | None = None
    ratio: Ratio | None = None
    impossibility: Impossibility | None = None
    searched: int = 0
    seconds: float = 0.0
    stopped: str | None = None
    scope_clauses: tuple[ScopeClause, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.scope_clauses:
            object.__setattr__(self, "scope", sentence(self.scope_clauses))

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES[self.verdict]

    @property
    def profiles(self) -> tuple[Rankings, ...]:
        """Those of the impossibility, or of the bound on the ratio."""
        return self.impossibility.profiles if self.impossibility else ()

    @property
    def certified(self) -> bool:
        """Whether exact arithmetic shows that no rule has a smaller ratio."""
        return self.impossibility is not None and self.impossibility.ratio == self.ratio

    @property
    def mechanism(self) -> TableMechanism:
        """The rule, for `check`, `ratio` and `run`."""
        if self.rule is None:
            raise InputError(f"there is no rule: the verdict is {self.verdict}")
        return TableMechanism(self.demands.to_json(), self.rule)

    def to_json(self) -> dict[str, Any]:
        """The keys of an impossibility stand among the others, or with a ratio under "bound"."""
        stored = write_record(self)
        if self.ratio is not None:
            stored["certified"] = self.certified
        if self.impossibility is not None:
            evidence = write_record(self.impossibility)
            stored |= evidence if self.ratio is None else {"bound": evidence}
        if self.rule is not None:
            rows = self.rule.items()
            stored["rule"] = [
                {"profile": _profile_to_json(p), **outcome_to_json(each)} for p, each in rows
            ]
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        found = read_record(cls, stored)
        exists, market = found.verdict == "exists", found.demands.market
        if found.ratio is not None and (not exists or found.demands.weights is None):
            raise ValueError("it has a ratio, but no rule or no weights")
        if found.verdict == "impossible" or found.ratio is not None:
            evidence = stored if found.ratio is None else stored["bound"]
            found = replace(found, impossibility=Impossibility.from_json(evidence, market))
        return replace(found, rule=table_from_json(stored["rule"])) if exists else found


@dataclass(frozen=True)
class SynthesisReplay(Result):
    """A saved impossibility or bound, checked again. `gap` says what is wrong with it, if any."""

    kind = "synthesis-replay"

    saved: Synthesis
    gap: str | None = None

    @property
    def reproduces(self) -> bool:
        return self.gap is None

    @property
    def exit_code(self) -> int:
        return int(self.reproduces)

    def to_json(self) -> dict[str, Any]:
        """The saved document. One that does not stand has the verdict "incomplete"."""
        failed = {} if self.reproduces else {"verdict": "incomplete", "stopped": self.gap}
        return self.saved.to_json() | failed | {"reproduces": self.reproduces}
