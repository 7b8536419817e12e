"""Capacities as they are given, validated and put in the order of the right side."""

from collections.abc import Mapping, Sequence
from typing import Any

from mechaudit.inputs.roster import Roster, shown
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.phrases import counted


def read_capacities(given: Any, right: Roster) -> tuple[int, ...]:
    """A capacity for each right agent from one number, a list or a dict; none if all are 1."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if given is None:
        return ()
    if isinstance(given, Mapping):
        given = _by_name(given, right)
    elif isinstance(given, str) or not isinstance(given, Sequence):
        given = [_seats("a capacity", given)] * len(right)
    elif not given:
        return ()
    if len(given) != len(right):
        raise InputError(f"{len(given)} capacities for {counted(len(right), 'agent')} on the right")
    seats = tuple(
        _seats(f"the capacity of {label}", each)
        for label, each in zip(right.labels, given, strict=True)
    )
    return () if set(seats) == {1} else seats


def _seats(what: str, count: Any) -> int:
    """A whole number, also one written as 2.0, as spreadsheets and data frames export it."""
    return whole_number(what, int(count) if isinstance(count, float) and count % 1 == 0 else count)


def _by_name(given: Mapping[Any, Any], right: Roster) -> list[Any]:
    seats: dict[int, Any] = {}
    for name, count in given.items():
        agent = right.find(name)
        if agent is None:
            raise unknown("name among the capacities", str(name), map(str, right.labels))
        if agent in seats:
            raise InputError(f"{right.name(agent)} is given two capacities")
        seats[agent] = count
    for agent in right.agents:
        if agent not in seats:
            raise InputError(f"{shown(right.name(agent))} is on the right but has no capacity")
    return [seats[agent] for agent in right.agents]
