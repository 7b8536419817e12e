"""Two rules of school choice that let students trade. Nobody gets an unlisted partner."""

from collections import defaultdict
from itertools import takewhile

from mechaudit.mechanisms.chance import Pair
from mechaudit.mechanisms.first_choices import FirstChoices
from mechaudit.mechanisms.seating import Seating
from mechaudit.mechanisms.textbook import deferred_acceptance
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism


@mechanism(problem="two-sided")
def school_ttc(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Students point to their favourite schools and schools to their first students; cycles trade.

    A school stays until its seats are gone (Abdulkadiroğlu and Sönmez). A student passes over the
    schools that do not list it.

    >>> students, schools = {"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}
    >>> school_ttc(students, schools)
    [('a', 'x'), ('b', 'y')]
    """
    seating, students = Seating(prefs), set(prefs.left)

    def favourite(agent: int, free: set[int]) -> int | None:
        if agent in students:
            return _best_that_lists(prefs, agent, free)
        return prefs.top(agent, free)

    graph = FirstChoices(seating.free(), favourite)
    for cycle in graph.cycles(prefs.left):
        for student, school in _claims(cycle, students):
            seating.add_edge(graph, student, school)
    return sorted(seating.pairs)


def _best_that_lists(prefs: Preferences, student: int, free: set[int]) -> int | None:
    """The student's favourite of the free schools that list it. `free` is left as it was."""
    passed_over = []
    while (school := prefs.top(student, free)) is not None:
        if prefs.prefers(school, student, None):
            break
        free.remove(school)
        passed_over.append(school)
    free.update(passed_over)
    return school


def _claims(cycle: list[int], students: set[int]) -> list[Pair]:
    """Each student of a cycle, with the school that follows it."""
    arrows = zip(cycle, cycle[1:] + cycle[:1], strict=True)
    return [(student, school) for student, school in arrows if student in students]


@mechanism(problem="two-sided")
def eadam(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Deferred acceptance, then trades among students who all waive priorities that are no use.

    This is the outcome of Kesten's efficiency-adjusted deferred acceptance when everyone consents,
    found without running deferred acceptance again. Each placed student points to its school, and
    each school to the first student who would rather be there. On a cycle, those students move. A
    school that nobody would move to is settled, and leaves with its students.

    >>> students = {"a": ["x", "y"], "b": ["y", "x"], "c": ["x", "y"]}
    >>> schools = {"x": ["b", "c", "a"], "y": ["a", "b", "c"]}
    >>> deferred_acceptance(students, schools), eadam(students, schools)
    ([('a', 'y'), ('b', 'x')], [('a', 'x'), ('b', 'y')])
    """
    placed = dict(deferred_acceptance(prefs, coins))
    students = set(placed)
    envious: dict[int, set[int]] = defaultdict(set)
    for student, school in placed.items():
        for better in _above(prefs, student, school):
            envious[better].add(student)

    def favourite(agent: int, free: set[int]) -> int | None:
        if agent in students:
            return placed[agent] if placed[agent] in free else None
        envious[agent] &= free
        return prefs.top(agent, envious[agent])

    graph = FirstChoices([*students, *prefs.right], favourite)
    for cycle in graph.cycles(sorted(students)):
        for student, school in _claims(cycle[::-1], students):
            passed = _above(prefs, student, placed[student])
            for no_better in passed[passed.index(school) :]:
                envious[no_better].discard(student)
                graph.ask_again(no_better)
            placed[student] = school
            graph.ask_again(student)
    return sorted(placed.items())


def _above(prefs: Preferences, student: int, school: int) -> list[int]:
    """The schools that the student ranks above `school`, best first."""
    return list(takewhile(lambda other: other != school, prefs.ranking(student)))
