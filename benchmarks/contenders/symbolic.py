"""CrossHair, on a contract that says that the lie does not pay.

Each report is a symbolic score for each option, with ties to the lower number, so every input is
valid and no precondition wastes a path. `top` forks once for each possible winner and decides
nothing else: CrossHair sees the preferences as lazily as mechaudit does.
"""

import sys

from crosshair.core_and_libs import MessageType, analyze_function, run_checkables
from crosshair.options import AnalysisKind, AnalysisOptionSet
from harness import measure
from rules import Script


def concrete(number, size):
    """Fork on a symbolic number. Anything out of range counts as the last value."""
    for value in range(size - 1):
        if number == value:
            return value
    return size - 1


class SymbolicScript(Script):
    def below(self, size):
        return concrete(super().below(size), size)


def best(scores, candidates):
    """One fork for each candidate: `&` builds a single condition, where `and` would fork."""
    for place, x in enumerate(candidates[:-1]):
        wins = scores[x] >= scores[candidates[place + 1]]
        for y in candidates[place + 2 :]:
            wins = wins & (scores[x] >= scores[y])
        if wins:
            return x
    return candidates[-1]


def top_by(scores):
    return lambda agent, among: best(scores[agent], [x for x in scores[agent] if x in among])


def pays(scores, truthful, lying):
    """`rules.pays`, which ranks only the options that the two bundles do not share."""
    changed, lead = [x for x in scores if (x in lying) != (x in truthful)], 0
    while lead + sum(x in lying for x in changed) > 0:
        option = best(scores, changed)
        changed.remove(option)
        lead += 1 if option in lying else -1
        if lead > 0:
            return True
    return False


def decide(question):
    width, draws = len(question.options[0]), max(map(len, question.scripts()))

    def truthful(profile, lie, liar, answers):
        """post: __return__"""
        liar = concrete(liar, question.n)
        rows = zip(question.options, profile, strict=True)
        scores = [dict(zip(options, row, strict=True)) for options, row in rows]
        told = list(scores)
        told[liar] = dict(zip(question.options[liar], lie, strict=True))
        honest = question.run(top_by(scores), SymbolicScript(answers))[liar]
        lying = question.run(top_by(told), SymbolicScript(answers))[liar]
        return not pays(scores[liar], honest, lying)

    report = tuple[(int,) * width]
    truthful.__annotations__ = {
        "profile": tuple[(report,) * len(question.options)],
        "lie": report,
        "liar": int,
        "answers": tuple[(int,) * max(1, draws)],
        "return": bool,
    }
    options = AnalysisOptionSet(
        analysis_kind=[AnalysisKind.PEP316],
        per_condition_timeout=1e9,
        per_path_timeout=1e3,
        max_uninteresting_iterations=sys.maxsize,
        report_all=True,
    )
    (message,) = run_checkables(analyze_function(truthful, options))
    verdicts = {MessageType.CONFIRMED: "proved", MessageType.POST_FAIL: "manipulable"}
    if message.state not in (*verdicts, MessageType.CANNOT_CONFIRM):
        raise RuntimeError(message.message)
    return verdicts.get(message.state, "undecided")


if __name__ == "__main__":
    measure(decide)
