"""Formats that are not read, and would pass for a table of other rankings."""

import re

from mechaudit.model.errors import InputError

_BY_SUFFIX = {"yml": "YAML", "yaml": "YAML", "toml": "TOML", "xml": "XML", "html": "HTML"}
# How each starts, after any comments.
_STARTS = {
    "YAML": r"%YAML|---\s*\n|[^\n,;\t]+:[ \t]*(?:\[[^][\n]*\][ \t]*(?:\n[^\n]+:[ \t]*\[|\s*\Z)"
    r"|\n\s*- |\n +[^\n,:]+:[ \t]*(?:\[|\n))|- [\w ]+: ",
    "TOML": r"(?:\[[\w.]+\]\s*)?[\w\"' -]+=[ \t]*\[",
    "HTML": r"(?i:<!doctype html|<html|<table)",
    "XML": r"<\?xml",
}
# PrefLib's matching data once began with its numbers of nodes and edges, and then named each node.
_OLD_WMD = re.compile(r"\s*\d+,\d+\s*\n1,(?:Pair|Altruist|Alturist) ")


def refuse_unread(text: str, suffix: str) -> None:
    """Raise an error that names the format, if the text is in one of these."""
    head = re.sub(r"\A(?:\s*#.*\n)*\s*", "", text[:4000])
    found = (name for name, start in _STARTS.items() if re.match(start, head))
    if name := next(found, _BY_SUFFIX.get(suffix)):
        raise InputError(f"this is {name}; save it as JSON or CSV")
    if _OLD_WMD.match(head):
        raise InputError("PrefLib data of type 'wmd' holds no rankings")
