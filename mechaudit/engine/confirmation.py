"""Testing a proof against the real rule, on inputs drawn at random from its scope.

A search reasons about a model: that the outcome is a function of the answers that it saw being
given. Confirmation knows nothing of the search. It makes four comparisons, and each must agree.

1. A random execution, with the rule on plain rankings that fit it and are otherwise random. They
   differ if the rule reads what no search records.
2. The rule as the search left it, with copies from before the search, each of which starts on
   another input. They differ if it remembers earlier runs, wherever it keeps them.
3. Copies from before its first run, with each other. They differ if it remembers runs from before
   the audit, if its file draws as it loads, or if it follows the order of a set of strings. The
   last two narrow the scope, and are no fault.
4. The stand-ins for `random` and numpy with the real generators, if the rule drew from any.

Take Boston with a memo that keeps its first answer. The search sees a constant rule, which is
truthful, and step 1 agrees. But a copy that starts on another profile returns something else.

A rule that is a function of its input passes steps 1 to 3 every time: only step 4 is statistical.
The copies of step 3 are held only to each other, since the user may have changed a setting since.

It takes about four runs for each of 16 to 64 inputs, a few forks, and two loads of the rule's file.
"""

import contextlib
import copy
import dataclasses
import functools
import math
import random
import sys
import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mechaudit.engine.explorer import Explorer, volume
from mechaudit.engine.task import Task
from mechaudit.engine.trials import UnlistedChanceError
from mechaudit.engine.verdict import (
    final_plan,
    silent_guard,
    until_settled,
    with_a_plan,
    with_less_time,
)
from mechaudit.inputs.samplers import sample_instance
from mechaudit.model.coins import SearchRandom
from mechaudit.model.domains import ranked
from mechaudit.model.errors import InputError, MechanismError, MechauditError
from mechaudit.model.phrases import some
from mechaudit.model.profile import Profile, Rankings
from mechaudit.results.agent_rows import Standing
from mechaudit.results.report import PROOFS, Report, Verdict
from mechaudit.results.scope import (
    CONDITION,
    EVERY_DRAW,
    FIXED_DRAW,
    IF_THE_CONDITION,
    OTHER_DRAWS,
    ScopeClause,
    not_covered,
)
from mechaudit.usercode.chance.plan import Plan, Replan
from mechaudit.usercode.chance.state import FilesOfRuns, current
from mechaudit.usercode.digests import digest_of_value
from mechaudit.usercode.faults import Misbehaviour, blame, brief, unsteady
from mechaudit.usercode.fresh_copies import (
    DRAW,
    SET_ORDER,
    Checkpoint,
    Home,
    Pickled,
    Reloader,
    ReorderedSets,
    before_first_run,
    chance_kept_at_load,
    is_built_in,
    is_reloading,
    load_on,
    may_ask_the_date,
    may_hash_text,
    may_have_run,
    note_first_run,
)
from mechaudit.usercode.guard import Guard, culprit_in
from mechaudit.usercode.limits import STOPPING, stop_reason
from mechaudit.usercode.mechanism import (
    PROPERTY_MODULE,
    Mechanism,
    home_of,
    is_reloadable,
    module_of_file,
    split_reference,
)
from mechaudit.usercode.origins import LOADED_HERE, is_own, own_modules, reachable_objects
from mechaudit.usercode.rule import CoinSequence, shown_result

# One input is drawn for so many runs of the search, within these bounds. A built-in rule gets half,
# and a market too large for so many gets fewer.
RUNS_PER_INPUT, INPUTS, MOST_INPUTS, FEWEST_INPUTS = 50, 16, 64, 2
# Each copy takes so many inputs; half as many if they give so few outcomes that two copies could
# well fill a memo alike.
INPUTS_PER_COPY, FEW_OUTCOMES = 8, 2
# A few loads are compared. If one has drawn, or differs from the rule in use, so many are, for at
# most so many seconds.
LOADS, SECONDS_OF_LOADS = 24, 5.0
# So many orders are tried, if the rule lists a set of strings.
SET_ORDERS = 8
# About how many entries of lists may be drawn in all, or be read by questions in one run.
STEPS = 200_000

NO_COPY = (
    "No copy of the rule that had never run could be tried here, so confirmation would have missed "
    "a memory of earlier runs."
)
NO_SECOND_LOAD = (
    "The rule's file could not be loaded a second time ({}), so confirmation would have missed a "
    "draw or a reading of the clock that is made while it loads."
)
ON_DISK = (
    "The rule reads {}, which changed during the audit. So it may remember earlier runs, and "
    "nothing can be proved: turn off any cache on disk."
)
CONSTANT = (
    "The rule gave one outcome on every input tried. If it is not meant to, a memo may have been "
    "filled before the audit, which cannot be seen in a script: move the rule to a file of its own."
)

# Functions whose copies have shown nothing. An audit inside a rule's run is repeated with each run,
# and need not try them again: the copies of the outer audit hold its rule too.
_COPIES_AGREED: weakref.WeakSet[Any] = weakref.WeakSet()


class Input(NamedTuple):
    rankings: Rankings
    coins: CoinSequence


@dataclasses.dataclass(frozen=True)
class Behaviour:
    """What one run did. Two are equal if they gave everyone the same, and asked the same."""

    bundles: object
    asked: list[object]
    shown: str = dataclasses.field(compare=False)


# By the number of the input.
Behaviours = dict[int, Behaviour]
# An input's number, and two things that copies did on it.
Clash = tuple[int, Behaviour, Behaviour]


class Originals(NamedTuple):
    """What copies from before the rule's first run showed.

    Attributes:
        runs: how many runs are to be counted.
        fixed: in words, what one load has fixed and another may not share.
        clash: what shows a memo.
        failure: the error that a second load ended in.
    """

    runs: int = 0
    fixed: str = ""
    clash: Clash | None = None
    failure: str = ""


class RuleCopy(NamedTuple):
    """One of those copies.

    Attributes:
        behaviours: what it did.
        held: a digest of all that it held before, if it came from a file.
        drew: whether making it used chance.
        files: those that were run to make it.
    """

    behaviours: Behaviours
    held: str
    drew: bool
    files: list[Path]


VALUES = "values set"


def confirmed(task: Task, search: Callable[[Task], Report]) -> Report:
    """The report of `search`. If it proves anything or clears anyone, that has been confirmed.

    Raises `MechanismError`, with both runs, if the rule does not do what the proof says.
    """
    if not (task.settings.exhaustive or task.every_liar):
        return search(task)
    confirmation = Confirmation(task)
    checkpoint = confirmation.checkpoint if confirmation.copies else contextlib.nullcontext()
    with checkpoint, confirmation.files:
        report = search(task)
        if report.verdict not in PROOFS and not task.every_liar:
            return report
        start = time.perf_counter()
        try:
            report = confirmation.of(report)
        except STOPPING as stop:
            report = _unconfirmed(report, str(stop_reason(stop)))
        except Replan as change:  # The stand-ins are at fault. A search on seeds proves nothing.
            left = with_less_time(task, report.seconds + time.perf_counter() - start)
            report = _on_seeds(report, dataclasses.replace(left, plan=change.plan), search)
    seconds = round(report.seconds + time.perf_counter() - start, 3)
    return dataclasses.replace(report, confirmation={"runs": confirmation.runs}, seconds=seconds)


def _on_one_load(report: Report, only: str) -> Report:
    """With its scope confined to what one load of a file has fixed, as by a seed."""
    clauses = [
        dataclasses.replace(each, text=OTHER_DRAWS) if each.text == EVERY_DRAW else each
        for each in report.scope_clauses
    ]
    clauses.append(ScopeClause(FIXED_DRAW, f"{only}: another load may differ", only))
    return dataclasses.replace(report, scope_clauses=tuple(clauses))


def _on_seeds(report: Report, task: Task, search: Callable[[Task], Report]) -> Report:
    """The report in place of one that rests on stand-ins which differ from the real generators.

    Seeds give no expectation. Then all that can be said is that nothing was found under the
    stand-ins. A gain that was computed from their probabilities cannot be reported at all.
    """
    try:
        return dataclasses.replace(search(task), seconds=report.seconds)
    except UnlistedChanceError:
        if report.witness is not None or task.plan is None:
            raise
    only = "only under stand-ins that differ from the real generators"
    note = (
        f"The function uses chance that cannot be enumerated: {task.plan.why}. Nothing was found "
        "with the stand-ins' probabilities, and the real ones are not known."
    )
    return _unproved(report, "stand-ins", only, note)


def _unproved(report: Report, kind: str, only: str, note: str) -> Report:
    """The `note` says why nothing is proved and nobody is cleared. Lies that were found stand."""
    verdict = Verdict.INCOMPLETE if report.stopped else Verdict.NOT_FOUND
    return dataclasses.replace(
        _nobody_cleared(report),
        verdict=report.verdict if report.witness else verdict,
        scope_clauses=(*_unconditional(report), ScopeClause(kind, only, only)),
        notes=(note, *report.notes),
    )


def _unconfirmed(report: Report, stopped: str) -> Report:
    """Nothing is proved and nobody is cleared. Lies that were found stand."""
    gap = not_covered("ending", "the real rule, since the audit was cut short in confirmation")
    return dataclasses.replace(
        _nobody_cleared(report),
        verdict=report.verdict if report.witness else Verdict.INCOMPLETE,
        scope_clauses=(*_unconditional(report), gap),
        stopped=stopped,
        fraction_done=report.fraction_done or 1.0,
    )


def _unconditional(report: Report) -> list[ScopeClause]:
    return [each for each in report.scope_clauses if each.kind != CONDITION]


def _nobody_cleared(report: Report) -> Report:
    cleared = report.cleared or ()
    rows = tuple(
        dataclasses.replace(row, standing=Standing.UNDECIDED) if row.agent in cleared else row
        for row in report.by_agent or ()
    )
    everyone = report.manipulators is not None
    return dataclasses.replace(
        report,
        cleared=report.cleared and [],
        undecided=sorted({*report.liars} - {*(report.manipulators or ())}) if everyone else None,
        by_agent=rows or None,
        conditionally_cleared=None,
        conditional_draws=None,
        notes=tuple(note for note in report.notes if not note.startswith(IF_THE_CONDITION)),
    )


class Confirmation:
    """One audit's confirmation. Make it, and enter its `checkpoint`, before the rule's first run.

    Attributes:
        copies: whether copies are tried. mechaudit's own rules are trusted as its search is.
        files: enter it with the checkpoint. All copies share the disk, so none shows a memo there.
        runs: how many times it has run the rule.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self._rng = SearchRandom(task.settings.seed)
        nested, own = current.randomness is not None, _users_callables(task)
        repeated = nested and set(map(id, own)) <= set(map(id, _COPIES_AGREED))
        self.copies = not (_is_built_in(task) or is_reloading() or repeated)
        self._callables = task.rule().callables if self.copies else []
        self._ran_before = any(map(may_have_run, self._callables))
        for each in self._callables:  # Once here, or each copy of the process would pickle it.
            note_first_run(each)
        # By the id of each callable whose file can be loaded again.
        self._homes = {id(x): home for x in self._callables if (home := _home_of(x, task))}
        self.checkpoint = Checkpoint(self._serve)
        self.files = FilesOfRuns()
        self.runs = 0
        self._draws = False  # Whether the rule uses a generator that has a stand-in.
        self._inputs: list[Input] = []
        self._expected: Behaviours = {}

    def of(self, report: Report) -> Report:
        """The report, with what confirmation adds to its scope and its notes."""
        clears = report.cleared or report.conditionally_cleared
        if report.stopped and not clears:
            return report
        self._task = dataclasses.replace(self._task, market=report.market)  # As it was searched.
        start, count = time.monotonic(), self._how_many(report)
        in_search, self.files.read = self.files.read, set()
        until_settled(final_plan(self._task), functools.partial(self._against_executions, count))
        if not self.copies or not (report.verdict in PROOFS or clears):
            return report
        fixed, notes = self._against_copies(time.monotonic() - start)
        report = dataclasses.replace(report, notes=(*report.notes, *notes))
        read, self.files.read = self.files.read, self.files.read | in_search
        if changed := _data_among(self.files.changed()):
            return _unproved(report, "files", f"only as {changed} stood", ON_DISK.format(changed))
        if data := _data_among(read):  # It may be a memo that an earlier audit has filled.
            only = f"only the present contents of {data}"
            clauses = *report.scope_clauses, ScopeClause("files", only, only)
            report = dataclasses.replace(report, scope_clauses=clauses)
        if self._draws:
            self.runs += _against_real_generators(
                self._task, lambda number: self._random_profile(number)[0], report.runs, self._rng
            )
        return _on_one_load(report, fixed) if fixed else report

    def _how_many(self, report: Report) -> int:
        """On an instance twice as many, since an input there varies only one agent's list."""
        least = INPUTS * (2 if self._task.instance else 1)
        wanted = min(MOST_INPUTS, max(least, report.runs // RUNS_PER_INPUT))
        room = STEPS // self._task.market.size**2
        if self._task.instance:  # It need not be drawn, so the runs are all that an input costs.
            room = max(room, report.runs // INPUTS)
        room = 0 if report.stopped else room
        return max(FEWEST_INPUTS, min(room, wanted if self.copies else wanted // 2))

    # Step 1.

    def _against_executions(self, count: int, plan: Plan) -> None:
        self._task = dataclasses.replace(self._task, plan=plan)
        self._inputs, self._expected = [], {}
        with _unlimited_guard(self._task) as guard:
            for number in range(count):
                explored, fitting = self._random_execution(guard, number)
                self._inputs.append(fitting)
                self._expected[number] = plain = _run(guard, fitting)
                self.runs += 2
                self._draws = guard.chance.rng_used or guard.chance.seed_used
                if plain != explored:
                    change = _change(explored, "in the proof", plain, "on plain rankings")
                    raise self._fault(
                        f"does not do what the proof says: {change} (does it read its "
                        "preferences or coins past the auditor, or keep leftover state?)",
                        number,
                    )

    def _random_execution(self, guard: Guard, number: int) -> tuple[Behaviour, Input]:
        """The execution that a random input leads to, and another random input that fits it."""
        task, market, rng = self._task, self._task.market, self._rng
        profile, varying = self._random_profile(number)
        # A plain function reads every list whole. Long lists are slow to read by questions.
        longest = max([1, *(len(market.options(agent)) for agent in varying)])
        room = 0 if guard.rule.adapter else STEPS // longest**2
        opened = rng.sample(varying, min(room, len(varying)))
        answers = Explorer(market, known=profile, open_agent=(*opened, 0)[0], allies=opened[1:])
        draws = Explorer(market, seed=rng.getrandbits(31))
        draws.wander(rng.getrandbits(64))
        coins = task.pinned_coins()
        if coins is None and not task.settings.exhaustive:
            coins = CoinSequence(seed=draws.seed)
        explored = _behaviour(guard, answers if opened else profile, coins or draws)
        for agent in opened:
            shuffled = rng.sample(elements := answers.preferred(agent), len(elements))
            if market.size in shuffled and not self._lies and not market.may_omit(agent):
                shuffled.sort(key=lambda option: option == market.size)  # A true list is full.
            known = answers.knowledge(agent)
            fitting = known.example(shuffled, market.size)
            if market.few_lists(agent):
                fitting = rng.choice(list(known.lists(shuffled, market.size)))
            profile = profile.with_report(agent, fitting)
        for agent in market.tying if market.domain and market.domain.ties_unread else ():
            profile = profile.with_report(agent, _tied_at_random(profile.rankings[agent], rng))
        within = (low + (high - low) * Fraction(rng.random()) for low, high in draws.box())
        return explored, Input(profile.rankings, coins or CoinSequence(tuple(within), draws.seed))

    @property
    def _lies(self) -> bool:
        return self._task.asked.failure == Verdict.MANIPULABLE

    def _random_profile(self, number: int) -> tuple[Profile, Sequence[int]]:
        """True lists from the scope, perhaps with a lie; and whose lists the search left open."""
        task, market, rng = self._task, self._task.market, self._rng
        instance = task.instance or sample_instance(market, "uniform", rng, honest=task.honest)
        profile = Profile(market, instance.reports(market.problem).rankings)
        liars = []
        if self._lies and (task.instance or number % 2):
            few = len(task.agents) <= 2 * INPUTS
            liars = [task.agents[number % len(task.agents)] if few else rng.choice(task.agents)]
        for liar in liars:
            lie = rng.sample(options := market.options(liar), len(options))
            length = rng.randint(0, len(lie)) if market.may_report_fewer(liar) else None
            domain = market.domain_of(liar)
            report = domain.drawn(lie[:length], options, rng) if domain else lie[:length]
            profile = profile.with_report(liar, report)
        return profile, liars if task.instance else market.reporters

    # Steps 2 and 3.

    def _against_copies(self, seconds: float) -> tuple[str, list[str]]:
        """Gives what a load of the rule's file has fixed, and notes. Step 1 took `seconds`."""
        copies = len(self._inputs) // INPUTS_PER_COPY // (2 if self._task.instance else 1)
        orders, originals, before = self._orders(max(2, copies)), None, self.runs
        for order in orders:
            last = order is orders[-1]  # That copy makes step 3 too.
            request = self._task.plan, self._inputs, self._expected, order, last
            found, originals = self.checkpoint.ask(seconds, *request, last=last) or ({}, None)
            self._compare(found)
            if not found:  # It needs the host's threads, say. Each further copy would hang too.
                break
        if originals is None or originals.failure:  # A load may need what only the host has.
            originals = self._originals(in_host=True)
        self.runs += originals.runs
        if originals.clash:
            number, one, other = originals.clash
            change = _change(one, "in one new copy", other, "in another, after other runs")
            raise self._fault(unsteady(change), number)
        fixed, notes = originals.fixed, []
        if self.runs == before or (self._ran_before and not originals.runs):
            notes.append(NO_COPY)
        elif originals.failure:
            notes.append(NO_SECOND_LOAD.format(originals.failure.partition("\n")[0]))
        outcomes = {each.shown for each in self._expected.values()}
        in_script = any(getattr(x, "__module__", "") == "__main__" for x in self._homeless)
        if in_script and len(outcomes) == 1 and not self._task.instance:
            notes.append(CONSTANT)
            fixed = fixed or "only the values that the script had set"
        if NO_COPY not in notes and not originals.fixed:
            with contextlib.suppress(TypeError):  # Not every callable can be a weak key.
                _COPIES_AGREED.update(self._callables)
        return fixed, notes

    @property
    def _homeless(self) -> list[Any]:
        return [each for each in self._callables if id(each) not in self._homes]

    def _compare(self, found: Behaviours) -> None:
        for place, (number, fresh) in enumerate(found.items()):
            self.runs += 1
            if fresh != (used := self._expected[number]):
                history = "had made only a few other runs" if place else "had never run"
                change = _change(used, "after the search", fresh, f"in a copy that {history}")
                raise self._fault(unsteady(change), number)

    def _orders(self, copies: int) -> list[list[int]]:
        """The inputs' numbers, dealt to so many copies. Their first inputs differ all they can.

        Where the rule has few outcomes there are twice as many copies.
        """
        copies *= 1 + (len({each.shown for each in self._expected.values()}) <= FEW_OUTCOMES)
        features = [set(enumerate(x[:2] for x in each.rankings)) for each in self._inputs]
        rest, met = list(range(len(features))), set[object]()
        firsts: list[int] = []
        while rest and len(firsts) < copies:
            firsts.append(first := max(rest, key=lambda number: len(features[number] - met)))
            rest.remove(first)
            met.update(features[first])
        return [[first, *rest[place :: len(firsts)]] for place, first in enumerate(firsts)]

    def _serve(
        self, plan: Plan, inputs: list[Input], expected: Behaviours, order: list[int], last: bool
    ) -> tuple[Behaviours, Originals | None]:
        """In a copy of the process from before the search, which knows nothing of step 1."""
        self._task = dataclasses.replace(self._task, plan=plan)
        self._inputs, self._expected = inputs, expected
        found = self._runs_of(self._task, order)
        return found, self._originals(in_host=False) if last else None

    def _runs_of(self, task: Task, order: Sequence[int]) -> Behaviours:
        """As far as it runs. What cannot be set up twice, or needs the host, shows nothing."""
        found = {}
        with contextlib.suppress(MechauditError), _unlimited_guard(task) as guard:
            for number in order:
                found[number] = _run(guard, self._inputs[number])
        return found

    def _originals(self, in_host: bool) -> Originals:
        """A few copies share the inputs. If they differ from the rule in use, more run them all.

        `in_host` means that no copy of the process could serve, so this step is the only one. It
        must then leave the rule in use as it is, and so share nothing with it.
        """
        homes = {key: home for key, home in self._homes.items() if is_reloadable(home.module)}
        wanted = self._callables if self._ran_before or in_host else []
        pickles = {id(x): p for x in wanted if id(x) not in homes and (p := before_first_run(x))}
        pickles = {key: each for key, each in pickles.items() if not (in_host and each.shared)}
        unloaded = Originals()
        if edited := [home for key, home in self._homes.items() if key not in homes]:
            unloaded = Originals(0, _while_loading(VALUES, edited), failure="it has been edited")
        if not homes and not pickles:
            return unloaded
        modules = [*(home.module for home in homes.values()), *own_modules()]
        copy_on = functools.partial(self._copy, homes, pickles, modules)
        try:
            shares = self._orders(4 if wanted else 2)
            copies = [copy_on(0, order, clock=order is shares[0]) for order in shares]
            runs, drew = sum(len(each.behaviours) for each in copies), copies[0].drew
            # On one seed, copies can differ only by a memo or by chance that no seed fixes.
            differ, clash = False, None
            if wanted or not drew:
                differ, clash = self._compare_copies(copies, lambda _, order: copy_on(0, order))
            if clash:
                return Originals(runs, clash=clash)
            for home in homes.values() if drew or may_ask_the_date(copies[0].files) else ():
                if kept := chance_kept_at_load(home, modules):
                    return Originals(runs, _while_loading(kept, [home]))
            if drew and not differ:
                differ = any(self._compare_copies(copies, copy_on, all_seeds=True))
            fixed = (DRAW if drew else VALUES) if differ else ""
        except (Exception, SystemExit) as error:
            if not homes:
                return unloaded
            failure = f"{type(error).__name__}: {error}"
            return Originals(0, _while_loading(VALUES, homes.values()), failure=failure)
        if homes and not fixed and self._depends_on_hashes(copy_on, copies[0].files):
            fixed = SET_ORDER
        if fixed and homes:
            return Originals(runs, _while_loading(fixed, homes.values()))
        return unloaded._replace(runs=runs)

    def _depends_on_hashes(self, copy_on: Callable[..., RuleCopy], files: list[Path]) -> bool:
        """Whether some outcome changes with the order of a set of strings, or with their `hash`.

        These copies are held only to each other, and differ in nothing else.
        """
        named = self._task.mechanism.labels == "names"
        if not may_hash_text(files, reachable_objects(*self._callables), named):
            return False
        sets, start, first = ReorderedSets(), time.monotonic(), None
        with contextlib.suppress(Exception, SystemExit):
            for sets.salt in range(SET_ORDERS):
                found = copy_on(0, list(self._expected), run=sets.run).behaviours
                outcomes = [each.bundles for each in found.values()]
                if outcomes != (first := outcomes if first is None else first):
                    return True
                if not sets.used or time.monotonic() - start > SECONDS_OF_LOADS:
                    break
        return False

    def _compare_copies(
        self,
        copies: list[RuleCopy],
        copy_on: Callable[[int, list[int]], RuleCopy],
        all_seeds: bool = False,
    ) -> tuple[bool, Clash | None]:
        """Whether loads differ; or else a clash that the order of runs has caused.

        More copies are made if some differ from the rule in use, or to try `all_seeds`.
        """
        copies, start, numbers, differs = [*copies], time.monotonic(), list(self._expected), False
        first: dict[int, int] = {}  # By input, the first copy that ran on it.
        for place in range(LOADS):
            if place == len(copies):
                if not (all_seeds or differs) or time.monotonic() - start > SECONDS_OF_LOADS:
                    break
                copies.append(copy_on(place, self._rng.sample(numbers, len(numbers) * differs)))
            if copies[place].held != copies[0].held:
                return True, None
            for number, now in copies[place].behaviours.items():
                earlier = copies[first.setdefault(number, place)].behaviours
                if now != earlier[number]:
                    # The order is to blame only if the same order gives the same again.
                    if all_seeds or copy_on(0, list(earlier)).behaviours != earlier:
                        return True, None
                    return False, (number, earlier[number], now)
                differs |= now != self._expected[number]
        # Nobody has a hand in a file that mechaudit loads, so there a difference is no setting.
        return differs and self._loaded_here, None

    @property
    def _loaded_here(self) -> bool:
        """Whether mechaudit has itself run one of the files."""
        return any(home.module.__name__.startswith(LOADED_HERE) for home in self._homes.values())

    def _copy(
        self,
        homes: dict[int, Home],
        pickles: dict[int, Pickled],
        modules: list[ModuleType],
        seed: int,
        order: list[int],
        clock: bool = False,
        run: Callable[[Path, dict[str, Any]], None] | None = None,
    ) -> RuleCopy:
        """Each callable is made anew from its home or its pickle. It runs the inputs in `order`."""

        def anew(each: Any) -> Any:
            if id(each) not in homes:
                return pickles[id(each)].load() if id(each) in pickles else each
            found = homes[id(each)].imported()
            bare = isinstance(found, Mechanism) and not isinstance(each, Mechanism)
            note_first_run(found := found.function if bare else found)
            return found

        with Reloader(modules, run) as reloader:
            new, drew = load_on(seed, lambda: {id(x): anew(x) for x in self._callables}, clock)
            held = ""
            with contextlib.suppress(InputError):  # Its data is nested too deeply.
                held = digest_of_value([new[key] for key in homes])
            behaviours = self._runs_of(_calling(self._task, new), order) if order else {}
            return RuleCopy(behaviours, held, drew, reloader.files)

    def _fault(self, text: str, number: int) -> MechanismError:
        rule, (rankings, coins) = self._task.rule(), self._inputs[number]
        shown = rule.whole_input(Profile(rule.market, rankings), coins.coins())
        return blame(Misbehaviour(text), shown, coins.first, rule.names, culprit_in(rule))


def _tied_at_random(ranking: Sequence[int], rng: random.Random) -> tuple[int, ...]:
    """A weak order that a rule cannot tell from this strict list, unless it reads ties."""
    tiers: list[list[int]] = []
    for option in ranking:
        if not (tiers and tiers[-1][-1] < option and rng.random() < 0.5):
            tiers.append([])
        tiers[-1].append(option)
    return ranked(tiers)


def _users_callables(task: Task) -> list[Any]:
    return [each for each in task.rule().callables if not is_built_in(each)]


def _is_built_in(task: Task) -> bool:
    """Whether all the code that a run calls is mechaudit's own."""
    return not _users_callables(task)


def _home_of(function: Any, task: Task) -> Home | None:
    """The user's module that offers it under the task's reference, or else under its own name."""
    mechanism, asked = task.mechanism, task.asked.postcondition
    module = home_of(mechanism) if function is mechanism.function else None
    if module and module.__name__.partition(".")[0] != "mechaudit":
        return Home(module, split_reference(mechanism.reference)[2])
    offered = []
    if asked and function is asked.function:
        file, source, name = split_reference(asked.name)
        module = module_of_file(file, PROPERTY_MODULE) if file else sys.modules.get(source)
        offered = [(module, name)]
    defining = sys.modules.get(getattr(function, "__module__", ""))
    for module, name in (*offered, (defining, getattr(function, "__name__", ""))):
        if module and module.__name__ != "__main__" and getattr(module, name, None) is function:
            return Home(module, name) if is_own(vars(module).get("__file__")) else None
    return None


def _calling(task: Task, new: dict[int, Any]) -> Task:
    """The task with other callables, which `new` gives by the id of the old."""
    mechanism, asked = copy.copy(task.mechanism), copy.copy(task.asked)
    mechanism.function = new[id(mechanism.function)]
    if last := asked.postcondition:
        vars(asked).update(postcondition=last._replace(function=new[id(last.function)]))
    params = {name: new.get(id(each), each) for name, each in task.params.items()}
    return dataclasses.replace(task, mechanism=mechanism, params=params, asked=asked)


def _data_among(paths: Iterable[str]) -> str:
    """The names of those that are files of the user's, and no source code."""
    data = [Path(x) for x in paths if is_own(x) and not x.endswith((".py", ".pyc"))]
    return some(sorted({each.name for each in data if each.is_file()}), ", ", 3)


def _while_loading(fixed: str, homes: Iterable[Home]) -> str:
    files = dict.fromkeys(Path(str(home.module.__file__)).name for home in homes)
    return f"only the {fixed} while {' or '.join(files)} was loaded"


@contextlib.contextmanager
def _unlimited_guard(task: Task) -> Iterator[Guard]:
    """A search that has used up its time may still clear agents, and they must be confirmed."""
    with silent_guard(task) as guard:
        guard.lift_limits()
        yield guard


def _run(guard: Guard, given: Input) -> Behaviour:
    return _behaviour(guard, Profile(guard.rule.market, given.rankings), given.coins)


def _behaviour(guard: Guard, prefs: Any, coins: Any) -> Behaviour:
    result, asked = guard.tallied(prefs, coins)
    return Behaviour(result[1], asked, shown_result(result))


def _change(one: Behaviour, where: str, other: Behaviour, elsewhere: str) -> str:
    if one.bundles == other.bundles:
        return f"it returned {one.shown} {where}, and asked or drew something else {elsewhere}"
    return f"it returned {one.shown} {where}, but {other.shown} {elsewhere}"


# --------------------------------------------------------------------------------------------------
# Step 4.
#
# A proof lists a rule's draws by standing in for its generators. On a few profiles, the exact
# lottery that the stand-ins give is compared here with runs on the real generators. This is a test:
# it finds a large difference on many profiles, and may miss a small or a rare one.
#
# The runs are judged as they come, by a likelihood ratio. Its denominator is their probability
# under the stand-ins' lottery. Its numerator is their probability under a forecast that starts from
# that lottery and learns from each run. Say the lottery is a fair coin and the real rule always
# shows heads: after t runs the ratio is 2**t / (t + 1). If the lottery is right, the ratio is a
# martingale with mean 1, so it ever reaches c with probability at most 1/c (Ville's inequality).
# That holds whenever we stop, so a profile that looks suspicious simply gets more runs.


# About so many runs are spent: a tenth of the proof's, within these bounds. They go to at most
# 2 sqrt(MOST_RUNS) = 200 profiles, so a false alarm has a probability of at most 200 / ALARM.
FEWEST_RUNS, MOST_RUNS = 50, 10_000
ALARM = 1e9
# A profile gets up to so many more runs while its ratio is above `SUSPICIOUS`.
SUSPICIOUS, MOST_EXTRA_RUNS = 2, 1_000

MISMATCH = "draws on which the real generators differ from their stand-ins"


def _against_real_generators(
    task: Task, profiles: Callable[[int], Profile], proof_runs: int, rng: random.Random
) -> int:
    """Gives the number of runs made. `profiles(k)` draws profile number k from the scope.

    A mismatch is no fault of the rule. It raises `Replan`, with a plan for seeds that names it.
    """
    budget = min(max(FEWEST_RUNS, proof_runs // 10), MOST_RUNS)
    profile_number = functools.cache(profiles)  # Each attempt at a plan starts from the first.

    def attempt(planned: Task) -> int | Plan:
        plan = planned.plan
        assert plan is not None
        if not plan.listing:  # Either it has given up, or the verdict is about one given seed.
            return plan if plan.why else 0
        with silent_guard(planned) as guard:
            for number in range(2 * math.isqrt(budget)):
                lottery = _listed_lottery(guard, profile := profile_number(number))
                runs = min(math.isqrt(budget) // 2 + 2 * len(lottery) - 2, budget)
                with guard.chance.on_real_generators():
                    mismatch = _mismatch(guard, profile, lottery, runs, rng)
                if mismatch:
                    return plan.given_up(f"{MISMATCH} ({mismatch})")
                if guard.runs >= budget:
                    break
            return guard.runs

    if isinstance(result := with_a_plan(task, attempt), Plan):
        raise Replan(result)
    return result


def _listed_lottery(guard: Guard, profile: Profile) -> dict[object, Fraction]:
    """The probability of each outcome, as everyone's bundles, under the stand-ins."""
    coins = Explorer(guard.rule.market)
    lottery: dict[object, Fraction] = {}
    while True:
        _, bundles = guard.run(profile, coins)
        lottery[bundles] = lottery.get(bundles, 0) + volume(coins.box())
        if not coins.advance():
            return lottery


def _mismatch(
    guard: Guard, profile: Profile, lottery: dict[object, Fraction], runs: int, rng: random.Random
) -> str:
    """How about so many `runs` contradict the `lottery`, in words; or nothing."""
    seen: Counter[object] = Counter()
    ratio, prior = 1.0, len(lottery)  # The forecast gives the lottery the weight of `prior` runs.
    for made in range(runs + MOST_EXTRA_RUNS):
        if made >= runs and ratio <= SUSPICIOUS:
            break
        try:
            outcome, bundles = guard.run(profile, CoinSequence(seed=rng.getrandbits(53)))
        except MechanismError as error:
            return f"on a real seed, {str(error).splitlines()[0]}"
        if (p := float(lottery.get(bundles, 0))) == 0:
            return f"the outcome {brief(outcome)} occurs, but never with the stand-ins"
        ratio *= (seen[bundles] / p + prior) / (made + prior)
        seen[bundles] += 1
        if ratio >= ALARM:
            often = f"{seen[bundles]} of {made + 1} runs"
            return f"the outcome {brief(outcome)} came in {often}, against a probability of {p:.3g}"
    return ""
