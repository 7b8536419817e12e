"""`assert_truthful` and `assert_property`: one line in a test suite."""

import dataclasses
import hashlib
import json
import os
import re
import shlex
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import hypothesis

from mechaudit.api.check import make_task
from mechaudit.engine.parts import Case
from mechaudit.engine.task import Task
from mechaudit.engine.verdict import report_case
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, ParameterError, whole_number
from mechaudit.model.market import Market
from mechaudit.options.check import AuditQuestion, Settings
from mechaudit.results.report import Report, Verdict
from mechaudit.usercode.host import counting_warnings
from mechaudit.usercode.mechanism import Mechanism

from .fuzzing import Fuzzed, Fuzzer
from .strategies import Capacity, Size, sizes_of

WITNESSES = Path(".hypothesis", "witnesses")


class PropertyError(AssertionError):
    """A property fails. `report` has the witness, and `path` its file, if it could be written."""

    def __init__(self, message: str, report: Report, path: Path | None) -> None:
        super().__init__(message)
        self.report, self.path = report, path

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.report, self.path)


class ManipulableError(PropertyError):
    """A lie pays: that of one agent, or of a coalition."""


def assert_property(
    mechanism: Mechanism | str, property: str | Callable[..., Any], n: Size = None, **options: Any
) -> Fuzzed:
    """Fail if Hypothesis finds a profile on which the property fails. Passing is no proof.

    >>> assert_property("deferred-acceptance", "stable", n=3, max_examples=5).examples
    5

    It takes the keywords of `assert_truthful`, and raises a `PropertyError`.
    """
    __tracebackhide__ = True
    return assert_truthful(mechanism, n, property=property, **options)


@counting_warnings()
def assert_truthful(
    mechanism: Mechanism | str,
    n: Size = None,
    *,
    m: Size = None,
    k: int | None = None,
    params: Mapping[str, Any] | None = None,
    property: str | Callable[..., Any] = "truthful",
    coalition: int | None = None,
    notion: str | None = None,
    opponents: str = "any",
    incomplete: bool = False,
    short_lists: str | None = None,
    max_list: int | None = None,
    capacity: Capacity = None,
    quota: int | Sequence[int] | None = None,
    agents: str | Sequence[int] | None = None,
    tie_break: str | None = None,
    vary: str | None = None,
    instance: Any = None,
    budget: int | None = None,
    run_limit: float | None = None,
    seed: int | None = 0,
    max_examples: int | None = None,
    settings: hypothesis.settings | None = None,
    save: str | os.PathLike[str] | None = None,
    domain: str | Callable[..., object] | None = None,
    **options: Any,
) -> Fuzzed:
    """Fail if Hypothesis finds a profile on which a lie pays. Passing is no proof.

    >>> assert_truthful("rsd", n=4, max_examples=5).examples
    5

    The arguments are those of `mechaudit.check`, but for these:

    Args:
        property: what is checked in place of truthfulness; `assert_property` reads better.
        n: a size, or sizes such as `range(4, 9)`; by default 2 to 6, or 1 to 4 on each side.
            Sizes that the mechanism refuses with a `ParameterError` are left out.
        m: the same for the right side, which is drawn apart from the left; by default `n`.
        capacity: one number, a list with one for each right agent, or a range to draw each from.
        quota: one number, or a list with one for each left agent, which then fixes `n`.
        tie_break: in expectation, sizes whose lots are too many to list are left out.
        instance: with `vary`, gives the sizes, the seats and the other side's lists.
        seed: fixes the examples. With None, the settings and `--hypothesis-seed` decide.
        max_examples: replaces that of `settings`, which default to the loaded profile.
        save: the witness's file; by default a new one in `.hypothesis/witnesses/`.
        options: any other keyword of `check` that shapes the market or the question.

    Raises:
        ManipulableError: an `AssertionError` that tells the shrunk witness.
        InputError: the arguments are wrong, or they leave nothing to test.
        MechanismError: the mechanism misbehaved.
    """
    __tracebackhide__ = True
    for name in options.keys() - AuditQuestion.declared():
        raise TypeError(f"assert_truthful() got an unexpected keyword argument {name!r}")
    asked = Settings.of(locals() | options | {"n": None, "m": None, "seed": 0})
    found, start = resolve(mechanism), time.perf_counter()
    varied = None if instance is None else _varied(found, asked, n, m)
    if varied is not None:
        n, m, capacity = varied.market.n, varied.market.m, varied.market.capacities or None
        short, quota = varied.market.incomplete and not short_lists, varied.market.quotas or None
        asked = dataclasses.replace(asked, incomplete=short, quota=quota)
    sizes = sizes_of(found.problem, n, m, capacity, asked)

    def task_for(market: Market) -> Task:
        right, seats = market.m or None, market.capacities or None
        shaped = dataclasses.replace(asked, n=market.n, m=right, capacity=seats)
        task = varied or make_task(found, shaped)
        if task.lots_sampled and task.settings.notion == "expectation":
            raise ParameterError("the lots are too many to list; mechaudit.check samples them")
        return task

    fuzzer = Fuzzer(task_for, _settings(settings, max_examples), seed)
    failure = fuzzer.smallest_failure(sizes)
    if failure is None:
        if not fuzzer.tried.examples:
            raise InputError(
                "nothing was tested: the mechanism refused every example, or the settings "
                "generate none"
            )
        return fuzzer.tried
    if not isinstance(failure.cause, Case):
        raise failure.cause
    report = report_case(failure.task, failure.cause)
    seconds = round(time.perf_counter() - start, 3)
    raise _verdict(found, dataclasses.replace(report, runs=fuzzer.runs, seconds=seconds), save)


def _varied(mechanism: Mechanism, asked: Settings, n: Size, m: Size) -> Task:
    """The one task of an instance, of which Hypothesis draws one side."""
    if asked.vary is None:
        raise InputError('say which side of the instance to draw: vary="left" or "right"')
    if n is not None or m is not None:
        raise InputError("the instance gives the sizes: drop n and m")
    return make_task(mechanism, asked)


def _settings(given: object, max_examples: int | None) -> hypothesis.settings:
    settings = hypothesis.settings() if given is None else given
    if not isinstance(settings, hypothesis.settings):
        raise InputError(f"settings must be a hypothesis.settings, not {given!r}")
    if max_examples is None:
        return settings
    return hypothesis.settings(settings, max_examples=whole_number("max_examples", max_examples, 1))


def _verdict(
    mechanism: Mechanism, report: Report, save: str | os.PathLike[str] | None
) -> PropertyError:
    failure = ManipulableError if report.verdict == Verdict.MANIPULABLE else PropertyError
    path = _default_path(mechanism, report) if save is None else Path(save)
    try:
        report.save(path)
    except InputError as error:
        return failure(f"{report}\n\nThe witness was not saved: {error}", report, None)
    command = f"mechaudit replay {shlex.quote(str(path))}"
    if "<" in getattr(mechanism.function, "__qualname__", "<"):
        command += (
            " --mechanism FILE.py:NAME\n"
            "(replay finds a mechanism only under a name at the top level of a file)"
        )
    return failure(f"{report}\n\nThe witness is saved. Run: {command}", report, path)


def _default_path(mechanism: Mechanism, report: Report) -> Path:
    """Named by its content, so that two failing tests never overwrite each other's witness."""
    document = report.to_json() | {"seconds": 0, "runs": 0}
    digest = hashlib.sha256(json.dumps(document).encode()).hexdigest()[:8]
    name = re.sub(r"[^\w-]+", "_", mechanism.name)
    return WITNESSES / f"{name}-{digest}.json"
