"""The guard's watch over chance: what it does around each run, and before a verdict."""

import contextlib
import functools
import importlib
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.usercode.chance.detection import (
    CLOCKS,
    REPEATS,
    RngSnapshot,
    Slot,
    asks_for_types,
    calls_watched,
    clock_stand_ins,
    home_of,
    is_users_code,
    names_in,
    needs_numpy,
    slots_in,
    unseen_source,
)
from mechaudit.usercode.chance.plan import Plan, Replan
from mechaudit.usercode.chance.stand_ins import HOOKS, listen_to_the_system, scratch
from mechaudit.usercode.chance.state import OPEN, RandomnessState, current
from mechaudit.usercode.faults import Misbehaviour
from mechaudit.usercode.host import LOAN, TURN, WAITING
from mechaudit.usercode.origins import Names, is_users

# Runs the rule again on the same input, given in concrete form, and gives the bundles.
Again = Callable[[], object]


class Watch(RandomnessState):
    """The state of the audit of a rule whose code can name the objects in `reach`."""

    def __init__(self, plan: Plan, reach: Sequence[Any]) -> None:
        super().__init__(plan)
        self.reach = reach
        self.swapping = False  # Whether runs must go through `swapped`.
        self._swaps: list[tuple[Slot, Any]] = []
        self._clocks: dict[str, Any] = {}
        self._real_clocks: dict[str, Any] = {}
        self._asks_for_types = asks_for_types(reach)
        self._snapshot: RngSnapshot | None = None
        # These take some milliseconds, which mechaudit's own rules are spared.
        self._snapshot_due = self._calls_unwatched = plan.watchful and any(
            map(is_users_code, reach)
        )

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        """For the length of an audit."""
        if needs_numpy(self.reach):  # It would otherwise load in some run, with no hook on it.
            importlib.import_module("numpy.random")
            LOAN.include_numpy()
        outer, current.randomness = current.randomness, self
        OPEN.add(self)
        try:
            with HOOKS.held():
                self._find_aliases()
                yield
        finally:
            OPEN.discard(self)
            current.randomness = outer

    def _find_aliases(self) -> None:
        clocks = clock_stand_ins() if self.plan.watchful else {}
        for slot in slots_in(self.reach):
            if (home := home_of(slot.value)) and (home[0] is not time or clocks):
                module, name = home
                self._swaps.append(
                    (slot, clocks[name] if module is time else getattr(module, name))
                )
        self.swapping = bool(self._swaps)
        if not self.plan.watchful:
            return
        listen_to_the_system()
        self.entropy = unseen_source(self.reach)
        # Patching `time` for longer than a run would stop its functions from being pickled.
        if not names_in(self.reach).isdisjoint(CLOCKS) or any(map(_is_foreign, self.reach)):
            self._clocks, self._real_clocks = clocks, {x: vars(time)[x] for x in clocks}
        self.swapping = bool(self._swaps or self._clocks)

    def swapped(self, run: Callable[..., Any], *arguments: Any) -> Any:
        """`run(*arguments)`, with a stand-in under each of the rule's own names for chance."""
        WAITING.add(thread := threading.get_ident())
        with TURN:
            WAITING.discard(thread)
            try:
                vars(time).update(self._clocks)
                for slot, stand_in in self._swaps:
                    slot.replace(slot.value, stand_in)
                return run(*arguments)
            finally:
                vars(time).update(self._real_clocks)
                for slot, stand_in in self._swaps:
                    slot.replace(stand_in, slot.value)

    def settle(
        self,
        bundles: object,
        again: Again,
        error: BaseException | None = None,
        repeated: bool = False,
    ) -> None:
        """Look into an eventful run, which gave `bundles` or ended in `error`.

        One that only `repeated` an earlier run has been compared with real floats already.
        """
        plan, strangers = self.next_plan(), self.strangers
        tickets = any(each.opaque for each in self.listings)
        opaque = (self.opaque or tickets) and not repeated
        unusual = any(each.unusual for each in self.listings)
        self.forget_run()
        if plan is not None:
            if plan.listing and plan.derived == self.plan.derived and not self._spoils(again):
                plan = plan.given_up("a draw that is made once, and kept for later runs")
            raise Replan(plan)
        if tickets and self._asks_for_types:
            raise Replan(self.plan.given_up("code that may ask for a random number's exact type"))
        if isinstance(error, Misbehaviour):
            if unusual:
                raise Replan(self.plan.given_up("draws that do not end, or do not repeat"))
        elif opaque and not self.plan.why and self._with_floats(again) != (error is None, bundles):
            why = "code that tells a real float from the stand-in for a random number or a time"
            raise Replan(self.plan.given_up(why))
        elif strangers and error is None and not self.entropy and self._works_for_it(again):
            self.entropy = "chance on another thread"

    def aside(self, again: Again) -> None:
        """Repeat a run that has yet to be settled, and keep the record of the first."""
        record = self.eventful, self.opaque, self.listings, self.strangers
        self.forget_run()
        try:
            again()
        finally:
            self.forget_run()
            self.eventful, self.opaque, self.listings, self.strangers = record

    def _spoils(self, again: Again) -> bool:
        """Whether the run outgrows the plan a second time. If not, a new search would miss it."""
        with contextlib.suppress(Exception, SystemExit, Misbehaviour):
            again()
        return any(each.spoiled for each in self.listings)

    def _with_floats(self, again: Again) -> tuple[bool, object]:
        """Python lets no stand-in see `type(x)`, or C code that turns it down; so compare."""
        self.floats = True
        try:
            return True, again()
        except (Exception, SystemExit, Misbehaviour):
            return False, None
        finally:
            self.floats = False
            self.forget_run()

    def _works_for_it(self, again: Again) -> bool:
        """Whether another thread takes chance in every run, and not while the rule rests."""
        start = time.monotonic()
        if not all(self._strangers_during(again) for _ in range(REPEATS)):
            return False
        rest = functools.partial(time.sleep, time.monotonic() - start)
        self.bystanders |= self._strangers_during(rest)
        return bool(self._strangers_during(again))

    def _strangers_during(self, act: Again) -> set[threading.Thread]:
        self.coins = _RESTING
        try:
            act()
            return self.strangers
        finally:
            self.coins = None
            self.forget_run()

    def take_snapshot(self, spared: Sequence[Any]) -> None:
        """After the first run, which may have made generators. Only the first call counts."""
        if self._snapshot_due:
            self._snapshot_due = False
            ours = [scratch(x)._bit_generator for x in (False, True) if HOOKS.numpy]
            with TURN:
                self._snapshot = RngSnapshot(self.reach, [*spared, *ours])

    def check_snapshot(self, repeat: Again, alone: bool) -> None:
        """Unless the audit is `alone` in the process, a generator must move in `repeat` too."""
        if self._snapshot is None or self.entropy:
            return
        if self._calls_unwatched:
            self._calls_unwatched = False
            with calls_watched():
                repeat()
        alone = alone and threading.active_count() <= 2  # This one and the watchdog.
        with TURN:
            moved = self._snapshot.moved()
            if moved and not alone:
                start = time.monotonic()
                repeat()
                moved &= self._snapshot.moved()
                time.sleep(time.monotonic() - start)
                moved -= self._snapshot.moved()
        if moved:
            self.entropy = "a generator that is out of reach, or spawns others"


_RESTING: Any = Coins


def _is_foreign(each: Any) -> bool:
    """Whether it leads into code that the walk over the rule's belongings does not follow."""
    if type(each) is Names:
        named = (each.namespace.get(name) for name in each.names)
        return any(type(x) is ModuleType and _is_library(x.__name__) for x in named)
    if type(each) is ModuleType:
        return _is_library(each.__name__)
    owner = each if type(each) is FunctionType or issubclass(type(each), type) else type(each)
    return _is_library(str(owner.__module__))


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    if package == "mechaudit" or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return isinstance(file, str) and not is_users(file)
