"""A claim's control: its own evidence, with another rule in the place of the claimed one."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from mechaudit.claims.record import Control, Finding
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError
from mechaudit.usercode.mechanism import Mechanism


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
