"""The textbook rules of school choice and housing markets, as yardsticks.

The left side are the students, who propose or point, and the right side are the schools, with as
many seats as their capacity. In `top_trading_cycles` the right side are houses, and rank nobody.
Nobody ever gets a partner whom they did not list.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile

from mechaudit.mechanisms.steps import (
    FirstChoices,
    Pair,
    PartialAssignment,
    in_priority,
)
from mechaudit.model.coins import Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder


@mechanism(problem="two-sided")
def deferred_acceptance(prefs: Preferences, coins: Coins) -> list[Pair]:
    """The left side proposes down its lists; the right side holds its best offers so far.

    The result is the stable matching that the left side likes best (Gale and Shapley). Fixed pairs,
    reserves and groups change only which offers are held: see `_hold`.

    >>> left, right = {"a": ["x", "y"], "b": ["x", "y"]}, {"x": ["b", "a"], "y": ["a", "b"]}
    >>> deferred_acceptance(left, right)
    [('a', 'y'), ('b', 'x')]
    """
    if prefs.market.fixed or prefs.market.reserves or prefs.market.groups:
        return _defer_in_rounds(prefs)
    untried = {a: iter(prefs.ranking(a)) for a in prefs.left}
    held = {b: prefs.shortlist(b) for b in prefs.right}
    proposers = list(reversed(prefs.left))
    while proposers:
        proposer = proposers.pop()
        for receiver in untried[proposer]:
            rejected = held[receiver].offer(proposer)
            if rejected != proposer:
                if rejected is not None:
                    proposers.append(rejected)
                break
    return sorted([(a, b) for b, offers in held.items() for a in offers])


def _defer_in_rounds(prefs: Preferences) -> list[Pair]:
    """All who were rejected propose at once; each group, or lone school, chooses whom to hold."""
    market = prefs.market
    together = {b: (b,) for b in prefs.right}
    for name, group in market.groups.items():
        together |= dict.fromkeys(group["members"], _with_one_order(prefs, name, group["members"]))
    untried = {a: iter(prefs.ranking(a)) for a in prefs.left if a not in market.fixed}
    offers: dict[int, set[int]] = {b: set() for b in prefs.right}
    for student, school in market.fixed.items():
        offers[school].add(student)
    rejected = set(untried)
    while rejected:
        approached = set()
        for student in sorted(rejected):
            if (choice := next(untried[student], None)) is not None:
                offers[choice].add(student)
                approached.add(together[choice])
        rejected = set()
        for schools in sorted(approached):
            held = _hold(prefs, schools, offers)
            for school in schools:
                rejected |= offers[school] - held
                offers[school] &= held
    return sorted((a, b) for b, students in offers.items() for a in students)


def _hold(prefs: Preferences, schools: Sequence[int], offers: dict[int, set[int]]) -> set[int]:
    """Whom these schools hold: the fixed students, then those in reserved seats, then the rest.

    Each step goes by priority, as far as the seats of each school and of their group allow. That
    is the choice of Hafalir, Yenmez and Yildirim (Effective Affirmative Action in School Choice)
    for one school, and of Biró, Fleiner, Irving and Manlove (The College Admissions Problem with
    Lower and Common Quotas) for a group. A fixed student uses up a reserved seat of its type.
    """
    market = prefs.market
    held = {a for b in schools for a in offers[b] if a in market.fixed}

    def best(school: int, among: set[int], seats: int) -> set[int]:
        """The best newcomers in `among`, for as many of the seats as its held students leave."""
        new = among - held
        return new.difference(prefs.rejects(school, new, max(0, seats - len(among & held))))

    def admit(candidates: dict[int, set[int]]) -> None:
        seated = {b: best(b, candidates[b] | offers[b] & held, market.capacity(b)) for b in schools}
        admitted = set[int]().union(*seated.values())
        if (group := market.group_of.get(schools[0])) is not None:
            admitted = best(schools[0], admitted | held, market.groups[group]["capacity"])
        held.update(admitted)

    reserved: dict[int, set[int]] = defaultdict(set)
    for b in schools:
        for name, seats in market.reserves.get(b, {}).items():
            reserved[b] |= best(b, {a for a in offers[b] if market.types.get(a) == name}, seats)
    admit(reserved)
    admit(offers)
    return held


def _with_one_order(prefs: Preferences, group: str, members: Iterable[int]) -> tuple[int, ...]:
    """The members of a group, led by one whose list has the order that they all share.

    The others may leave students out. Without one order, no stable matching need exist.
    """
    fixed, schools = prefs.market.fixed, tuple(members)
    if len(schools) == 1:
        return schools
    lists = {b: [a for a in prefs.ranking(b) if a not in fixed] for b in schools}
    schools = tuple(sorted(schools, key=lambda b: -len(lists[b])))
    for school in schools[1:]:
        unread = iter(lists[schools[0]])
        if not all(student in unread for student in lists[school]):
            raise ParameterError(
                f"deferred-acceptance cannot honour the group {group}, whose members do not share "
                "one priority order. If the market gives them one, keep it so: audit with --agents "
                "left, since a member's lie breaks it, and add --tie-break single, since each "
                "member otherwise breaks ties by its own lots. Or try house-sd or "
                "rank-assignment, which need no priorities"
            )
    return schools


@mechanism(problem="two-sided")
def boston(prefs: Preferences, coins: Coins) -> list[Pair]:
    """In round r, students apply to their r-th choice, and schools admit for good.

    A student applies to a school even if it is full, and so loses the round (Abdulkadiroğlu and
    Sönmez).
    """
    untried = {student: iter(prefs.ranking(student)) for student in prefs.left}
    seats = {school: prefs.capacity(school) for school in prefs.right}
    waiting, pairs = list(prefs.left), []
    while waiting and any(seats.values()):
        applicants = defaultdict(list)
        for student in sorted(waiting):
            if (school := next(untried[student], None)) is not None:
                applicants[school].append(student)
        waiting = []
        for school, students in applicants.items():
            rejected = prefs.rejects(school, students, seats[school])
            pairs += [(student, school) for student in set(students).difference(rejected)]
            seats[school] -= len(students) - len(rejected)
            waiting += rejected
    return sorted(pairs)


@mechanism(problem="one-sided")
def top_trading_cycles(
    prefs: Preferences, coins: Coins, priority: AgentOrder | None = None
) -> list[Pair]:
    """Agents point to their favourite houses and houses to their owners; cycles trade.

    The i-th agent in `priority` starts with the i-th seat, and ends with none that it likes less
    (Shapley and Scarf). A house with no owner left points to the first agent still waiting.

    If the market says who `owns` what, only those agents start with a seat. That is the rule of
    Abdulkadiroğlu and Sönmez (House Allocation with Existing Tenants).

    >>> top_trading_cycles({"ann": ["barn", "loft"], "bo": ["barn", "loft"]})
    [('ann', 'barn'), ('bo', 'loft')]
    """
    order, assignment = in_priority(prefs.left, priority), PartialAssignment(prefs)
    owners, everyone = _endowment(order, assignment.seats, prefs.market.owns), deque(order)

    def favourite(node: int, free: set[int]) -> int | None:
        if node not in owners:
            return prefs.top(node, free)
        for queue in (owners[node], everyone):
            while queue and queue[0] not in free:
                queue.popleft()
            if queue:
                return queue[0]
        return None

    graph = FirstChoices(assignment.free(), favourite)
    for cycle in graph.cycles(order):
        for node, target in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            if node not in owners:
                assignment.add_edge(graph, node, target)
    return sorted(assignment.pairs)


def _endowment(
    order: Sequence[int], seats: dict[int, int], owns: Mapping[int, int]
) -> dict[int, deque[int]]:
    """Each house's owners, in `order`. If nobody owns any, the seats are dealt out in `order`."""
    owners = {house: deque[int]() for house in seats}
    dealt = (house for house, count in seats.items() for _ in range(count))
    for agent in order:
        if (house := owns.get(agent) if owns else next(dealt, None)) is not None:
            owners[house].append(agent)
    return owners


@mechanism(problem="two-sided")
def school_ttc(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Students point to their favourite schools and schools to their first students; cycles trade.

    A school stays until its seats are gone (Abdulkadiroğlu and Sönmez). A student passes over the
    schools that do not list it.

    >>> students, schools = {"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}
    >>> school_ttc(students, schools)
    [('a', 'x'), ('b', 'y')]
    """
    assignment, students = PartialAssignment(prefs), set(prefs.left)

    def favourite(agent: int, free: set[int]) -> int | None:
        if agent in students:
            return _best_that_lists(prefs, agent, free)
        return prefs.top(agent, free)

    graph = FirstChoices(assignment.free(), favourite)
    for cycle in graph.cycles(prefs.left):
        for student, school in _students_and_schools(cycle, students):
            assignment.add_edge(graph, student, school)
    return sorted(assignment.pairs)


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


def _students_and_schools(cycle: list[int], students: set[int]) -> list[Pair]:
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
        for student, school in _students_and_schools(cycle[::-1], students):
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
