"""What is to be audited, and what the engine asks of a property.

A `Task` is one validated audit: a rule, a market, the agents who count, and the caller's settings.
It is immutable and travels to workers. A search that wants a narrower one, say for one agent or
with less time, makes a copy.

The engine knows no property. A `Property` is a registered description, and for one task it makes
a `Judge`, which the engine asks for four things:

    walk(part)         cover one part of a proof: its first failing `Case`, or None
    examine(sample)    look for cases on one sampled input, within an `Allowance`
    fails(case)        whether a case still fails, for instance once its coins are averaged over
    witness(case)      the case shrunk and run again, as the report shows it

Every proof rests on the first: a walk returns None only if the property holds on all of its part.
A walk that cannot finish must raise. The others can lose a counterexample, but never make a proof.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

from mechaudit.engine.encoding import Encoding
from mechaudit.engine.explorer import Box, Explorer
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.recording import TreeRecorder
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.market import Constraint, Market
from mechaudit.model.profile import GivenSide
from mechaudit.options.check import Settings
from mechaudit.results.report import Report, Verdict
from mechaudit.results.witness import JointLie, Violation, Witness
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import Limits
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.rule import CoinSequence, Postcondition, Rule

Evidence = Witness | JointLie | Violation


@dataclass(frozen=True)
class Task:
    """One audit, already validated: the caller's `settings`, and what they came to.

    Attributes:
        agents: those who may lie, or whose welfare counts.
        limits: what is left of the settings' limits.
        chains: for some who do not lie, options that they are taken to rank in this order.
            The search over every profile may leave out the profiles in which they do not.
        renamed: groups within which a search may take one profile for all its renamings.
        stands_for: the liars that `agents` cover by symmetry, if that is more than themselves.
        plan: how its chance is treated, once `with_a_plan` has chosen that.
        given: the lists of the market's fixed side. What a profile says of that side is ignored.
        varied: with `vary`, the instance that gave the names and the rest. It pins no profile.
    """

    mechanism: Mechanism
    market: Market
    agents: tuple[int, ...]
    params: Mapping[str, Any]
    instance: Instance | None
    asked: "Property"
    settings: Settings
    limits: Limits
    given: GivenSide | None = None
    varied: Instance | None = None
    plan: Plan | None = None
    chains: tuple[tuple[int, tuple[int, ...]], ...] = ()
    renamed: tuple[tuple[int, ...], ...] = ()
    stands_for: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        """An agent who was assigned beforehand does not lie, alone or with others."""
        if self.market.fixed and self.asked.has_liars:
            liars = tuple(agent for agent in self.agents if agent not in self.market.fixed)
            if self.agents and not liars:
                raise InputError("nobody is left to lie: each of the agents in question is fixed")
            object.__setattr__(self, "agents", liars)

    @property
    def honest(self) -> bool:
        return self.settings.opponents == "honest"

    @property
    def every_liar(self) -> bool:
        return self.settings.all

    def recorder(self, part: Part) -> TreeRecorder | None:
        """For the executions of this part, if they go into a certificate."""
        wanted = self.settings.certificate is not None and not part.expectation
        return TreeRecorder(self.market) if wanted else None

    def rule(self) -> Rule:
        named = self.instance or self.varied
        names = None if named is None else named.names
        return Rule(
            self.mechanism, self.market, self.params, names, self.given, self.asked.postcondition
        )

    @property
    def lots_sampled(self) -> bool:
        """Whether its lots are too many to list, so that each seed of the coins is one draw."""
        return self.given is not None and self.given.sampled

    def guard(self) -> Guard:
        return Guard(self.rule(), self.limits, plan=self.plan)

    def pinned_coins(self) -> CoinSequence | None:
        seed = self.settings.coins
        return None if seed is None else CoinSequence(seed=seed)


def too_many_lots(task: Task) -> InputError:
    return InputError(
        f"the lots can fall in too many ways to list, and {task.asked.name} cannot be judged in "
        "expectation from samples: use a smaller market or --notion universal"
    )


class Property(ABC):
    """Something that `check` can prove or refute.

    Attributes:
        name: what `--property` calls it; it also answers to `aliases`.
        statement: what holds, as in "no lie pays".
        failure: the verdict when it fails.
        averages: whether it holds in expectation if it holds on every coin sequence.
        by_agent: whether it holds for a set of agents if it holds for each of them alone.
        by_symmetry: whether the searches of `--assume-symmetric` decide it.
        by_weights: whether an instance's weights count, and not only the order that they give.
        keeps_ties: whether it is judged on lists with their ties, which the rule sees broken.
        survives_ties: whether, of a rule that sees only lists with their ties broken, it holds on
            all weak orders if it holds on all strict lists. A subclass does not inherit this,
            since it may mean something else by a gain.
        has_liars: whether `agents` are those who may lie, and not those whose welfare counts.
        joint: whether several agents lie together, so that `--coalition` applies.
        honours: the kinds of constraint that it respects, beyond capacities and quotas. A market
            with any other is refused.
        encoding: its constraints on an unknown rule. Without one, `synthesize` refuses it.
        postcondition: a user's function, which is to end each run of the rule.
    """

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    statement: ClassVar[str]
    failure: ClassVar[Verdict]
    averages: ClassVar[bool] = False
    by_agent: ClassVar[bool] = False
    by_symmetry: ClassVar[bool] = False
    by_weights: ClassVar[bool] = True
    keeps_ties: ClassVar[bool] = False
    survives_ties: ClassVar[bool] = False
    has_liars: ClassVar[bool] = True
    joint: ClassVar[bool] = False
    honours: ClassVar[tuple[type[Constraint], ...]] = ()
    encoding: ClassVar[Encoding | None] = None
    postcondition: Postcondition | None = None

    def is_usual(self, market: Market) -> bool:
        """Whether `compare` and `inspect` judge it in this market without being asked to."""
        return True

    def admit(self, task: Task) -> Task:
        """The task to run, or an `InputError` that says why the property makes no sense for it."""
        return task

    @abstractmethod
    def coverage(self, task: Task, who: str) -> str:
        """Its clause in the scope. `who` names the task's agents."""

    @abstractmethod
    def judge(self, task: Task, guard: Guard) -> "Judge": ...

    @abstractmethod
    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Evidence, bool]:
        """The report's witness as it runs now, and whether the property still fails on it."""


# --------------------------------------------------------------------------------------------------
# A property's searches.


class Sample(NamedTuple):
    """A true instance, a coin sequence, and the agents for whom no case is known yet."""

    instance: Instance
    coins: CoinSequence
    agents: Sequence[int]


@dataclass
class Tried:
    """How much a sampled search did. A search is one agent's, on one sample."""

    samples: int = 0
    lies: int = 0
    searches: int = 0
    covered: int = 0
    screened: bool = False


@dataclass
class Allowance:
    """The `effort` for all `samples`, in steps of about a microsecond, and what has been `spent`.

    A judge lowers `samples` to 1 if every sample would be the same.
    """

    effort: int
    samples: int
    rng: random.Random
    expectation: bool
    spent: int = 0
    tried: Tried = field(default_factory=Tried)


class Walk(Protocol):
    """A search in progress. If it has `product` bytes, they go to the parts that need its own.

    If it has `fragment` bytes, they go into the certificate.
    """

    def run(self) -> Case | None:
        """The first case, or None once the whole part is cleared."""

    def fraction_done(self) -> float: ...


class Judge(ABC):
    """One property's searches for one task, in one process. It may keep caches."""

    def __init__(self, task: Task, guard: Guard) -> None:
        self.task, self.guard = task, guard
        self.pinned = task.instance.reports(task.market.problem) if task.instance else None

    def explorer(self, box: Box, seed: int) -> Explorer:
        """Lists the executions that its walk over every profile goes through."""
        return Explorer(self.task.market, box=box, seed=seed)

    def parts(self, whole: Part) -> Iterable[Part] | None:
        """Its own parts, which together cover `whole`; or None, to be cut by coins or by agent.

        They may be listed lazily, but must not depend on the workers or on any part's result.
        The first that holds a case gives the witness.
        """
        return None

    @abstractmethod
    def walk(self, part: Part) -> Walk:
        """The search that covers `part`: on the pinned profile, or else on every profile."""

    @abstractmethod
    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        """The cases on one sampled input, at most one for each agent. It charges `allowance`."""

    @abstractmethod
    def fails(self, case: Case, most_paths: int) -> bool:
        """Whether the property fails on this very case. It may raise `TooManyPathsError`."""

    def estimated(self, case: Case) -> Case | None:
        """A case on some coins, with its `witness`, if samples show that it fails on average."""
        raise too_many_lots(self.task)

    @abstractmethod
    def witness(self, case: Case) -> Evidence:
        """The case shrunk, and confirmed by running it again."""
