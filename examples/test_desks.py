from desks_fixed import desks
from mechaudit_strategies import assert_truthful

from mechaudit import check


def test_no_lie_pays_among_four_people():
    report = check(desks, n=4, exhaustive=True)
    assert report.verdict == "proved", str(report)


def test_no_lie_is_found_in_other_offices():
    assert_truthful(desks, n=range(2, 8), incomplete=True)
