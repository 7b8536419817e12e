"""What a job is called."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from mechaudit.batch.plan import LIMITS
from mechaudit.options.declaration import NO_EFFECT
from mechaudit.results.batch_lines import JobResult

Document = Mapping[str, Any]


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


def on_idle_keys(notes: Iterable[str]) -> dict[str, None]:
    """Those of a job's notes that the whole batch repeats, as an ordered set."""
    return {f"In some jobs, {note}": None for note in notes if NO_EFFECT in note}


def plain(value: Any) -> str:
    """Text as it is, and any other JSON value as JSON."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def is_final(document: Document) -> bool:
    return JobResult(document).final
