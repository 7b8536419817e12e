"""What a claim is: a statement, how to compute the evidence, and the result on record.

The *evidence* is any callable that gives a `Finding`. It never sees the result on record, so a row
cannot pass by looking it up. A *control* is a rule for which the statement is false. The same
evidence is run on it, and must refute it: a check that passes whatever the rule shows nothing.

For example, "greedy matching is a 2-approximation" has the evidence `RatioAtMost("greedy", 2, 4)`,
and the control `blind.fixed_matching`, which pairs the agents off in index order.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError
from mechaudit.usercode.mechanism import Mechanism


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


# --------------------------------------------------------------------------------------------------
# Controls


def as_control(given: Any) -> Control:
    """A `Control` with its name and description, which by default are those of its rule.

    >>> as_control("random").about
    'A uniformly random matching, whatever the lists say.'
    """
    control = given if isinstance(given, Control) else Control(given)
    if control.name and control.about:
        return control
    rule = control.rule
    if isinstance(rule, Mechanism | str):
        found = resolve(rule)
        name, function = found.reference, found.function
    else:
        name, function = getattr(rule, "__name__", repr(rule)), rule
    about = (inspect.getdoc(function) or "") if inspect.isfunction(function) else ""
    return Control(rule, control.name or name, control.about or about.partition("\n")[0])


def with_rule(evidence: Callable[..., Finding], rule: Any) -> Callable[[], Finding]:
    """The evidence about `rule`: a record swaps it in, and a function gets it as `rule=`."""
    if swap := getattr(evidence, "with_rule", None):
        swapped: Callable[[], Finding] = swap(rule)
        return swapped
    try:
        inspect.signature(evidence).bind(rule=rule)
    except TypeError:
        raise InputError(
            "a function that is evidence gets its control as the keyword `rule`: "
            "write it as `def evidence(rule=my_rule)`"
        ) from None
    return partial(evidence, rule=rule)


def stand_in(rule: Mechanism | str, claimed: Mechanism | str) -> Mechanism:
    """The control's mechanism. To refute one of another problem would show nothing."""
    control, own = resolve(rule), resolve(claimed)
    if control.problem != own.problem:
        raise InputError(
            f"the control {control.name} solves the {control.problem} problem, "
            f"but {own.name} solves the {own.problem} problem"
        )
    return control


# --------------------------------------------------------------------------------------------------
# What all kinds of evidence take


Params = Mapping[str, Any]
# The parameters, or a function from n to every setting of them.
ParamsByN = Params | Callable[[int], Iterable[Params]]
OneOrMore = int | Iterable[int]


def each_size(sizes: OneOrMore) -> Iterable[int]:
    return sizes if isinstance(sizes, Iterable) else [sizes]


def each_setting(params: ParamsByN, n: int) -> Iterable[Params]:
    return params(n) if callable(params) else [params]
