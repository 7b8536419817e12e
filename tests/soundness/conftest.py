import pytest


@pytest.fixture(autouse=True)
def _pure_rules(_no_copies):
    """Every rule here is a function of its input."""
