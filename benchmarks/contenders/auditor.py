"""mechaudit, on the same functions as the other tools."""

from harness import measure

from mechaudit import check, mechanism


def decide(question):
    rule = mechanism(question.problem)(question.rule)
    agents = "left" if question.right else None
    verdict = check(rule, question.n, exhaustive=True, agents=agents).verdict
    return str(verdict) if verdict in ("proved", "manipulable") else "undecided"


if __name__ == "__main__":
    measure(decide)
