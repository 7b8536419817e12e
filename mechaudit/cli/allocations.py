"""The commands on allocations: to make one, to judge one, and to ask how good one can be.

They are show, run, inspect, ratio, synthesize and maxmin.
"""

import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mechaudit.cli import options
from mechaudit.cli.options import with_instance_read
from mechaudit.cli.output import deliver, stdout_kept_clean, working
from mechaudit.model.errors import InputError
from mechaudit.options.check import Inspecting
from mechaudit.options.common import RunSettings, Searching
from mechaudit.options.declaration import MARKET
from mechaudit.options.ratio import RatioSettings
from mechaudit.options.reading import Reading
from mechaudit.options.synthesize import SynthesisSettings

if TYPE_CHECKING:
    from mechaudit.results.synthesis import Synthesis


@options.command("show answers.csv", "show students.csv --right schools.csv --json")
@click.argument("file", type=options.PATH)
@options.flag(
    "--problem",
    metavar="P",
    help="What to read it for, such as matching, one-sided or two-sided. Default: what fits.",
)
@options.with_flags(RunSettings, Reading, only=("incomplete", "capacity", *Reading.declared()))
@options.flag(
    "--save",
    help="Write the whole market here, as one JSON instance.",
    metavar="FILE",
    type=options.PATH,
    group=options.OUTPUT,
)
@options.as_json
def show_command(
    file: Path, problem: str | None, given: dict[str, Any], save: Path | None, as_json: bool
) -> None:
    """Say what is read from a file: rankings, items, constraints."""
    from mechaudit.api.show import show
    from mechaudit.inputs.reading import write_instance

    options.require_room(save, file, *given.values())
    if "capacity" in given:
        if "capacities" in given:
            raise InputError("give either --capacity or --capacities, not both")
        given["capacities"] = given.pop("capacity")
    contents = show(file, problem, **given)
    if save is None or (instance := contents.instance) is None:
        deliver(contents, as_json=as_json)
    hint = f"Saved the market. Use it with --instance {shlex.quote(str(save))}"
    if instance.open_lottery:
        hint += ", and --tie-break single to audit every draw of its lottery"
    deliver(
        contents, as_json=as_json, also_save=lambda: write_instance(instance, save), after_save=hint
    )


@options.command(
    "run rsd --instance roommates.csv --seed 1",
    'run house-rsd --instance market.json --coins 7 --table offers.xlsx --explain "Ada Moss"',
)
@options.mechanism
@options.with_flags(RunSettings, Reading)
@options.save
@options.as_json
def run_command(mechanism: str, given: dict[str, Any], save: Path | None, as_json: bool) -> None:
    """Run a mechanism once on an instance.

    MECH is a catalogue name, file.py:function or package.module:function.
    """
    from mechaudit.api.run import require_table, run
    from mechaudit.mechanisms import resolve

    if "instance" not in given:
        raise InputError("run needs preferences: add --instance FILE")
    table = given.pop("table", None)  # Written last: if that fails, the outcome is still printed.
    options.require_room(save, mechanism, *given.values())
    options.refuse_same_file(save, table, "--table")
    with stdout_kept_clean():
        found = resolve(mechanism)
        if table is not None:
            require_table(table, found, mechanism, *given.values())
        result = run(found, **with_instance_read(given, found.problem))
    also_save = None if table is None else partial(result.save_table, table)
    deliver(result, as_json=as_json, save=save, also_save=also_save)


@options.command(
    "inspect --instance schools.json --outcome offers.csv",
    "inspect --instance students.csv --right schools.csv --outcome offers.xlsx --save found.json",
)
@options.with_flags(
    RunSettings,
    Inspecting,
    Reading,
    only=(
        "instance",
        *Inspecting.declared(),
        "incomplete",
        "capacity",
        "quota",
        "explain",
        *Reading.declared(),
    ),
)
@options.flag(
    "--problem",
    metavar="P",
    help="matching, one-sided or two-sided. Default: what the instance fits.",
    group=MARKET,
)
@options.save
@options.as_json
def inspect_command(
    given: dict[str, Any], problem: str | None, save: Path | None, as_json: bool
) -> None:
    """Judge an allocation that was made elsewhere.

    It lists the invalid seats, blocking pairs, wasted seats and improving swaps. No rule is run.

    Exit codes: 0 nothing is wrong, 1 something is, 2 bad input.
    """
    from mechaudit.api.inspect import collector_paused, inspect

    for name, what in (("instance", "who wants what"), ("outcome", "who got what")):
        if name not in given:
            raise InputError(f"say {what} with --{name} FILE")
    options.require_room(save, *given.values())
    with collector_paused():
        found = inspect(**given, problem=problem)
        options.tell_what_was_read(*found.sources)
        deliver(found, as_json=as_json, save=save)


@options.command("ratio rsd --n 4 --exhaustive", "ratio greedy --instance affinity.csv")
@options.mechanism
@options.with_flags(RatioSettings, Reading)
@options.flag(
    "--family",
    metavar="NAME[:N,...]",
    group=MARKET,
    help="A generated instance, such as friendship:20 or hubs:8,4, in place of a file.",
)
@options.save
@options.as_json
def ratio_command(
    mechanism: str, given: dict[str, Any], family: str | None, save: Path | None, as_json: bool
) -> None:
    """Measure a mechanism's approximation ratio.

    That is the best possible welfare, divided by the mechanism's expected welfare.

    MECH is a catalogue name, file.py:function or package.module:function.

    An instance with weights is measured on those. One with rankings only is measured on the worst
    weights that follow them. With --n, the worst profile is sought too, which gives the distortion.

    \b
    Families in one pool:
      friendship:N[,ALPHA[,SEED]], hubs:N[,COUNT], heavy-matching:N,
      two-camps:N, lone-pair:N, random-metric:N[,SEED], ranked-pairs:PAIRS,
      hidden-clique:GROUPS[,SIZE], four-agents
    Families with two sides:
      heavy-assignment:N[,HEAVY], random-sides:N[,SEED], careless-dictator:N,
      staircase:N,STEPS, two-by-two

    Exit codes: 0 measured, 2 bad input, 3 stopped early, 4 the mechanism misbehaved.
    """
    from mechaudit.api.ratio import ratio
    from mechaudit.mechanisms import resolve
    from mechaudit.welfare.families import named_instance

    if family is not None and "instance" in given:
        raise InputError("give either --family or --instance, not both")
    options.require_room(save, mechanism, *given.values())
    with working() as progress:
        found = resolve(mechanism)
        arguments = with_instance_read(given, found.problem, domains=False)
        if family is not None:
            arguments["instance"] = named_instance(family)
        report = ratio(found, **arguments, progress=progress)
    deliver(report, as_json=as_json, save=save)


@options.command(
    "synthesize --problem two-sided --n 3 --require stable,truthful",
    "synthesize --problem matching --n 4 --require truthful --lottery --best-ratio",
)
@options.with_flags(SynthesisSettings)
@options.save
@options.flag(
    "--cnf",
    help="Write the formula here, in DIMACS form.",
    metavar="FILE",
    type=options.PATH,
    group=options.OUTPUT,
)
@options.as_json
def synthesize_command(
    given: dict[str, Any], save: Path | None, cnf: Path | None, as_json: bool
) -> None:
    """Find a rule with some properties, or prove that there is none.

    A rule is saved as a table, which check and ratio take as a mechanism. An impossibility is a
    small set of profiles, which replay checks again.

    Exit codes: 0 exists, 1 impossible, 2 bad input or too large, 3 incomplete.
    """
    from mechaudit.api.synthesize import synthesize

    options.require_room(save)
    options.refuse_same_file(save, cnf, "--cnf")
    with working() as progress:
        problem, n = given.pop("problem", None), given.pop("n", None)
        found = synthesize(problem, n, **given, cnf=cnf, progress=progress)
    deliver(found, as_json=as_json, save=save, after_save=_next_step(found, save))


def _next_step(found: "Synthesis", save: Path | None) -> str:
    """The command that checks this answer by other means."""
    if found.verdict == "incomplete":
        return ""
    file = shlex.quote(str(save or ("proof.json" if found.rule is None else "rule.json")))
    start = "\nCheck it again with" if save else f"\nTo keep it, add --save {file}, then run"
    if found.impossibility is not None:
        return f"{start}: mechaudit replay {file}"
    return f"{start}: mechaudit {' '.join(_check_arguments(found, file))} --exhaustive"


def _check_arguments(found: "Synthesis", file: str) -> list[str]:
    from mechaudit.properties.registry import property_named

    demands = found.demands
    words = ["check", file, f"--property {demands.required[0]}"]
    words += ["--notion expectation"] * demands.lottery + ["--opponents honest"] * demands.honest
    if demands.agents != demands.market.reporters:
        words.append(f"--agents {','.join(map(str, demands.agents))}")
    if property_named(demands.required[0]).joint:
        words.append(f"--coalition {demands.coalition}")
    return words


@options.command("maxmin fano", "maxmin buyers.csv --order best --prices")
@click.argument("graph")
@options.flag(
    "--order",
    metavar="NAME|FILE",
    default="guaranteed",
    help="The seller's order: guaranteed (default), best, perfect, hamiltonian, random, degree, "
    "iterative, or a file that lists the items.",
)
@options.flag(
    "--adversary",
    metavar="auto|exact|heuristic",
    default="auto",
    help="How to find the worst arrivals. auto (default) is exact on small connected parts.",
)
@options.flag("--seed", metavar="SEED", default=0, help="For the random order and the heuristics.")
@options.flag("--prices", help="List each item with its posted price and its buyer.")
@options.flag(
    "--labels",
    metavar="separate|shared",
    help="In an edge list, whether a label in both columns means two things or one.",
)
@options.with_flags(Searching, Reading, only=("timeout", "header", "encoding"))
@options.save
@options.as_json
def maxmin_command(
    graph: str, prices: bool, given: dict[str, Any], save: Path | None, as_json: bool, **game: Any
) -> None:
    """Play the max-min greedy matching game.

    The seller orders the items, then the buyers arrive in the worst order.

    GRAPH is an edge list (buyer, item on each line), a GraphML file, or a family: cycle:N, fano,
    plane:Q, blocks:D[,T], tight:D, random-trap:N, degree-trap:K, iterative:I, complete:N,
    random:N,D[,SEED].

    Each buyer takes the first unsold item that it wants. How many are sure to be sold?
    """
    from mechaudit.api.maxmin import run_maxmin

    options.require_room(save, graph, game["order"])
    result = run_maxmin(graph, **game, **given)
    text = f"{result}\n\n{result.price_list()}" if prices else None
    deliver(result, as_json=as_json, save=save, text=text)
