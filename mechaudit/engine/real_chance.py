"""Confirming that the stand-ins for `random` and numpy did what the real generators do.

A proof lists a rule's draws by standing in for its generators. On a few profiles, the exact
lottery that the stand-ins give is compared here with runs on the real generators. This is a test:
it finds a large difference on many profiles, and may miss a small or a rare one.

The runs are judged as they come, by a likelihood ratio. Its denominator is their probability under
the stand-ins' lottery. Its numerator is their probability under a forecast that starts from that
lottery and learns from each run. Say the lottery is a fair coin and the real rule always shows
heads: after t runs the ratio is 2**t / (t + 1). If the lottery is right, the ratio is a martingale
with mean 1, so it ever reaches c with probability at most 1/c (Ville's inequality). That holds
whenever we stop, so a profile that looks suspicious simply gets more runs.
"""

import functools
import math
import random
from collections import Counter
from collections.abc import Callable
from fractions import Fraction

from mechaudit.engine.explorer import Explorer, volume
from mechaudit.engine.task import Task
from mechaudit.engine.verdict import silent_guard, with_a_plan
from mechaudit.model.errors import MechanismError
from mechaudit.model.profile import Profile
from mechaudit.usercode.chance.plan import Plan, Replan
from mechaudit.usercode.faults import brief
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

# About so many runs are spent: a tenth of the proof's, within these bounds. They go to at most
# 2 sqrt(MOST_RUNS) = 200 profiles, so a false alarm has a probability of at most 200 / ALARM.
FEWEST_RUNS, MOST_RUNS = 50, 10_000
ALARM = 1e9
# A profile gets up to so many more runs while its ratio is above `SUSPICIOUS`.
SUSPICIOUS, MOST_EXTRA_RUNS = 2, 1_000

MISMATCH = "draws on which the real generators differ from their stand-ins"


def compare_with_real_generators(
    task: Task, profiles: Callable[[int], Profile], proof_runs: int, rng: random.Random
) -> int:
    """Gives the number of runs made. `profiles(k)` draws profile number k from the scope.

    A mismatch is no fault of the rule. It raises `Replan`, with a plan for seeds that names it.
    """
    budget = min(max(FEWEST_RUNS, proof_runs // 10), MOST_RUNS)
    profile_number = functools.cache(profiles)  # Each attempt at a plan starts from the first.

    def attempt(planned: Task) -> int | Plan:
        plan = planned.plan
        assert plan is not None
        if not plan.listing:  # Either it has given up, or the verdict is about one given seed.
            return plan if plan.why else 0
        with silent_guard(planned) as guard:
            for number in range(2 * math.isqrt(budget)):
                lottery = _listed_lottery(guard, profile := profile_number(number))
                runs = min(math.isqrt(budget) // 2 + 2 * len(lottery) - 2, budget)
                with guard.chance.on_real_generators():
                    mismatch = _mismatch(guard, profile, lottery, runs, rng)
                if mismatch:
                    return plan.given_up(f"{MISMATCH} ({mismatch})")
                if guard.runs >= budget:
                    break
            return guard.runs

    if isinstance(result := with_a_plan(task, attempt), Plan):
        raise Replan(result)
    return result


def _listed_lottery(guard: Guard, profile: Profile) -> dict[object, Fraction]:
    """The probability of each outcome, as everyone's bundles, under the stand-ins."""
    coins = Explorer(guard.rule.market)
    lottery: dict[object, Fraction] = {}
    while True:
        _, bundles = guard.run(profile, coins)
        lottery[bundles] = lottery.get(bundles, 0) + volume(coins.box())
        if not coins.advance():
            return lottery


def _mismatch(
    guard: Guard, profile: Profile, lottery: dict[object, Fraction], runs: int, rng: random.Random
) -> str:
    """How about so many `runs` contradict the `lottery`, in words; or nothing."""
    seen: Counter[object] = Counter()
    ratio, prior = 1.0, len(lottery)  # The forecast gives the lottery the weight of `prior` runs.
    for made in range(runs + MOST_EXTRA_RUNS):
        if made >= runs and ratio <= SUSPICIOUS:
            break
        try:
            outcome, bundles = guard.run(profile, CoinSequence(seed=rng.getrandbits(53)))
        except MechanismError as error:
            return f"on a real seed, {str(error).splitlines()[0]}"
        if (p := float(lottery.get(bundles, 0))) == 0:
            return f"the outcome {brief(outcome)} occurs, but never with the stand-ins"
        ratio *= (seen[bundles] / p + prior) / (made + prior)
        seen[bundles] += 1
        if ratio >= ALARM:
            often = f"{seen[bundles]} of {made + 1} runs"
            return f"the outcome {brief(outcome)} came in {often}, against a probability of {p:.3g}"
    return ""
