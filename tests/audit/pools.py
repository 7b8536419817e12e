"""A stand-in for workers, and a way to cut small proofs as finely as large ones."""

import json

from mechaudit.engine import scheduling
from mechaudit.engine.parts import PartResult
from mechaudit.engine.scheduling import PartSearcher


class Backwards:
    """A pool that answers last part first, by new judges and through JSON. It may lose one."""

    def __init__(self, workers=1, lose=None):
        self.workers, self.lose, self.parts = workers, lose, []

    def search(self, task, parts, here):
        seen, waiting, self.parts = 0, [], parts
        while waiting := waiting + list(range(seen, seen := len(parts))):
            number = waiting.pop()
            if number != self.lose:
                result = PartSearcher(task, here.judge.guard).search(parts[number])
                yield number, PartResult.from_json(json.loads(json.dumps(result.to_json())))
            yield None


def cut_finely(monkeypatch, executions=2, paired_above=3):
    """Parts of about so many executions."""
    settings = {"SMALLEST": executions, "SHARE": 0, "PAIRED_ABOVE": paired_above}
    for name, value in (settings | {"SMALL_MARKET": 0, "FIRST_PROBES": 2, "PROBES": 1}).items():
        monkeypatch.setattr(scheduling, name, value)
