"""`replay`: does a saved witness still stand under the mechanism as it is now?"""

import dataclasses
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mechaudit.api.task import limits
from mechaudit.audit.task import Case
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError
from mechaudit.properties.truthful.evidence import find_parting, run_both
from mechaudit.properties.truthful.gain import change, exceeds
from mechaudit.render.audit_text import tell_witness
from mechaudit.results.documents import check_format, read_json
from mechaudit.results.report import Report, Verdict
from mechaudit.results.saved_audit import Saved, load_report
from mechaudit.results.witness import Witness
from mechaudit.usercode.guard import CoinSequence, Guard
from mechaudit.usercode.loading import split_reference
from mechaudit.usercode.mechanism import Mechanism, Rule
from mechaudit.usercode.parameters import params_from_json, params_to_json

if TYPE_CHECKING:
    from mechaudit.results.ratio_report import RatioReport
    from mechaudit.welfare.replay import RatioReplay


@dataclass(frozen=True)
class Replay:
    """The saved report, and its witness with the outcomes that `mechanism` gives now."""

    saved: Report
    mechanism: str
    witness: Witness
    reproduces: bool

    @property
    def exit_code(self) -> int:
        return int(self.reproduces)

    def to_json(self) -> dict[str, Any]:
        """The saved document, with `reproduces` and the runs as they are now.

        Once the lie no longer pays, the verdict is "not-found" and the runs are under `replayed`.
        """
        now = dataclasses.replace(self.saved, mechanism=self.mechanism, witness=self.witness)
        if self.reproduces:
            return now.to_json() | {"reproduces": True}
        scope = "the one profile and lie of a saved witness"
        now = dataclasses.replace(
            now, verdict=Verdict.NOT_FOUND, witness=None, manipulators=None, scope=scope, notes=()
        )
        return now.to_json() | {"reproduces": False, "replayed": self.witness.to_json()}

    def __str__(self) -> str:
        if self.reproduces:
            headline = f"reproduces: under {self.mechanism}, this lie still pays."
        else:
            headline = (
                f"no longer reproduces: under {self.mechanism}, this lie does not pay.\n"
                "Others may: run `check` again."
            )
        witness = dataclasses.replace(self.witness, cycle=())
        return f"{headline}\n\n{tell_witness(self.saved, witness)}"


def replay(
    saved: "Saved | RatioReport",
    *,
    mechanism: Mechanism | str | None = None,
    params: Mapping[str, Any] | None = None,
    run_limit: float | None = None,
) -> "Replay | RatioReplay":
    """Run a witness again. This runs the code that it names, or else `mechanism`.

    `saved` is a result of `check` or `ratio`, its file or its JSON document. `params` replace the
    saved ones.
    """
    if isinstance(saved, str | os.PathLike):
        document, source = read_json(saved), saved
    elif isinstance(saved, Report):
        return _replay_lie(saved, Path(), mechanism, params or {}, run_limit)
    else:
        document, source = saved if isinstance(saved, Mapping) else saved.to_json(), None
    folder = Path(source or "").parent
    if isinstance(document, Mapping) and "ratio" in document:
        name = source or "the document"
        return _replay_ratio(document, name, folder, mechanism, params or {}, run_limit)
    return _replay_lie(load_report(source or document), folder, mechanism, params or {}, run_limit)


def _replay_lie(
    report: Report,
    folder: Path,
    mechanism: Mechanism | str | None,
    params: Mapping[str, Any],
    run_limit: float | None,
) -> Replay:
    old = report.witness
    if not isinstance(old, Witness):
        raise InputError(f"there is no witness to replay: the saved verdict is {report.verdict}")
    found = _resolve(mechanism or _locate(report.mechanism, report.source, folder), report.problem)
    given = {**params_from_json(report.params), **params}
    averaged = report.notion == "expectation" and report.pinned.get("coins") is None
    coins = None if averaged else CoinSequence(old.coins, old.seed or 0)
    with Guard(Rule(found, report.market, given, report.agents), limits(None, run_limit)) as guard:
        truthful, lying, _ = run_both(guard, Case(old.agent, old.profile, old.misreport, coins), 2)
    now = dataclasses.replace(
        old,
        truthful=truthful.side(old.values),
        lying=lying.side(old.values),
        parting=find_parting(truthful, lying),
    )
    pays = exceeds(old.values, change(truthful.bundle, lying.bundle), guard.tolerance)
    return Replay(report, found.reference, now, pays)


def _replay_ratio(
    document: Mapping[str, Any],
    name: object,
    folder: Path,
    mechanism: Mechanism | str | None,
    params: Mapping[str, Any],
    run_limit: float | None,
) -> "RatioReplay":
    from mechaudit.results.ratio_report import RatioReport
    from mechaudit.results.saved_ratio import read_saved
    from mechaudit.welfare.cones import WeightClass
    from mechaudit.welfare.replay import RatioReplay, measure_again

    start, old = time.monotonic(), read_saved(check_format(dict(document), name), name)
    found = _resolve(mechanism or _locate(old.mechanism, old.source, folder), old.goal.problem)
    given = {**params_from_json(old.params), **params}
    rule = Rule(found, old.goal.market, given, old.agents)
    now = RatioReport(
        mechanism=found.reference,
        params=params_to_json(given),
        agents=old.agents,
        scope="instance",
        weights=WeightClass(),
        answer=measure_again(old, rule, limits(None, run_limit)),
        seconds=round(time.monotonic() - start, 3),
        seed=old.seed,
        tie_seed=old.tie_seed,
    )
    return RatioReplay(old, now)


def _resolve(mechanism: Mechanism | str, problem: str) -> Mechanism:
    found = resolve(mechanism)
    if found.problem != problem:
        raise InputError(f"the witness is for {problem}, but {found.name} is {found.problem}")
    return found


def _locate(reference: str, source: str | None, folder: Path) -> str:
    """A file is sought from here, then beside the witness, then where it was when it ran."""
    file, _, name = split_reference(reference)
    if file is None or file.is_file():
        return reference
    for candidate in (folder / file, Path(source or file), folder / file.name):
        if candidate.is_file():
            return f"{candidate}:{name}"
    raise InputError(
        f"the witness names {file}, which is not here: pass --mechanism FILE.py:{name}"
    )
