"""Going through the parts of an exhaustive search, here or on a pool, with the same result.

A search over every profile is cut at the rule's first draws and answers. Say that the rule first
asks agent 0 for a favourite among 1 and 2, and that both subtrees are small enough:

    top(0) = 1      part 0: explore this subtree
    top(0) = 2      part 1: explore this subtree
    the question    part 2: can agent 0 gain by the other answer? It needs parts 0 and 1.

The subtrees below the cut tile the executions. A lie is a pair of subtrees of one question, so each
question to a liar above the cut is a part too. Parts are listed in the order in which one walk of
the whole tree would finish them. A search of one instance has a part for each agent, or for each
way in which the first coins can fall.

`PartSearcher` lists the parts and runs one. `PartQueue` knows which may start and what came of
them. `PartRunner` drives both, in this process or on a `Pool`.

Invariants: the parts do not depend on the number of workers, and the outcome is that of taking them
in order and stopping at the first that decides. So `--jobs` changes no verdict and no witness. An
agent is cleared only if the parts make up the whole search, and each of its parts came back cleared
exactly once: a pool that loses or repeats a part can spoil a proof, but cannot fake one.

Cost: a few random executions guess the size of each subtree. Parts are listed only as they are
needed, so a lie in an early part is found before a large tree has been cut.
"""

import contextlib
import dataclasses
import heapq
import math
import time
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

from mechaudit.engine.explorer import WHOLE, Box, Draw, Explorer, Fork, Path
from mechaudit.engine.orders import Question
from mechaudit.engine.parts import LOST, Case, Outline, Part, PartResult
from mechaudit.engine.task import Judge, Task, Walk
from mechaudit.engine.trials import bundles_of
from mechaudit.engine.tuning import TUNING
from mechaudit.model.errors import MechauditError
from mechaudit.model.lottery import TOLERANCE
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import rare_full_collections
from mechaudit.usercode.limits import STOPPING, Stop, Stopped, stop_reason

# --------------------------------------------------------------------------------------------------
# Cutting the tree


# The share of a subtree's work that is put down to judging the question at its top.
JUDGING = 1 / 1_000


class _Subtree(NamedTuple):
    """A subtree, and the numbers of the parts that explore it."""

    outline: Outline
    numbers: list[int]


def prefix_parts(judge: Judge, whole: Part, *, pairs: bool) -> Iterator[Part]:
    """Parts whose walks confine themselves to their `path`. With `pairs`, questions are parts too.

    Such a part has a `false_branch`, and an `outline` of the question's subtree.
    """
    return _TreeCutter(judge, whole, pairs).parts()


class _TreeCutter:
    def __init__(self, judge: Judge, whole: Part, pairs: bool) -> None:
        self._judge, self._whole, self._pairs = judge, whole, pairs
        self._largest = float(TUNING.smallest_part)
        self._count = 0

    def parts(self) -> Iterator[Part]:
        small = self._judge.task.market.size <= TUNING.small_market
        if small and _size(self._probe((), None)) <= TUNING.smallest_part:
            yield self._whole
            return
        probes = [self._probe((), number) for number in range(TUNING.first_probes)]
        total = sum(map(_size, probes)) / len(probes)
        largest = max(TUNING.smallest_part, TUNING.part_share * total)
        largest *= TUNING.honest_part if self._judge.task.honest else 1
        self._largest = min(TUNING.largest_part, largest)
        yield from self._subtree((), 1.0, probes)

    def _probe(self, path: Path, number: int | None) -> list[Fork]:
        """The forks below `path` of one execution: a random one, or else the first."""
        judge, whole = self._judge, self._whole
        explorer = judge.explorer(whole.box, whole.seed)
        explorer.confine(path)
        if number is not None:
            explorer.wander(zlib.crc32(repr((path, number)).encode()))
        coins = None if whole.expectation else judge.task.pinned_coins() or explorer
        bundles_of(judge.guard, explorer, coins)
        return explorer.forks[len(path) :]

    def _subtree(
        self, path: Path, share: float, probes: list[list[Fork]]
    ) -> Generator[Part, None, _Subtree]:
        # A few probes mostly miss the largest branches, so their mean would be too low.
        small = not all(probes) or max(map(_size, probes)) <= self._largest
        if small or len(path) == TUNING.deepest_cut or _width(probes[0][0]) > TUNING.widest_cut:
            yield self._numbered(path=path, share=share)
            return _Subtree(None, [self._count - 1])
        fork, below = probes[0][0], []
        # In a regular tree, one small child shows that the others are small.
        sizes = {_size(each[1:]) for each in probes}
        settled = len(sizes) == 1 and min(sizes) <= self._largest
        split = fork.split
        asked = self._pairs and type(split) is Question and split.agent in self._whole.agents
        judging = share * JUDGING if asked and _width(fork) > 1 else 0.0
        share -= judging
        for branch in range(_width(fork)):
            longer = (*path, (fork.mark, branch))
            known = [each[1:] for each in probes if settled or each[0].branch == branch]
            known += [self._probe(longer, number) for number in range(len(known), TUNING.probes)]
            below.append((yield from self._subtree(longer, share / _width(fork), known)))
        if judging:
            yield from self._question(path, fork, below, judging)
        return _joined(fork, below)

    def _question(
        self, path: Path, fork: Fork, below: list[_Subtree], share: float
    ) -> Iterator[Part]:
        outline, needs = _joined(fork, below)
        paired = len(needs) > TUNING.paired_above
        pairs = list(permutations(range(len(below)), 2)) if paired else [(0, 0)]
        for true, false in pairs:
            ended = (*path, (fork.mark, true))
            yield self._numbered(
                path=ended,
                false_branch=false,
                outline=outline,
                needs=needs,
                share=share / len(pairs),
            )

    def _numbered(self, **fields: object) -> Part:
        self._count += 1
        return dataclasses.replace(self._whole, **fields)  # type: ignore[arg-type]


def _joined(fork: Fork, below: list[_Subtree]) -> _Subtree:
    outline = fork.split.label, tuple(each.outline for each in below)
    return _Subtree(outline, [number for each in below for number in each.numbers])


def _width(fork: Fork) -> int:
    return len(fork.split.answers)


def _size(forks: list[Fork]) -> float:
    """How many executions there would be if all had such forks. It is right on average (Knuth)."""
    return math.prod(float(min(_width(fork), 10**9)) for fork in forks)


# --------------------------------------------------------------------------------------------------
# Running one part


PartResults = Generator[tuple[int, PartResult] | None, None, None]


class Pool(Protocol):
    """Somewhere else to run parts."""

    @property
    def workers(self) -> int:
        """How many parts can run at once."""

    def search(self, task: Task, parts: Sequence[Part], here: "PartSearcher") -> PartResults:
        """`(i, the result of parts[i])` in any order, and None about ten times a second.

        The caller may append to `parts` whenever it is given a result. Early parts should start
        first. Closing the generator must end the work. A part that is not reported exactly once
        counts as lost, and rules out a proof. `here` runs a part in the caller's process.
        """


class PartSearcher:
    """Runs parts in this process, one after another."""

    def __init__(self, task: Task, guard: Guard) -> None:
        self._task, self._guard = task, guard
        self.judge = task.asked.judge(task, guard)
        self._current: Walk | None = None
        self._profile = self.judge.pinned

    def fraction_done(self) -> float:
        """Of the part in progress."""
        return 0.0 if self._current is None else self._current.fraction_done()

    def search(self, part: Part, seconds: float = math.inf) -> PartResult:
        """Within the guard's limits, and within `seconds`."""
        guard, deadline = self._guard, time.monotonic() + seconds
        usual = guard.on_tick

        def on_tick() -> None:
            if time.monotonic() >= deadline:
                raise Stopped(Stop.TIME)
            if usual is not None:
                usual()

        guard.on_tick = on_tick
        try:
            return self._search(part)
        finally:
            guard.on_tick = usual

    def _search(self, part: Part) -> PartResult:
        guard, before = self._guard, self._guard.runs
        case = stopped = error = replan = None
        product, finished, fragment = b"", "", b""
        guard.tolerance = TOLERANCE if part.inexact else guard.tolerance
        try:
            self._current = self.judge.walk(part)
            case = self._current.run()
            if case is None:
                product = getattr(self._current, "product", b"")
                fragment = getattr(self._current, "fragment", b"")
                guard.close(times=2)
                finished = part.key
        except STOPPING as stop:
            stopped = stop_reason(stop)
        except Replan as change:
            replan = change.plan
        except MechauditError as fault:
            error = fault
        done = self.fraction_done() if stopped else 1.0
        self._current = None
        runs = 0 if part.needs else guard.runs - before  # The parts that it needs have counted.
        return PartResult.of(
            guard, runs, case, stopped, error, done, product, finished, fragment, replan=replan
        )

    def _first_path(self, box: Box, seed: int) -> Explorer:
        if self._profile is None:
            explorer = self.judge.explorer(box, seed)
        else:
            explorer = Explorer(self._task.market, box=box, seed=seed)
        self._guard.explore(self._profile or explorer, self._task.pinned_coins() or explorer)
        return explorer

    def looks_huge(self) -> bool:
        """Whether the walk may never get as far as a lie that sampling would find at once."""
        if self._task.market.size > (12 if self._profile is None else 7):
            return True
        forks = self._first_path((), self._task.settings.seed).forks
        return math.prod(len(fork.split.answers) for fork in forks) > 10**7

    def plan(self, agents: Sequence[int], seed: int, expectation: bool) -> Iterable[Part]:
        """Parts that cover the task. They are the same for any number of workers."""
        whole = Part(tuple(agents), (), seed, expectation, self._guard.chance.plan)
        if (own := self.judge.parts(whole)) is not None:
            return own
        if self._profile is not None and self._task.asked.by_agent:
            return [dataclasses.replace(whole, agents=(x,), share=1 / len(agents)) for x in agents]
        boxes = [()] if expectation else self._coin_prefixes(seed)
        return [dataclasses.replace(whole, box=box, share=1 / len(boxes)) for box in boxes]

    def _coin_prefixes(self, seed: int) -> list[Box]:
        """Boxes that tile the coins, cut only by draws that come before any question."""
        boxes: list[Box] = [()]
        while len(boxes) < TUNING.enough_boxes:
            finer = [each for box in boxes for each in self._cut(box, seed)]
            if len(finer) == len(boxes) or len(finer) > TUNING.most_boxes:
                break
            boxes = finer
        return boxes

    def _cut(self, box: Box, seed: int) -> list[Box]:
        explorer = self._first_path(box, seed)
        draw = explorer.forks[0].split if explorer.forks else None
        if not isinstance(draw, Draw) or len(draw.answers) > TUNING.most_boxes:
            return [box]
        before, after = (*box, *[WHOLE] * draw.index)[: draw.index], box[draw.index + 1 :]
        return [(*before, draw.interval(branch), *after) for branch in range(len(draw.answers))]


# --------------------------------------------------------------------------------------------------
# Which parts may start


# Shares are floats, so their sum may fall short of 1 by a rounding error.
_WHOLE = 1 - 1e-12


class PartQueue:
    """Numbers the parts as their judge lists them, and lists no more than are asked for.

    Attributes:
        listed: whether `parts` has them all.
        end: the number of the first part whose result decides, once there is one.
    """

    def __init__(self, parts: Iterable[Part], every_liar: bool) -> None:
        self.parts: list[Part] = []
        self.results: dict[int, PartResult] = {}
        self.listed = False
        self.end: int | None = None
        self._unlisted, self._every_liar = iter(parts), every_liar
        self._ready: list[int] = []
        self._unmet_needs: dict[int, int] = {}  # How many of its needs a part still waits for.
        self._dependents: dict[int, list[int]] = {}
        self._first_open = 0
        self._repeated: set[int] = set()
        while isinstance(parts, Sequence) and not self.listed:
            self._list_one()

    def start(self) -> tuple[int, Part] | None:
        """The first part that can start and still matters, with its inputs."""
        while not self._ready and not self.listed and self.end is None:
            self._list_one()
        if not self._ready or (self.end is not None and self._ready[0] > self.end):
            return None
        number = heapq.heappop(self._ready)
        part = self.parts[number]
        if needed := [self.results[each] for each in part.needs]:
            inputs, inexact = tuple(x.product for x in needed), any(x.inexact for x in needed)
            part = dataclasses.replace(part, inputs=inputs, inexact=inexact)
        return number, part

    def finish(self, number: int, result: PartResult) -> None:
        """A result counts only if it is the first for this part, and says how this part ended."""
        if number in self.results:
            self._repeated.add(number)
            return
        if not result.ended_early and result.finished != self.parts[number].key:
            result = LOST
        self.results[number] = result
        while self._first_open in self.results:
            self._first_open += 1
        if result.decides(self._every_liar) and (self.end is None or number < self.end):
            self.end = number
        for dependent in self._dependents.pop(number, ()) if result.cleared else ():
            self._unmet_needs[dependent] -= 1
            if not self._unmet_needs[dependent]:
                heapq.heappush(self._ready, dependent)

    @property
    def decided(self) -> bool:
        """Whether a part decides, and all before it are back."""
        return self.end is not None and self._first_open > self.end

    def cleared(self) -> set[int]:
        """The agents all of whose parts came back cleared, once each.

        It is empty unless the parts make up the whole search: all are listed, none is listed
        twice, and their shares add up to 1.
        """
        shares = {part.key: part.share for part in self.parts}
        if not self.listed or len(shares) < len(self.parts) or math.fsum(shares.values()) < _WHOLE:
            return set()
        covered: set[int] = set()
        unknown: set[int] = set()
        for number, part in enumerate(self.parts):
            cleared = self.results.get(number, LOST).cleared and number not in self._repeated
            (covered if cleared else unknown).update(part.agents)
        return covered - unknown

    def _list_one(self) -> None:
        number = len(self.parts)
        try:
            part = next(self._unlisted, None)
        except Replan as change:
            self._fail(PartResult(replan=change.plan))
        except MechauditError as error:
            self._fail(PartResult(error=error))
        else:
            self.listed = part is None
            if part is not None:
                self.parts.append(part)
                self._enqueue(number, part)

    def _fail(self, result: PartResult) -> None:
        """A run made for the listing went wrong. That counts only if no earlier part decides."""
        self.listed = True
        self.parts.append(Part((), share=0.0))
        self.finish(len(self.parts) - 1, result)

    def _enqueue(self, number: int, part: Part) -> None:
        results = self.results
        unmet = [x for x in part.needs if x not in results or not results[x].cleared]
        for each in unmet:
            self._dependents.setdefault(each, []).append(number)
        if unmet:
            self._unmet_needs[number] = len(unmet)
        else:
            heapq.heappush(self._ready, number)


# --------------------------------------------------------------------------------------------------
# Running them all


class PartRunner:
    """The outcome is that of taking the parts in order, and stopping at the first that decides.

    Attributes, once `run` returns:
        cases: the lie that was found; with `every_liar`, one for each agent who has one.
        stopped: why some part was not covered, if that is so.
        undecided: the liars in those parts.
        cleared: the liars all of whose parts were finished without a case.
        runs: the executions in the parts that count.
        fragments: what those recorded for a certificate, in their order.
    """

    def __init__(
        self, task: Task, guard: Guard, searcher: PartSearcher, parts: Iterable[Part]
    ) -> None:
        self._task, self._guard, self._searcher = task, guard, searcher
        self._queue = PartQueue(parts, task.every_liar)
        self._done = self._share_here = 0.0
        self.runs_so_far = 0
        self.cases: list[Case] = []
        self.stopped: Stop | None = None
        self.undecided: set[int] = set()
        self.cleared: set[int] = set()
        self.runs = 0
        self.fragments: list[bytes] = []

    def fraction_done(self) -> float:
        return min(1.0, self._done + self._share_here * self._searcher.fraction_done())

    def run(self, pool: Pool | None) -> None:
        interrupted = None
        try:
            with rare_full_collections():
                if pool is None:
                    self._run_here()
                else:
                    self._run_on(pool)
        except STOPPING as stop:
            interrupted = stop_reason(stop)
        self._conclude(interrupted)
        self.cleared = self._queue.cleared()

    def _run_here(self) -> None:
        while started := self._queue.start():
            if self._search(*started).stopped:
                return

    def _search(self, number: int, part: Part) -> PartResult:
        self._share_here = part.share
        result = self._searcher.search(part)
        self._finish(number, result)
        return result

    def _finish(self, number: int, result: PartResult) -> None:
        self._queue.finish(number, result)
        self.runs_so_far += result.runs
        self._done += self._queue.parts[number].share * result.fraction_done

    def _run_on(self, pool: Pool) -> None:
        sent: list[Part] = []
        numbers: list[int] = []  # Of the parts in `sent`.
        out: set[int] = set()  # The places in `sent` that are not back.

        def send_more() -> None:
            while len(out) < TUNING.parts_ahead * pool.workers and (started := self._queue.start()):
                if started[1].local:
                    self._search(*started)
                else:
                    out.add(len(sent))
                    numbers.append(started[0])
                    sent.append(started[1])

        send_more()
        if not sent:
            return
        limits = dataclasses.replace(self._task.limits, timeout=self._guard.seconds_left())
        task = dataclasses.replace(self._task, limits=limits)
        with contextlib.closing(pool.search(task, sent, self._searcher)) as results:
            for item in results:
                if item is not None:
                    out.discard(item[0])
                    self._finish(numbers[item[0]], item[1].verify_worker_result(self._guard))
                    send_more()
                    if self._queue.decided or not out:
                        break
                if item is None or self._guard.due:
                    self._guard.tick()

    def _conclude(self, interrupted: Stop | None) -> None:
        guard, queue = self._guard, self._queue
        missing = PartResult(stopped=interrupted or Stop.LOST)
        for number, part in enumerate(queue.parts):
            result = queue.results.get(number, missing)
            self.runs += result.runs
            self.fragments += filter(None, [result.fragment])
            result.merge_into(guard)
            if result.error is not None:
                raise result.error
            if result.stopped:
                self.stopped = self.stopped or result.stopped
                self.undecided.update(part.agents)
            if result.case is not None:
                self.cases.append(result.case)
                if number == queue.end:
                    return
        if not queue.listed:
            self.stopped = self.stopped or missing.stopped
            self.undecided.update(self._task.agents)


# --------------------------------------------------------------------------------------------------
# Work other than parts


Item = TypeVar("Item")
Result = TypeVar("Result")


@runtime_checkable
class TaskExecutor(Protocol):
    """Workers that take any work on a task, where a `Pool` takes only the parts of a proof."""

    @property
    def workers(self) -> int:
        """How many items can run at once."""

    def map_unordered(
        self, task: Task, work: Callable[[Task, Item], Result], items: Sequence[Item]
    ) -> Generator[Result | Stop | None, None, None]:
        """`work(task, item)` in any order, and None about ten times a second.

        An item whose worker is lost gives `Stop.LOST`, and an error is raised here. `work` is one
        of mechaudit's own functions. Closing the generator ends the work.
        """
