"""From what a function returned to a validated outcome.

A mechanism of `(prefs, coins)` must return its problem's own form. A plain function may return any
of the shapes that libraries use, which are first turned into pairs: `[(0, 3), (1, 2)]`,
`{0: 3, 1: 2}`, a 0/1 matrix or a data frame.

A wrong reading could end in a wrong proof. So a shape with two readings is taken only where they
agree. That one of them is invalid does not settle it: the function may be at fault.
"""

import reprlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from numbers import Real
from typing import Any

from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.lottery import Bundle, Lottery, as_lottery, read_lottery
from mechaudit.model.market import Edge, Market, Outcome
from mechaudit.usercode.plain import LEFT, RIGHT, Labels

# --------------------------------------------------------------------------------------------------
# From a library's shape to pairs.


_PAIRS_OR_MATRIX = "this could be pairs or a 0/1 matrix (give a matrix the dtype bool)"


class UnknownShape(InvalidOutcomeError):
    """What was returned has none of the shapes."""


def is_collection(value: Any) -> bool:
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return isinstance(value, Collection) and not scalar


def as_pairs(raw: Any, labels: Labels) -> list[Edge]:
    """The pairs of indices that `raw` stands for. They have yet to be validated."""
    if hasattr(raw, "toarray"):  # A sparse matrix.
        return _matrix(raw.toarray().tolist(), labels)
    if not is_collection(raw):
        raise UnknownShape
    if hasattr(raw, "columns") and hasattr(raw, "to_numpy"):
        return _frame(raw, labels)
    if isinstance(raw, Mapping) or _is_labelled_series(raw, labels):
        return _keyed(list(raw.items()), labels)
    entries = raw.tolist() if hasattr(raw, "tolist") else list(raw)
    if getattr(raw, "ndim", None) == 2 and getattr(raw, "dtype", None) == "bool":
        return _matrix(entries, labels)
    if isinstance(raw, Set) or not entries:
        return _pairs(entries, labels)
    if not any(map(is_collection, entries)):
        return _vector(entries, labels)
    if all(isinstance(entry, tuple | Set) for entry in entries):
        return _pairs(entries, labels)
    if isinstance(raw, tuple) and len(raw) == 2 and labels.market.bipartite:
        return _two_columns(entries, labels)
    return _table(entries, labels)


def _is_labelled_series(raw: Any, labels: Labels) -> bool:
    """A Series whose index only counts the left side is a vector."""
    if not (hasattr(raw, "index") and hasattr(raw, "items")):
        return False
    return list(raw.index) != list(range(labels.market.n)) or any(map(is_collection, raw))


def _pairs(entries: Iterable[Any], labels: Labels) -> list[Edge]:
    pairs = []
    for entry in entries:
        unordered = labels.shared and isinstance(entry, Set)
        if not is_collection(entry) or len(entry) != 2 or unordered:
            raise UnknownShape
        a, b = entry
        if not (labels.is_nobody(a) or labels.is_nobody(b)):
            pairs.append((labels.agent(a, LEFT), labels.agent(b, RIGHT)))
        elif not labels.is_nobody(a):
            labels.agent(a, LEFT)
    return pairs


def _vector(entries: Sequence[Any], labels: Labels) -> list[Edge]:
    """Each left agent's partner."""
    market = labels.market
    if len(entries) != market.n:
        owners = "left agents" if market.bipartite else "agents"
        raise InvalidOutcomeError(
            f"a vector needs a partner, or None, for each of the {market.n} {owners}, "
            f"and this one has {len(entries)} entries"
        )
    held = {a: labels.agent(b, RIGHT) for a, b in enumerate(entries) if not labels.is_nobody(b)}
    for a, b in held.items():
        if not market.bipartite and held.get(b) != a:
            raise InvalidOutcomeError(f"agent {a} has agent {b} as its partner, but is not theirs")
    return _each_once(held.items())


def _keyed(items: Sequence[tuple[Any, Any]], labels: Labels) -> list[Edge]:
    """From an agent to its partner or partners. Only lists may belong to either side unmarked."""
    held = [(key, list(value) if is_collection(value) else [value]) for key, value in items]
    if not labels.shared:
        sides = [RIGHT if labels.find(key, RIGHT) is not None else LEFT for key, _ in held]
        return _held_by(sides, held, labels)
    if not any(is_collection(value) for _, value in items):
        return _held_by([LEFT] * len(held), held, labels)
    readings, faults = [], []
    for side in (LEFT, RIGHT):
        try:
            readings.append(_held_by([side] * len(held), held, labels))
        except InvalidOutcomeError as fault:
            faults.append(fault)
    if not readings:
        raise faults[0]
    return _agreed(readings, "the keys could be of the left side or of the right")


def _held_by(sides: list[int], held: list[tuple[Any, list[Any]]], labels: Labels) -> list[Edge]:
    pairs = []
    for side, (key, partners) in zip(sides, held, strict=True):
        agent = labels.agent(key, side)
        pairs += [(agent, labels.agent(b, 1 - side)) for b in partners if not labels.is_nobody(b)]
    return _each_once(pairs)


def _two_columns(columns: Sequence[Any], labels: Labels) -> list[Edge]:
    """scipy's `(rows, cols)`. If each has two entries, they might also be two pairs.

    A tuple of two arrays is so surely scipy's that only a valid rival casts doubt on it.
    """
    if not all(map(is_collection, columns)) or len(columns[0]) != len(columns[1]):
        raise UnknownShape
    if any(isinstance(each, Set | Mapping) for each in columns):
        return _pairs(columns, labels)
    if not labels.shared and len(columns[0]) == 2:
        two_pairs = labels.find([*columns[0]][1], RIGHT) is not None
        return _pairs(columns if two_pairs else zip(*columns, strict=True), labels)
    pairs = _pairs(zip(*columns, strict=True), labels)
    try:
        rival = _pairs(columns, labels)
        if all(hasattr(each, "dtype") for each in columns):
            labels.market.read(rival)
    except InvalidOutcomeError:
        return pairs
    return _agreed([pairs, rival], "this could be (rows, cols) or two pairs")


def _table(rows: Sequence[Any], labels: Labels) -> list[Edge]:
    """A matrix with a row for each left agent, or a row for each pair."""
    if not all(map(is_collection, rows)):
        raise UnknownShape
    market, widths = labels.market, set(map(len, rows))
    fits = len(rows) == market.n and widths == {len(labels.sides[RIGHT])}
    if widths != {2}:
        if not fits:
            raise UnknownShape
        return _matrix(rows, labels)
    cells = [cell for row in rows for cell in row]
    if fits and all(isinstance(cell, Real) and 0 <= float(cell) <= 1 for cell in cells):
        return _narrow_matrix(rows, labels)
    if labels.shared and len(rows) == market.n and max(map(market.capacity, market.left)) > 1:
        raise _ambiguous("these could be pairs or each left agent's partners")
    return _pairs(rows, labels)


def _narrow_matrix(rows: Sequence[Any], labels: Labels) -> list[Edge]:
    """Two columns of 0 and 1 are also pairs, if 0 is a left label and 1 a right one."""
    matrix = _matrix(rows, labels)
    most_pairs = sum(map(labels.market.capacity, labels.market.left[:2]))
    if labels.find(1, RIGHT) is None or len(rows) > most_pairs:
        return matrix
    try:
        pairs = _pairs(rows, labels)
    except InvalidOutcomeError:
        raise _ambiguous(_PAIRS_OR_MATRIX) from None
    return _agreed([matrix, pairs], _PAIRS_OR_MATRIX)


def _matrix(rows: Sequence[Any], labels: Labels, axes: Sequence[Sequence[int]] = ()) -> list[Edge]:
    """`axes` are the agents of the rows and of the columns, if not the two sides in order."""
    down, across = axes or labels.sides
    if len(rows) != len(down) or any(len(row) != len(across) for row in rows):
        raise UnknownShape
    pairs = []
    for a, row in zip(down, rows, strict=True):
        for b, cell in zip(across, row, strict=True):
            if is_collection(cell) or labels.is_nobody(cell) or cell not in (0, 1):
                raise InvalidOutcomeError(
                    f"a matrix may hold only 0 and 1, not {cell!r}: for probabilities, return "
                    "Lottery.from_shares({(left, right): p})"
                )
            if cell:
                pairs.append((a, b))
    return _each_once(pairs)


def _frame(frame: Any, labels: Labels) -> list[Edge]:
    """A DataFrame: a matrix with the agents on its axes, or else read like an array."""
    rows, axes = frame.to_numpy().tolist(), (list(frame.index), list(frame.columns))
    if all(axis == list(range(len(axis))) for axis in axes):
        return as_pairs(frame.to_numpy(), labels)
    for side in (LEFT,) if labels.shared else (LEFT, RIGHT):
        down = [labels.find(label, side) for label in axes[0]]
        across = [labels.find(label, 1 - side) for label in axes[1]]
        if None not in down and None not in across:
            if axes[1] == [0, 1] and labels.shared and not all(frame.dtypes == "bool"):
                raise _ambiguous(_PAIRS_OR_MATRIX)
            return _matrix(rows, labels, [[a for a in x if a is not None] for x in (down, across)])
    if labels.shared or len(axes[1]) != 2:
        raise UnknownShape
    return _pairs(rows, labels)


def _each_once(pairs: Iterable[Edge]) -> list[Edge]:
    return sorted({(min(pair), max(pair)) for pair in pairs})


def _agreed(readings: Sequence[list[Edge]], doubt: str) -> list[Edge]:
    if _each_once(readings[0]) != _each_once(readings[-1]):
        raise _ambiguous(doubt)
    return readings[0]


def _ambiguous(doubt: str) -> InvalidOutcomeError:
    return InvalidOutcomeError(f"{doubt}: return the pairs as a list of tuples")


# --------------------------------------------------------------------------------------------------
# Validation.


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
