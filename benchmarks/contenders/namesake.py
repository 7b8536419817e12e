"""The unrelated PyPI package that is also called mechaudit: `import mechaudit` here means that one.

It audits and designs mechanisms with money, given as tables over finite types, and reports every
constraint. A ranking becomes a type with values n, n - 1, ..., 1, and nobody pays. That asks our
question exactly if each agent gets one partner and the coins are fixed, so it audits one table
for each way the coins can fall. With several partners, one row of values for each ranking would
not cover all weights.
"""

from itertools import permutations

import numpy as np
from harness import measure

from mechaudit import DSIC, DirectMechanism, FiniteEnvironment, PrivateValues


def decide(question):
    if question.problem in ("tour", "subgraph"):
        return "n/a"
    reports = [list(permutations(options)) for options in question.options]
    for script in question.scripts():
        if not _passes(question, reports, script):
            return "manipulable"
    return "proved"


def _passes(question, reports, script):
    numbers, chosen = {}, []
    for types in np.ndindex(*map(len, reports)):
        profile = [own[number] for own, number in zip(reports, types, strict=True)]
        chosen.append(numbers.setdefault(question.bundles(profile, script), len(numbers)))
    outcomes = list(numbers)

    def value(agent, own_type, outcome):
        ranking = reports[agent][own_type]
        held = outcomes[outcome][agent] if agent in question.left else ()
        return sum(len(ranking) - ranking.index(partner) for partner in held)

    environment = FiniteEnvironment(
        agents={agent: range(len(own)) for agent, own in enumerate(reports)},
        outcomes=range(len(outcomes)),
        values=PrivateValues(value),
    )
    table = DirectMechanism.from_arrays(
        np.eye(len(outcomes))[chosen],
        np.zeros((len(chosen), len(reports))),
        environment=environment,
    )
    return environment.audit(table, [DSIC(agents=question.left)]).passed


if __name__ == "__main__":
    measure(decide)
