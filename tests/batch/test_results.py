"""What a batch saves, and what it reuses."""

import csv
import json
import resource
import shutil
import signal

import pytest

import mechaudit
from mechaudit import InputError, mechanism, run_batch
from mechaudit.batch import jobs
from mechaudit.batch import run as batch_run
from mechaudit.results.batch_lines import read_results
from tests.batch.helpers import (
    DICTATORSHIP,
    ROOT,
    lines,
    started,
    timeless,
    until,
    waiting,
    write_plan,
)

SMALL = {"audit": {"mechanisms": ["rsd", "greedy"], "n": [3, 4], "exhaustive": True}}
# As `dictatorship`, but whoever is picked goes with its second choice.
SECOND_BEST = DICTATORSHIP.replace("top(a, free)", "top(a, free - {prefs.top(a, free)} or free)")
WRAPPER = """
from mechaudit import mechanism

@mechanism(problem="matching")
def rule(prefs, coins):
    from helper import dictatorship
    return dictatorship(prefs, coins)
"""


def run(plan, **options):
    return run_batch(plan, "out", **{"jobs": 1, **options})


@pytest.mark.nightly_cases("1")
@pytest.mark.parametrize("workers", [1, 2])
def test_each_line_is_the_document_of_check_or_ratio(here, workers):
    district = ROOT / "examples" / "schools.json"
    audits = [
        {"mechanism": "rsd", "n": 5, "exhaustive": True},
        {"mechanism": "greedy", "n": 4, "k": 1, "exhaustive": True, "opponents": "honest"},
        {"mechanism": "rsd-densest", "n": 4, "exhaustive": True, "notion": "expectation"},
        {"mechanism": "greedy", "n": 7, "seed": 5, "samples": 3},
        {"mechanism": "boston", "instance": district, "exhaustive": True, "all": True},
        {"mechanism": "rules.py:fine", "n": 4, "exhaustive": True},
    ]
    ratio = {"mechanism": "house-rsd", "n": 2, "exhaustive": True}
    summary = run({"audit": audits, "ratio": ratio | {"expect": "3/2"}}, jobs=workers)
    direct = [*(mechaudit.check(**each) for each in audits), mechaudit.ratio(**ratio)]
    assert [timeless(each) for each in summary.results()] == [
        timeless(json.loads(json.dumps(each.to_json()))) for each in direct
    ]
    assert (summary.exit_code, summary.unexpected) == (1, 0)
    assert mechaudit.replay(summary.results()[1]).reproduces


def test_a_mechanism_and_an_instance_from_python_can_be_in_a_plan(here):
    @mechanism(problem="matching")
    def first_picks(prefs, coins):
        return [(0, prefs.top(0, prefs.agents))]

    instance = {"ann": ["bo", "cy"], "bo": ["cy", "ann"], "cy": ["ann", "bo"]}
    plan = {"audit": {"mechanisms": first_picks, "instances": instance, "exhaustive": True}}
    (result,) = run(plan).results()
    assert (result["verdict"], result["agents"]) == ("proved", list(instance))
    assert run(plan).reused == 1


def test_a_second_run_does_only_what_is_missing(here):
    run(SMALL)
    before = (here / "out" / "results.jsonl").read_bytes()
    assert (run(SMALL).ran, (here / "out" / "results.jsonl").read_bytes()) == (0, before)
    larger = run({"audit": SMALL["audit"] | {"n": [2, 3, 4], "timeout": 99, "expect": "proved"}})
    assert (larger.ran, larger.reused, larger.unexpected) == (2, 4, 2)
    assert [each["n"] for each in larger.results()] == [2, 3, 4, 2, 3, 4]


@pytest.mark.nightly
def test_changed_code_is_never_answered_from_old_results_and_those_are_kept(here):
    plan = {"audit": {"mechanisms": "rule.py:rule", "n": 4, "exhaustive": True}}

    def outcome(wrapper, helper):
        (here / "rule.py").write_text(wrapper)
        (here / "helper.py").write_text(helper)
        summary = run(plan)
        (line,) = lines("out")
        return line["verdict"], summary.ran

    assert outcome(WRAPPER, DICTATORSHIP) == ("proved", 1)
    assert outcome(WRAPPER, SECOND_BEST) == ("manipulable", 1)
    assert outcome(WRAPPER.replace("return", "return [] and"), SECOND_BEST) == ("proved", 1)
    assert [each["verdict"] for each in lines("out", "superseded.jsonl")] == [
        "proved",
        "manipulable",
    ]
    assert outcome(WRAPPER, SECOND_BEST) == ("manipulable", 0)


@pytest.mark.nightly
def test_two_folders_may_each_have_a_helper_and_a_matcher_is_code_too(here):
    for folder, helper in (("a", DICTATORSHIP), ("b", SECOND_BEST)):
        (here / folder).mkdir()
        (here / folder / "rule.py").write_text(WRAPPER)
        (here / folder / "helper.py").write_text(helper)
    both = {"mechanisms": ["a/rule.py:rule", "b/rule.py:rule"], "n": 4, "exhaustive": True}
    tour = {"mechanisms": "tour-from-matching", "n": 4, "params": {"matcher": "b/rule.py:rule"}}
    results = run({"audit": [both, tour]}).results()
    assert [each["verdict"] for each in results[:2]] == ["proved", "manipulable"]
    assert results[2]["params"] == {"matcher": "b/rule.py:rule"}
    (here / "b" / "helper.py").write_text(DICTATORSHIP)
    assert run({"audit": tour}).ran == 1


@pytest.mark.nightly
def test_a_changed_instance_or_release_is_run_again(here, monkeypatch):
    plan = {"audit": {"mechanisms": "greedy", "instances": "lists.json", "exhaustive": True}}
    for last in ("abc", "cba"):
        lists = {"a": [*"bcd"], "b": [*"acd"], "c": [*"abd"], "d": [*last]}
        (here / "lists.json").write_text(json.dumps(lists))
        assert run(plan).ran == 1
    assert run(plan).ran == 0
    monkeypatch.setattr(jobs, "release", lambda: "mechaudit 99")
    assert (run(plan).ran, len(lines("out"))) == (1, 1)


@pytest.mark.nightly
def test_a_torn_or_damaged_line_costs_only_its_own_job(here):
    whole = [timeless(each) for each in run(SMALL).results()]
    path = here / "out" / "results.jsonl"
    path.write_bytes(path.read_bytes()[:-40])
    assert len(read_results("out")) == 3
    assert (run(SMALL).ran, [timeless(each) for each in lines("out")]) == (1, whole)

    path.write_bytes(b"\0\xff" + path.read_bytes()[:-1])
    with pytest.raises(InputError, match="line 1 is not a job's result"):
        read_results("out")
    assert (run(SMALL).ran, [timeless(each) for each in read_results("out")]) == (1, whole)
    assert len(lines("out")) == 4


def test_the_reader_gives_each_job_once_and_refuses_other_things(here):
    with pytest.raises(InputError, match="holds no batch"):
        read_results(here)
    stored = [{"format": 1, "job": {"id": name}, "runs": at} for at, name in enumerate("aba")]
    (here / "results.jsonl").write_text("".join(json.dumps(each) + "\n" for each in stored))
    assert [each["runs"] for each in read_results(here)] == [2, 1]
    (here / "results.jsonl").write_text(json.dumps(stored[0] | {"format": 99}))
    with pytest.raises(InputError, match="upgrade"):
        read_results(here)


@pytest.mark.nightly
def test_a_full_disk_ends_the_run_and_leaves_whole_lines(here):
    def run_with_room(size):
        def limit():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        with started("batch", "plan.toml", "--out", "out", "--jobs", 1, preexec_fn=limit) as child:
            complaint = child.communicate()[1]
        assert (child.returncode, complaint.count("\n")) == (2, 1)
        assert "cannot write" in complaint
        return (here / "out" / "results.jsonl").read_bytes()

    table = {"mechanisms": "rsd", "n": 3, "samples": 1, "seeds": list(range(20))}
    write_plan("plan.toml", table)
    saved = run_with_room(5000)
    assert saved.endswith(b"\n")
    assert 0 < len(lines("out")) < 20
    # A new expectation means that the file is written anew, which now fails half-way.
    write_plan("plan.toml", table | {"expect": "not-found"})
    assert run_with_room(2000) == saved
    assert run("plan.toml").reused == saved.count(b"\n")
    assert sorted(each["job"]["settings"]["seed"] for each in lines("out")) == list(range(20))


@pytest.mark.nightly
def test_a_second_run_on_the_folder_is_refused(here, gate):
    write_plan("plan.toml", {"mechanisms": "rules.py:gated", "n": [4, 5], "run_limit": 500})
    with started("batch", "plan.toml", "--out", "out", "--jobs", 1) as first:
        until(lambda: waiting(here))
        with pytest.raises(InputError, match="another batch is running in out"):
            run(SMALL)
        gate.unlink()
        assert first.wait() == 0
    assert [each["n"] for each in lines("out")] == [4, 5]


@pytest.mark.nightly
def test_a_quick_result_is_not_held_back_by_a_slow_job_in_its_chunk(here, gate):
    quick = {"mechanisms": "rules.py:gated", "samples": 1, "run_limit": 500}
    tables = [quick | {"n": 2, "seeds": list(range(30))}, quick | {"n": [5, 3]}]

    def progress(fraction, text):
        if len(lines("out")) == 30:
            gate.unlink(missing_ok=True)

    assert run({"audit": tables}, progress=progress).counts == {"not-found": 32}


@pytest.mark.nightly
@pytest.mark.nightly_cases("1")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_split_proof_comes_out_as_a_whole_one(here, monkeypatch, workers):
    monkeypatch.setattr(batch_run, "SPLIT_SECONDS", 0)
    audits = [
        {"mechanism": "rsd", "n": 5},
        {"mechanism": "rsd-densest", "n": 5},
        {"mechanism": "top-trading-cycles", "n": 5},
        {"mechanism": "greedy-random-mix", "n": 4, "notion": "expectation"},
        {"mechanism": "greedy", "instance": ROOT / "examples" / "roommates.csv", "all": True},
    ]
    summary = run({"audit": audits, "exhaustive": True}, jobs=workers)
    assert [timeless(each) for each in summary.results()] == [
        timeless(mechaudit.check(**each, exhaustive=True).to_json()) for each in audits
    ]
    assert not (here / "out" / "parts").exists()


@pytest.mark.nightly
def test_a_split_proof_resumes_with_the_parts_that_are_missing(here, monkeypatch):
    monkeypatch.setattr(batch_run, "SPLIT_SECONDS", 0)
    plan = {"audit": {"mechanisms": "rsd", "n": 7, "exhaustive": True}}

    def interrupt(fraction, text):
        if "jobs" in text and fraction >= 0.5:
            raise KeyboardInterrupt

    stopped = run(plan, progress=interrupt)
    assert (stopped.missing, stopped.exit_code, lines("out")) == (1, 3, [])
    (journal,) = (here / "out" / "parts").iterdir()
    journal.write_bytes(journal.read_bytes()[:-9])
    first = {each["part"] for each in lines(journal.parent, journal.name)}

    second, end_part = [], batch_run._JobScheduler._end_part

    def spy(self, running, number, part, reply):
        second.append(part.key)
        end_part(self, running, number, part, reply)

    monkeypatch.setattr(batch_run._JobScheduler, "_end_part", spy)
    (result,) = run(plan).results()
    assert (result["verdict"], result["runs"]) == ("proved", 5040)
    assert first
    assert second
    assert first.isdisjoint(second)


@pytest.mark.nightly
def test_a_proof_that_runs_out_of_time_is_incomplete_until_it_is_given_more(here, monkeypatch):
    monkeypatch.setattr(batch_run, "SPLIT_SECONDS", 0)
    table = {"mechanisms": "rsd", "n": 7, "exhaustive": True, "timeout": 0.02}
    short = run({"audit": table})
    assert (short.exit_code, short.results()[0]["stopped"]) == (3, "time")
    assert run({"audit": table}).ran == 0
    assert run({"audit": table}, retry=True).ran == 1
    (result,) = run({"audit": table | {"timeout": 500}}).results()
    assert (result["verdict"], result["runs"], len(lines("out"))) == ("proved", 5040, 1)


@pytest.mark.nightly
def test_the_exit_code_follows_what_is_expected(cli, here):
    def ran(*expected):
        names = ("rsd", "greedy", "rules.py:raises")
        tables = [
            {"mechanisms": name, "n": 4, "exhaustive": True} | ({"expect": each} if each else {})
            for name, each in zip(names, expected, strict=False)
        ]
        return cli("batch", write_plan("plan.toml", *tables), "--out", "out", "--jobs", 1)

    assert ran(None, None, None).code == 4
    assert ran("proved", "manipulable", "error").code == 0
    assert ran(None).code == 0
    assert ran(None, None).code == 1
    assert ran(None, ["proved", "manipulable"]).code == 0
    surprise = ran("manipulable", "manipulable")
    assert surprise.code == 1
    assert "rsd n=4 exhaustive: proved, but manipulable was expected" in surprise.out


def test_names_stay_text_in_the_table_and_on_the_terminal(cli, here):
    names = ["=1+1", "@sum", "-2", "+x"]
    lists = [[1, 2, 3], [2, 0, 3], [0, 1, 3], [0, 1, 2]]
    file = "=[red]\x1b[2J.json"
    ranked = {names[a]: [names[b] for b in ranking] for a, ranking in enumerate(lists)}
    (here / file).write_text(json.dumps(ranked))
    write_plan("plan.toml", {"mechanisms": "greedy", "instances": file, "exhaustive": True})
    ran = cli("batch", "plan.toml", "--out", "out", "--jobs", 1, "--csv", "table.csv")
    assert "instance==[red]\\x1b[2J.json" in ran.out
    with open("table.csv", newline="") as stream:
        (row,) = csv.DictReader(stream)
    assert (row["verdict"], row["instance"]) == ("manipulable", "'=[red]\\x1b[2J.json")
    assert row["liar"] in [f"'{name}" for name in names]


def test_the_table_says_which_property_each_verdict_is_about(here):
    asked = ["truthful", "envy-free"]
    run({"audit": {"mechanisms": "house-sd", "n": 2, "exhaustive": True, "property": asked}})
    with open("out/results.csv", newline="") as stream:
        rows = [(row["property"], row["verdict"]) for row in csv.DictReader(stream)]
    assert rows == [("truthful", "proved"), ("envy-free", "violated")]


def test_the_table_never_replaces_an_input(here):
    (here / "out").mkdir()
    shutil.copy(ROOT / "examples" / "roommates.csv", here / "out" / "results.csv")
    with pytest.raises(InputError, match="would overwrite"):
        run({"audit": {"mechanisms": "rsd", "instances": "out/results.csv"}})


def test_a_long_name_does_not_widen_the_other_rows(here):
    path = here / f"{'long-' * 20}name.csv"
    shutil.copy(ROOT / "examples" / "roommates.csv", path)
    long = {"mechanism": "greedy", "instance": path, "notion": "expectation", "exhaustive": True}
    summary = run_batch({"audit": [{"mechanism": "sd", "n": 2}, long]}, "out", jobs=1)
    heading, short, name, result, *_ = str(summary).splitlines()
    assert "..." in name
    assert "expectation" in name
    assert heading.index("result") == short.index("not-found") == len(result) - len(result.lstrip())
    assert len(short) < 40
