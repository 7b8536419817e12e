"""The whole second check of an impossibility."""

from collections.abc import Callable, Sequence

from mechaudit.results.demands import Demands
from mechaudit.results.impossibility import Impossibility, Step
from mechaudit.synthesis.recheck.mixed import MixedProof
from mechaudit.synthesis.recheck.referee import Referee
from mechaudit.synthesis.recheck.sure import SureProof
from mechaudit.usercode.table import Table

MOST_STEPS = 1_000


def recheck(
    demands: Demands,
    evidence: Impossibility,
    rules_on_rest: Sequence[Table] = (),
    tick: Callable[[], None] = lambda: None,
) -> tuple[Step, ...]:
    """The proof in words, or none if that is too long. Raises a `GapError` if it does not hold.

    `rules_on_rest` show that no profile can be dropped: each fits all profiles but its own.
    """
    referee = Referee(demands, evidence.profiles, tick)
    steps = tuple((MixedProof if demands.lottery else SureProof)(referee, evidence).steps())
    for dropped, rule in zip(evidence.profiles, rules_on_rest, strict=False):
        referee.require_fit(rule, [each for each in evidence.profiles if each != dropped])
    return steps if len(steps) <= MOST_STEPS else ()
