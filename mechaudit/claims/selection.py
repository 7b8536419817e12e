"""Which claims to run: the built-in ones or a user's, narrowed by ids and prefixes."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path

from mechaudit.claims.files import read_claims
from mechaudit.claims.record import Claim
from mechaudit.model.errors import InputError, unknown

# An id, a prefix, a file of claims, a claim, or several of those.
Wanted = str | os.PathLike[str] | Claim | Iterable["Wanted"]

# Each is a module of this package with a tuple `CLAIMS`.
MODULES = (
    "truthful",
    "bipartite",
    "audits",
    "textbook",
    "coalitions",
    "properties",
    "ratio_truthful",
    "ratio_blind",
    "ratio_bipartite",
    "ratio_large",
    "ratio_lemmas",
    "maxmin",
    "synthesis",
)


def built_in_claims() -> list[Claim]:
    """Every claim that ships with mechaudit, those of one paper together."""
    claims = [each for name in MODULES for each in import_module(f"{__package__}.{name}").CLAIMS]
    papers = list(dict.fromkeys(claim.id.partition("/")[0] for claim in claims))
    return sorted(claims, key=lambda claim: papers.index(claim.id.partition("/")[0]))


def select_claims(*wanted: Wanted, thorough: bool = False) -> list[Claim]:
    """The claims that `run_claims` would run.

    Files and `Claim` objects replace the built-in claims. An id picks one claim, even a thorough
    one; anything else is a prefix.

    >>> [claim.id for claim in select_claims("truthful/thm-4", "truthful/prop-2.2")]
    ['truthful/prop-2.2', 'truthful/thm-4.1', 'truthful/thm-4.6', 'truthful/thm-4.9']
    """
    own: list[Claim] = []
    names: list[str] = []
    for entry in _flat(wanted):
        if isinstance(entry, Claim):
            own.append(entry)
        elif isinstance(entry, os.PathLike) or entry.endswith(".py"):
            own += read_claims(Path(entry))
        else:
            names.append(entry)
    pool = _validated(own or built_in_claims())
    chosen = {claim.id for name in names or [""] for claim in _matching(name, pool, thorough)}
    return [claim for claim in pool if claim.id in chosen]


def _flat(wanted: Iterable[Wanted]) -> Iterator[str | os.PathLike[str] | Claim]:
    for entry in wanted:
        if isinstance(entry, str | os.PathLike | Claim):
            yield entry
        elif isinstance(entry, Iterable):
            yield from _flat(entry)
        elif entry is not None:
            raise InputError(f"{entry!r} is not an id, a file of claims or a Claim")


def _matching(name: str, pool: Sequence[Claim], thorough: bool) -> list[Claim]:
    """Whole parts match before half parts do, so `thm-4.1` never brings in `thm-4.10`."""
    text = name.strip().casefold()
    ids = {claim.id: f"{claim.id.casefold()}/" for claim in pool}
    found = (
        [claim for claim in pool if claim.id == name]
        or [claim for claim in pool if ids[claim.id].startswith(f"{text}/")]
        or [claim for claim in pool if ids[claim.id].startswith(text)]
    )
    if not found:
        raise _unknown_id(name, pool)
    return [claim for claim in found if thorough or not claim.thorough] or found


def _unknown_id(name: str, pool: Sequence[Claim]) -> InputError:
    paths = [claim.id.split("/") for claim in pool]
    starts = [(end, "/".join(path[:end])) for path in paths for end in range(1, len(path) + 1)]
    known = list(dict.fromkeys(start for _, start in sorted(starts, key=lambda each: each[0])))
    if whole := [start for start in known if start.casefold().endswith(f"/{name.casefold()}")]:
        return InputError(f"unknown claim {name!r}; did you mean {whole[0]!r}?")
    return unknown("claim", name, known)


def _validated(claims: list[Claim]) -> list[Claim]:
    for claim in claims:
        if not all(isinstance(text, str) and text for text in (claim.id, claim.statement)):
            raise InputError(f"claim {claim.id!r} needs an id and a statement, both as text")
        if not callable(claim.evidence):
            raise InputError(f"the evidence of {claim.id} must be callable, as Truthful(...) is")
        weak = claim.weak_evidence
        if weak is not None and not (isinstance(weak, str) and weak.strip()):
            raise InputError(f"weak_evidence of {claim.id} must give the reason as text")
        if claim.expected not in ("confirmed", "refuted"):
            raise unknown(f"result for {claim.id}", claim.expected, ("confirmed", "refuted"))
    for repeated, count in Counter(claim.id for claim in claims).items():
        if count > 1:
            raise InputError(f"{count} claims have the id {repeated}; give each its own")
    return claims
