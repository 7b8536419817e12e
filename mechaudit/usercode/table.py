"""A rule that is a table, with an outcome or a lottery for each profile. `synthesize` saves one."""

import dataclasses
import json
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from mechaudit.inputs.files import read_text
from mechaudit.model.coins import Coins
from mechaudit.model.domains import NAMED, Tiers, as_ranking, from_nested, nested, ranked, tiers_in
from mechaudit.model.errors import InputError, ParameterError
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.preferences import Preferences
from mechaudit.model.profile import Rankings
from mechaudit.model.version import FORMAT
from mechaudit.options.common import Searching
from mechaudit.usercode.mechanism import Mechanism

Table = Mapping[Rankings, Outcome | Lottery]
S = TypeVar("S", bound=Searching)


class TableMechanism(Mechanism):
    """It reads every list whole and looks the profile up. `made` holds its market, as saved.

    Attributes:
        options: those of `check` that describe that market.
    """

    def __init__(self, made: Mapping[str, Any], table: Table, reference: str = "table") -> None:
        n, m, size = made["n"], made.get("m", 0), made["size"]
        domain = made.get("domain")

        def look_up(prefs: Preferences, coins: Coins) -> Outcome | Lottery:
            if (len(prefs.left), len(prefs.right)) != (n, m):
                raise ParameterError(f"the table is only for n={n}" + f", m={m}" * bool(m))
            read = (lambda agent: ranked(prefs.tiers(agent))) if domain else prefs.ranking
            profile = tuple(as_ranking(read(agent)) for agent in prefs.agents)
            if profile not in table:
                raise InputError(
                    f"the table has no row for the profile {list(map(nested, profile))}"
                )
            return table[profile]

        def with_k(prefs: Preferences, coins: Coins, k: Any = size) -> Outcome | Lottery:
            """`ratio` measures it against the best outcome of size `k`."""
            if k != size:
                raise ParameterError(f"the table is only for k={size}")
            return look_up(prefs, coins)

        super().__init__(
            with_k if isinstance(size, int) else look_up, made["problem"], name="table"
        )
        self.reference, self.options = reference, market_options(made)
        if domain is not None and domain not in NAMED:  # The rows say what its function accepted.
            lists = {tiers_in(ranking) for profile in table for ranking in profile[:n]}

            def in_the_table(tiers: Tiers) -> bool:
                return tiers in lists

            self.options["domain"] = in_the_table


def market_options(made: Mapping[str, Any]) -> dict[str, Any]:
    """The options that give the market of a saved result, without those at their defaults."""
    seats = made.get("capacities", ())
    options = {
        "n": made["n"],
        "m": made.get("m"),
        "capacity": seats if set(seats) - {1} else None,
        "quota": made.get("quotas"),
        "incomplete": made["incomplete"] and "short_lists" not in made,
        "short_lists": made.get("short_lists"),
        "max_list": made.get("max_list"),
        "domain": made.get("domain"),
    }
    return {name: value for name, value in options.items() if value}


def in_own_market(mechanism: Mechanism, settings: S) -> S:
    """The settings, with a table's own market wherever they leave that open."""
    if not isinstance(mechanism, TableMechanism) or settings.instance is not None:
        return settings
    unset = {name for name in settings.declared() if getattr(settings, name) in (None, False)}
    if settings.incomplete or getattr(settings, "short_lists", None):
        unset -= {"incomplete", "short_lists"}
    own = {name: value for name, value in mechanism.options.items() if name in unset}
    return dataclasses.replace(settings, **own)


def load_table(file: str) -> TableMechanism:
    """The rule in a file that `synthesize --save` wrote."""
    text = read_text(Path(file))
    try:
        stored = json.loads(text)
        if not isinstance(stored, dict) or stored.get("kind") != "synthesis":
            raise InputError(f"{file} is no mechanism: only what synthesize saves holds a table")
        if stored["format"] > FORMAT:
            raise InputError(
                f"{file} has a later format than this release reads: upgrade mechaudit"
            )
        if "rule" not in stored:
            raise InputError(f"{file} holds no rule: its verdict is {stored['verdict']}")
        return TableMechanism(stored, table_from_json(stored["rule"]), file)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{file} is damaged: it has no {error}") from None
    except (ArithmeticError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{file} is damaged: {error}") from None


def table_from_json(rows: Iterable[Mapping[str, Any]]) -> Table:
    return {tuple(map(from_nested, row["profile"])): _answer(row) for row in rows}


def _answer(row: Mapping[str, Any]) -> Outcome | Lottery:
    if "lottery" not in row:
        return _nested(row["outcome"])
    chances = [Fraction(each["p"]) for each in row["lottery"]]
    if sum(chances) != 1 or min(chances) < 0:
        raise ValueError(f"the chances at the profile {row['profile']} are not those of a lottery")
    return Lottery(zip(chances, (_nested(each["outcome"]) for each in row["lottery"]), strict=True))


def _nested(stored: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(tuple(each) if isinstance(each, list) else each for each in stored)
