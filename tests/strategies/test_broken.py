"""Each broken variant is found, and shrunk to the fewest agents and a lie of one swap."""

from itertools import combinations

import pytest
from mechaudit_strategies import ManipulableError, assert_truthful

from mechaudit import Mechanism, check, replay
from mechaudit.mechanisms import broken
from tests.strategies.effort import PLENTY, SEED

# These go wrong only under a constraint or in a domain. They are the controls of those claims.
CONTROLS = {
    broken.short_lists_first,
    broken.sd_ignoring_owners,
    broken.rank_assignment_ignoring_owners,
    broken.deferred_acceptance_ignoring_reserves,
    broken.boston_ignoring_reserves,
}
VARIANTS = [
    each
    for each in vars(broken).values()
    if isinstance(each, Mechanism) and each.function.__module__ == broken.__name__
    if each not in CONTROLS
]
OPTIONS = {
    # With one round, no anchor can come back.
    "hybrid_returning_anchor": {"k": 4, "n": (5, 6)},
    # Below four agents it is truthful, and that search uses up every example.
    "tour_with_chosen_first_edge": {"max_examples": 100},
}


def swaps(truth, lie):
    return sum(lie.index(a) > lie.index(b) for a, b in combinations(truth, 2))


def test_the_variants_were_collected():
    assert {each.name for each in VARIANTS} > OPTIONS.keys()


@pytest.mark.nightly_cases(
    "tour_with_chosen_first_edge", "hybrid_returning_anchor", "sd_with_rare_profile"
)
@pytest.mark.parametrize("variant", VARIANTS, ids=lambda each: each.name)
def test_found_and_shrunk(variant):
    options = {"max_examples": PLENTY} | OPTIONS.get(variant.name, {})
    with pytest.raises(ManipulableError) as failure:
        assert_truthful(variant, seed=SEED, **options)
    report = failure.value.report
    assert report.n == check(variant, k=options.get("k"), smallest=True).n
    assert swaps(report.witness.profile[report.witness.agent], report.witness.misreport) == 1
    assert replay(failure.value.path).reproduces
