"""A stand-in for workers, and a way to cut small proofs as finely as large ones."""

import json

from mechaudit.engine.parts import PartResult
from mechaudit.engine.scheduling import PartSearcher
from mechaudit.engine.tuning import TUNING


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
    settings = {"smallest_part": executions, "part_share": 0, "paired_above": paired_above}
    settings |= {"honest_part": 1}
    for name, value in (settings | {"small_market": 0, "first_probes": 2, "probes": 1}).items():
        monkeypatch.setattr(TUNING, name, value)
