"""Where mechaudit meets its checker: writing a proof's certificate, and `verify`.

`checker.py` stands alone, and decides what a certificate means. So it is asked, before a search,
whether it takes the market. What it cannot do alone is to run a rule. `verify` adds that: it hands
the rule preferences and coins that answer from one path of the tree.

`verify` uses none of the search. It does use the code that loads and calls a rule. Of the file's
`mechanism` entry it trusts nothing: that says which rule to load, and the market is the header's.
"""

import gzip
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from mechaudit import checker
from mechaudit.api.setup import limits_of, locate
from mechaudit.checker import Certificate, Header, Rejected, require
from mechaudit.engine import table_cost
from mechaudit.engine.recording import assembled, leaf_of
from mechaudit.engine.search import Progress
from mechaudit.engine.task import Task
from mechaudit.engine.verdict import until_settled
from mechaudit.inputs.files import require_writable, write_bytes
from mechaudit.mechanisms import resolve
from mechaudit.model.coins import Coins, Size
from mechaudit.model.domains import from_nested
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.model.preferences import HIGHEST, Listener, Preferences
from mechaudit.model.problems import BUILT_IN, market_from_json
from mechaudit.model.profile import NOBODY_REPORTS_EDGES, Profile
from mechaudit.model.version import VERSION
from mechaudit.options.check import Settings
from mechaudit.options.common import Calling
from mechaudit.results.base import damage_reported
from mechaudit.results.report import Report, Verdict, Verification
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import (
    counting_warnings,
    rare_full_collections,
    second_ctrl_c_raises,
    silenced,
)
from mechaudit.usercode.limits import STOPPING, Limits, stop_reason
from mechaudit.usercode.mechanism import Mechanism, split_reference
from mechaudit.usercode.parameters import params_from_json, params_to_json
from mechaudit.usercode.rule import Rule

# --------------------------------------------------------------------------------------------------
# Writing


# The checker reads a tree back before it is written, to see that it keeps within the limits. But
# reading a node costs about as much as an execution, so a large tree that shares little is spared.
_ALWAYS_READ_BACK = 2_000


def refuse_other_modes(settings: Settings) -> None:
    """A certificate says one thing: that no lie pays, on any profile and any coins."""
    reasons = {
        "--smallest, since it covers one size": settings.smallest,
        "--all, since it covers every profile": settings.all,
        "--vary, since it lets both sides range over every profile": settings.vary,
        "--instance, since it covers every profile": settings.instance is not None,
        "--tie-break, since it has no side whose lists are given": settings.tie_break,
        "--opponents honest, since it lets the others report anything": (
            settings.opponents == "honest"
        ),
        "--notion expectation, since it covers every coin": settings.notion == "expectation",
        "--coins, since it covers every coin": settings.coins is not None,
        "--open-seeds, since it covers the rule as it is written": settings.open_seeds,
        "--assume-symmetric, since it assumes nothing": settings.assume_symmetric,
    }
    for reason in filter(reasons.get, reasons):
        raise InputError(f"--certificate does not go with {reason}: drop one")
    if not settings.exhaustive:
        raise InputError(
            "--certificate writes down a proof, and samples are none: add --exhaustive"
        )


def require_certifiable(task: Task, path: str | os.PathLike[str]) -> None:
    """Refuse, before the search, what the checker would not read and a file out of reach."""
    if task.asked.name != "truthful":
        raise InputError(f"--certificate covers only the property truthful, not {task.asked.name}")
    if task.market.kind not in BUILT_IN:
        raise InputError(
            f"--certificate: the checker does not know the problem {task.market.problem}"
        )
    task.market.refuse_constraints("--certificate")
    if task.market.domain is not None and task.market.domain.name not in checker.DOMAINS:
        task.market.refuse_domain("--certificate", "the checker runs no function of yours")
    try:
        Header(_header(task))
        many = task.mechanism.plain and 10 ** table_cost.log_profiles(task) > checker.MOST_NODES
        require(
            not many, f"a plain function has a path for each profile: over {checker.MOST_NODES:,}"
        )
    except Rejected as limit:
        raise InputError(f"--certificate: this is beyond the checker: {limit}") from None
    require_writable(path)
    source = split_reference(task.mechanism.reference)[0] or task.mechanism.reference
    if os.path.isfile(source) and os.path.isfile(path) and os.path.samefile(source, path):
        raise InputError(f"--certificate would overwrite the input {source}: choose another file")


def _header(task: Task) -> dict[str, Any]:
    """The market's terms go by the keys of a stored result. The checker refuses any that is new."""
    market = task.market
    header = {"kind": "certificate", "format": checker.FORMAT, **market.to_json()}
    side = header.pop("short_lists", "both")
    if header.pop("incomplete"):
        header["short_lists"] = "both" if market.kind.items else side
    return header | {"liars": list(task.agents)}


def with_certificate(task: Task, report: Report, path: str | os.PathLike[str]) -> Report:
    """Write the file if the report is a proof, and otherwise touch nothing."""
    fragments, plan = report.fragments, report.chance
    report = replace(report, fragments=(), chance=plan if report.witness else None)
    if report.verdict != Verdict.PROVED:
        old = f" {path} is from an earlier run." * os.path.isfile(path)
        note = f"There is no proof, so no certificate was written.{old}"
        return replace(report, notes=(*report.notes, note))
    rule = {"name": report.mechanism, "params": report.params, "source": report.source}
    rule |= {"chance": plan, "version": VERSION}
    try:
        require(fragments, "the rule is truthful on average, but not on every coin")
        require(not report.fixed_draws, f"it covers {'; '.join(report.fixed_draws or ())}")
        with rare_full_collections():
            nodes = assembled(task.market, fragments)
            document = _header(task) | {"mechanism": rule, "nodes": nodes}
            text = json.dumps(document, separators=(",", ":"), check_circular=False).encode()
            checker.require_small(text)
            if len(nodes) <= max(_ALWAYS_READ_BACK, report.runs // 10):
                Certificate(document)
    except Rejected as cause:
        raise InputError(
            f"the verdict is proved, but it can have no certificate: {cause}"
        ) from None
    write_bytes(path, gzip.compress(text, 6, mtime=0))
    return replace(report, certificate=os.fspath(path))


# --------------------------------------------------------------------------------------------------
# Verifying


# Where each step of the checker starts on the progress bar, and how much of the bar it takes.
_STEPS = {"coverage": (0.0, 0.05), "incentives": (0.05, 0.45), "conformance": (0.5, 0.5)}


@counting_warnings()
@second_ctrl_c_raises()
def verify(
    file: str | os.PathLike[str],
    *,
    mechanism: Mechanism | str | None = None,
    params: Mapping[str, Any] | None = None,
    run_limit: float | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check a certificate against its rule. This runs the code that it names, or else `mechanism`.

    Whatever is wrong with the file's content makes the verdict "rejected". `params` replace the
    saved ones.

    Raises:
        InputError: the file cannot be opened, or the rule cannot be loaded.
        MechanismError: the rule misbehaved.
    """
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"verify takes the path of a certificate, not a {type(file).__name__}")
    limits = limits_of(None, Calling(run_limit=run_limit).checked().run_limit)
    given = None if mechanism is None else resolve(mechanism)

    def tell(step: str, done: int, total: int) -> None:
        if progress is not None:
            progress(_STEPS[step][0] + _STEPS[step][1] * done / total, step)

    result = Verification(os.fspath(file))
    try:
        with rare_full_collections():
            document = _read(file)
            certificate = Certificate(document)
            name, source, saved, plan = _named_rule(document)
            require(given or name, "the file names no rule: pass --mechanism")
            reference = given or locate(name, source, Path(file).parent, "certificate")
            checker.verify(certificate, None, tell)
            # Code that the file names is loaded only for a tree that is otherwise a proof.
            found, problem = resolve(reference), certificate.header.problem
            values = {**saved, **(params or {})}
            result = replace(result, mechanism=found.reference, params=params_to_json(values))
            require(found.problem == problem, f"it is for {problem}, the rule for {found.problem}")
            rule = Rule(found, _market(document), values)
            until_settled(plan, partial(_check_conformance, certificate, rule, limits, tell))
    except Rejected as cause:
        return replace(result, reason=str(cause))
    except STOPPING as stop:
        if isinstance(stop, KeyboardInterrupt):
            raise
        return replace(result, reason=f"checking it passed the limit on {stop_reason(stop)}")
    return replace(result, verdict="verified", statement=checker.statement(certificate, True))


def _read(file: str | os.PathLike[str]) -> Any:
    try:
        return checker.read(os.fspath(file))
    except FileNotFoundError:
        raise InputError(f"there is no file {file}") from None
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror or error}") from None


def _named_rule(document: Mapping[str, Any]) -> tuple[str, str | None, dict[str, Any], Plan]:
    """The name, source and parameters under `mechanism`, and which coin each draw reads.

    Of the saved plan only the order of the coins is taken, so it cannot exempt a draw from listing.
    """
    entry, plan = document.get("mechanism", ""), Plan(listing=True, watchful=True)
    entry = {"name": entry} if isinstance(entry, str) else entry
    require(isinstance(entry, dict), 'its "mechanism" must be a name or an object')
    for key in ("params", "chance"):
        valid = isinstance(entry.get(key), dict | None)
        require(valid, f'the "{key}" of its "mechanism" must be an object')
    try:
        with damage_reported('its "mechanism"'):
            name, source = entry["name"], entry.get("source")
            if not isinstance(name, str) or not isinstance(source, str | None):
                raise TypeError("the name and the source must be text")
            if entry.get("chance"):
                saved = Plan.from_json(entry["chance"])
                if not all(0 <= cut <= 1 for group in saved.groups for cut in group.cuts):
                    raise ValueError("a cut lies outside the coin")
                plan = plan.extended(saved.streams, saved.groups)
            return name, source, params_from_json(entry.get("params") or {}), plan
    except (InputError, RecursionError) as error:
        raise Rejected(str(error)) from None


def _market(document: Mapping[str, Any]) -> Market:
    """That of a header which the checker has accepted."""
    stored = {key: value for key, value in document.items() if value is not None}
    short = stored.pop("short_lists", "none")
    side = {"short_lists": short} if short in ("left", "right") else {}
    return market_from_json(stored | side | {"incomplete": short != "none"})


def _check_conformance(
    certificate: Certificate, rule: Rule, limits: Limits, tell: checker.Progress, plan: Plan
) -> None:
    def run(answers: checker.PathAnswers) -> list[Any]:
        path = _PathInput(rule.market, answers)
        outcome = guard.explore(path, path)[0]
        require(not guard.seed_used, "the rule uses chance that is not among the coins")
        require(not guard.tolerance, "the rule's probabilities are floats, and not exact")
        return leaf_of(outcome, certificate.header.partners)

    with silenced(), Guard(rule, limits, plan=plan) as guard:
        checker.check_conformance(certificate, run, tell)
        guard.close()
        seeds = ", ".join(guard.chance.constant_seeds())
        require(not seeds, f"the rule makes one fixed draw, from the constant seed {seeds}")


class _PathInput(Listener):
    """One path as a guard's source of preferences and of coins. Its one input is for messages."""

    seed = 0

    def __init__(self, market: Market, answers: checker.PathAnswers) -> None:
        self.market, self.answers, self.draws = market, answers, 0

    def preferences(self) -> Preferences:
        return _PathPreferences(self)

    def coins(self) -> Coins:
        return _PathCoins(self)

    def profile(self) -> Profile:
        lists = list(map(from_nested, self.answers.example_lists()))
        return Profile(self.market, [*lists, *[()] * (self.market.size - len(lists))])

    def numbers(self) -> tuple[Fraction, ...]:
        return tuple(self.answers.interval(index)[0] for index in range(self.draws))

    def finish(self) -> None:
        """The checker itself notices a question that it has refused."""


class _PathPreferences(Preferences):
    def __init__(self, path: _PathInput) -> None:
        self._market, self._path = path.market, path

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        self._market.require(agent)
        if agent in self._market.tying:  # The checker has a marker of its own.
            among = [checker.HIGHEST if x == HIGHEST else x for x in among if x != checker.HIGHEST]
        return self._path.answers.top(agent, among)

    def _top_edge(self, among: frozenset[int]) -> int | None:
        raise InputError(NOBODY_REPORTS_EDGES)


class _PathCoins(Coins):
    def __init__(self, path: _PathInput) -> None:
        self._path = path

    def _at(self, index: int, size: Size) -> int:
        self._path.draws = max(self._path.draws, index + 1)
        return self._path.answers.draw(index, size)

    def _below(self, count: int) -> int:
        return self._at(self._path.draws, count)

    def _under(self, p: Fraction) -> bool:
        return self._at(self._path.draws, (p,)) == 0

    def _count(self) -> int:
        return self._path.draws
