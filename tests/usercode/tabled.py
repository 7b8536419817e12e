def force_the_table(monkeypatch, rechecked=2):
    """However small the market: a table, filled in series after so many repeated runs."""
    monkeypatch.setattr("mechaudit.engine.table_cost.LEAST_CALLS", 1)
    monkeypatch.setattr("mechaudit.usercode.guard.RECHECK_FIRST", rechecked)
