"""The seller's orders by name, each with what is known about it before the buyers arrive."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from mechaudit.maxmin.adversary import Attack, Effort, worst_arrivals
from mechaudit.maxmin.best import best_order
from mechaudit.maxmin.clock import Clock, OutOfTimeError
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.guarantee import candidates, strongest
from mechaudit.maxmin.hamiltonian import hamiltonian_cycle, hamiltonian_order
from mechaudit.maxmin.naive import degree_order, random_order, upgrading_rounds
from mechaudit.maxmin.perfect import has_spare_items, perfect_order
from mechaudit.model.errors import InputError, MechauditError

DEFAULT_SECONDS = 60.0


class NoSuchOrderError(InputError):
    """It is proved that the graph has no order of the kind asked for."""


class UndecidedError(MechauditError):
    """Time ran out before an order of the kind asked for was found or ruled out."""

    exit_code = 3


@dataclass(frozen=True)
class Settings:
    """How hard to search."""

    effort: Effort = "auto"
    seed: int = 0
    timeout: float | None = None

    def clock(self) -> Clock:
        """A fresh time limit for one search."""
        return Clock(self.timeout or DEFAULT_SECONDS)

    def attack(self, graph: Graph, pi: Order, clock: Clock | None = None) -> Attack:
        """The adversary's reply. When it must be exact, only a stated timeout stops it."""
        clock = Clock(self.timeout) if self.effort == "exact" else clock or self.clock()
        return worst_arrivals(graph, pi, self.effort, seed=self.seed, clock=clock)


@dataclass(frozen=True)
class Choice:
    """An order on the items.

    Attributes:
        about: where it comes from, in words.
        guarantee: sales that are certain under it, if more is known than that half are.
        details: JSON values for the result.
        finished: False if time ended the search for it.
        attack: the adversary's reply, if choosing the order already needed it.
    """

    pi: Order
    about: str
    guarantee: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    finished: bool = True
    attack: Attack | None = None


def _guaranteed(graph: Graph, settings: Settings) -> Choice:
    options = candidates(graph)
    chosen = strongest(options)
    rows = [
        {"lemma": each.lemma, "bound": str(each.bound), "guarantee": each.guarantee}
        for each in options
    ]
    about = f"Theorem 2.1, by Lemma {chosen.lemma}"
    return Choice(chosen.pi, about, chosen.guarantee, {"lemma": chosen.lemma, "candidates": rows})


def _best(graph: Graph, settings: Settings) -> Choice:
    best = best_order(graph, settings.clock())
    about = (
        "no order does better" if best.finished else "the best found before the search was stopped"
    )
    return Choice(best.pi, about, best.matched, {"optimal": best.finished}, best.finished)


def _perfect(graph: Graph, settings: Settings) -> Choice:
    pi = perfect_order(graph)
    if pi is not None:
        return Choice(pi, "Theorem 1.1", graph.n)
    parts = [graph.restricted(items)[0] for items in graph.parts()]
    if all(has_spare_items(part) or perfect_order(part) is not None for part in parts):
        # The polynomial test tried only one choice of the items to sell.
        try:
            best = best_order(graph, settings.clock())
        except InputError as error:
            raise InputError(
                f"with items to spare, a perfect order needs a search: {error}"
            ) from None
        if best.matched == graph.n:
            return Choice(best.pi, "by search", graph.n)
        if not best.finished:
            raise UndecidedError("time ran out before a perfect order was found; raise --timeout")
    raise NoSuchOrderError(
        f"this graph has no perfect order: under each one, some arrivals sell fewer than "
        f"{graph.n} items; try --order best or --order guaranteed"
    )


def _hamiltonian(graph: Graph, settings: Settings) -> Choice:
    try:
        cycle = hamiltonian_cycle(graph, settings.seed, settings.clock())
    except OutOfTimeError:
        raise UndecidedError(
            "time ran out before a Hamiltonian cycle was found or ruled out; raise --timeout"
        ) from None
    if cycle is None:
        raise NoSuchOrderError(
            "this graph has no Hamiltonian cycle; --order guaranteed works on any graph"
        )
    details = {"cycle": [str(graph.items[item]) for item in cycle]}
    guarantee = math.ceil(Fraction(5, 9) * graph.n)
    return Choice(hamiltonian_order(cycle), "Theorem 6.1", guarantee, details)


def _random(graph: Graph, settings: Settings) -> Choice:
    return Choice(random_order(graph, settings.seed), f"seed {settings.seed}")


def _degree(graph: Graph, settings: Settings) -> Choice:
    return Choice(degree_order(graph), "the least wanted first")


def _iterative(graph: Graph, settings: Settings) -> Choice:
    clock = settings.clock()
    rounds = upgrading_rounds(graph, lambda pi: settings.attack(graph, pi, clock))
    sales = [attack.matched for attack in rounds.values()]
    pi, attack = rounds.popitem()
    about = f"sold by round: {', '.join(map(str, sales))}"
    return Choice(pi, about, details={"rounds": sales}, attack=attack)


ORDERS: dict[str, Callable[[Graph, Settings], Choice]] = {
    "guaranteed": _guaranteed,
    "best": _best,
    "perfect": _perfect,
    "hamiltonian": _hamiltonian,
    "random": _random,
    "degree": _degree,
    "iterative": _iterative,
}
