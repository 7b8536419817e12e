"""The queue of calls, on workers that are lost on cue."""

from concurrent.futures import Future

from mechaudit.workers.executor import Executor
from mechaudit.workers.runner import Call, Reply


class Fragile:
    """One worker with four threads. A call to `exit` takes down all that are out with it."""

    workers = capacity = 4

    def __init__(self):
        self.out = {}

    def send(self, calls):
        sent = Future()
        self.out[sent] = calls
        return sent

    def check_health(self):
        out, self.out = self.out, {}
        dies = any(call.function is exit for calls in out.values() for call in calls)
        for sent, calls in out.items():
            sent.set_result(None if dies else [Reply(call.function()) for call in calls])


def test_only_the_call_that_kills_its_worker_is_blamed(monkeypatch):
    monkeypatch.setattr("mechaudit.workers.executor.TICK_SECONDS", 0)
    calls = enumerate(Call(function, ()) for function in [int, exit, int, int, int])
    answers = list(filter(None, Executor(Fragile()).map_unordered(calls)))
    replies = dict(answers)
    killer = replies.pop(1)
    assert (killer.lost, "its worker died 3 times" in str(killer.error)) == (True, True)
    assert (len(answers), replies) == (5, dict.fromkeys([0, 2, 3, 4], Reply(0)))
