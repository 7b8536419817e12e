"""`mechaudit ratio`."""

from pathlib import Path
from typing import Any

from mechaudit.cli import options
from mechaudit.cli.options import with_instance_read
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.model.errors import InputError
from mechaudit.options.declaration import MARKET
from mechaudit.options.ratio import RatioSettings
from mechaudit.options.reading import Reading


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
def command(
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
    from mechaudit.cli.output import progress_bar
    from mechaudit.mechanisms import resolve
    from mechaudit.welfare.families import named_instance

    if family is not None and "instance" in given:
        raise InputError("give either --family or --instance, not both")
    options.refuse_overwrite(save, given.get("instance"), mechanism)
    with stdout_kept_clean(), progress_bar() as progress:
        found = resolve(mechanism)
        arguments = with_instance_read(given, found.problem)
        if family is not None:
            arguments["instance"] = named_instance(family)
        report = ratio(found, **arguments, progress=progress)
    deliver(report, as_json=as_json, save=save)
