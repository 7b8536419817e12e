"""Running the cells of a comparison, each where a crash or a hang can harm no other."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mechaudit.api.check import run_task
from mechaudit.api.compare_plan import Key
from mechaudit.audit.search import Progress
from mechaudit.audit.task import Task
from mechaudit.model.errors import InputError
from mechaudit.options.common import Workers
from mechaudit.parallel.calls import Call, Reply
from mechaudit.parallel.dispatch import open_dispatcher
from mechaudit.parallel.pool import call_for
from mechaudit.results.comparison import ERROR, NOT_APPLICABLE
from mechaudit.results.report import Verdict

# What the work returned, or an `Unanswered`.
Answer = Any


class Work(NamedTuple):
    """`function(task, argument)`."""

    task: Task
    function: Callable[[Task, Any], Any]
    argument: Any = None


class Unanswered(NamedTuple):
    verdict: str
    reason: str


def audit_document(task: Task, _: None) -> dict[str, Any]:
    return run_task(task).to_json()


def run_all(
    work: Mapping[Key, Work], workers: Workers, progress: Progress | None
) -> dict[Key, Answer]:
    """An answer for each key. After Ctrl-C, those that were done are kept."""
    calls: dict[Key, Call] = {}
    answers: dict[Key, Answer] = {}
    for key, (task, function, argument) in work.items():
        try:
            call = call_for(task, function, argument)
            calls[key] = call._replace(timeout=task.limits.timeout)
        except InputError as error:  # The rule cannot be sent to another process.
            answers[key] = Unanswered(ERROR, str(error))
    opened = open_dispatcher(workers.jobs, workers.scheduler)
    with contextlib.suppress(KeyboardInterrupt), opened as dispatcher:
        for key in reversed(calls):
            dispatcher.submit(key, calls[key], urgent=True)
        while dispatcher.busy:
            answers |= {key: _answer(reply, calls[key]) for key, reply in dispatcher.collect()}
            if progress is not None:
                progress(len(answers) / len(work), f"{len(answers)} of {len(work)} searches")
    interrupted = Unanswered(Verdict.INCOMPLETE, "it was interrupted")
    return {key: answers.get(key, interrupted) for key in work}


def _answer(reply: Reply, call: Call) -> Answer:
    if reply.error is None and reply.value is not None:
        return reply.value
    if reply.error is None or reply.seconds > (call.deadline or reply.seconds):
        return Unanswered(Verdict.INCOMPLETE, "time ran out")
    refused = isinstance(reply.error, InputError)
    return Unanswered(NOT_APPLICABLE if refused else ERROR, str(reply.error))
