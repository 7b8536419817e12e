"""Brute force: for each way the coins can fall, tabulate each profile once, then compare.

The table fills as it is needed, so a counterexample ends the work early. For one liar and one
profile of the others, each truth is compared only with the distinct bundles within reach.
"""

import functools
from itertools import permutations, product

from harness import measure
from rules import pays


def decide(question):
    reports = [list(permutations(options)) for options in question.options]
    gains = functools.cache(pays)
    for script in question.scripts():
        table = _Table(question, script)
        for liar, own in zip(question.left, reports, strict=False):
            for others in product(*reports[:liar], *reports[liar + 1 :]):
                before, after = others[:liar], others[liar:]
                column = [table[(*before, report, *after)][liar] for report in own]
                reach = set(column)
                if len(reach) > 1 and any(
                    gains(truth, truthful, lying)
                    for truth, truthful in zip(own, column, strict=True)
                    for lying in reach
                ):
                    return "manipulable"
    return "proved"


class _Table(dict):
    def __init__(self, question, script):
        self._question, self._script, self._seen = question, script, {}

    def __missing__(self, profile):
        bundles = self._question.bundles(profile, self._script)
        self[profile] = bundles = self._seen.setdefault(bundles, bundles)
        return bundles


if __name__ == "__main__":
    measure(decide)
