"""A new problem in one file: everyone stands in a line, and cares about its neighbours."""

from itertools import pairwise

from mechaudit import mechanism
from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.market import Problem
from mechaudit.model.problems import register_problem


class Line(Problem):
    name = "line"
    expects = "a sequence of all agents"
    flat = True
    brackets = ("<", ">")

    def read(self, raw, market):
        line, masks = tuple(raw), [0] * market.size
        if sorted(line) != list(market.agents):
            raise InvalidOutcomeError("everyone must stand in the line once")
        for a, b in pairwise(line):
            masks[a] |= market.bits[b]
            masks[b] |= market.bits[a]
        return line, tuple(masks)


register_problem(Line())


@mechanism(problem="line")
def serial(prefs, coins):
    """The last in the line calls the next."""
    line = [0]
    while waiting := set(prefs.agents) - set(line):
        line.append(prefs.top(line[-1], waiting))
    return line


@mechanism(problem="line")
def contrary(prefs, coins):
    """Agent 0 stands beside its last choice."""
    return [0, *reversed(list(prefs.ranking(0)))]


@mechanism(problem="line")
def forgetful(prefs, coins):
    return prefs.agents[1:]
