"""What an audit knows of its rule's chance, and of the run in progress.

A hook is called by the rule, or by a library on its behalf, and is told nothing of the audit. It
finds the `RandomnessState` of its thread in `current`, and records there what was used. The guard
reads the record after the run. So no exception passes through the rule, which might catch it.
"""

import contextlib
import dataclasses
import functools
import os
import threading
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.usercode.chance.draws import (
    Listing,
    Stream,
    at_users_line,
    by_the_rule,
    callers,
    place,
)
from mechaudit.usercode.chance.plan import Plan, Replan

# For each place that seeds a generator, the seed; None once it has been seen to vary.
Seeds = dict[str, str | None]


def seed_for(coins: Coins, stream: str | int) -> int:
    """A 32-bit seed for one of a run's streams, so that no two of them move in step."""
    return _stream_seed(stream, coins._seed)


@functools.lru_cache(maxsize=256, typed=True)
def _stream_seed(stream: str | int, seed: int) -> int:
    return zlib.crc32(f"{stream}:{seed}".encode())


class Run:
    """One call of a plain function.

    Attributes:
        proxies: by a generator's id, what makes its draws from the coins; None once a constant has
            seeded it.
        unclaimed: by id, the streams of the global and kept generators. First use makes a proxy.
        watched: by id, each generator and the number that it draws next unless it has been used.
        unseeded: how many generators it has made without a seed.
    """

    def __init__(self, coins: Coins, listing: Listing | None) -> None:
        self.coins, self.listing = coins, listing
        self.proxies: dict[int, Any] = {}
        self.watched: dict[int, tuple[Any, Any, float]] = {}
        self.unclaimed: dict[int, str] = {}
        self.held: list[Any] = []  # So that no id is used twice.
        self.held_at_first = 0
        self.unseeded = 0

    def fresh_name(self) -> str:
        self.unseeded += 1
        return f"fresh {self.unseeded}"

    def stream(self, name: str) -> Stream:
        assert self.listing is not None
        return Stream(self.listing, name)

    def unlisted(self, what: str) -> None:
        """It used chance that only a seed can fix."""
        if self.listing is None:
            self.coins._seed_used = True
        else:
            self.listing.give_up(what)

    def release(self, key: int) -> None:
        """Stop watching a generator, and notice if it has drawn."""
        if key in self.watched:
            generator, draw, first = self.watched.pop(key)
            if draw(generator) != first:
                self.unlisted("a generator that is called in a way that cannot be intercepted")


class RandomnessState:
    """One audit's record. The hooks find it as `current.randomness`.

    Attributes:
        coins: those of the run in progress, or None between runs.
        eventful: whether the run did anything that the guard must look into.
        listings: the draws of the plain functions in that run.
        opaque: whether it was handed a clock's reading that is no real number.
        floats: whether it is to get real numbers instead of opaque ones.
        real: whether even `rng` is to be a real generator.
        busy: whether a hook is making a generator, so that other hooks are to look away.
        rng_used: whether any plain function drew from its `rng`.
        seed_used: whether any run used chance that a seed fixes, but that is not listed.
        entropy: the first use of chance that no seed fixes, in words.
        other_threads: the other threads that took chance from the system during the run.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.coins: Coins | None = None
        self.run: Run | None = None
        self.eventful = self.opaque = self.floats = self.real = self.busy = False
        self.rng_used = False
        self.listings: list[Listing] = []
        self.entropy, self.seed_used = "", bool(plan.why)
        self.seeds: Seeds = {}
        self.other_threads: set[threading.Thread] = set()
        self.bystanders: set[threading.Thread] = set()
        self.visits: Counter[str] = Counter()

    def unfixable(self, what: str) -> None:
        self.entropy, self.eventful = self.entropy or at_users_line(what), True

    @contextlib.contextmanager
    def on_real_generators(self) -> Iterator[None]:
        """Inside, no stand-in draws: each generator is a real one that the run's seed starts.

        What these runs use leaves no mark on the audit, unless no seed fixes it.
        """
        before = self.plan, self.seed_used, self.seeds
        self.plan = dataclasses.replace(self.plan.given_up("real generators"), final=True)
        self.real, self.seeds = True, dict(self.seeds)
        try:
            yield
        finally:
            self.real, (self.plan, self.seed_used, self.seeds) = False, before

    def is_quiet(self) -> bool:
        """Whether the call in progress has made nothing but discrete draws that fit the plan.

        A draw that no hook sees is noticed only when the run ends.
        """
        run = self.run
        if run is None or run.listing is None or self.eventful or run.coins._seed_used:
            return False
        return not (run.listing.spoiled or run.listing.opaque or len(run.held) > run.held_at_first)

    def next_call(self, coins: Coins) -> None:
        """Let a quiet run go on to another call, whose draws start afresh."""
        run = self.run
        assert run is not None
        assert run.listing is not None
        run.listing.close()
        run.listing = Listing(self.plan, coins, self.floats, note_unfixable)
        run.proxies = {}
        self.coins = run.coins = coins

    def is_open(self, seed: str) -> bool:
        """Record that the rule seeds a generator. Gives whether that stands for a lottery."""
        line = place(next(callers()))
        self.visits[line] += 1
        site = f"{line}#{self.visits[line]}"
        self.eventful = True
        self.note_seeds({site: seed})
        return self.plan.open_seeds and site not in self.plan.derived

    def note_seeds(self, seeds: Mapping[str, str | None]) -> None:
        for site, seed in seeds.items():
            if self.seeds.setdefault(site, seed) != seed:
                self.seeds[site] = None

    def constant_seeds(self) -> list[str]:
        """Each in words, such as `0 (rule.py, line 8)`."""
        constant = {s: x for s, x in self.seeds.items() if x and s not in self.plan.derived}
        return list(dict.fromkeys(f"{x} ({s.rpartition('#')[0]})" for s, x in constant.items()))

    def next_plan(self) -> Plan | None:
        """Another plan, if what has been seen does not fit this one."""
        plan = self.plan
        if plan.open_seeds and not plan.final:
            varying = [s for s, seed in self.seeds.items() if not seed and s not in plan.derived]
            if varying:
                derived = (*plan.derived, *varying)
                return dataclasses.replace(plan, derived=derived, streams=(), groups=())
        return next((each.next_plan() for each in self.listings if each.spoiled), None)

    def learn(self, seed_used: bool, entropy: str, seeds: Seeds, replan: Plan | None) -> None:
        """Take in what a worker has seen."""
        self.seed_used, self.entropy = self.seed_used or seed_used, self.entropy or entropy
        self.note_seeds(seeds)
        if plan := replan or self.next_plan():
            raise Replan(plan)

    def forget_run(self) -> None:
        self.eventful = self.opaque = False
        self.listings, self.other_threads, self.visits = [], set(), Counter()


class FilesOfRuns:
    """The files that a rule opens in its runs on this thread, inside the `with` block.

    Attributes:
        read: those that a run has read without having emptied them first, as it would a scratch
            file. A proof assumes that they stay as they are.
    """

    def __init__(self) -> None:
        self.read: set[str] = set()
        self._stamps: dict[str, object] = {}  # From before each was first opened.
        self._emptied_by: dict[str, Coins | None] = {}

    def __enter__(self) -> None:
        self._outer, current.files = current.files, self

    def __exit__(self, *_: object) -> None:
        current.files = self._outer

    def note(self, path: str, flags: int) -> None:
        if path.startswith(("/dev/", "/proc/", "/sys/")) or not (randomness := asking_rule()):
            return
        if path not in self._stamps:
            self._stamps[path] = _stamp(path)
        if flags & (os.O_TRUNC | os.O_EXCL):
            self._emptied_by[path] = randomness.coins
        elif not flags & os.O_WRONLY and self._emptied_by.get(path) is not randomness.coins:
            self.read.add(path)

    def changed(self) -> list[str]:
        return [x for x in self.read if _stamp(x) not in (self._stamps[x], None)]


def _stamp(path: str) -> object:
    with contextlib.suppress(OSError, ValueError):
        return os.path.getmtime(path), os.path.getsize(path)
    return None


class _Current(threading.local):
    randomness: RandomnessState | None = None
    files: FilesOfRuns | None = None


current = _Current()
# The states of all threads' audits.
OPEN: set[RandomnessState] = set()


def asking_rule() -> RandomnessState | None:
    """The audit's state, if it is this thread's rule that has called a hook."""
    randomness = current.randomness
    if randomness is None or randomness.coins is None or randomness.busy or not by_the_rule():
        return None
    return randomness


def note_other_thread() -> None:
    """A thread that audits nothing took chance from the system, perhaps on behalf of a rule."""
    if current.randomness is None and OPEN and by_the_rule():
        thread = threading.current_thread()
        for randomness in list(OPEN):
            if randomness.coins is not None and thread not in randomness.bystanders:
                randomness.other_threads.add(thread)
                randomness.eventful = True


def note_unfixable(what: str) -> None:
    if randomness := asking_rule():
        randomness.unfixable(what)
    else:
        note_other_thread()
