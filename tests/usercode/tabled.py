def force_the_table(monkeypatch, rechecked=2):
    """However small the market: a table, filled in series after so many repeated runs."""
    monkeypatch.setattr("mechaudit.properties.truthful.table.scope.LEAST_CALLS", 1)
    monkeypatch.setattr("mechaudit.usercode.guard.RECHECK_FIRST", rechecked)
