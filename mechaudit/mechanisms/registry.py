"""The catalogue of built-in rules, and `resolve`, which turns any name of a rule into the rule.

An `Entry` holds a rule with its source and what is claimed of it; `entries` has the table. The
auditor never reads an entry, and a user's function has none even if it takes a built-in's name.

An entry also lists the constraints that its rule honours. The rule refuses a market with any other,
so no rule has to test for them, and none ignores a new kind.

The catalogue starts empty and the package fills it, because rules such as `tour-from-matching`
look up their `matcher` here, and so must be able to import this module.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, Literal

from mechaudit.model.errors import InputError, ParameterError, unknown
from mechaudit.model.market import Capacities, Constraint, Market, Quotas, Types
from mechaudit.usercode.faults import undeclared
from mechaudit.usercode.mechanism import Mechanism, load_mechanism
from mechaudit.usercode.table import load_table

# --------------------------------------------------------------------------------------------------
# What the catalogue records about a mechanism


Params = Mapping[str, Any]
Truthful = Literal["yes", "honest", "left", "no", "n/a"]
# From n, m and the parameters: the claimed OPT/E[ALG], or None where nothing is claimed.
Bound = Callable[[int, int, Params], Fraction | float | None]
BoundWithin = Callable[[int, int, Params, Fraction], Fraction | float | None]


def _no_bound(n: int, m: int, params: Params) -> None:
    """The bound of a mechanism for which no ratio is claimed."""


@dataclass(frozen=True)
class Entry:
    """One row of `mechaudit list`.

    Attributes:
        name: what the command line calls it.
        mechanism: the mechanism itself.
        parameters: each parameter's meaning and default.
        truthful: the verdict with default parameters and full lists, in one word. "yes": for all
            coins and opponents; "honest": only against honest opponents; "left": only for the
            left side; "no"; "n/a": nobody reports.
        truthfulness: the same in words, with its conditions.
        ratio: the claimed approximation ratio in words; `claimed_ratio` gives the number.
        source: the authors, the title and the place.
        honours: the kinds of constraint that it honours, besides capacities.
    """

    name: str
    mechanism: Mechanism
    parameters: Mapping[str, str]
    truthful: Truthful
    truthfulness: str
    ratio: str
    source: str
    bound: Bound = field(default=_no_bound, repr=False)
    bound_without_metric: Bound = field(default=_no_bound, repr=False)
    bound_within_beta: BoundWithin | None = field(default=None, repr=False)
    honours: tuple[type[Constraint], ...] = ()

    @property
    def problem(self) -> str:
        """The name of its problem."""
        return self.mechanism.problem

    @property
    def summary(self) -> str:
        """What the mechanism does, in one line."""
        return (inspect.getdoc(self.mechanism.function) or "").partition("\n")[0]

    @property
    def constraints(self) -> list[str]:
        """What it honours, by the keys of an instance file."""
        kinds = [Capacities] * self.mechanism.kind.bipartite + list(self.honours)
        return [getattr(kind, "attribute", kind.key) for kind in kinds]

    def claimed_ratio(
        self,
        n: int,
        m: int | None = None,
        params: Params | None = None,
        *,
        metric: bool = True,
        beta: Fraction | None = None,
    ) -> Fraction | float | None:
        """The paper's bound on OPT/E[ALG], or None where the paper's assumptions do not hold.

        All bounds assume full lists and one seat each. A float means that the bound is irrational.
        `metric=False` asks for the bound on weights that need not be metric, and `beta` for that
        on weights of which none is over beta times another.

        >>> from mechaudit.mechanisms import entry_of
        >>> [entry_of("greedy-then-random").claimed_ratio(n) for n in (6, 8)]
        [Fraction(8, 5), None]
        """
        right = (m or n) if self.mechanism.kind.bipartite else 0
        claims = [(self.bound if metric else self.bound_without_metric)(n, right, params or {})]
        if beta is not None and self.bound_within_beta is not None:
            claims.append(self.bound_within_beta(n, right, params or {}, beta))
        return min((claim for claim in claims if claim is not None), default=None)

    def to_json(self) -> dict[str, Any]:
        """The entry as `list --json` prints it."""
        return {
            "name": self.name,
            "problem": self.problem,
            "summary": self.summary,
            "parameters": dict(self.parameters),
            "truthful": self.truthful,
            "truthfulness": self.truthfulness,
            "ratio": self.ratio,
            "source": self.source,
            "honours": self.constraints,
        }


# --------------------------------------------------------------------------------------------------
# Finding a mechanism


_BY_NAME: dict[str, Entry] = {}


def enter(entries: Iterable[Entry]) -> None:
    """Fill the catalogue. The package does this, as some entries look others up here."""
    for entry in entries:
        entry.mechanism.name = entry.mechanism.reference = entry.name
        entry.mechanism.admit = partial(_refuse_unhonoured, entry.name)
        _BY_NAME[entry.name] = entry


def _refuse_unhonoured(name: str, market: Market) -> None:
    """Raise a `ParameterError` that names the rules for this market, unless `name` is one."""
    idle = Capacities, Types  # Every rule keeps the first; the second matters only to reserves.
    needed = {type(each): each.noun for each in market.constraints if not isinstance(each, idle)}
    if set(market.quotas) == {1}:
        del needed[Quotas]
    refused = [kind for kind in needed if kind not in _BY_NAME[name].honours]
    if not refused:
        return

    def able(*kinds: type[Constraint]) -> str:
        entries = [each for each in catalogue() if set(kinds) <= set(each.honours)]
        same = [each.name for each in entries if each.problem == market.problem]
        return _listed(same or [f"{each.name} ({each.problem})" for each in entries], "or")

    if others := able(*needed):
        advice = f"try {others}"
    else:
        advice = "no built-in rule honours all of its constraints" + "".join(
            f"; for the {needed[kind]}, try {able(kind)}" for kind in refused if able(kind)
        )
    if refused == [Quotas]:
        raise ParameterError(f"{name} gives each left agent one partner: drop --quota, or {advice}")
    nouns = _listed([needed[kind] for kind in refused], "and")
    raise ParameterError(f"{name} cannot honour the {nouns} of this market: {advice}")


def _listed(words: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def catalogue() -> list[Entry]:
    """Every built-in mechanism, with its parameters, guarantees and source.

    >>> [entry.name for entry in catalogue() if entry.problem == "tour"]
    ['serial-tour', 'greedy-tour', 'stitched-tour', 'tour-from-matching']
    """
    return list(_BY_NAME.values())


def entry_of(mechanism: Mechanism | str) -> Entry | None:
    """The entry of a built-in. A user's function has none, whatever it is called."""
    if isinstance(mechanism, Mechanism):
        return next((e for e in catalogue() if e.mechanism.function is mechanism.function), None)
    return _BY_NAME.get(mechanism.replace("_", "-"))


def resolve(mechanism: Mechanism | str) -> Mechanism:
    """The mechanism for a catalogue name, `file.py:function`, `module:function` or a table.

    >>> resolve("rsd")
    <mechanism rsd: matching>
    """
    if isinstance(mechanism, Mechanism):
        return mechanism
    if not isinstance(mechanism, str):
        name = getattr(mechanism, "__name__", repr(mechanism))
        if callable(mechanism):
            raise undeclared(name)
        raise InputError(f"{name} is no mechanism: pass a name")
    if entry := entry_of(mechanism):
        return entry.mechanism
    if mechanism.endswith(".py"):
        raise InputError(f"{mechanism!r} must name a function too, as in {mechanism}:my_rule")
    if mechanism.lower().endswith(".json"):
        return load_table(mechanism)
    if ":" in mechanism:
        return load_mechanism(mechanism)
    raise unknown("mechanism", mechanism, _BY_NAME)
