"""Telling what kind of result a path or a Python value is."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol, runtime_checkable

from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.render.result_page import Document
from mechaudit.results.batch_lines import read_results
from mechaudit.results.documents import check_format, read_json

_UNNAMED = "the result"
_KINDS = "a saved check, ratio or claims run, or a batch folder"


@runtime_checkable
class Result(Protocol):
    """What `check`, `ratio`, `run_claims` and the like return."""

    def to_json(self) -> Any: ...


@runtime_checkable
class Batch(Protocol):
    """What `run_batch` returns."""

    def results(self) -> Any: ...


Shown = str | os.PathLike[str] | Result | Batch | Mapping[str, Any] | Sequence[Any]


@dataclass(frozen=True)
class Source:
    """One result, the rows of a claims run, or the results of a batch. `name` is for messages."""

    kind: Literal["result", "claims", "batch"]
    documents: Sequence[Document]
    name: str

    @property
    def title(self) -> str:
        """A page may be published, so it names the file and not where that was."""
        named = "" if self.name == _UNNAMED else f": {Path(self.name).resolve().name}"
        return self.kind.capitalize() + named

    @contextlib.contextmanager
    def damage_reported(self) -> Iterator[None]:
        """Documents are read as they are drawn, so a missing or wrong entry shows only then."""
        try:
            yield
        except InputError as error:
            cause = str(error).removeprefix(self.name).removeprefix("the document")
            named = self.name + cause if cause.startswith(" ") else f"{self.name}: {cause}"
            raise InputError(named) from None
        except KeyError as error:
            raise InputError(f"{self.name} is damaged: {error} is missing or unknown") from error
        except _DAMAGE as error:
            raise InputError(f"{self.name} is damaged: {error}") from error


_DAMAGE = (ArithmeticError, AttributeError, IndexError, InvalidOutcomeError, TypeError, ValueError)


def read_source(shown: Shown) -> Source:
    if not isinstance(shown, str | os.PathLike):
        return _classify(_as_json(shown), _UNNAMED)
    path = Path(shown)
    if not path.is_dir() and path.suffix.lower() != ".jsonl":
        return _classify(read_json(path), str(path))
    documents = read_results(path)
    if not documents:
        raise InputError(f"{path} holds no results yet")
    return Source("batch", documents, str(path))


def _as_json(value: object) -> Any:
    if isinstance(value, Batch):
        return value.results()
    if isinstance(value, Result):
        return value.to_json()
    if isinstance(value, list | tuple):
        return [each.to_json() if isinstance(each, Result) else each for each in value]
    return dict(value) if isinstance(value, Mapping) else value


def _classify(value: Any, name: str) -> Source:
    if isinstance(value, dict):
        document = check_format(value, name)
        if document.keys() & {"verdict", "ratio"}:
            return Source("result", [document], name)
    elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        for each in value:
            if "format" in each:
                check_format(each, name)
        if all("statement" in each and "result" in each for each in value):
            return Source("claims", value, name)
        if all("mechanism" in each and each.keys() & {"verdict", "ratio"} for each in value):
            return Source("batch", value, name)
    raise InputError(f"{name} is not {_KINDS}")
