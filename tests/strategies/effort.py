"""How long to fuzz.

MECHAUDIT_FUZZ_SCALE multiplies the examples, and above 1 adds the dearer tests.
MECHAUDIT_FUZZ_SEED draws other examples.
"""

import os

import hypothesis
import pytest

SCALE = int(os.environ.get("MECHAUDIT_FUZZ_SCALE", "1"))
SEED = int(os.environ.get("MECHAUDIT_FUZZ_SEED", "0"))
# For a search that stops at its first find: ten times what the hardest of them tends to need.
PLENTY = 1_500
UNSHRUNK = hypothesis.settings(phases=[hypothesis.Phase.generate], max_examples=PLENTY)

nightly = pytest.mark.skipif(SCALE == 1, reason="runs with MECHAUDIT_FUZZ_SCALE above 1")


def for_all(*strategies, examples=20):
    """A seeded `given`."""
    settings = hypothesis.settings(
        max_examples=examples * SCALE,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    return lambda test: hypothesis.seed(SEED)(settings(hypothesis.given(*strategies)(test)))
