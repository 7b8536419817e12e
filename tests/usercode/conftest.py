import pytest

from tests.usercode.tabled import force_the_table


@pytest.fixture(
    autouse=True, params=["as-chosen", pytest.param("table", marks=pytest.mark.nightly)]
)
def _search(request, monkeypatch):
    """Whatever is caught in a small market must be caught by a table too."""
    if request.param == "table":
        force_the_table(monkeypatch, rechecked=12)
