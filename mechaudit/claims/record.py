"""What a claim is: a statement, how to compute the evidence, and the result on record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Finding:
    """What one computation showed.

    Attributes:
        holds: whether the statement stood; None if the search ended without an answer.
        searched: what was covered, in words.
        basis: "exact" if all of that scope was covered or a witness settles the matter, "search"
            if only some candidates were tried, "sampled" if they were drawn at random.
        witness: a JSON document that backs the finding, such as a `check` or `ratio` document.
        details: more JSON values for the row, such as `ratio` and `bound`.
    """

    holds: bool | None
    searched: str
    basis: Literal["exact", "search", "sampled"] = "exact"
    witness: Mapping[str, Any] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Control:
    """A rule for which a claim is false, with the words that its row shows.

    Attributes:
        rule: what takes the place of the claim's own rule.
        name: by default the rule's reference or name.
        about: by default the first line of its docstring.
    """

    rule: Any
    name: str = ""
    about: str = ""


@dataclass(frozen=True)
class Claim:
    """One row of `mechaudit claims`.

    Attributes:
        id: `paper/result`, such as `truthful/prop-2.1`, with more parts for variants.
        statement: what is claimed.
        evidence: computes the finding. It never sees `expected`.
        expected: the result on record; the row passes if the computation agrees.
        thorough: whether the row runs only with `--thorough`, or when it is named.
        control: a rule, or a `Control`, on which the same evidence is run too. The row is as
            recorded only if that is refuted. A function gets it as the keyword `rule`.
        weak_evidence: why the evidence cannot tell a good rule from a bad one. The row says so,
            and its control may then pass.
    """

    id: str
    statement: str
    evidence: Callable[..., Finding]
    expected: Literal["confirmed", "refuted"] = "confirmed"
    thorough: bool = False
    control: Any = None
    weak_evidence: str | None = None
