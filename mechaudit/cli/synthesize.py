"""`mechaudit synthesize`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.model.errors import InputError
from mechaudit.options.synthesize import SynthesisSettings

if TYPE_CHECKING:
    from mechaudit.results.synthesis import Synthesis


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
def command(given: dict[str, Any], save: Path | None, cnf: Path | None, as_json: bool) -> None:
    """Find a rule with some properties, or prove that there is none.

    A rule is saved as a table, which check and ratio take as a mechanism. An impossibility is a
    small set of profiles, which replay checks again.

    Exit codes: 0 exists, 1 impossible, 2 bad input or too large, 3 incomplete.
    """
    from mechaudit.api.synthesize import synthesize
    from mechaudit.cli.output import progress_bar
    from mechaudit.inputs.files import require_writable

    if save is not None:
        require_writable(save)
        if cnf is not None and save.resolve() == cnf.resolve():
            raise InputError(f"--save and --cnf both name {cnf}: choose another file for one")
    with stdout_kept_clean(), progress_bar() as progress:
        problem, n = given.pop("problem", None), given.pop("n", None)
        found = synthesize(problem, n, **given, cnf=cnf, progress=progress)
    deliver(found, as_json=as_json, save=save, after_save=_next_step(found, save))


def _next_step(found: "Synthesis", save: Path | None) -> str:
    if found.verdict == "incomplete":
        return ""
    file = shlex.quote(str(save or ("proof.json" if found.rule is None else "rule.json")))
    start = "\nCheck it again with" if save else f"\nTo keep it, add --save {file}, then run"
    if found.impossibility is not None:
        return f"{start}: mechaudit replay {file}"
    return f"{start}: mechaudit {' '.join(_audit(found, file))} --exhaustive"


def _audit(found: "Synthesis", file: str) -> list[str]:
    from mechaudit.properties.registry import property_named

    demands = found.demands
    words = ["check", file, f"--property {demands.required[0]}"]
    words += ["--notion expectation"] * demands.lottery + ["--opponents honest"] * demands.honest
    if demands.agents != demands.market.reporters:
        words.append(f"--agents {','.join(map(str, demands.agents))}")
    if property_named(demands.required[0]).joint:
        words.append(f"--coalition {demands.coalition}")
    return words
