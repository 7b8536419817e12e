"""The executions up to renaming: at each question or draw, one answer from each class.

Random serial dictatorship on 50 agents draws one of 50 dictators, who names one of 49 partners, and
so on. At each step all the answers lie in one class, so a single execution stands for all 50! of
them. The cost is one run for each sequence of classes, however large the classes are.

Why it is sound. Assume that renaming the agents only renames each run's steps and outcome. Two
answers of one class then lead to the same runs, but for a swap of the two. So the bundles behind an
answer that was not followed are those behind the one that was, renamed within the classes. At each
question, `may_pay` compares every truthful bundle with every such image of a lying one, whatever
the coins and the others' answers. If none can be better, no lie that starts there pays.

The test is one-sided. It may pair two runs that no one profile and coins give, so "might pay" is no
witness: `ClassSearch` then looks for a real lie, or gives up. `testing` checks the assumption.
"""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice, product, repeat
from typing import Any, NamedTuple, TypeVar

from mechaudit.engine.explorer import Draw
from mechaudit.engine.gain import change, paying_split
from mechaudit.engine.lie_search import LieSearch
from mechaudit.engine.orders import Order
from mechaudit.engine.parts import Case
from mechaudit.engine.symmetry.classes import Groups, Interchangeable
from mechaudit.engine.tuning import TUNING
from mechaudit.model.coins import Coins, _in_order
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of, members
from mechaudit.model.lottery import Bundle
from mechaudit.model.market import Market
from mechaudit.model.preferences import CappedPreferences, Listener, Preferences
from mechaudit.model.profile import NOBODY_REPORTS_EDGES, Profile
from mechaudit.usercode.faults import ASKED_OTHERWISE, Misbehaviour, unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# One run on open preferences and coins, recorded without names
#
# A draw from agents can be renamed, and a draw from numbers cannot, though both are integers. So
# the rule is handed agents of a type of their own. Whatever else it draws from counts as numbers.


T = TypeVar("T")
# What happens at a step that is no question. At a question it is the place of whoever is asked.
AGENT_DRAW, NUMBER_DRAW = -1, -2


class _TaggedAgent(int):
    """An agent as `prefs` gave it. Arithmetic on it gives a plain number."""

    __slots__ = ()


class TraceStep(NamedTuple):
    """A question or a draw. `offered` and `answer` are places of classes, or else numbers."""

    what: int
    offered: object
    answer: int


class TracedQuestion(NamedTuple):
    """A question with several possible answers. `shared` are the classes before the answer."""

    agent: int
    among: int
    before: Order
    shared: tuple[int, ...]
    answer: int


class TraceContext:
    """What the traces of one market share.

    Attributes:
        tagged: the market as the rule sees it, with agents that a draw can recognise.
        nobody: for each agent, the element for staying unmatched, if it may answer that.
        elements: each agent's possible answers, and `masks` the same as bit masks.
    """

    def __init__(self, market: Market, groups: Groups) -> None:
        self.market, self.groups, self.tagged = market, groups, dataclasses.replace(market)
        vars(self.tagged)["agents"] = tuple(map(_TaggedAgent, market.agents))
        self.nobody = [market.size if market.may_report_fewer(a) else None for a in market.agents]
        self.elements = [
            (*market.options(agent), *([] if nobody is None else [nobody]))
            for agent, nobody in enumerate(self.nobody)
        ]
        self.masks = list(map(mask_of, self.elements))


def _lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


class Trace(Listener):
    """A source of preferences and coins for one run. It follows `script`, then takes first answers.

    `pick` chooses an agent from the class, a bit mask, that a step answers with.

    Attributes:
        choices: for each step, the answers that it could have had.
        asked: the questions that leave room for a lie, by the number of their step.
        diverged: the first step that was not the script's, if there was one.
        by_name: the first step to treat two agents of one class differently, and those two.
    """

    seed = 0

    def __init__(
        self,
        context: TraceContext,
        script: Sequence[TraceStep] = (),
        pick: Callable[[int], int] = _lowest,
    ) -> None:
        self.context, self._script, self._pick = context, script, pick
        self.classes = Interchangeable(context.groups, context.market.size)
        self.steps: list[TraceStep] = []
        self.choices: list[Sequence[int]] = []
        self.asked: dict[int, TracedQuestion] = {}
        self.diverged: int | None = None
        self.by_name: tuple[int, int, int] | None = None
        self.draws: list[tuple[int | Fraction, int]] = []
        self._orders: dict[int, Order] = {}

    def preferences(self) -> Preferences:
        whole = _TracedPreferences(self)
        return whole if self.context.market.max_list is None else CappedPreferences(whole)

    def coins(self) -> Coins:
        return _TracedCoins(self)

    def finish(self) -> None:
        self._require_an_end()
        if len(self.steps) < len(self._script):
            self.diverged = len(self.steps)

    def profile(self) -> Profile:
        """One profile that leads to this run."""
        market, orders = self.context.market, self._orders
        elements = enumerate(self.context.elements)
        return Profile(
            market, [orders.get(a, Order()).example(each, market.size) for a, each in elements]
        )

    def numbers(self) -> tuple[Fraction, ...]:
        """One coin sequence that leads to this run."""
        draws = ((Draw(0, size), answer) for size, answer in self.draws)
        return tuple(draw.interval(draw.answers.index(answer))[0] for draw, answer in draws)

    def ask(self, agent: int, among: int) -> int | None:
        nobody = self.context.market.size
        among = (among | 1 << nobody) & self.context.masks[agent]
        if not among:
            return None
        self._split(1 << agent)
        self._split(among)
        before, number = self._orders.get(agent) or Order(), len(self.steps)
        winners, shared = among & ~before.beneath(among), tuple(self.classes.shared.values())
        best = self._choose(self.classes.single_out(agent), among, winners)
        if winners & winners - 1:
            self._orders[agent] = before.with_best(best, among)
            self.asked[number] = TracedQuestion(agent, among, before, shared, best)
        return None if best == nobody else self.context.tagged.agents[best]

    def draw_agent(self, pool: Sequence[Any]) -> int:
        """The index in `pool` of a drawn agent."""
        offered = sum(map(self.context.market.bits.__getitem__, set(pool)))
        self._split(offered)
        if offered.bit_count() < len(pool):  # Whoever is listed more often is likelier.
            counts = Counter(pool)
            for times in sorted(set(counts.values())):
                self._split(mask_of(agent for agent in counts if counts[agent] == times))
        return self._drawn(len(pool), pool.index(self._choose(AGENT_DRAW, offered, offered)))

    def draw_number(self, size: int | Fraction) -> int:
        return self._drawn(size, self._step(NUMBER_DRAW, size, Draw(0, size).answers))

    def _drawn(self, size: int | Fraction, answer: int) -> int:
        self.draws.append((size, answer))
        self._require_an_end()
        return answer

    def _require_an_end(self) -> None:
        if len(self.draws) > (most := TUNING.most_draws + self.context.market.size**2):
            raise Misbehaviour(f"drew more than {most:,} coins in one run, and seems never to end")

    def _split(self, some: int) -> None:
        if (parted := self.classes.split(some)) and self.by_name is None:
            self.by_name = len(self.steps), *parted

    def _choose(self, what: int, offered: int, possible: int) -> int:
        classes = self.classes
        place = self._step(what, classes.tally(offered), classes.within(possible))
        chosen = self._pick(classes.at[place])
        classes.single_out(chosen)
        return chosen

    def _step(self, what: int, offered: object, answers: Sequence[int]) -> int:
        number = len(self.steps)
        step = self._script[number] if number < len(self._script) else None
        if step is not None and (step.what != what or step.offered != offered):
            self.diverged, self._script, step = number, (), None
        self.steps.append(step or TraceStep(what, offered, answers[0]))
        self.choices.append(answers)
        return self.steps[-1].answer


class _TracedPreferences(Preferences):
    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.context.tagged)
        self._trace = trace

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        self._market.require(agent)
        bits: Any = self._trace.context.market.bits
        return self._trace.ask(int(agent), sum(map(bits.get, set(among), repeat(0))))

    def _top_edge(self, among: frozenset[int]) -> int | None:
        raise InputError(NOBODY_REPORTS_EDGES)


class _TracedCoins(Coins):
    def __init__(self, trace: Trace) -> None:
        self._trace = trace

    def choice(self, items: Iterable[T]) -> T:
        pool: Sequence[T] = _in_order(items)
        return pool[self._trace.draw_agent(pool)] if _are_agents(pool) else super().choice(pool)

    def sample(self, items: Iterable[T], k: int) -> list[T]:
        pool = list(_in_order(items))
        if not _are_agents(pool) or not 0 <= k <= len(pool):
            return super().sample(pool, k)
        return [pool.pop(self._trace.draw_agent(pool)) for _ in range(k)]

    def _below(self, count: int) -> int:
        return self._trace.draw_number(count)

    def _under(self, p: Fraction) -> bool:
        return bool(self._trace.draw_number(p))

    def _count(self) -> int:
        return len(self._trace.draws)


def _are_agents(pool: Sequence[Any]) -> bool:
    return type(pool) is not range and set(map(type, pool)) == {_TaggedAgent}


# --------------------------------------------------------------------------------------------------
# Whether a lie at one question might pay, from the bundles behind its answers


# A bundle with more images than this is not looked into, and counts as a possible gain.
MOST_IMAGES = 2_000


def may_pay(
    asked: TracedQuestion, reach: Mapping[int, Mapping[int, T]], nobody: int | None
) -> tuple[T, T] | None:
    """A truthful run and a lying one that might beat it. None only if there is no such pair.

    `reach` has the liar's bundles behind one answer of each class, each with a run that gives it.
    Coins play no part, so it does not matter that the number which draws an agent changes with its
    name.
    """
    for true, held in reach.items():
        order = asked.before.with_best(true, asked.among)
        has_peers = any(mask >> true & 1 for mask in asked.shared)
        false = (reach[answer] for answer in reach if answer != true or has_peers)
        lying = {bundle: run for behind in false for bundle, run in behind.items()}
        for truthful, won in product(held, lying):
            for count, image in enumerate(_images(won, asked.shared, 1 << true, truthful)):
                if count > MOST_IMAGES or paying_split(order, change(truthful, image), nobody, 0):
                    return held[truthful], lying[won]
    return None


def _images(bundle: int, classes: tuple[int, ...], true: int, truthful: int) -> Iterator[int]:
    """What renaming within classes makes of `bundle`: one of each kind, as the truth tells them."""
    ways = []
    for mask in classes:
        if count := (bundle & mask).bit_count():
            rest = mask & ~true
            ways.append(list(_taking(count, [mask & true, rest & truthful, rest & ~truthful])))
    fixed = bundle & ~sum(classes)
    return (fixed | sum(parts) for parts in product(*ways))


def _taking(count: int, cells: list[int]) -> Iterator[int]:
    """One set of `count` agents for each way to spread that many over the cells."""
    if not cells:
        yield from [0] * (count == 0)
        return
    for taken in range(min(count, cells[0].bit_count()) + 1):
        first = mask_of(islice(members(cells[0]), taken))
        yield from (first | rest for rest in _taking(count - taken, cells[1:]))


# --------------------------------------------------------------------------------------------------
# The search


# The search is given up beyond the most, and after its first steps if it looks like going there.
MOST_EXECUTIONS, FIRST_STEPS = 200_000, 30_000
# How many lies are tried where one might pay.
MOST_LIES = 500


class ClassExecution(NamedTuple):
    """One that stands for `alike` executions. Its outcome is hashed without names."""

    steps: Sequence[TraceStep]
    outcome_hash: int
    alike: int
    by_name: tuple[int, int, int] | None


class ClassSearch:
    """Depth first. It keeps each execution, so that those it stands for can be tested.

    Attributes:
        obstacle: once `clears` has failed, the reason, as a clause.
        case: then also a lie that pays, if one was at hand.
    """

    def __init__(self, context: TraceContext, guard: Guard) -> None:
        self.context, self.guard = context, guard
        self.executions: list[ClassExecution] = []
        self.obstacle = ""
        self.case: Case | None = None
        self.trace = Trace(context)

    def fraction_done(self) -> float:
        done, weight = 0.0, 1.0
        for step, choices in zip(self.trace.steps, self.trace.choices, strict=True):
            weight /= len(choices)
            done += weight * choices.index(step.answer)
        return done

    def walk(self) -> Iterator[tuple[Trace, tuple[Bundle, ...], int]]:
        """Each execution, and the first of its steps whose every answer has now been taken."""
        script: list[TraceStep] | None = []
        while script is not None:
            sizes: list[int] = []
            trace = Trace(self.context, script, partial(_first, sizes))
            bundles = self.guard.explore(trace, trace)[1]
            if trace.diverged is not None:
                coins = CoinSequence(trace.numbers())
                raise self.guard.fault(unsteady(ASKED_OTHERWISE), trace.profile(), coins)
            by_name = trace.by_name or _outcome_by_name(trace, bundles)
            outcome_hash, count = outcome_hash_of(trace, bundles), math.prod(sizes)
            self.executions.append(ClassExecution(trace.steps, outcome_hash, count, by_name))
            self.trace, script = trace, _next_script(trace)
            yield trace, bundles, len(script or ())

    def clears(self, liars: Sequence[int]) -> bool:
        """Whether the bundles behind the answers rule out a lie at every question to `liars`.

        `reach` holds, for each question on the current path, the bundles found behind each answer.
        A question is judged, and dropped, when the walk has taken the last of its answers.
        """
        reach: dict[int, dict[int, dict[int, Sequence[TraceStep]]]] = {}
        steps = 0
        for trace, bundles, finished in self.walk():
            steps += len(trace.steps)
            estimate = math.prod(map(len, trace.choices)) if steps > FIRST_STEPS else 0
            if max(estimate, len(self.executions)) > MOST_EXECUTIONS:
                return self._fail("even up to renaming it has too many executions")
            for number, asked in reversed(trace.asked.items()):
                bundle = bundles[asked.agent]
                if asked.agent not in liars or not isinstance(bundle, int):
                    continue
                reach.setdefault(number, {}).setdefault(asked.answer, {})[bundle] = trace.steps
                nobody = self.context.nobody[asked.agent]
                if number >= finished and (pair := may_pay(asked, reach.pop(number), nobody)):
                    self.case = self._lie(asked.agent, *pair)
                    return self._fail(
                        "a lie can be ruled out only coin by coin, and a coin draws agents by name"
                    )
            if self.guard.lottery_seen:
                return self._fail("it both draws and returns lotteries")
        return True

    def _lie(self, agent: int, *scripts: Sequence[TraceStep]) -> Case | None:
        """On the first run's profile, and the coins of either. Samples would miss rare coins."""
        traces = [Trace(self.context, script) for script in scripts]
        for trace in traces:
            self.guard.run(trace, trace)
        profile, market = traces[0].profile(), self.context.market
        if not market.may_omit(agent):  # Under a cap a report may be short, but no true list is.
            full = dict.fromkeys((*profile.rankings[agent], *market.options(agent)))
            profile = profile.with_report(agent, list(full))
        for numbers in dict.fromkeys(trace.numbers() for trace in traces):
            search = LieSearch(self.guard, profile, CoinSequence(numbers))
            if case := search.explore((agent,), MOST_LIES):
                return case
        return None

    def _fail(self, obstacle: str) -> bool:
        self.obstacle = obstacle
        return False


def _first(sizes: list[int], mask: int) -> int:
    sizes.append(mask.bit_count())
    return _lowest(mask)


def _next_script(trace: Trace) -> list[TraceStep] | None:
    for number in reversed(range(len(trace.steps))):
        step, choices = trace.steps[number], trace.choices[number]
        if step.answer != choices[-1]:
            following = choices[choices.index(step.answer) + 1]
            return [*trace.steps[:number], step._replace(answer=following)]
    return None


def outcome_hash_of(trace: Trace, bundles: tuple[Bundle, ...]) -> int:
    """A hash of who holds how many of which class."""
    classes = trace.classes
    tallies = {each: classes.tally(each) if isinstance(each, int) else () for each in set(bundles)}
    held = [
        (place, tallies[bundles[agent]])
        for place, mask in classes.at.items()
        for agent in members(mask)
        if agent < len(bundles)
    ]
    return hash(tuple(sorted(held)))


def _outcome_by_name(trace: Trace, bundles: tuple[Bundle, ...]) -> tuple[int, int, int] | None:
    """As `Trace.by_name`, if the outcome treats the first and the last of a class differently."""
    masks = [each if isinstance(each, int) else 0 for each in bundles]
    for shared in trace.classes.shared.values():
        a, b = next(members(shared)), shared.bit_length() - 1
        both = 1 << a | 1 << b
        swapped = [each ^ both if (each & both).bit_count() == 1 else each for each in masks]
        swapped[a], swapped[b] = swapped[b], swapped[a]
        if swapped != masks:
            return len(trace.steps), a, b
    return None
