"""From what a function returned to a validated outcome."""

import reprlib
from collections import Counter
from collections.abc import Iterator, Mapping, Set
from typing import Any

from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.lottery import Bundle, Lottery, as_lottery, read_lottery
from mechaudit.model.market import Edge, Market, Outcome
from mechaudit.usercode.labels import LEFT, RIGHT, Labels
from mechaudit.usercode.shapes import UnknownShape, as_pairs, is_collection

# What one run gives: the validated outcome, and each agent's bundle in it.
Result = tuple[Outcome | Lottery, tuple[Bundle, ...]]


def read_strictly(market: Market, raw: Any) -> Result:
    """An outcome or a lottery in indices, in a shape that the problem itself reads."""
    if type(raw) is not list and isinstance(raw, Iterator):
        raw = list(raw)
    try:
        return _read(market, raw)
    except InvalidOutcomeError as error:
        raise InvalidOutcomeError(f"{error}, in {_short(raw)}") from None


def read_plainly(labels: Labels, raw: Any) -> Result:
    """What a plain function returned. In indices, the problem's own reading comes first."""
    refusal = None
    if labels.style == "indices":
        try:
            return _read(labels.market, raw)
        except InvalidOutcomeError as error:
            refusal = error
    try:
        return _read(labels.market, _in_indices(raw, labels))
    except UnknownShape:
        fault = _what_would_do(labels.market, refusal)
    except InvalidOutcomeError as error:
        fault = labels.reworded(str(error))
    raise InvalidOutcomeError(f"{fault}, in {_short(raw)}")


def _read(market: Market, raw: Any) -> Result:
    try:
        return market.read(raw)
    except InvalidOutcomeError:
        lottery = as_lottery(raw)
        if lottery is None:
            raise
        return read_lottery(lottery, market)


def _in_indices(raw: Any, labels: Labels) -> Any:
    lottery = as_lottery(raw)
    if lottery is None or (lottery is not raw and _only_looks_like(lottery, labels.market)):
        return _outcome(raw, labels)
    if lottery.shares is None:
        return Lottery((p, _outcome(each, labels)) for p, each in lottery.outcomes)
    return Lottery.from_shares({_pair(pair, labels): p for pair, p in lottery.shares.items()})


def _only_looks_like(bare: Lottery, market: Market) -> bool:
    """`{"ann": -1}`, `[(1, [4, 5])]` and `{(0, 1): 0.5}` have the shape of a lottery, too."""
    for _, outcome in bare.outcomes:
        flat = isinstance(outcome, list | tuple) or hasattr(outcome, "ndim")
        vector = flat and market.kind.paired and not all(map(is_collection, outcome))
        if vector or isinstance(outcome, str):
            return True
    return False


def _pair(pair: Any, labels: Labels) -> Edge:
    if not isinstance(pair, tuple) or len(pair) != 2:
        raise InvalidOutcomeError(f"{pair!r} is not a (left, right) pair")
    return labels.agent(pair[0], LEFT), labels.agent(pair[1], RIGHT)


def _outcome(raw: Any, labels: Labels) -> Any:
    # In indices, the first reading has used an iterator up.
    if isinstance(raw, Iterator) and labels.style != "indices":
        raw = list(raw)
    if not labels.market.kind.paired:
        return _relabelled(raw, labels)
    pairs = as_pairs(raw, labels)
    _refuse_several(pairs, labels.market)
    return pairs


def _relabelled(value: Any, labels: Labels) -> Any:
    """The same sets and sequences, of indices."""
    if isinstance(value, Mapping | Iterator) or hasattr(value, "columns") or value is None:
        raise UnknownShape
    if is_collection(value):
        members = [_relabelled(each, labels) for each in value]
        return frozenset(members) if isinstance(value, Set) else tuple(members)
    left, right = labels.find(value, LEFT), labels.find(value, RIGHT)
    if left is not None and right not in (None, left):
        raise InvalidOutcomeError(f'{value!r} could be of either side: use labels="indices"')
    return labels.agent(value, LEFT) if right is None else right


def _refuse_several(pairs: list[Edge], market: Market) -> None:
    for agent, held in Counter(a for a, _ in set(pairs)).items():
        if market.bipartite and held > market.capacity(agent):
            raise InvalidOutcomeError(
                f"agent {agent} is matched {'twice' if held == 2 else f'{held} times'}, but may "
                f"hold only {market.capacity(agent)} (to allow more, pass --quota {held})"
            )


def _what_would_do(market: Market, refusal: InvalidOutcomeError | None) -> str:
    expected = f"a {market.problem} outcome is {market.kind.expects}"
    if not market.kind.paired or (refusal and str(refusal) != expected):
        return str(refusal or expected)
    owner, columns = ("left agent", "(rows, cols), ") if market.bipartite else ("agent", "")
    return (
        f"{expected}, a dict, vector or Series of each {owner}'s partner, {columns}"
        f"or a {market.n}×{market.m or market.n} matrix of 0 and 1"
    )


def _short(value: object) -> str:
    """One line. Arrays and tables, which print on many, go by their type and contents."""
    shortener = reprlib.Repr()
    shortener.maxlist = shortener.maxtuple = shortener.maxset = shortener.maxdict = 12
    shortener.maxother = 200
    for method in ("to_dict", "tolist"):
        if is_collection(value) and hasattr(value, method):
            return f"the {type(value).__name__} {shortener.repr(getattr(value, method)())}"
    return shortener.repr(value)
