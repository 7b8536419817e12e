"""The reader's flags on the command line."""

from dataclasses import fields

from mechaudit.inputs.options import ReadOptions
from mechaudit.options.declaration import flag_of

ROWS = "a,b,b,c,d\nb,c,a,d\nc,a,b,d\nd,c,b,a\n"


def test_every_option_has_a_flag(cli):
    shown = cli("run", "--help").out
    assert [each.name for each in fields(ReadOptions) if flag_of(each.name) not in shown] == []


def test_standard_error_says_what_was_read(cli, save):
    path = save(ROWS)
    ran = cli("run", "sd", "--instance", path, "--drop-repeats", "--json")
    assert (ran.code, ran.json["agents"]) == (0, ["a", "b", "c", "d"])
    *read, remark = ran.err.splitlines()
    assert " ".join(read).split() == f"read {path}: 4 agents, one ranking a row".split()
    assert remark == "  dropped 1 repeated choice"


def test_a_fault_is_exit_2(cli, save):
    ran = cli("run", "sd", "--instance", save(ROWS))
    assert ran.code == 2
    assert "row 1: a ranks 'b' twice; --drop-repeats" in ran.err


def test_a_reader_flag_needs_a_file(cli):
    ran = cli("check", "sd", "--n", 4, "--tie-seed", 0)
    assert ran.code == 2
    assert "--tie-seed applies to a file" in ran.err


def test_a_move_within_a_tie_is_no_gain(cli, save):
    """Strictly ranked, c gains by getting b in place of d. Indifferent, it does not."""
    strict = "a,b,c,d\nb,c,a,d\nc,a,b,d\nd,a,b,c\n"
    for text, gains in [(strict, True), (strict.replace("c,a,b,d", "c,a,b=d"), False)]:
        for seed in range(3):
            flags = "--exhaustive", "--all", "--json", "--tie-seed", seed
            ran = cli("check", "greedy", "--instance", save(text), *flags)
            assert (2 in ran.json["manipulators"]) == gains
