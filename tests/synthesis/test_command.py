"""`mechaudit synthesize`, and the commands that take what it saves."""

import json
import shlex
import sys
from fractions import Fraction

import pytest
from pysat.formula import CNF
from pysat.solvers import Minisat22

import mechaudit
from mechaudit import InputError, synthesize
from mechaudit.claims import run_claims, synthesis
from mechaudit.claims.synthesis import Synthesized
from mechaudit.properties import registry
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.results.witness import Flaw
from mechaudit.synthesis.limits import SynthesisClock
from mechaudit.synthesis.lotteries import LotteryProgram
from mechaudit.synthesis.space import RuleSpace

MUTUAL = "--problem matching --n 4 --require truthful,mutual-first"
STABLE = "--problem two-sided --n 2 --require stable,truthful"


@pytest.fixture
def run(cli, here):
    return lambda line: cli(*shlex.split(line))


def test_an_impossibility_is_told_saved_replayed_and_exported(run, here):
    ran = run(f"synthesize {STABLE} --incomplete --save proof.json")
    told = " ".join(ran.out.split())
    assert ran.code == 1
    assert "No such rule fits these 3 profiles, and none of them can be dropped." in told
    assert "Nothing is left: a contradiction." in told
    assert run(ran.out.rpartition(": mechaudit ")[2]).code == 1
    steps = json.loads((here / "proof.json").read_text())["proof"]
    for file, item in ("proof.html", "<li"), ("proof.tex", r"\item"):
        assert run(f"report proof.json --out {file}").code == 0
        assert (here / file).read_text().count(item) == len(steps) == 5
    assert "holds no rule" in run("check proof.json").err


@pytest.mark.parametrize(
    "question",
    [
        STABLE,
        "--problem one-sided --n 2 --require truthful,efficient,envy-free --lottery",
        "--problem one-sided --n 3 --m 2 --capacity 2,1 --require group-truthful --coalition 3",
        "--problem one-sided --n 2 --m 3 --quota 2,1 --require efficient,truthful",
        "--problem one-sided --n 2 --max-list 1 --require non-wasteful",
        "--problem matching --n 3 --require truthful,mutual-first --opponents honest",
        "--problem two-sided --n 2 --require truthful,stable --short-lists left --agents left",
    ],
)
def test_a_saved_rule_is_proved_by_the_command_that_is_suggested(run, question):
    ran = run(f"synthesize {question} --save 'my rule.json'")
    again = run(ran.out.rpartition(": mechaudit ")[2] + " --json")
    assert (ran.code, again.code, again.json["verdict"]) == (0, 0, "proved")
    assert run("report 'my rule.json' --out rule.html").code == 0
    assert run("replay 'my rule.json'").code == 2


@pytest.mark.parametrize(
    ("question", "ratio"),
    [
        ("--problem one-sided --n 2", "3"),
        ("--problem one-sided --n 2 --lottery", "3/2"),
        ("--problem subgraph --n 3 --k 2 --lottery", "1"),
        pytest.param("--problem clustering --n 4 --size 3,1", "3/2", marks=pytest.mark.nightly),
    ],
)
def test_ratio_measures_a_saved_rule_at_the_best_ratio(run, question, ratio):
    found = run(f"synthesize {question} --best-ratio --save rule.json --json").json
    assert (found["verdict"], found["ratio"], found["certified"]) == ("exists", ratio, True)
    assert run("ratio rule.json --exhaustive --json").json["ratio"] == ratio


def test_the_auditor_finds_the_lie_in_a_tampered_table(run, here):
    saved = run("synthesize --problem one-sided --n 2 --require truthful,efficient --json").json
    saved["rule"][1]["outcome"] = []
    (here / "rule.json").write_text(json.dumps(saved))
    assert run("check rule.json --exhaustive --json").json["verdict"] == "manipulable"
    assert "only for n=2" in run("check rule.json --n 3").err


def test_the_twin_gives_what_the_command_prints(run):
    found = synthesize("two-sided", 2, require=["stable", "truthful"])
    printed = run(f"synthesize {STABLE} --json").json
    assert found.to_json() | {"seconds": 0} == printed | {"seconds": 0}
    assert mechaudit.check(found.mechanism, exhaustive=True, property="stable").verdict == "proved"


@pytest.mark.parametrize(("question", "satisfiable"), [(STABLE, True), (MUTUAL, False)])
def test_another_solver_agrees_on_the_formula(run, question, satisfiable):
    assert run(f"synthesize {question} --cnf formula.cnf").code == (not satisfiable)
    with Minisat22(CNF(from_file="formula.cnf").clauses) as solver:
        assert solver.solve() == satisfiable


def test_a_timeout_is_incomplete_and_says_how_far_it_got(run, here):
    ran = run(f"synthesize {MUTUAL} --timeout 1e-9 --cnf formula.cnf --json")
    assert (ran.code, ran.json["verdict"]) == (3, "incomplete")
    assert ran.json["stopped"].startswith("time ran out while solving")
    assert ran.json["stopped"].endswith("no formula was written")
    assert not {"rule", "profiles"} & set(ran.json)
    assert not (here / "formula.cnf").exists()


def test_progress_is_told_and_an_interrupt_is_incomplete():
    def interrupt(done, doing):
        assert 0 <= done <= 1
        raise KeyboardInterrupt

    found = synthesize("matching", 3, require="truthful", progress=interrupt)
    assert (found.verdict, found.stopped[:25]) == ("incomplete", "interrupted while solving")


def test_a_rule_on_some_of_the_profiles_is_no_answer(monkeypatch):
    monkeypatch.setattr("mechaudit.synthesis.limits.MOST_SURE", (20, 10**6))
    found = synthesize("matching", 4, require="truthful")
    assert (found.verdict, found.rule) == ("incomplete", None)
    assert "all 1,296 profiles are too many" in found.stopped


def test_a_bound_that_rests_on_floating_point_says_so(monkeypatch):
    exact = LotteryProgram.factors

    def rounded(self, feasible):
        factors = next(exact(self, feasible))
        yield {row: 10**8 * each + (row == max(factors)) for row, each in factors.items()}

    monkeypatch.setattr(LotteryProgram, "factors", rounded)
    question = {"problem": "matching", "n": 4, "size": 2, "lottery": True}
    found = synthesize(**question, best_ratio=True)
    assert (found.ratio, found.to_json()["certified"]) == (Fraction(5, 4), False)
    assert "only floating point" in " ".join(str(found).split())
    assert Synthesized(found.ratio, question)().basis == "search"


def test_the_best_lottery_makes_all_pairs_if_that_costs_nothing():
    found = synthesize("one-sided", 2, best_ratio=True, lottery=True)
    assert {len(each) for given in found.rule.values() for _, each in given.outcomes} == {2}


@pytest.mark.parametrize(
    ("problem", "n", "options"),
    [
        ("one-sided", 2, {"m": 3, "quota": 2, "incomplete": True}),
        ("matching", 3, {"incomplete": True}),
        ("subgraph", 3, {}),
        ("clustering", 3, {"incomplete": True}),
    ],
)
def test_striking_out_dominated_outcomes_loses_none_that_is_efficient(problem, n, options):
    demands = synthesize(problem, n, require="efficient", timeout=1e-9, **options).demands
    quick, plain = RuleSpace(demands, SynthesisClock()), RuleSpace(demands, SynthesisClock())
    plain._by_dominance = False
    assert all(quick.allowed(each) == plain.allowed(each) for each in quick.profiles()[::3])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--n 3 --require truthful", "--problem"),
        ("--problem matching --require truthful", "--n N"),
        ("--problem matching --n 3", "--require NAME"),
        ("--problem matching --n 3 --require truthfull", "did you mean 'truthful'"),
        ("--problem one-sided --n 2 --require stable", "makes no sense"),
        ("--problem matching --n 3 --require non-bossy --lottery", "no encoding for lotteries"),
        (f"{MUTUAL} --notion expectation", "add --lottery"),
        (f"{MUTUAL} --notion universal --lottery", "drop --lottery or --notion"),
        (f"{MUTUAL} --coalition 2", "drop it"),
        (f"{MUTUAL} --weights any", "add --best-ratio"),
        (f"{MUTUAL} --beta 2", "add --best-ratio"),
        (f"{MUTUAL} --k 1 --size 2", "give one of them"),
        (f"{MUTUAL} --k 3", "from 1 to 2"),
        (f"{MUTUAL} --m 2", "no right side"),
        (f"{MUTUAL} --lottery --cnf f.cnf", "drop --lottery"),
        (f"{MUTUAL} --cnf f --save f", "both name f"),
        (f"{MUTUAL} --best-ratio --incomplete", "no ratio over all profiles"),
        (f"{MUTUAL} --tie-break single", "No such option"),
        (f"{MUTUAL} --instance file.json", "No such option"),
        ("--problem matching --n 3 --best-ratio --opponents honest", "add --require"),
        ("--problem matching --n 3 --best-ratio --agents 0", "add --require"),
        ("--problem subgraph --n 3 --best-ratio", "add --k K"),
        ("--problem subgraph --n 3 --k 1 --best-ratio", "no welfare"),
        ("--problem matching --n 5 --best-ratio", "too large: it has 7,962,624 profiles"),
        ("--problem matching --n 6 --require truthful", "add --timeout"),
        ("--problem matching --n 9 --require truthful --timeout 1", "2.8e41 profiles"),
        ("--problem matching --n 5000 --require truthful", "5,000 agents"),
    ],
)
def test_what_cannot_be_honoured_is_refused(run, flags, message):
    ran = run(f"synthesize {flags}")
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_a_property_without_an_encoding_is_refused(monkeypatch):
    monkeypatch.setattr(type(registry.property_named("stable")), "encoding", None)
    with pytest.raises(InputError, match="stable has no encoding"):
        synthesize("matching", 3, require="stable")


def test_a_property_that_a_user_writes_can_be_required(monkeypatch):
    class NoLastChoice(ProfileProperty):
        name, statement = "no-last-choice", "nobody gets their last choice"

        def flaw(self, situation):
            for agent in situation.agents:
                if situation.profile.rankings[agent][-1] in situation.holdings.held[agent]:
                    return Flaw((agent,), "someone gets their last choice")
            return None

    monkeypatch.setitem(registry._PROPERTIES, NoLastChoice.name, NoLastChoice())
    asked = {"problem": "one-sided", "n": 2, "require": "no-last-choice,truthful"}
    assert [synthesize(**asked, size=k).verdict for k in (1, 2)] == ["exists", "impossible"]
    with pytest.raises(InputError, match="no encoding for lotteries"):
        synthesize(**asked, lottery=True)


def test_a_missing_solver_gets_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "pysat.solvers", None)
    with pytest.raises(InputError, match="pip install python-sat"):
        synthesize("matching", 3, require="stable")


def is_quick(claim):
    return claim.evidence.question["n"] == 2 or claim.id == "synthesis/mutual-first"


@pytest.mark.parametrize(
    "claim",
    [
        pytest.param(each, id=each.id, marks=[pytest.mark.nightly] * (not is_quick(each)))
        for each in synthesis.CLAIMS
    ],
)
def test_a_row_comes_out_as_recorded_and_its_proof_replays(claim):
    (row,) = run_claims(claim)
    assert (row.result, row.basis) == ("confirmed", "exact")
    if claim.evidence.answer == "impossible":
        assert mechaudit.replay(row.witness).reproduces


@pytest.mark.parametrize(
    ("answer", "options", "holds"),
    [
        ("impossible", {"require": "truthful"}, False),
        ("exists", {"require": "efficient,envy-free"}, False),
        (Fraction(2), {}, False),
        (Fraction(3), {"require": "efficient,envy-free"}, False),
        ("exists", {"require": "truthful", "timeout": 1e-9}, None),
    ],
)
def test_a_row_with_another_answer_is_not_confirmed(answer, options, holds):
    assert Synthesized(answer, {"problem": "one-sided", "n": 2, **options})().holds is holds


def test_a_best_ratio_with_a_large_denominator_is_not_rounded():
    found = synthesize("one-sided", 2, lottery=True, best_ratio=True, beta="100003/70001")
    assert (found.ratio, found.certified) == (Fraction(170004, 155003), True)
