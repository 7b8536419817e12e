"""One declaration feeds the command line, the functions, plans, claims and `assert_truthful`."""

import inspect
from dataclasses import dataclass

import click
import pytest
from click.testing import CliRunner
from mechaudit_strategies import assert_truthful

import mechaudit
from mechaudit import InputError
from mechaudit.batch.plan import KEYS
from mechaudit.claims import Truthful
from mechaudit.cli.options import with_flags
from mechaudit.options.check import AuditQuestion, Settings
from mechaudit.options.common import RunSettings
from mechaudit.options.declaration import SEARCH, flag_of, option, whole
from mechaudit.options.ratio import RatioSettings
from mechaudit.options.reading import Reading

SETTINGS = {"check": Settings, "ratio": RatioSettings, "run": RunSettings}


@pytest.mark.parametrize("command", SETTINGS)
def test_a_function_has_the_declared_keywords_and_defaults(command):
    parameters = dict(inspect.signature(getattr(mechaudit, command)).parameters)
    declared = SETTINGS[command].declared()
    assert parameters.keys() - {"mechanism", "progress"} == declared.keys()
    for name, each in declared.items():
        assert parameters[name].default in (each.default, inspect.Parameter.empty)


@pytest.mark.parametrize("command", SETTINGS)
def test_a_command_has_the_declared_flags(cli, command):
    words = cli(command, "--help").out.replace(",", " ").split()
    for name, each in {**SETTINGS[command].declared(), **Reading.declared()}.items():
        assert (each.flags or [flag_of(name)])[0].partition("/")[0] in words


def test_plans_claims_and_fuzzing_take_every_question():
    defaults = {name: each.default for name, each in AuditQuestion.declared().items()}
    assert defaults.keys() <= KEYS["audit"].keys()
    assert Truthful("rsd", n=3, **defaults)().holds
    assert assert_truthful("rsd", n=3, max_examples=2, **defaults).examples
    with pytest.raises(TypeError, match="exhaustive"):
        assert_truthful("rsd", exhaustive=True)


def test_a_new_option_is_one_declaration():
    @dataclass(frozen=True, kw_only=True)
    class Longer(Settings):
        most_rounds: int = option(whole(1), 3, SEARCH, "Stop after this many rounds.")

    @click.command()
    @with_flags(Longer)
    def app(given):
        print(Longer.of(given).most_rounds)

    assert CliRunner().invoke(app, ["--most-rounds", "5"]).output == "5\n"
    assert CliRunner().invoke(app, []).output == "3\n"
    with pytest.raises(InputError, match="most rounds must be a whole number at least 1"):
        Longer.of({"most_rounds": 0})
