"""A witness on fixed coins says whether its lie also pays on average."""

import pytest

from mechaudit import check, load_report, mechanism, replay, to_html

LUCKY = "does not pay on average"


@mechanism(problem="one-sided", plain=True)
def lots_among_applicants(left, right, rng):
    """Deferred acceptance, in which a report shifts which number goes to whom."""
    applicants = {b: [a for a in left if b in left[a]] for b in right}
    priority = {b: rng.sample(names, len(names)) for b, names in applicants.items()}
    held, waiting = {}, list(left)
    while waiting:
        a = waiting.pop()
        if left[a]:
            b = left[a].pop(0)
            if b in held:
                a, loser = sorted((a, held[b]), key=priority[b].index)
                waiting.append(loser)
            held[b] = a
    return {a: b for b, a in held.items()}


@mechanism(problem="one-sided")
def last_choice(prefs, coins, ways=2):
    coins.choice(range(ways))
    return [(0, prefs.ranking(0)[-1])]


def test_a_lie_that_only_shifts_the_lots():
    report = check(lots_among_applicants, 3, m=2, incomplete=True, exhaustive=True)
    assert load_report(report.to_json()).witness.in_expectation is False
    assert LUCKY in " ".join(str(report).split())
    assert LUCKY in to_html(report)
    assert replay(report, mechanism=lots_among_applicants).witness.in_expectation is False
    assert replay(report, mechanism="house-sd").witness.in_expectation is None
    averaged = check(
        lots_among_applicants, 3, m=2, incomplete=True, exhaustive=True, notion="expectation"
    )
    assert averaged.verdict == "proved"


@pytest.mark.parametrize(("ways", "expected"), [(1, True), (2, True), (10**7, None)])
def test_a_lie_that_pays_on_all_coins(ways, expected):
    report = check(last_choice, 2, params={"ways": ways}, samples=1)
    assert report.to_json()["witness"]["in_expectation"] is expected
    assert LUCKY not in " ".join(str(report).split())
