"""Evidence about properties: small records that name the audits for `check` to run.

`Truthful("rsd", range(2, 6), k="all")` stands for one exhaustive audit at each size and each k.
Calling it runs them, up to the first that settles the claim. The `Finding` then says what was
covered, in words that come from the reports and never from the record. A finding is "exact" only
if each audit was a proof without assumptions, or if a witness settles the matter.
"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from itertools import groupby
from typing import Any, Literal, Self

from mechaudit.api.check import check
from mechaudit.api.setup import load
from mechaudit.claims.record import (
    Finding,
    OneOrMore,
    Params,
    ParamsByN,
    each_setting,
    each_size,
    stand_in,
)
from mechaudit.inputs.constraints import instance_under
from mechaudit.inputs.instance import find_agent
from mechaudit.mechanisms import resolve
from mechaudit.model.coins import FixedCoins
from mechaudit.model.errors import InputError, ParameterError
from mechaudit.model.exact import members
from mechaudit.model.phrases import counted
from mechaudit.options.check import AuditQuestion
from mechaudit.options.common import Calling
from mechaudit.properties.registry import is_users_function, property_named
from mechaudit.results.report import PROOFS, Report, Verdict
from mechaudit.results.witness import Witness
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.rule import Rule

# --------------------------------------------------------------------------------------------------
# The kinds of evidence


# How many renamed runs test the symmetry at each size of `if_symmetric`.
RENAMED_RUNS = 200
_FAILURES = Verdict.MANIPULABLE, Verdict.VIOLATED


@dataclass(frozen=True)
class Audits(AuditQuestion):
    """A set of audits. The fields that are not explained here are arguments of `check`.

    Attributes:
        n: the sizes to search exhaustively.
        sampled: the sizes to sample.
        if_symmetric: the sizes to prove with everyone assumed symmetric; with "all", for the
            default k.
        instance: an instance to search exhaustively.
        k: one value, or "all" for each from 1 to n that the mechanism does not refuse.
        params: the parameters, or a function from n to every setting of them.
    """

    mechanism: Mechanism | str
    n: OneOrMore = ()
    _: KW_ONLY
    sampled: OneOrMore = ()
    if_symmetric: OneOrMore = ()
    instance: Any = field(default=None, repr=False)
    k: int | Literal["all"] | None = None
    params: ParamsByN = field(default_factory=dict)
    samples: int = 20
    budget: int = 50
    timeout: float | None = None

    def with_rule(self, rule: Mechanism | str) -> Self:
        """The same audits of a control."""
        return replace(self, mechanism=stand_in(rule, self.mechanism))

    def reports(self) -> Iterator[Report]:
        """Each audit in turn, the exhaustive ones first."""
        if self.instance is not None:
            problem = resolve(self.mechanism).problem
            instance = load(self.instance, problem, self.lists_may_be_short(), self.capacity)
            yield from self._at(instance.market(problem).n, instance=instance, exhaustive=True)
        for n in each_size(self.n):
            yield from self._at(n, exhaustive=True)
        for n in each_size(self.sampled):
            yield from self._at(n, samples=self.samples, budget=self.budget, assume_symmetric=None)
        for n in each_size(self.if_symmetric):
            alike = replace(self, k=None if self.k == "all" else self.k, assume_symmetric="all")
            yield from alike._at(n, exhaustive=True, samples=RENAMED_RUNS)

    def _at(self, n: int, **how: Any) -> Iterator[Report]:
        """The audits at one size. A size with none is an error, so that none is skipped unseen."""
        refusal, count = f"params gives no setting for n={n}", 0
        for params in each_setting(self.params, n):
            for k in range(1, n + 1) if self.k == "all" else [self.k]:
                try:
                    yield self._check(n, k=k, params=params, **how)
                    count += 1
                except ParameterError as error:
                    if self.k != "all":
                        raise
                    refusal = f"no k fits n={n}: {error}"
        if not count:
            raise InputError(refusal)

    def _check(self, n: int, **how: Any) -> Report:
        asked = AuditQuestion.among(vars(self)) | how
        report = check(self.mechanism, n, timeout=self.timeout, **asked)
        if report.stopped == "interrupt":
            raise KeyboardInterrupt
        return report

    def _until(self, *settling: Verdict) -> list[Report]:
        """The audits up to the first with one of those verdicts."""
        reports = []
        for report in self.reports():
            reports.append(report)
            if report.verdict in settling:
                break
        if not reports:
            raise InputError("the claim names nothing to search: give n, sampled or instance")
        return reports

    def _finding(self, holds: bool | None, reports: Sequence[Report]) -> Finding:
        witness = next((each.to_json() for each in reports if each.witness is not None), None)
        settled = all(each.verdict in (Verdict.PROVED, *_FAILURES) for each in reports)
        settled &= not any(each.assume_symmetric and each.proved_sizes for each in reports)
        basis: Literal["exact", "search", "sampled"] = "search"
        if settled or holds is False:
            basis = "exact"
        elif any(each.verdict == Verdict.NOT_FOUND for each in reports):
            basis = "sampled"
        searched = _describe(reports, every_k=self.k == "all" and holds is True)
        return Finding(holds, searched, basis, witness, {"audits": _summaries(reports)})


class Holds(Audits):
    """Holds if no audit finds a failure of the property: by default, a lie that pays.

    >>> Holds("rsd", n=range(2, 6), k="all")().searched
    'proved at n=2-5, every k (184 executions); universal, any opponents'
    """

    def __call__(self) -> Finding:
        reports = self._until(*_FAILURES)
        if reports[-1].verdict in _FAILURES:
            return self._finding(False, reports)
        finished = not any(each.stopped or each.verdict == Verdict.INCOMPLETE for each in reports)
        return self._finding(finished or None, reports)


class Fails(Audits):
    """Holds if every audit finds a failure. The first one's is the witness."""

    def __call__(self) -> Finding:
        reports = self._until(Verdict.PROVED)
        if reports[-1].verdict == Verdict.PROVED:
            return self._finding(False, reports)
        return self._finding(all(each.witness is not None for each in reports) or None, reports)


class Truthful(Holds):
    """`Holds`, as one says it of lies."""


class Manipulable(Fails):
    """`Fails`, as one says it of lies."""


class FailsFirstAt(Audits):
    """Holds if the property fails at size `n`, and every smaller size that fits is proved."""

    def __call__(self) -> Finding:
        if not isinstance(self.n, int) or self.k == "all" or callable(self.params):
            raise InputError("FailsFirstAt takes one n and one setting of the parameters")
        if self.sampled or self.if_symmetric or self.instance is not None:
            raise InputError("FailsFirstAt proves each size: drop sampled and instance")
        report = self._check(self.n, k=self.k, params=self.params, smallest=True)
        if report.verdict in (Verdict.PROVED, *_FAILURES):
            return self._finding(report.witness is not None and report.n == self.n, [report])
        return self._finding(None, [report])


@dataclass(frozen=True, kw_only=True)
class Example(Audits):
    """Holds if a worked example of a deterministic rule runs as told, and `check` finds its liar.

    Attributes:
        liar: who lies, by moving `promotes` to the top of its list.
        truthful: the liar's bundle when it is honest, and `lying` when it is not.
    """

    liar: str
    promotes: str
    truthful: Iterable[str]
    lying: Iterable[str]

    def __call__(self) -> Finding:
        if self.instance is None or self.k == "all" or callable(self.params):
            raise InputError("Example takes an instance and one setting of the parameters")
        if self.tie_break or self.vary:
            raise InputError("Example runs the instance as it is: drop tie_break and vary")
        bundles = self._bundles(Calling(k=self.k, params=self.params).parameters())
        report = next(self.reports())
        lie = report.witness
        found = isinstance(lie, Witness) and report.agents[lie.agent] == self.liar
        holds = found and bundles == [set(self.truthful), set(self.lying)]
        finding = self._finding(None if report.stopped else holds, [report])
        truthful, lying = (", ".join(sorted(bundle)) or "nobody" for bundle in bundles)
        story = f"{self.liar} gets {truthful}, but {lying} by naming {self.promotes} first"
        searched = f"{story}; {finding.searched}"
        return Finding(finding.holds, searched, finding.basis, finding.witness, finding.details)

    def _bundles(self, params: Params) -> list[set[str]]:
        mechanism = resolve(self.mechanism)
        instance = load(self.instance, mechanism.problem, self.lists_may_be_short(), self.capacity)
        instance = instance_under(instance, mechanism.problem, self)
        profile, names = instance.reports(mechanism.problem), instance.names
        liar, first = find_agent(names, self.liar), find_agent(names, self.promotes)
        lie = [first, *(other for other in profile.rankings[liar] if other != first)]
        rule, bundles = Rule(mechanism, profile.market, params, names), []
        for reports in (profile, profile.with_report(liar, lie)):
            coins = FixedCoins()
            bundle = rule.run(reports.preferences(), coins)[1][liar]
            if coins.drawn() or not isinstance(bundle, int):
                raise InputError("Example needs a deterministic mechanism; use Manipulable")
            bundles.append({names[other] for other in members(bundle)})
        return bundles


# --------------------------------------------------------------------------------------------------
# What the audits covered, in one line and as JSON


_SUMMARY = (
    "mechanism",
    "n",
    "params",
    "verdict",
    "runs",
    "scope",
    "scope_clauses",
    "pinned",
    "proved_sizes",
    "assume_symmetric",
    "property",
)
_LEADS = {
    Verdict.PROVED: "proved",
    Verdict.PROVED_IF_SYMMETRIC: "proved-if-symmetric",
    Verdict.NOT_FOUND: "sampled",
    Verdict.MANIPULABLE: "a lie pays",
    Verdict.VIOLATED: "violated",
    Verdict.INCOMPLETE: "unfinished",
}


def _describe(reports: Sequence[Report], *, every_k: bool) -> str:
    """The sizes and parameters behind each verdict, then what all the audits share."""
    clauses = [
        f"proved{'-if-symmetric' * bool(each.assume_symmetric)} at n={spans(each.proved_sizes)}"
        for each in reports
        if each.proved_sizes
    ]
    for verdict, lead in _LEADS.items():
        if group := [each for each in reports if each.verdict == verdict]:
            facts = [*_places(group), *_parameters(group, every_k)]
            clauses.append(f"{lead} {', '.join(facts)}{_effort(verdict, group)}")
    return "; ".join([*clauses, ", ".join(_conditions(reports, ["universal"]))])


def _summaries(reports: Iterable[Report]) -> list[dict[str, Any]]:
    """Each audit's verdict, its full scope, and the `conditions` that label its row in a grid."""
    return [
        {key: value for key, value in report.to_json().items() if key in _SUMMARY}
        | {"conditions": _conditions([report], [])}
        for report in reports
    ]


def spans(numbers: Iterable[int]) -> str:
    """The numbers in order, with three or more in a row as a range.

    >>> spans([8, 2, 3, 4, 7, 3])
    '2-4, 7 and 8'
    """
    parts = []
    for _, group in groupby(enumerate(sorted(set(numbers))), lambda item: item[1] - item[0]):
        run = [str(number) for _, number in group]
        parts += [f"{run[0]}-{run[-1]}"] if len(run) > 2 else run
    return _listed(parts)


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _places(group: Sequence[Report]) -> list[str]:
    places = [f"on an instance with n={each.n}" for each in group if each.pinned.get("instance")]
    if sizes := [each.n for each in group if not each.pinned.get("instance")]:
        places.append(f"at n={spans(sizes)}")
    if any(each.market.m not in (0, each.n) for each in group):
        places.append(f"m={spans(each.market.m for each in group)}")
    return list(dict.fromkeys(places))


def _parameters(group: Sequence[Report], every_k: bool) -> list[str]:
    facts = []
    for name in dict.fromkeys(name for each in group for name in each.params):
        values = [each.params[name] for each in group if name in each.params]
        facts.append("every k" if every_k and name == "k" else _values(name, values))
    return facts


def _values(name: str, values: Sequence[Any]) -> str:
    if all(type(value) is int for value in values):
        return f"{name}={spans(values)}"
    texts = list(dict.fromkeys(map(str, values)))
    with contextlib.suppress(ValueError, ZeroDivisionError):
        texts = sorted(texts, key=Fraction)
        if len(texts) > 4:
            return f"{len(texts)} values of {name} from {texts[0]} to {texts[-1]}"
    return f"{name}={_listed(texts)}"


def _effort(verdict: Verdict, group: Sequence[Report]) -> str:
    if verdict in PROOFS:
        return f" ({counted(sum(each.runs for each in group), 'execution')})"
    if verdict != Verdict.NOT_FOUND or not all(each.tried for each in group):
        return ""
    samples, lies = (sum((r.tried or {})[key] for r in group) for key in ("samples", "lies"))
    if not _is_about_lies(group[0]):
        return f" ({counted(samples, 'sample')})"
    tried = counted(lies, "lie") if lies else "nobody was asked"
    return f" ({counted(samples, 'sample')}, {tried})"


def _is_about_lies(report: Report) -> bool:
    own = is_users_function(report.property)
    return not own and property_named(report.property).failure == Verdict.MANIPULABLE


def _conditions(reports: Sequence[Report], universal: list[str]) -> list[str]:
    """The question, and whatever narrows any one of the audits. `universal` names that notion."""
    report = reports[-1]
    facts = [report.property] * (report.property != Report.property)
    facts += ["in expectation"] if report.notion == "expectation" else universal
    matter = _is_about_lies(report) or report.opponents != "any"
    if matter and not all(each.pinned.get("instance") for each in reports):
        facts.append(f"{report.opponents} opponents")
    narrowed = (words for each in reports for words in each.narrowings())
    return list(dict.fromkeys([*facts, *report.conditions(), *narrowed]))
