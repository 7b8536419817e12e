"""A problem that is not built in gets a story, a page, a figure and a table."""

from itertools import pairwise

import pytest

import mechaudit
from mechaudit.model import problems
from mechaudit.model.market import Problem
from tests.render.helpers import edges, made_up, panels, parse
from tests.render.test_violations import violated


class Queue(Problem):
    """Everyone holds the agent in front of it, and the one behind."""

    name, expects, flat = "queue", "a sequence of all agents", True

    def read(self, raw, market):
        order, masks = tuple(raw), [0] * market.size
        for a, b in pairwise(order):
            masks[a] |= market.bits[b]
            masks[b] |= market.bits[a]
        return order, tuple(masks)


def test_it_is_refused_until_it_is_registered(monkeypatch):
    document = made_up("tour", 5, seed=0) | {"problem": "queue"}
    with pytest.raises(mechaudit.InputError, match="unknown problem 'queue'"):
        mechaudit.to_html(document)
    monkeypatch.setitem(problems._REGISTERED, "queue", Queue())
    lie = mechaudit.load_report(document)
    order = [f"a{agent}" for agent in lie.witness.truthful.outcome]
    assert edges(panels(parse(mechaudit.to_svg(lie)))[0]) == set(map(frozenset, pairwise(order)))
    for report in (lie, violated(lie)):
        for form in (str, mechaudit.to_html, mechaudit.to_latex):
            assert ", ".join(order) in form(report)
