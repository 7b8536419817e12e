"""What a job and its result are called, and whether the result is the one that was wanted."""

import json
from collections.abc import Mapping
from typing import Any

from mechaudit.batch.plan import LIMITS

Document = Mapping[str, Any]

# In the order of a summary's columns.
STATUSES = ("proved", "not-found", "manipulable", "measured", "incomplete", "error")
_EXIT_CODES = {"manipulable": 1, "incomplete": 3, "error": 4}


def describe(settings: Mapping[str, Any]) -> str:
    """A job's settings in one line.

    >>> describe({"mechanism": "rsd", "n": 4, "params": {"k": 2}, "exhaustive": True, "all": False})
    'rsd n=4 k=2 exhaustive'
    """
    words = []
    for key, value in settings.items():
        if key == "params":
            words += [f"{name}={plain(each)}" for name, each in value.items()]
        elif key == "instance" and isinstance(value, Mapping):
            words += [f"{name.replace('file', key)}={plain(each)}" for name, each in value.items()]
        elif key == "mechanism" or value is True:
            words.append(key if value is True else value)
        elif value is not False and key not in LIMITS:
            words.append(f"{key}={plain(value)}")
    return " ".join(words)


def plain(value: Any) -> str:
    """Text as it is, and any other JSON value as JSON."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def status_of(document: Document) -> str:
    """An audit's verdict; for a ratio, "measured" or "incomplete"; "error" for a failed job."""
    if "verdict" in document:
        return str(document["verdict"])
    short = document["stopped"] or (document["exhaustive"] and not document["exact"])
    return "incomplete" if short else "measured"


def is_final(document: Document) -> bool:
    """Whether other limits, or another try, could not add to the result."""
    return status_of(document) not in ("incomplete", "error") and not document.get("stopped")


def meets(document: Document, expect: tuple[str, ...]) -> bool:
    status = status_of(document)
    return (document["ratio"] if status == "measured" else status) in expect


def exit_code_of(document: Document) -> int:
    """0 for what the plan expects, 1 for another result, and otherwise as for `check`."""
    code = _EXIT_CODES.get(status_of(document), 0)
    expected = document["job"].get("as_expected")
    return code if expected is None else 0 if expected else code or 1
