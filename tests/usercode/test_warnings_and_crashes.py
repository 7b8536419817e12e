"""What a user sees of a library's warnings and exceptions."""

import inspect
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from mechaudit_strategies import assert_truthful

from mechaudit import MechanismError, check, mechanism, ratio, run
from mechaudit.usercode.host import MOST_KINDS, counting_warnings

WISHES = {"a": ["x", "y"], "b": ["x", "y"]}


def noisy_rule(calls):
    class Odd(UserWarning):
        pass

    @mechanism("one-sided", plain=True)
    def noisy(left, right, rng):
        warnings.simplefilter("always")
        warnings.warn(f"agent {left[0][0]} looks odd", Odd, stacklevel=1)
        calls()
        return list(right)

    return noisy


@pytest.mark.parametrize(
    "function",
    [
        lambda rule: check(rule, 2, exhaustive=True),
        lambda rule: run(rule, WISHES),
        lambda rule: ratio(rule, instance=WISHES),
        lambda rule: assert_truthful(rule, 2, max_examples=3),
    ],
    ids=["check", "run", "ratio", "assert_truthful"],
)
def test_a_warning_is_shown_once_with_its_count(function, recwarn):
    calls = iter(range(10**6))
    before = warnings.showwarning
    function(noisy_rule(lambda: next(calls)))
    (shown,), count = [each for each in recwarn if "odd" in str(each.message)], next(calls)
    assert str(shown.message).endswith("[once]" if count == 1 else f"[{count:,} times]")
    assert (shown.category.__name__, shown.filename) == ("Odd", __file__)
    assert warnings.showwarning is before


def test_workers_add_to_one_count(recwarn):
    @mechanism("one-sided", plain=True)
    def only_on_workers(left, right, rng):
        if "PYTEST_HOST" not in vars(threading):
            warnings.warn("from afar", stacklevel=1)
        return list(right)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(threading, "PYTEST_HOST", True, raising=False)
        assert check(only_on_workers, 2, exhaustive=True, jobs=2).verdict == "proved"
    (shown,) = [str(each.message) for each in recwarn if "afar" in str(each.message)]
    assert shown.endswith(" times]")


def test_filters_still_decide_and_are_put_back(recwarn, monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    warnings.simplefilter("default")
    warnings.filterwarnings("ignore", "quiet")
    before = list(warnings.filters)
    with counting_warnings():
        for text in ["quiet", "loud", "loud", "loud"]:
            warnings.warn(text, stacklevel=1)
        warnings.resetwarnings()
    assert [str(each.message) for each in recwarn] == ["loud [3 times]"]
    assert warnings.filters == before


def test_endless_wordings_are_counted_together(recwarn):
    with counting_warnings():
        for length in range(1, 101):
            warnings.warn("x" * length, stacklevel=1)
    assert len(recwarn) == MOST_KINDS + 1
    assert str(recwarn[-1].message) == "other warnings from this line [95 times]"


def test_each_thread_has_its_own_count_and_the_host_has_none(recwarn):
    warnings.simplefilter("always")
    before, together = warnings.showwarning, threading.Barrier(3, timeout=30)

    def count(text):
        with counting_warnings():
            together.wait()
            for _ in text:
                warnings.warn(text, stacklevel=1)
            together.wait()

    with ThreadPoolExecutor(2) as pool:
        counts = pool.map(count, ["ab", "abc"])
        together.wait()
        warnings.warn("host", stacklevel=1)
        together.wait()
        list(counts)
    assert sorted(str(w.message) for w in recwarn) == ["ab [2 times]", "abc [3 times]", "host"]
    assert warnings.showwarning is before


def test_a_crash_gives_the_users_line_and_then_the_librarys():
    @mechanism("matching", plain=True)
    def rule(rankings, rng):
        return nx.Graph().remove_node(0)

    line = inspect.getsourcelines(rule.function)[1] + 2
    place = rf"\(test_warnings_and_crashes.py, line {line}\), inside networkx/classes/graph.py, "
    with pytest.raises(MechanismError, match=place):
        check(rule, 2)
