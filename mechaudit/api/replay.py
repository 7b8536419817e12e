"""`replay`: does a saved witness still pay under the mechanism as it is now?"""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechaudit.api.task import limits
from mechaudit.audit.evidence import find_parting, run_both
from mechaudit.audit.gain import change, exceeds
from mechaudit.audit.report import Report, Verdict
from mechaudit.audit.story import tell_witness
from mechaudit.audit.task import Case
from mechaudit.audit.witness import Witness
from mechaudit.explore.guard import CoinSequence, Guard
from mechaudit.files.saved import Saved, load_report
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError
from mechaudit.model.loading import split_reference
from mechaudit.model.mechanism import Mechanism, Rule
from mechaudit.model.parameters import params_from_json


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
    saved: Saved,
    *,
    mechanism: Mechanism | str | None = None,
    params: Mapping[str, Any] | None = None,
    run_limit: float | None = None,
) -> Replay:
    """Run a witness again. This runs the code that it names, or else `mechanism`.

    `saved` is a file, a `Report` or its JSON document. `params` replace the saved ones.
    """
    report = load_report(saved)
    old = report.witness
    if old is None:
        raise InputError(f"there is no witness to replay: the saved verdict is {report.verdict}")
    found = resolve(mechanism or _locate(report, saved))
    if found.problem != report.problem:
        raise InputError(
            f"the witness is for {report.problem}, but {found.name} is {found.problem}"
        )
    given = {**params_from_json(report.params), **(params or {})}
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


def _locate(report: Report, saved: Saved) -> str:
    """A file is sought from here, then beside the witness, then where it was when audited."""
    file, _, name = split_reference(report.mechanism)
    if file is None or file.is_file():
        return report.mechanism
    folder = Path(saved).parent if isinstance(saved, str | os.PathLike) else Path()
    for candidate in (folder / file, Path(report.source or file), folder / file.name):
        if candidate.is_file():
            return f"{candidate}:{name}"
    raise InputError(
        f"the witness names {file}, which is not here: pass --mechanism FILE.py:{name}"
    )
