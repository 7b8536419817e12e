"""What a runner does for a batch. Nothing else in a batch runs a user's code.

An exhaustive audit goes in rounds. A round runs the whole audit, but takes the parts that are
known from a table. When parts turn out to be slow it stops and lists those that are missing; they
are run side by side, and the next round finds them in the table. So the verdict always comes from
the auditor's own pass over every part, wherever and whenever the parts were run.
"""

import contextlib
import copy
import dataclasses
import itertools
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mechaudit.api.check import check_with, make_task
from mechaudit.engine.parts import Part, PartResult
from mechaudit.engine.scheduling import PartResults, PartSearcher, Pool
from mechaudit.engine.task import Task
from mechaudit.engine.tuning import TUNING
from mechaudit.model.problems import problem_named
from mechaudit.options.check import Settings
from mechaudit.usercode.limits import Stop, Stopped
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.workers.pool import search_part, skip_known
from mechaudit.workers.serialize import PickledRule, annotations_of, open_params, pack_reference

# The mechanism's runs that take each kind of job past all its refusals of a size or a parameter.
PROBE_RUNS = {"audit": 1, "measure": 1, "ratio": 14}
_TOO_LATE = PartResult(stopped=Stop.TIME, fraction_done=0.0)


class LoadedRule(NamedTuple):
    """What the client needs to know of a mechanism."""

    pickled: PickledRule
    problem: str
    annotations: Mapping[str, str]
    bipartite: bool

    @classmethod
    def of(cls, pickled: PickledRule, mechanism: Mechanism) -> "LoadedRule":
        problem = mechanism.problem
        return cls(pickled, problem, annotations_of(mechanism), problem_named(problem).bipartite)


class JobPayload(NamedTuple):
    """A job as it travels. `arguments` are keywords of `check`, `measure` or `ratio`."""

    kind: str
    mechanism: PickledRule
    params: Mapping[str, Any]
    arguments: Mapping[str, Any]

    def run(self, mechanism: Mechanism) -> dict[str, Any]:
        if self.kind == "audit":
            return check_with(mechanism, self.settings()).to_json()
        if self.kind == "measure":
            from mechaudit.api.measure import measure

            arguments = open_params(self.arguments)
            return measure(mechanism, params=open_params(self.params), **arguments).to_json()
        from mechaudit.api.ratio import ratio

        return ratio(mechanism, params=open_params(self.params), **self.arguments).to_json()

    def audit(self, pool: Pool | None = None, **changes: Any) -> dict[str, Any]:
        settings = dataclasses.replace(self.settings(), **changes)
        return check_with(self.mechanism.open(), settings, pool=pool).to_json()

    def task(self) -> Task:
        return make_task(self.mechanism.open(), self.settings())

    def settings(self) -> Settings:
        return Settings(params=open_params(self.params), **open_params(self.arguments)).checked()


class RoundResult(NamedTuple):
    """The job's document, or else the parts that it still `wants` and those that it `found`."""

    document: dict[str, Any] | None
    found: Mapping[str, PartResult] = {}
    wants: Sequence[Part] = ()


def load(reference: str) -> LoadedRule:
    return LoadedRule.of(*pack_reference(reference))


def probe(payload: JobPayload, runs: int) -> list[str]:
    """Begin the job, and stop it after `runs` runs. Gives the notes that it has by then.

    If it is impossible, `InputError` says why.
    """
    if "certificate" in payload.arguments:  # It is validated, but a small proof must not write it.
        payload.task()
        payload = payload._replace(arguments={**payload.arguments, "certificate": None})
    mechanism = copy.copy(payload.mechanism.open())
    function, count = mechanism.function, itertools.count()

    def limited(*arguments: Any, **params: Any) -> Any:
        if next(count) >= runs:
            raise Stopped(Stop.TIME)
        return function(*arguments, **params)

    mechanism.function = limited
    with contextlib.suppress(Stopped):
        return list(payload.run(mechanism).get("notes", ()))
    return []


def run_whole(payload: JobPayload) -> RoundResult:
    return RoundResult(payload.run(payload.mechanism.open()))


def run_round(
    payload: JobPayload, known: Mapping[str, PartResult], left: float, split: float, workers: int
) -> RoundResult:
    """One round of an exhaustive audit, which has `left` seconds and splits after `split`."""
    if payload.arguments.get("assume_symmetric"):  # Its parts are those of other, smaller tasks.
        return RoundResult(payload.audit(timeout=None if left == math.inf else max(0.0, left)))
    table = _RoundPool(known, left, split, workers)
    try:
        return RoundResult(payload.audit(table), table.found)
    except _PartsWanted as missing:
        return RoundResult(None, table.found, missing.parts)


def run_part(payload: JobPayload, job: str, part: Part, left: float) -> PartResult:
    return dataclasses.replace(search_part(job, payload.task, part, left), recorded_runs=())


class _PartsWanted(Exception):
    """Ends a round, with the parts that should be run side by side."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts


class _RoundPool:
    """A `Pool` that answers from the known parts, and runs others only until it is time to split.

    It asks for about as many parts as are known, so a proof takes few rounds.
    """

    def __init__(
        self, known: Mapping[str, PartResult], left: float, split: float, workers: int
    ) -> None:
        self.workers = max(workers, len(known) // TUNING.parts_ahead)
        self.found: dict[str, PartResult] = {}
        self._known, self._split = known, split
        self._end = time.monotonic() + left

    def search(self, task: Task, parts: Sequence[Part], here: PartSearcher) -> PartResults:
        now = time.monotonic()
        may_split = len(parts) > 1 and now + self._split < self._end
        end = now + self._split if may_split else self._end

        def run(missing: Sequence[Part]) -> PartResults:
            for number, part in enumerate(missing):
                left = end - time.monotonic()
                result = here.search(part, left) if left > 0 else _TOO_LATE
                if result.stopped is Stop.TIME and may_split:
                    raise _PartsWanted(missing[number:])
                self.found[part.key] = result
                yield number, result
                if result.stopped:
                    raise Stopped(result.stopped)

        return skip_known(parts, self._known, run)
