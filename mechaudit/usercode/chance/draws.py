"""One run's draws, each read from its own address among the coins.

A `Listing` holds the draws of one run, and a `Stream` those of one generator in it. Draw number k
of a stream always reads the same coin, whatever else the run has drawn. So a truthful and a lying
run can be compared on the same luck.

A uniform number has finitely many cases while it is only compared. In
`sorted(agents, key=lambda _: random())` only the order of the numbers matters, and three have six
orders. So `random()` gives a `LazyUniform`, which has no value until it is compared. The manual and
the stored plans call such a number a ticket, as in a school lottery. Any other use of it, such as
arithmetic, ends the listing, and the audit falls back on seeds.

A run that outgrows the plan is spoiled. It goes on with throwaway numbers, so that no handler in
the rule can interfere, and what it lacked makes the next plan.
"""

import bisect
import functools
import gc
import itertools
import operator
import os
import random
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from fractions import Fraction
from types import FrameType
from typing import Any, Protocol

from mechaudit.model.coins import Coins, Size
from mechaudit.usercode.chance.plan import DrawName, Group, Plan
from mechaudit.usercode.origins import is_users

# --------------------------------------------------------------------------------------------------
# Whose code is behind a use of chance.
#
# Hooks are called by the rule, by mechaudit and by modules that are being imported. The stack tells
# them apart, and gives the line that a note names.


_PASSING_ON = ("mechaudit.usercode.chance.", "mechaudit.usercode.host")
_GENERATORS = ("random", "secrets", "uuid", "numpy")


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def callers() -> Iterator[FrameType]:
    """The frames from the nearest one that asked for chance, outwards to mechaudit's own.

    There are none if it was mechaudit that asked.
    """
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        module = module_of(frame)
        package = module.partition(".")[0]
        if not module.startswith(_PASSING_ON) and package not in _GENERATORS:
            if package == "mechaudit":
                return
            yield frame
        frame = frame.f_back


def by_the_rule() -> bool:
    """Whether the running code is the rule's, and not mechaudit's or a module's import.

    Nor is a library's callback of the garbage collector, which may interrupt any run: Hypothesis
    has one that reads the clock.
    """
    codes = [frame.f_code for frame in callers()]
    for callback in gc.callbacks:
        code = getattr(callback, "__code__", None)
        if code is not None and code in codes and not is_users(code.co_filename):
            return False
    return bool(codes) and not any(x.co_filename.startswith("<frozen importlib") for x in codes)


def place(frame: FrameType) -> str:
    """A function that was sent to a worker by value has kept its file only among its globals."""
    file = frame.f_globals.get("__file__") or frame.f_code.co_filename
    return f"{os.path.basename(file)}, line {frame.f_lineno}"


def at_users_line(what: str) -> str:
    """`what`, with the user's innermost line, or else a library's."""
    frames = list(callers())
    own = [frame for frame in frames if is_users(frame.f_code.co_filename)] or frames
    return f"{what} ({place(own[0])})" if own else what


# --------------------------------------------------------------------------------------------------
# A number that cannot be read unseen.
#
# It is no `float`, whose value C code would read without asking. Every way to the value is a method
# here, and each of them tells `_leak` before it does what the float would have done.


_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "divmod", "pow")
_COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
_CASTS = ("float", "int", "bool", "hash", "round", "trunc", "floor", "ceil", "str", "repr")
_OTHERS = ("neg", "pos", "abs", "format", "reduce_ex")


class Opaque:
    """Subclasses give `_value` and `_leak`, and override the uses that are harmless."""

    __slots__ = ()
    __array_priority__ = 1000.0  # numpy's scalars then leave a comparison to us.

    def _value(self) -> Any:
        raise NotImplementedError

    def _leak(self, use: str) -> None:
        raise NotImplementedError

    def _read(self, use: str) -> Any:
        self._leak(use)
        return self._value()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` takes it for a float. `Fraction` must not, to leave comparisons to us."""
        asker = sys._getframe(1).f_globals.get("__name__")
        return type(self) if asker == "fractions" else float

    def __getattr__(self, name: str) -> Any:
        if not hasattr(0.0, name):
            raise AttributeError(f"'float' object has no attribute {name!r}")
        return getattr(self._read(f"`{name}` of"), name)

    def __copy__(self) -> "Opaque":
        return self

    def __deepcopy__(self, _: object) -> "Opaque":
        return self


def plainly(value: Any, use: str) -> Any:
    """The number behind `value` if it is opaque, and otherwise itself."""
    return value._read(use) if issubclass(type(value), Opaque) else value


def _leaking(name: str, use: str) -> Callable[..., Any]:
    def method(self: Opaque, *others: Any) -> Any:
        return getattr(self._read(use), name)(*(plainly(each, use) for each in others))

    return method


def _leaking_operator(name: str, use: str, swapped: bool = False) -> Callable[..., Any]:
    """The whole operator is applied, so that the other operand gets its turn with the float."""
    apply = {"divmod": divmod}.get(name) or getattr(operator, name)

    def method(self: Opaque, other: Any) -> Any:
        operands = self._read(use), plainly(other, use)
        return apply(*(operands[::-1] if swapped else operands))

    return method


for _name in _ARITHMETIC:
    setattr(Opaque, f"__{_name}__", _leaking_operator(_name, "arithmetic on"))
    setattr(Opaque, f"__r{_name}__", _leaking_operator(_name, "arithmetic on", swapped=True))
for _name in _COMPARISONS:
    setattr(Opaque, f"__{_name}__", _leaking_operator(_name, "an unusual comparison of"))
for _name in (*_CASTS, *_OTHERS):
    setattr(Opaque, f"__{_name}__", _leaking(f"__{_name}__", "reading the value of"))


# --------------------------------------------------------------------------------------------------
# A uniform number that is only compared.


class Issuer(Protocol):
    """What a ticket needs of its run's `Listing`."""

    def value(self, name: DrawName) -> float: ...
    def less(self, one: DrawName, other: DrawName) -> bool: ...
    def under(self, name: DrawName, cut: Fraction) -> bool: ...
    def give_up(self, what: str) -> None: ...


def exactly(number: Any) -> Fraction:
    if hasattr(number, "as_integer_ratio"):
        return Fraction(*number.as_integer_ratio())
    return Fraction(int(number))


class LazyUniform(Opaque):
    """A uniform number that may be compared. Two tickets never tie, nor does one equal a cut."""

    __slots__ = ("_listing", "_name")

    def __init__(self, listing: Issuer, name: DrawName) -> None:
        self._listing, self._name = listing, name

    def _value(self) -> float:
        return self._listing.value(self._name)

    def _leak(self, use: str) -> None:
        self._listing.give_up(f"{use} a random number")

    def _is_peer(self, other: Any) -> bool:
        return type(other) is LazyUniform and other._listing is self._listing

    def _under(self, other: Any) -> bool | None:
        """None if `other` is neither a ticket nor a finite constant."""
        if self._is_peer(other):
            return self._listing.less(self._name, other._name)
        kind = type(other)
        numpys = kind.__module__ == "numpy" and kind.__name__.startswith(("float", "int", "uint"))
        if (kind in (float, int, bool, Fraction) or numpys) and other == other:
            return self._listing.under(self._name, exactly(max(0, min(other, 1))))
        return None

    def _compare(self, other: Any, name: str) -> Any:
        if self._is_peer(other) and (other._name == self._name or name in ("eq", "ne")):
            return name in ("le", "ge", "eq") if other._name == self._name else name == "ne"
        under = None if name in ("eq", "ne") else self._under(other)
        if under is None:
            return getattr(Opaque, f"__{name}__")(self, other)
        return under == (name in ("lt", "le"))

    __hash__ = Opaque.__hash__


for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(LazyUniform, f"__{_name}__", functools.partialmethod(LazyUniform._compare, name=_name))


# --------------------------------------------------------------------------------------------------
# The draws of one run.


RNG = "rng"
# A wider draw is taken for what it nearly always is: a seed for another generator.
WIDEST_DRAW = 10_000
# The most ways in which one run's draws may fall, those of `rng` aside.
MOST_WAYS = 100_000
MOST_CUTS = 32
_ONE_SEED = "different draws from two generators with one seed"


class Listing:
    """The draws of one run. With `floats`, tickets are real floats that compare as they would.

    `on_stale` is told of a ticket that is used after its run.

    Attributes:
        unusual: whether it listed anything but the draws of `rng`.
        opaque: whether it handed out a `LazyUniform`.
        calls: for a stream that stands for a seed, and a count of calls, what was called then.
    """

    def __init__(
        self, plan: Plan, coins: Coins, floats: bool, on_stale: Callable[[str], None]
    ) -> None:
        self.plan, self._coins, self.floats = plan, coins, floats
        self.unusual = self.opaque = self.spoiled = self.over = False
        self._why, self._on_stale = "", on_stale
        self._new_streams: list[str] = []
        self._new_groups: list[Group] = []
        self._drawn: dict[DrawName, tuple[Size | None, int]] = {}
        self.calls: dict[DrawName, object] = {}
        self._values: dict[DrawName, float] = {}
        self._first: int | None = None
        self._ways = 1

    def give_up(self, what: str) -> None:
        self._why, self.spoiled = self._why or at_users_line(what), True

    def close(self) -> bool:
        """End the run. Gives whether the guard must look into it."""
        self.over = True
        return self.spoiled or self.unusual

    def next_plan(self) -> Plan:
        """What a spoiled run calls for."""
        if self._why:
            return self.plan.given_up(self._why)
        return self.plan.extended(self._new_streams, self._new_groups)

    @functools.cached_property
    def _throwaway(self) -> random.Random:
        generator = random.Random.__new__(random.Random)
        super(random.Random, generator).seed(0)
        return generator

    def draw(self, name: DrawName, size: Size) -> int:
        """A discrete draw. Generators with one seed share a name, and so their results."""
        stream, position = name
        if name not in self._drawn:
            if stream not in self.plan.streams:
                self._new_streams.append(stream)
                self.spoiled = True
            lane = 0 if self.spoiled else self.plan.streams.index(stream)
            self._drawn[name] = size, self._read(lane, position, size, counted=stream != RNG)
        return self._again(name, size)

    def _again(self, name: DrawName, size: Size | None) -> int:
        first, answer = self._drawn.setdefault(name, (size, 0))
        if first == size:
            return answer
        self.give_up(_ONE_SEED)
        return 0 if size is None else self._read(0, 0, size, counted=False)

    def _read(self, lane: int, position: int, size: Size, counted: bool) -> int:
        if counted:
            self.unusual = True
            self._ways *= size if isinstance(size, int) else len(set(size)) + 1
            if self._ways > MOST_WAYS and not self.spoiled:
                self.give_up(f"draws that can fall in over {MOST_WAYS:,} ways")
        if self.spoiled:
            u = self._throwaway.random()
            return int(u * size) if isinstance(size, int) else bisect.bisect_right(size, u)
        if self._first is None:
            self._first = self._coins._mark()
        return self._coins._at(self._first + self.plan.address(lane, position), size)

    def ticket(self, name: DrawName) -> Any:
        self._again(name, None)
        if self.floats:
            return self.value(name)
        self.unusual = self.opaque = True
        return LazyUniform(self, name)

    def value(self, name: DrawName) -> float:
        """A float that lies as the ticket does among its group and the group's constants."""
        if self.over:
            self._on_stale("a random number that an earlier run drew")
        if name not in self._values:
            if name in self.plan.group_of and not self.over:
                self._place(self.plan.groups[self.plan.group_of[name]])
            else:
                self._values[name] = self._throwaway.random()
        return self._values[name]

    def _place(self, group: Group) -> None:
        """Each ticket in turn draws a cell between two cuts, and a rank among those in it."""
        cells = list(itertools.pairwise([Fraction(0), *group.cuts, Fraction(1)]))
        held: list[list[DrawName]] = [[] for _ in cells]
        for name in group.tickets:
            slots = [
                (cell, rank) for cell, each in enumerate(held) for rank in range(len(each) + 1)
            ]
            size: Size = len(slots)
            if group.cuts:
                size = tuple(_between(cells[c], rank, len(held[c]) + 1) for c, rank in slots[1:])
            lane, number = len(self.plan.streams), self.plan.ticket_numbers[name]
            cell, rank = slots[self._read(lane, number, size, counted=True)]
            held[cell].insert(rank, name)
        for (low, high), names in zip(cells, held, strict=True):
            for rank, name in enumerate(names, start=1):
                self._values[name] = float(low) + float(high - low) * rank / (len(names) + 1)

    def less(self, one: DrawName, other: DrawName) -> bool:
        groups = self.plan.group_of
        if one != other and groups.get(one, -1) != groups.get(other, -2):
            self._new_groups.append(Group((one, other)))
            self.spoiled = True
            if len(self._new_groups) > 500:
                self.give_up(f"draws that can fall in over {MOST_WAYS:,} ways")
        return one != other and self.value(one) < self.value(other)

    def under(self, name: DrawName, cut: Fraction) -> bool:
        if not 0 < cut < 1:
            return cut > 0
        place = self.plan.group_of.get(name)
        cuts = () if place is None else self.plan.groups[place].cuts
        if cut not in cuts:
            self._new_groups.append(Group((name,), (cut,)))
            self.spoiled = True
            if len(cuts) >= MOST_CUTS or len(self._new_groups) > 500:
                self.give_up("comparing random numbers with too many constants")
        return self.value(name) < cut


def _between(cell: tuple[Fraction, Fraction], steps: int, of: int) -> Fraction:
    return cell[0] + (cell[1] - cell[0]) * steps / of


class Stream:
    """One generator's draws, in their order."""

    def __init__(self, listing: Listing, name: str) -> None:
        self.listing, self._name, self._positions = listing, name, itertools.count()
        self._calls = itertools.count() if " seed " in name else None

    def note_call(self, function: str, arguments: Mapping[str, Any]) -> None:
        """Two generators with one seed share their draws only as long as they make the same calls.

        A `shuffle` and a `choice` on one seed are related too, but by the real algorithms.
        """
        if self._calls is not None:
            sizes = {x: len(v) if isinstance(v, Sized) else v for x, v in arguments.items()}
            call, name = (function, sizes), (self._name, next(self._calls))
            if self.listing.calls.setdefault(name, call) != call:
                self.listing.give_up(_ONE_SEED)

    def below(self, count: int) -> int:
        if count > WIDEST_DRAW:
            self.listing.give_up(f"a draw from over {WIDEST_DRAW:,} values")
        return self.listing.draw((self._name, next(self._positions)), count)

    def sample(self, items: Any, k: int) -> list[Any]:
        pool = list(items)
        return [pool.pop(self.below(len(pool))) for _ in range(k)]

    def weighted(self, totals: Sequence[Fraction]) -> int:
        """An index, by running totals of the weights."""
        cuts = tuple(each / totals[-1] for each in totals[:-1])
        return self.listing.draw((self._name, next(self._positions)), cuts)

    def ticket(self) -> Any:
        return self.listing.ticket((self._name, next(self._positions)))
