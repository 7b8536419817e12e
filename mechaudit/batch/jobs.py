"""From a plan to its jobs: loading what they name, giving each an id, and refusing the impossible.

A job's id is a digest of all that its result depends on: mechaudit's code, the mechanism's code,
the instance and the settings. Its limits and its expected verdict are not among these.
"""

import dataclasses
import json
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from mechaudit.batch import work
from mechaudit.batch.plan import BatchPlan, JobGrid, describe, errors_at, notes_on_idle_keys
from mechaudit.batch.work import JobPayload, LoadedRule
from mechaudit.inputs.instance import Instance, refuse_idle_seed
from mechaudit.mechanisms import entry_of, resolve
from mechaudit.model.errors import InputError
from mechaudit.options.check import Settings
from mechaudit.properties.registry import is_users_function
from mechaudit.properties.user import load_function, name_of
from mechaudit.usercode.digests import digest, platform, release
from mechaudit.usercode.mechanism import Mechanism, split_reference
from mechaudit.usercode.parameters import params_to_json
from mechaudit.workers.runner import Call, Reply, Supervisor, run_limit_of
from mechaudit.workers.serialize import PickledRule, by_value, code_of, pack, pack_params

LOAD_SECONDS, PROBE_SECONDS = 120, 1
_DEFAULTS = {name: each.default for name, each in Settings.declared().items()}


@dataclass(slots=True)
class BatchJob:
    """A place in a grid. A plan may have very many, so the rest is worked out when needed."""

    number: int
    id: str
    grid: JobGrid
    position: int
    expect: tuple[str, ...]


class JobSpec(NamedTuple):
    """A job in full.

    Attributes:
        payload: what travels.
        settings: the same as JSON values, with files by the names that the plan gives them.
        instance: a digest of the instance, if there is one.
        agents: how many there are on both sides.
    """

    payload: JobPayload
    settings: dict[str, Any]
    instance: str
    agents: int

    @property
    def code(self) -> str:
        return code_of(
            self.payload.mechanism,
            {**self.payload.params, "": self.payload.arguments.get("property")},
        )

    def digest(self, without: Collection[str] = ()) -> str:
        kept = {
            key: value
            for key, value in self.settings.items()
            if key not in without and value is not False and value != _DEFAULTS.get(key)
        }
        shown = json.dumps(kept, sort_keys=True)
        return digest(release(), self.payload.kind, self.code, self.instance, shown)

    def call(self, function: Callable[..., Any], *more: Any, limits: Mapping[str, Any]) -> Call:
        """`function(payload, *more)`. No single run may outlast the job's own time limit."""
        given, timeout = self.payload.arguments, limits.get("timeout")
        usual = run_limit_of(None, self.agents)
        run_limit = limits.get("run_limit") or min(usual, max(timeout or usual, PROBE_SECONDS))
        limited = self.payload._replace(arguments={**given, **limits, "run_limit": run_limit})
        return Call(function, (limited, *more), self.code, run_limit, timeout)


class JobSet:
    """The jobs of a plan, by id and in order. The same job in two tables is one job.

    Attributes:
        skipped: for each job that `skip_impossible` left out, what it was and why.
        inputs: the files that were read.
        notes: on keys that have no effect, as far as the plan and its validation show.
    """

    def __init__(self, plan: BatchPlan, supervisor: Supervisor) -> None:
        self.by_id: dict[str, BatchJob] = {}
        self.skipped: list[str] = []
        self.notes = dict.fromkeys(plan.notes)
        self.inputs: set[Path] = {plan.path} if plan.path else set()
        self._plan, self._supervisor = plan, supervisor
        self._loaded: dict[str | Mechanism, LoadedRule] = {}
        self._properties: dict[object, PickledRule] = {}
        self._params: dict[tuple[Any, ...], Any] = {}
        self._instances: dict[tuple[Any, ...], tuple[Instance, str]] = {}
        self._certificates: dict[str, str] = {}  # By file, the id of the job that writes it.
        for grid in plan.grids:
            with errors_at(grid.label):
                for position in range(grid.size):
                    self._add(grid, position)

    def spec_of(self, job: BatchJob) -> JobSpec:
        return self._spec_at(job.grid, job.position)

    def key(self, job: BatchJob) -> dict[str, Any]:
        """What a result says of its job, under "job"."""
        settings = self.spec_of(job).settings | dict(job.grid.limits)
        key = {"id": job.id, "number": job.number, "kind": job.grid.kind, "settings": settings}
        if job.expect:
            key["expect"] = job.expect[0] if len(job.expect) == 1 else list(job.expect)
        return key

    def validate(self, done: Collection[str], progress: Callable[[float], None]) -> None:
        """Begin each job that is not done, once for all its seeds, to see whether it is refused.

        A mechanism that crashes or hangs is not the plan's fault. It is not run again here.
        """
        refusals: dict[str, InputError | None] = {}
        faulty: set[str] = set()
        pending = [job for job in self.by_id.values() if job.id not in done]
        for count, job in enumerate(pending):
            spec = self.spec_of(job)
            alike = spec.digest(without=("seed",))
            if alike not in refusals:
                progress(count / len(pending))
                refusals[alike] = self._probe(spec, faulty)
            if refusal := refusals[alike]:
                text = f"{describe(spec.settings)}: {refusal}"
                if not job.grid.skip_impossible:
                    raise InputError(f"{job.grid.label}: {text} (skip_impossible = true skips it)")
                self.skipped.append(text)
                del self.by_id[job.id]
        if not self.by_id:
            raise InputError(f"no job of the plan can be run; the first is {self.skipped[0]}")
        for number, job in enumerate(self.by_id.values(), 1):
            job.number = number

    def _probe(self, spec: JobSpec, faulty: set[str]) -> InputError | None:
        name = spec.code + spec.payload.mechanism.reference
        runs = 0 if name in faulty else work.PROBE_RUNS[spec.payload.kind]
        reply = self._ask(spec.call(work.probe, runs, limits={"timeout": PROBE_SECONDS}))
        if reply.error is None:
            self.notes |= notes_on_idle_keys(reply.value)
        if reply.error is None or isinstance(reply.error, InputError):
            return reply.error
        faulty.add(name)
        return None

    def _ask(self, call: Call) -> Reply:
        reply = self._supervisor.call(platform(), call)
        assert reply is not None
        return reply

    def _add(self, grid: JobGrid, position: int) -> None:
        settings = grid.at(position)
        self._load(settings["mechanism"])
        try:
            spec = self._spec_at(grid, position)
        except _UnusableInstance as error:
            if not grid.skip_impossible:
                raise
            self.skipped.append(f"{self._load(settings['mechanism']).pickled.reference}: {error}")
            return
        job = BatchJob(len(self.by_id) + 1, spec.digest(), grid, position, grid.expect)
        file = spec.payload.arguments.get("certificate")
        if file and self._certificates.setdefault(file, job.id) != job.id:
            raise InputError(f"the certificate {file} can hold one job: give each its own table")
        first = self.by_id.setdefault(job.id, job)
        if first.expect and grid.expect and first.expect != grid.expect:
            raise InputError(
                f"{describe(spec.settings)} is also in {first.grid.label}, "
                "which expects something else"
            )
        first.grid, first.position, first.expect = grid, position, first.expect or grid.expect

    def _spec_at(self, grid: JobGrid, position: int) -> JobSpec:
        given = grid.at(position)
        loaded = self._load(given.pop("mechanism"))
        params = {
            key.removeprefix("params."): self._parameter(key, given.pop(key), loaded)
            for key in sorted(given)
            if key.startswith("params.")
        }
        own = self._own_property(given.get("property", ""))
        given |= {"property": own.reference} if own else {}
        settings = {"mechanism": loaded.pickled.reference, **params_to_json(given)}
        given |= {"property": own} if own else {}
        settings |= {"params": params_to_json(params)} if params else {}
        if given.get("certificate"):
            given["certificate"] = os.path.abspath(self._plan.locate(given["certificate"]))
        content, n = "", given.get("n", 0)
        agents = n + given.get("m", n) if loaded.bipartite else n
        if "instance" in given:
            source = given["instance"]
            short = given.get("incomplete", False) or "short_lists" in given
            seats = given.pop("capacity", None)
            given["instance"], content = self._read(source, loaded.problem, short, seats)
            settings["instance"] = _instance_name(source, content)
            agents = len(given["instance"].names)
            if grid.kind != "ratio":
                _add_implied_tie_break(source, given, settings)
        return JobSpec(
            JobPayload(grid.kind, loaded.pickled, params, given), settings, content, agents
        )

    def _load(self, mechanism: str | Mechanism) -> LoadedRule:
        if mechanism not in self._loaded:
            if isinstance(mechanism, str) and ":" in mechanism and not entry_of(mechanism):
                self._loaded[mechanism] = self._load_in_runner(mechanism)
            else:
                found = resolve(mechanism)
                self._loaded[mechanism] = LoadedRule.of(pack(found), found)
        return self._loaded[mechanism]

    def _load_in_runner(self, reference: str) -> LoadedRule:
        """In a new process, where neither another file's modules nor older ones are in the way."""
        file, _, name = split_reference(reference)
        located = reference if file is None else f"{self._plan.locate(file)}:{name}"
        self._supervisor.close()
        reply = self._ask(Call(work.load, (located,), located, LOAD_SECONDS, LOAD_SECONDS))
        if isinstance(reply.error, InputError):
            raise reply.error
        if reply.error is not None:
            raise InputError(f"cannot load {reference}: {reply.error}")
        loaded: LoadedRule = reply.value
        self.inputs.update(Path(source.path) for source in loaded.pickled.sources)
        return loaded._replace(pickled=dataclasses.replace(loaded.pickled, reference=reference))

    def _own_property(self, asked: str | Callable[..., Any]) -> PickledRule | None:
        """A user's function travels by value, so a job's id changes with its code."""
        if isinstance(asked, str) and not is_users_function(asked):
            return None
        if asked not in self._properties:
            if isinstance(asked, str):
                file, _, name = split_reference(asked)
                named = load_function(f"{self._file(file)}:{name}" if file else asked, asked)
            else:
                named = name_of(asked)
            self._properties[asked] = by_value(named, str(named))
        return self._properties[asked]

    def _parameter(self, key: str, value: Any, loaded: LoadedRule) -> Any:
        name, place = key.removeprefix("params."), (key, id(value), id(loaded))
        if place not in self._params:
            packed = pack_params({name: value}, loaded.annotations, self._pickled)
            self._params[place] = value, packed[name]
        return self._params[place][1]

    def _pickled(self, reference: str) -> PickledRule:
        return self._load(reference).pickled

    def _read(self, source: Any, problem: str, short: bool, seats: Any) -> tuple[Instance, str]:
        """Each file is read once, so the id is that of the instance which is audited."""
        from mechaudit.inputs.reading import read_instance

        place = (source if isinstance(source, str) else id(source), problem, short, repr(seats))
        if place not in self._instances:
            options = _reading_options(source)
            data = self._file(options.pop("file", source)) if _is_file(source) else source
            for key in ("right", "capacities", "groups"):
                if isinstance(options.get(key), str):
                    options[key] = self._file(options[key])
            if seats is not None and options.setdefault("capacities", seats) is not seats:
                raise InputError("give either capacity or the instance's capacities, not both")
            try:
                instance = read_instance(data, problem, **{"incomplete": short, **options})
            except InputError as error:
                raise _UnusableInstance(error) from None
            except (AttributeError, TypeError) as error:
                raise InputError(f"cannot read the instance {source!r}: {error}") from None
            self._instances[place] = instance, digest(json.dumps(instance.to_json()))
        return self._instances[place]

    def _file(self, name: Any) -> Path:
        path = self._plan.locate(name)
        if not path.exists():
            raise InputError(f"there is no file {path}")
        self.inputs.add(path)
        return path


class _UnusableInstance(InputError):
    """An instance cannot be read for one mechanism's problem, or one job's settings."""


def _add_implied_tie_break(source: Any, given: Mapping[str, Any], settings: dict[str, Any]) -> None:
    """The tie-break that an instance implies is one of the job's settings, and so of its id."""
    if given["instance"].open_lottery:
        settings.setdefault("tie_break", "single")
    elif "tie_break" in given and "tie_seed" in _reading_options(source):
        try:
            refuse_idle_seed(given["instance"])
        except InputError as error:
            raise _UnusableInstance(error) from None


def _reading_options(source: Any) -> dict[str, Any]:
    return dict(source) if _is_file(source) and isinstance(source, Mapping) else {}


def _is_file(source: Any) -> bool:
    name = source.get("file") if isinstance(source, Mapping) else source
    return isinstance(name, str | os.PathLike)


def _instance_name(source: Any, content: str) -> Any:
    if not _is_file(source):
        return f"data {content[:8]}"
    if isinstance(source, Mapping):
        return json.loads(json.dumps(dict(source), default=str))
    return os.fspath(source)
