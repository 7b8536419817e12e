import inspect
import re
from pathlib import Path

import pytest

import mechaudit
from mechaudit import InputError
from mechaudit.options.check import COMPARE_OPTIONS, Comparing, Settings

SCHOOLS = Path(__file__).parents[2] / "examples" / "schools.json"
FAULTY = """
import os
from mechaudit import mechanism

@mechanism(problem="one-sided")
def dies(prefs, coins):
    os._exit(7)

@mechanism(problem="one-sided")
def raises(prefs, coins):
    raise KeyError("<b>")
"""


@pytest.fixture(scope="module")
def mixed():
    rules = ["boston", "deferred-acceptance", "house-rsd"]
    return mechaudit.compare(rules, instance=SCHOOLS, property="truthful,stable,envy-free")


def test_the_function_has_the_declared_keywords_and_defaults():
    declared = {**Settings.declared(), **Comparing.declared()}
    _, *keywords = inspect.signature(mechaudit.compare).parameters.values()
    defaults = {each.name: each.default for each in keywords}
    assert defaults == {"progress": None, **{x: declared[x].default for x in COMPARE_OPTIONS}}


@pytest.mark.nightly
def test_each_cell_is_what_check_says(mixed):
    for cell in mixed.cells:
        question = {"property": cell.property, "agents": "left", "exhaustive": True}
        if (cell.mechanism, cell.property) == ("house-rsd", "stable"):
            assert cell.verdict == "not-applicable"
            assert "ranks nobody" in cell.reason
            continue
        assert cell.verdict == mechaudit.check(cell.mechanism, instance=SCHOOLS, **question).verdict
        assert cell.report.witness is None or mechaudit.replay(cell.report).reproduces
    assert mixed.exit_code == 1


def test_an_instance_adds_choices_and_gainers(mixed):
    boston, deferred, lottery = mixed.tallies
    assert (boston.placement.choices, boston.placement.blocking_pairs) == ([3, 1, 1], 1)
    assert (deferred.placement.choices, deferred.placement.blocking_pairs) == ([1, 4], 0)
    assert [(x.gains.can_gain, x.gains.cleared) for x in mixed.tallies] == [(1, 4), (0, 5), (0, 5)]
    assert lottery.placement.basis == "expectation"
    assert sum(lottery.placement.choices) == pytest.approx(5)
    assert lottery.placement.blocking_pairs > 0


def test_on_the_page_each_failure_opens_its_witness(mixed, tmp_path):
    mixed.save(tmp_path / "grid.json")
    page = mechaudit.to_html(tmp_path / "grid.json")
    anchors = re.findall(r'class="badge (?:manipulable|violated)" href="#([^"]+)"', page)
    assert len(anchors) == sum(cell.exit_code == 1 for cell in mixed.cells) > 0
    for anchor in anchors:
        assert "<svg" in page.partition(f'id="{anchor}"')[2].partition("</article>")[0]


def test_a_stored_cell_cannot_say_more_than_its_report(mixed):
    document = mixed.to_json()
    document["cells"][0]["verdict"] = "proved"
    with pytest.raises(InputError, match="has no report that says so"):
        mechaudit.to_html(document)


@pytest.mark.nightly
def test_samples_and_a_lack_of_time_never_look_like_proofs(cli):
    sampled = cli("compare", "sd", "rsd", "--n", 4, "--property", "truthful", "--samples", 2)
    late = cli("compare", "rsd", "--n", 14, "--property", "truthful", "--timeout", 0.1)
    assert (sampled.code, late.code) == (0, 3)
    assert re.search(r"truthful +not-found +not-found", sampled.out)
    assert re.search(r"truthful +out of time", late.out)


@pytest.mark.nightly
def test_a_crash_costs_only_its_own_cells(cli, here):
    (here / "faulty.py").write_text(FAULTY)
    rules = "faulty.py:dies", "house-sd", "faulty.py:raises"
    ran = cli("compare", *rules, "--n", 2, "--property", "efficient", "--jobs", 2, "--json")
    assert ran.code == 4
    assert [cell["verdict"] for cell in ran.json["cells"]] == ["error", "proved", "error"]
    page = mechaudit.to_html(ran.json)
    assert "exit status 7" in page
    assert "<b>" not in page


def test_ctrl_c_keeps_the_finished_cells():
    def interrupt(done, _):
        if done:
            raise KeyboardInterrupt

    grid = mechaudit.compare(["sd", "rsd"], 3, property="truthful", k=1, progress=interrupt)
    assert [cell.verdict for cell in grid.cells] == ["proved", "incomplete"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sd rsd", "say how many agents"),
        ("sd sd --n 3", "named twice"),
        ("sd rsdd --n 3", "did you mean 'rsd'"),
        ("sd rsd --n 3 --property stabel", "did you mean 'stable'"),
        ("house-sd house-rsd --n 3 --property stable", "makes no sense"),
        ("sd rsd --n 3 --property truthful --coalition 2", "--coalition"),
        ("sd rsd --n 3 -p priorty=1", "did you mean 'priority'"),
        ("sd rsd --n 3 --k 3 --property truthful", "no cell applies"),
        ("sd boston --n 3 --m 2", "for sd: "),
        (f"sd boston --instance {SCHOOLS}", "no instance fits both"),
        (f"boston eadam --instance {SCHOOLS} --save {SCHOOLS}", "would overwrite"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    ran = cli("compare", *arguments.split())
    assert ran.code == 2
    assert message in ran.err


@pytest.mark.nightly
def test_cells_left_open_by_a_large_lottery_point_to_one_draw():
    lists = {f"s{i}": ["A", "B"] for i in range(9)}
    market = mechaudit.read_instance(lists, "two-sided", priority="lottery")
    asked = {"instance": market, "property": "stable", "samples": 2, "budget": 2}
    assert "--coins SEED" in " ".join(mechaudit.compare("boston", **asked).notes)
    assert "--coins SEED" not in " ".join(mechaudit.compare("boston", **asked, coins=1).notes)
