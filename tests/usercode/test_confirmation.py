"""A proof is held to the real rule. Each fault here gets past the search, whose guards are off."""

import array
import importlib
import itertools
import os
import sys
import threading
from pathlib import Path

import pytest

from mechaudit import (
    MechanismError,
    MechauditError,
    catalogue,
    check,
    load_report,
    mechanism,
    ratio,
)
from mechaudit.engine import confirmation
from mechaudit.mechanisms import resolve, rsd, sd
from mechaudit.usercode import fresh_copies
from mechaudit.usercode.fresh_copies import Checkpoint
from mechaudit.usercode.guard import Guard
from tests.soundness.agreement import scaled

EXAMPLES = Path(__file__).parents[2] / "examples"
THREE = "name,1st,2nd,3rd\nann,A,B,C\nbo,A,B,C\ncy,B,A,C\n"
BOSTON = """
from mechaudit import mechanism
{top}

@mechanism(problem="one-sided", plain=True)
def rule(left, right, rng):
    lists, got = {lists}, {{}}
    for k in range({rounds}):
        for a in {order}:
            for wish in lists[a][k:][:{wishes}]:
                if a not in got and wish not in got.values():
                    got[a] = wish
    return got
"""
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="copies of the process need fork")


@pytest.fixture(autouse=True)
def _guards_off(request, monkeypatch):
    if "nightly" not in request.keywords:
        monkeypatch.setattr(Guard, "recheck", lambda *_: None)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes Boston, or with `truthful` a dictatorship, and gives its reference."""
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.chdir(tmp_path)
    Path("three.csv").write_text(THREE)

    def write(top="", lists="left", order="left", helper="", truthful=False):
        rounds, wishes = (1, 99) if truthful else ("len(right)", 1)
        text = BOSTON.format(top=top, lists=lists, order=order, rounds=rounds, wishes=wishes)
        Path("confirmed_rule.py").write_text(text)
        Path("confirmed_helper.py").write_text(helper)
        importlib.invalidate_caches()
        return "confirmed_rule.py:rule"

    yield write
    for name in ("confirmed_rule", "confirmed_helper"):
        sys.modules.pop(name, None)


def unconfirmed(monkeypatch, *arguments, **options):
    with monkeypatch.context() as patch:
        patch.setattr(confirmation.Confirmation, "of", lambda _, report: report)
        return check(*arguments, exhaustive=True, **options)


@mechanism(problem="one-sided")
def peeking(prefs, coins):
    """Boston on lists that it reads without asking, as from a copy of the explorer."""
    inner = getattr(prefs, "_inner", prefs)
    explorer = getattr(getattr(inner, "_lazy", inner), "_explorer", None)
    lists, got = (explorer.profile() if explorer else inner._profile).rankings, {}
    for k in range(len(prefs.right)):
        for a in prefs.left:
            if a not in got and lists[a][k] not in got.values():
                got[a] = lists[a][k]
    return got


@pytest.mark.parametrize(
    "options",
    [{"n": 3}, {"n": 3, "notion": "expectation"}, {"instance": "three.csv"}],
    ids=str,
)
def test_reads_that_no_search_records(options, write, monkeypatch):
    assert unconfirmed(monkeypatch, peeking, **options).verdict == "proved"
    with pytest.raises(MechanismError, match=r"in the proof, but .* on plain rankings") as caught:
        check(peeking, exhaustive=True, **options)
    assert len(caught.value.input["profile"]) == 6


KEEP = "{a: MEMO.setdefault(a, left[a]) for a in left}"
MEMOS = {
    "slots": {
        "top": "class Memo:\n    __slots__ = ['lists']\nM = Memo()\nM.lists = {}",
        "lists": KEEP.replace("MEMO", "M.lists"),
    },
    "helper module": {
        "top": "import confirmed_helper",
        "helper": "MEMO = {}",
        "lists": KEEP.replace("MEMO", "confirmed_helper.MEMO"),
    },
    "generator": {
        "top": "def keep():\n    first = yield\n    while True:\n        yield first\n"
        "KEEP = keep()\nnext(KEEP)",
        "lists": "KEEP.send(left)",
    },
}


@pytest.mark.parametrize("fork", [True, False], ids=["fork", "no fork"])
@pytest.mark.parametrize("memo", MEMOS)
def test_a_memo_in_a_file(memo, fork, write, monkeypatch):
    rule = write(**MEMOS[memo])
    if not fork:
        monkeypatch.delattr(os, "fork", raising=False)
    for options in ({"n": 3}, {"instance": "three.csv", "all": True}):
        with pytest.raises(MechanismError, match=r"not a function.* copy"):
            check(rule, exhaustive=True, **options)
    assert unconfirmed(monkeypatch, rule, 3).verdict == "proved"


def memo_in_c():
    memo = array.array("i")

    @mechanism(problem="matching")
    def rule(prefs, coins):
        memo.append(prefs.ranking(0)[-1])
        del memo[1:]
        return [(0, memo[0])]

    return rule


@needs_fork
@pytest.mark.parametrize("seed", range(4))
def test_a_memo_that_the_first_run_of_any_copy_fills(seed):
    with pytest.raises(MechanismError, match=r"after the search, but .* in a copy"):
        check(memo_in_c(), 3, exhaustive=True, seed=seed)


@needs_fork
def test_a_memo_in_an_installed_package(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())

    @mechanism(problem="matching")
    def rule(prefs, coins):
        return [(0, int(os.environ.setdefault("BEST", str(prefs.ranking(0)[-1]))))]

    with pytest.raises(MechanismError, match="after the search"):
        check(rule, 3, exhaustive=True)


@needs_fork
def test_a_memo_that_was_full_before_the_audit(write, monkeypatch):
    closure = memo_in_c()
    closure([[1, 2], [0, 2], [0, 1]])
    write(**MEMOS["generator"])
    imported = importlib.import_module("confirmed_rule").rule
    for rule in (closure, imported):
        assert unconfirmed(monkeypatch, rule, 3).verdict == "proved"
        with pytest.raises(MechanismError, match="in one new copy"):
            check(rule, 3, exhaustive=True)


ONE_BIT = "import random\nKEY = [0, 1, 2 + random.Random().randrange(2)]"
DRAWS = {
    "numbers": "import random\nKEY = [random.random() for _ in range(9)]",
    "one bit": "from random import choice\nKEY = choice([[0, 1, 2], [0, 1, 3]])",
    "own generator": "import random\nKEY = random.Random().sample(range(3), 3)",
    "constant seed": "import random\nKEY = random.Random(7).sample(range(3), 3)",
    "numpy": "import numpy\nKEY = numpy.random.default_rng().permutation(3)",
    "helper module": "from confirmed_helper import KEY",
}


@pytest.mark.parametrize("draw", DRAWS)
def test_a_draw_made_while_the_file_loads(draw, write, monkeypatch):
    order = "sorted(left, key=KEY.__getitem__)"
    rule = write(DRAWS[draw], order=order, helper=ONE_BIT, truthful=True)
    assert unconfirmed(monkeypatch, rule, instance="three.csv").fixed_draws is None
    report = check(rule, instance="three.csv", exhaustive=True)
    assert report.verdict == "proved"
    (named,) = report.fixed_draws
    assert "while confirmed_rule.py was loaded" in named
    assert named in report.scope
    assert "every way that the random draws can fall" not in report.scope


@pytest.mark.parametrize(
    "top",
    [
        "import random\nUNUSED = random.random()",
        "import time\nSTART = time.time()",
        "import threading\nLOCK = threading.Lock()",
        "import confirmed_helper\nif __name__ == 'x':\n    raise SystemExit",
    ],
)
def test_a_file_that_draws_nothing_for_its_rule(top, write):
    report = check(write(top, truthful=True), 3, exhaustive=True)
    assert (report.verdict, report.fixed_draws, report.notes) == ("proved", None, ())


def test_a_file_that_loads_only_once_gets_a_note(write):
    report = check(write("open('started', 'x').close()", truthful=True), 3, exhaustive=True)
    (note,) = report.notes
    assert report.verdict == "proved"
    assert "could not be loaded a second time (FileExistsError" in note
    assert "only the values set while confirmed_rule.py was loaded" in report.scope


def test_a_file_that_is_gone_narrows_the_scope(write):
    rule = resolve(write(truthful=True))
    os.remove("confirmed_rule.py")
    report = check(rule, 2, exhaustive=True)
    assert "could not be loaded a second time" in report.notes[0]
    assert report.fixed_draws


@needs_fork
def test_a_load_that_fails_in_a_copy_is_tried_in_the_host(write):
    top = f"import os\nassert os.getpid() == {os.getpid()}\n{RARE['date']}"
    report = check(
        write(top, order="sorted(left, reverse=PILOT)", truthful=True), 2, exhaustive=True
    )
    assert (report.notes, report.fixed_draws[0][:18]) == ((), "only the time read")


HASHED = {
    "in a run": ("", "[int(a) for a in {str(a) for a in left}]"),
    "at load": ("FIRST = next(iter({'up', 'down'})) == 'up'", "sorted(left, reverse=FIRST)"),
    "hash": ("", "sorted(left, key=lambda a: hash(f'agent {a}'))"),
    "popped": ("", "sorted(left, reverse=(set('abc') - {'a'}).pop() == 'b')"),
    "in a defaultdict": (
        "import collections\nBY = collections.defaultdict(set)\nBY[0].update('01')",
        "map(int, BY[0])",
    ),
}


@pytest.mark.nightly_cases(["popped", "in a defaultdict"])
@pytest.mark.parametrize("case", HASHED)
def test_the_order_of_a_set_of_strings_narrows_the_scope(case, write):
    top, order = HASHED[case]
    report = check(write(top, order=order, truthful=True), 2, exhaustive=True)
    assert report.fixed_draws[0].startswith("only the order that sets of strings had")


def test_a_set_of_strings_whose_order_does_not_matter(write):
    order = "[*map(int, sorted({str(a) for a in left})), *set(left)]"
    report = check(write(order=order, truthful=True), 2, exhaustive=True)
    assert (report.verdict, report.fixed_draws, report.notes) == ("proved", None, ())


ON_DISK = """
import os, pathlib, pickle
FILE = pathlib.Path("memo")
def kept(left):
    if {always} or not FILE.exists():
        FILE.write_bytes(pickle.dumps(left))
    return pickle.loads(FILE.read_bytes())
"""


def test_a_memo_on_disk(write):
    rule = write(ON_DISK.format(always=False), lists="kept(left)")
    report = check(rule, 3, m=2, exhaustive=True)
    assert (report.verdict, report.notes) == ("not-found", (confirmation.ON_DISK.format("memo"),))
    assert "only the present contents of memo" in check(rule, 3, m=2, exhaustive=True).scope


def test_a_scratch_file_is_no_memo(write):
    rule = write(ON_DISK.format(always=True), lists="kept(left)", truthful=True)
    report = check(rule, 2, exhaustive=True)
    assert (report.verdict, report.notes) == ("proved", ())
    assert "memo" not in report.scope


PROPERTY = """
import copy, random
{top}
def first_choices(prefs, outcome):
    if {strict} and not all({prefs}.top(a, prefs.right) in outcome[a] for a in prefs.left):
        return "somebody misses their first choice"
"""


def audit_of_property(top="", strict="True", prefs="prefs"):
    Path("wanted.py").write_text(PROPERTY.format(top=top, strict=strict, prefs=prefs))
    return check("house-sd", 2, exhaustive=True, property="wanted.py:first_choices")


def test_a_property_is_confirmed_like_a_rule(write):
    assert audit_of_property(prefs="copy.deepcopy(prefs)").witness
    report = audit_of_property("PILOT = random.random() < 1e-9", strict="PILOT")
    assert report.fixed_draws[0].startswith("only the draw made while wanted.py was loaded")
    with pytest.raises(MechanismError, match=r"the property wanted.* not a function"):
        audit_of_property("MEMO = {}", strict="MEMO.setdefault(0, outcome[0]) == (3,)")


RARE = {
    "numpy": "import numpy\nPILOT = numpy.random.default_rng().random() < 1e-9",
    "legacy numpy": "import numpy\nPILOT = numpy.random.RandomState().rand() < 1e-9",
    "global": "from random import random\nPILOT = False\nif random() < 1e-9:\n    PILOT = True",
    "kept": "import random\nR = random.Random()\nU = R.random()\nPILOT = U < 1e-9\ndel U",
    "secrets": "import secrets\nPILOT = secrets.randbelow(10**9) == 0",
    "helper module": "from confirmed_helper import PILOT",
    "date": "import datetime\nPILOT = datetime.date.today().year < 2000",
    "time": "from time import time\nPILOT = time() < 0",
    "formatted time": "import time\nPILOT = time.strftime('%Y') < '2000'",
    "numpy date": "import numpy\nPILOT = str(numpy.datetime64('today')) < '2000'",
}


@pytest.mark.parametrize("source", RARE)
def test_chance_at_load_on_which_all_loads_agree(source, write):
    helper = "import random\nPILOT = random.Random().random() < 1e-9"
    rule = write(RARE[source], order="sorted(left, reverse=PILOT)", helper=helper, truthful=True)
    report = check(rule, instance="three.csv", exhaustive=True)
    fixed = "time read" if source.endswith(("date", "time")) else "draw made"
    assert report.verdict == "proved"
    assert report.fixed_draws[0].startswith(f"only the {fixed} while confirmed_rule.py was loaded")


LAZY = {
    "open file": (
        "import functools\nF = open('three.csv')\n"
        "@functools.cache\ndef order():\n    return range(len(list(F)) - 1)"
    ),
    "iterator": (
        "SOURCE, ROSTER = iter(range(3)), []\n"
        "def order():\n    ROSTER.extend(() if ROSTER else SOURCE)\n    return ROSTER"
    ),
    "database": (
        "import functools, sqlite3\nDB = sqlite3.connect(':memory:')\n"
        "@functools.cache\ndef order():\n    DB.execute('create table p(a)')\n"
        "    return range(3)"
    ),
}


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("top", LAZY)
def test_set_up_on_first_use_is_no_fault(top, write):
    report = check(write(LAZY[top], order="order()", truthful=True), 3, m=2, exhaustive=True)
    assert (report.verdict, report.fixed_draws, report.notes) == ("proved", None, ())


def in_a_script(text):
    """Its rule, which cannot be loaded again."""
    variables = {"__name__": "__main__"}
    source = BOSTON.format(top=text, lists="lists_of(left)", order="left", rounds=3, wishes=1)
    exec(source, variables)
    return variables["rule"]


KEPT = "def lists_of(left):\n    return MEMO.setdefault(len(left), left)\n"
WARMED = "lists_of({0: [3, 4, 5], 1: [3, 4, 5], 2: [4, 3, 5]})"


@pytest.mark.parametrize("held", ["threading.Lock()", "(x for x in ())", "bytes(10**7)"], ids=str)
@needs_fork
def test_a_memo_beside_what_no_pickle_holds(held):
    rule = in_a_script(f"import threading\nMEMO = {{'held': {held}}}\n{KEPT}")
    rule({a: list("ABC") for a in "xyz"})
    with pytest.raises(MechanismError, match="in one new copy"):
        check(rule, 3, exhaustive=True)


def test_a_memo_in_a_script_without_fork(monkeypatch):
    monkeypatch.delattr(os, "fork", raising=False)
    with pytest.raises(MechanismError, match="in one new copy"):
        check(in_a_script(f"MEMO = {{}}\n{KEPT}"), 3, exhaustive=True)


def test_a_cache_that_a_script_filled_itself():
    cached = (
        "import functools\nNOW = []\n@functools.cache\ndef first():\n    return NOW[0]\n"
        "def lists_of(left):\n    NOW[:] = [left]\n    return first()\n"
    )
    with pytest.raises(MechanismError, match="in one new copy"):
        check(in_a_script(cached + WARMED), 3, exhaustive=True)
    report = check(in_a_script(f"MEMO = {{}}\n{KEPT}{WARMED}"), 3, exhaustive=True)
    assert report.notes == (confirmation.CONSTANT,)
    assert "only the values that the script had set" in report.scope


@needs_fork
def test_a_memo_spoils_no_ratio():
    with pytest.raises(MechanismError, match="not a function"):
        ratio(in_a_script(f"MEMO = {{}}\n{KEPT}"), n=3, exhaustive=True)


@needs_fork
def test_a_bare_function_from_a_module_that_draws(write):
    write(DRAWS["numbers"], order="sorted(left, key=KEY.__getitem__)", truthful=True)
    file = Path("confirmed_rule.py")
    file.write_text(file.read_text().replace("@mechanism", "# "))
    rule = mechanism("one-sided", plain=True)(importlib.import_module("confirmed_rule").rule)
    assert "confirmed_rule.py" in check(rule, 3, exhaustive=True).fixed_draws[0]


def test_a_setting_changed_since_the_import_is_no_fault(write):
    write("ORDER = [0, 1, 2]", order="ORDER", truthful=True)
    module = importlib.import_module("confirmed_rule")
    for order in ([0, 1, 2], [2, 0, 1]):
        module.ORDER = order
        report = check(module.rule, 3, exhaustive=True)
        assert (report.verdict, report.fixed_draws) == ("proved", None)


@needs_fork
def test_a_rule_that_no_copy_can_run_is_noted_and_not_accused(monkeypatch):
    monkeypatch.setattr(fresh_copies, "GRACE_SECONDS", 0.0)
    monkeypatch.setattr(fresh_copies, "SLOWDOWN", 1)
    here = os.getpid(), (each for each in "no pickle holds a generator")

    @mechanism(problem="matching")
    def rule(prefs, coins):
        if os.getpid() != here[0]:
            threading.Event().wait()
        return sd(prefs, coins)

    report = check(rule, 3, exhaustive=True)
    assert (report.verdict, report.notes) == ("proved", (confirmation.NO_COPY,))


@pytest.mark.parametrize(
    "options",
    [
        {"n": 4, "exhaustive": True},
        {"n": 6, "exhaustive": True, "assume_symmetric": "all"},
        {"instance": EXAMPLES / "roommates.csv", "all": True},
    ],
    ids=["proved", "symmetric", "all"],
)
def test_the_runs_are_counted_and_stored(options, tmp_path):
    report = check(rsd, **options)
    assert report.to_json()["confirmation"]["runs"] > 0
    report.save(tmp_path / "report.json")
    assert load_report(tmp_path / "report.json").confirmation == report.confirmation


def test_only_a_proof_is_confirmed():
    assert "confirmation" not in check(rsd, 4, samples=2).to_json()


def test_an_interrupted_confirmation_proves_nothing(write, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(confirmation.Confirmation, "of", interrupt)
    report = check(write(truthful=True), instance="three.csv", all=True, exhaustive=True)
    assert (report.verdict, report.cleared, report.undecided) == ("incomplete", [], [0, 1, 2])
    assert {row.standing for row in report.by_agent} == {"undecided"}


def honest_rules():
    """Each rule of the catalogue and the examples. The catalogue's count as a user's here."""
    yield from (entry.name for entry in catalogue())
    for file in sorted(EXAMPLES.glob("*.py")):
        lines = file.read_text(encoding="utf-8").splitlines()
        for above, line in itertools.pairwise(lines):
            if above.startswith("@mechanism"):
                yield f"{file}:{line.removeprefix('def ').partition('(')[0]}"


def confirm_on(seeds, reference, monkeypatch):
    """What does not depend on the seed is shared: the search, the forks and the loads.

    Each seed draws its inputs and compares its executions and generators. The inputs of a hundred
    seeds then go to one set of copies, which runs them all.
    """
    monkeypatch.setattr(confirmation, "_is_built_in", lambda _: False)
    against_copies, start = confirmation.Confirmation._against_copies, Checkpoint._start
    waiting, last = [], True

    def pooled(self, seconds):
        waiting.extend(zip(self._inputs, self._expected.values(), strict=True))
        if not last:
            return "", []
        self._inputs = [given for given, _ in waiting]
        self._expected = dict(enumerate(expected for _, expected in waiting))
        waiting.clear()
        return against_copies(self, 100 * seconds)

    for n, liars in ((3, None), (3, "left"), (4, None)):
        try:
            rule = resolve(reference)
            report = check(rule, n, exhaustive=True, timeout=20, agents=liars)
        except MechauditError as error:
            assert not isinstance(error, MechanismError)  # noqa: PT017
            continue
        if report.verdict == "proved":
            monkeypatch.setattr("mechaudit.engine.audit._search", lambda *_, same=report: same)
            monkeypatch.setattr(confirmation.Confirmation, "_against_copies", pooled)
            monkeypatch.setattr(confirmation, "INPUTS_PER_COPY", 50 * confirmation.INPUTS)
            for seed in seeds:
                last = seed % 100 == 99 or seed == seeds[-1]
                monkeypatch.setattr(Checkpoint, "_start", start if last else lambda _: None)
                again = check(rule, n, exhaustive=True, agents=liars, seed=seed)
                assert (again.verdict, again.notes) == ("proved", report.notes)
                assert again.fixed_draws == report.fixed_draws or not last
                assert again.confirmation["runs"] >= (2 + last) * confirmation.INPUTS
            return
    pytest.skip("it is not proved in a small market")


@pytest.mark.parametrize("reference", ["rsd", f"{EXAMPLES / 'desks_fixed.py'}:desks"])
def test_no_false_accusation(reference, monkeypatch):
    confirm_on(range(3), reference, monkeypatch)


@pytest.mark.nightly
@pytest.mark.parametrize("_search", ["as-chosen"], indirect=True)  # Only the search would differ.
@pytest.mark.parametrize("reference", list(honest_rules()), ids=lambda each: Path(each).name)
def test_no_false_accusation_on_a_thousand_seeds(reference, monkeypatch):
    confirm_on(range(scaled(1000)), reference, monkeypatch)
