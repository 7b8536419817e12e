"""`--priority` and the parameter `priority`: an error about either one names the other."""

import pytest


@pytest.fixture
def files(tmp_path):
    (tmp_path / "students.csv").write_text("name,1st,2nd\nann,x,y\nbo,y,x\n")
    (tmp_path / "schools.csv").write_text("name,1st,2nd\nx,ann,bo\ny,bo,ann\n")
    (tmp_path / "pool.csv").write_text("name,1st,2nd\nann,bo,cy\nbo,cy,ann\ncy,ann,bo\n")
    return lambda text: [str(tmp_path / w) if w.endswith(".csv") else w for w in text.split()]


@pytest.mark.parametrize(
    "arguments",
    [
        "check sd --n 4 --priority 2,0,1,3",
        "check sd --n 4 --tie-seed 1 --priority 2,0,1,3",
        "run sd --instance pool.csv --priority bo,ann",
        "ratio sd --n 4 --priority 2,0",
        "check house-sd --instance students.csv --priority bo,ann",
        "check boston --instance students.csv --priority bo,ann",
        "check boston --instance students.csv --right schools.csv --priority bo,ann",
    ],
)
def test_an_error_about_the_flag_names_the_parameter(cli, files, arguments):
    ran = cli(*files(arguments))
    assert (ran.code, "-p priority=" in ran.err) == (2, True)


@pytest.mark.parametrize(
    "arguments",
    [
        "check sd --n 4 -p priority=lottery",
        "check sd --n 4 -p priority=7",
        "check boston --n 3 -p priority=lottery",
        "check boston --instance students.csv -p priority=lottery",
        "run house-sd --instance students.csv -p priority=file-order",
    ],
)
def test_an_error_about_the_parameter_names_the_flag(cli, files, arguments):
    ran = cli(*files(arguments))
    assert (ran.code, "--priority with a column" in ran.err) == (2, True)


def test_other_errors_name_neither(cli):
    for arguments in (["-p", "order=1"], ["--tie-seed", "1"]):
        ran = cli("check", "sd", "--n", "4", *arguments)
        assert (ran.code, "-p priority=" in ran.err, "--priority" in ran.err) == (2, False, False)
