"""A copy of `prefs` or `coins` is heard like the original, or else the rule is refused."""

import contextlib
import copy
import dataclasses
import pickle

import cloudpickle
import pytest

from mechaudit import FixedCoins, MechanismError, PartialPreferences, check, mechanism, ratio, run

LISTS = {"a": [*"xyz"], "b": [*"xyz"], "c": [*"yxz"]}
MODES = {
    "proof": {"n": 3, "exhaustive": True},
    "sampled": {"n": 3},
    "everyone": {"instance": LISTS, "all": True, "exhaustive": True},
    "symmetric": {"n": 3, "exhaustive": True, "assume_symmetric": "right"},
}


@dataclasses.dataclass
class State:
    held: object


def rebuilt(original):
    twin = object.__new__(type(original))
    vars(twin).update(copy.deepcopy(vars(original)))
    return twin


WORKING = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "asdict": lambda x: dataclasses.asdict(State(x))["held"],
    "replace": lambda x: dataclasses.replace(State(x)).held,
    "wrapped": lambda x: copy.deepcopy(PartialPreferences(x, 1)),
}
REFUSED = {
    "pickle": lambda x: pickle.loads(pickle.dumps(x)),
    "cloudpickle": lambda x: pickle.loads(cloudpickle.dumps(x)),
    "__dict__": rebuilt,
}


def boston(copied):
    @mechanism(problem="one-sided")
    def rule(prefs, coins):
        prefs, got = copied(prefs), {}
        for k in range(len(prefs.right)):
            for agent in prefs.left:
                if agent not in got and prefs.ranking(agent)[k] not in got.values():
                    got[agent] = prefs.ranking(agent)[k]
        return got

    return rule


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("how", WORKING)
def test_the_lie_is_found_through_a_copy(how, mode):
    assert check(boston(WORKING[how]), **MODES[mode]).verdict == "manipulable"


@pytest.mark.parametrize("how", REFUSED)
def test_prefs_that_are_taken_apart_are_refused_by_a_proof_but_run(how):
    with pytest.raises(MechanismError, match="coins cannot be pickled or taken apart"):
        check(boston(REFUSED[how]), 3, exhaustive=True)
    assert run(boston(REFUSED[how]), LISTS).named == run(boston(copy.copy), LISTS).named


def test_pickled_prefs_are_refused_by_the_search_for_a_worst_ratio():
    """It would choose weights that contradict the answers given to the copy."""
    with pytest.raises(MechanismError, match="coins cannot be pickled or taken apart"):
        ratio(boston(REFUSED["cloudpickle"]), 3)


def test_catching_the_refusal_changes_nothing():
    @mechanism(problem="one-sided")
    def rule(prefs, coins):
        with contextlib.suppress(TypeError):
            pickle.dumps(prefs)
        return []

    with pytest.raises(MechanismError, match="caught the error that prefs and coins cannot"):
        check(rule, 2, exhaustive=True)


def test_a_copied_shortlist_holds_its_own_offers_and_asks_the_same_agent():
    @mechanism(problem="two-sided")
    def the_worse_offer(prefs, coins):
        school, held = prefs.right[0], prefs.shortlist(prefs.right[0])
        held.offer(0)
        rejected = copy.deepcopy(held).offer(1)
        assert list(held) == [0]
        return [(rejected, school)]

    assert check(the_worse_offer, 2, exhaustive=True).witness.agent == 2


@pytest.mark.parametrize("mode", ["proof", "everyone"])
@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, *REFUSED.values()])
def test_draws_from_copied_coins_give_no_proof(copied, mode):
    @mechanism(problem="one-sided")
    def rarely_unkind(prefs, coins):
        best = prefs.ranking(0)
        return {0: best[0] if copied(coins).flip(0.999) else best[1]}

    with pytest.raises(MechanismError, match=r"cannot be (copied|pickled)"):
        check(rarely_unkind, **MODES[mode], agents=[0])


def test_fixed_coins_are_copied_where_they_stand():
    coins = FixedCoins(seed=3)
    coins.flip()
    twins = [copy.deepcopy(coins), REFUSED["pickle"](coins), coins]
    assert len({tuple(each.shuffle(range(9))) for each in twins}) == 1
