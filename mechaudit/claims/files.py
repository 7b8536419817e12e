"""Reading a user's file of claims, and finding the files that its claims name."""

import runpy
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mechaudit.claims.evidence import Audits
from mechaudit.claims.ratio import Ratios
from mechaudit.claims.record import Claim, Control
from mechaudit.model.errors import InputError
from mechaudit.usercode.host import printing_to
from mechaudit.usercode.mechanism import split_reference


def read_claims(path: Path) -> list[Claim]:
    """The `CLAIMS` of a Python file. It may import the files beside it, and name them."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    if str(path.resolve().parent) not in sys.path:
        sys.path.append(str(path.resolve().parent))
    try:
        with printing_to(sys.stderr):
            claims = runpy.run_path(str(path.resolve()), run_name="_mechaudit_claims").get("CLAIMS")
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}") from error
    listed: list[Any] = list(claims) if isinstance(claims, Iterable) else [claims]
    if not listed or not all(isinstance(claim, Claim) for claim in listed):
        raise InputError(f"{path} must set CLAIMS to a list of one or more Claim records")
    return [_located(claim, path.parent) for claim in listed]


def _located(claim: Claim, folder: Path) -> Claim:
    evidence = claim.evidence
    if isinstance(evidence, Audits | Ratios):
        rule, instance = _rule(evidence.mechanism, folder), _file(evidence.instance, folder)
        evidence = replace(evidence, mechanism=rule, instance=instance)
    return replace(claim, evidence=evidence, control=_rule(claim.control, folder))


def _rule(rule: Any, folder: Path) -> Any:
    if isinstance(rule, Control):
        return replace(rule, rule=_rule(rule.rule, folder))
    if not isinstance(rule, str):
        return rule
    file, source, name = split_reference(rule)
    return rule if file is None else f"{_file(source, folder)}:{name}"


def _file(name: Any, folder: Path) -> Any:
    """A file is sought from the working folder, and then in `folder`."""
    if isinstance(name, str | Path) and not Path(name).exists() and (folder / name).exists():
        return str(folder / name)
    return name
