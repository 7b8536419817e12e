from mechaudit.engine.tuning import TUNING


def force_the_table(monkeypatch, rechecked=2):
    """However small the market: a table, filled in series after so many repeated runs."""
    monkeypatch.setattr(TUNING, "least_table_calls", 1)
    monkeypatch.setattr("mechaudit.usercode.guard.RECHECK_FIRST", rechecked)
