import pytest

from mechaudit.engine import confirmation


@pytest.fixture(autouse=True)
def _no_copies(request, monkeypatch):
    """These tests prove thousands of pure rules, and a copy of the process costs more than a proof.

    Each proof is still held to plain rankings. The nightly run tries the copies too.
    """
    if "nightly" not in request.keywords:
        monkeypatch.setattr(confirmation, "_is_built_in", lambda _: True)
