"""The records of a search: a `Part` goes out, and a `PartResult` comes back, perhaps with a `Case`.

A proof is split by the rule's first draws and answers: `rsd` at n=10 has a part for each way in
which it can begin. The records are plain values, so a part can run in another process, and its
result can be saved and read again.

Invariant: silence clears nobody. A result counts as cleared only if it names its part's `key` in
`finished`, which is set when the walk has run to its end. An empty, lost or misdirected result
leaves the part undecided.
"""

import base64
import dataclasses
import hashlib
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from mechaudit.engine.explorer import Box, Path, TiesReadError
from mechaudit.engine.orders import Label
from mechaudit.model.domains import StoredTies, ties_among, with_ties
from mechaudit.model.errors import InputError, MechanismError, MechauditError, ParameterError
from mechaudit.model.lottery import TOLERANCE
from mechaudit.model.profile import Profile, Rankings
from mechaudit.results.codec import Record, read_record
from mechaudit.results.witness import Witness
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.chance.state import Seeds
from mechaudit.usercode.guard import Guard, RecordedRun
from mechaudit.usercode.limits import Stop
from mechaudit.usercode.rule import CoinSequence


@dataclass(frozen=True)
class Case(Record):
    """An input on which a search believes that the property fails for `agents`.

    Attributes:
        rankings: the true profile.
        lies: what each of `agents` reports; empty if the property concerns one profile.
        coins: None if it fails in expectation.
        witness: if that expectation was estimated, the evidence. It is never stored with a part.
    """

    _layout = "agents rankings lies coins ties? -witness"

    agents: tuple[int, ...]
    rankings: Rankings
    lies: Rankings
    coins: CoinSequence | None
    witness: Witness | None = field(default=None, compare=False)

    @classmethod
    def of_lie(
        cls, agent: int, rankings: Rankings, lie: tuple[int, ...], coins: CoinSequence | None
    ) -> "Case":
        return cls((agent,), rankings, (lie,), coins)

    @property
    def agent(self) -> int:
        """The first of the agents: the liar, if there is only one."""
        return self.agents[0]

    @property
    def ties(self) -> StoredTies | None:
        """Those of the rankings, and then of the lies, which are stored without."""
        return ties_among((*self.rankings, *self.lies)) or None

    def reported(self, truth: Profile) -> Profile:
        """The true profile with the lies in their places."""
        for agent, lie in zip(self.agents, self.lies, strict=False):
            truth = truth.with_report(agent, lie)
        return truth

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        if "lie" in stored:  # As the first release stored the parts of a batch.
            stored = {**stored, "agents": [stored["agent"]], "lies": [stored["lie"]]}
        case = read_record(cls, stored)
        size = len(case.rankings)
        lists = with_ties((*case.rankings, *case.lies), stored.get("ties", ()))
        return dataclasses.replace(case, rankings=lists[:size], lies=lists[size:])


# The top of a tree: a fork's label and its branches, or None for a subtree that is one part.
Outline = tuple[Label, tuple["Outline", ...]] | None


@dataclass(frozen=True)
class Part:
    """The search for `agents` on the coins in `box`, or in expectation.

    Attributes:
        seed: feeds the chance that cannot be enumerated.
        plan: says which draw reads which coin.
        path: the first draws and answers, which all its executions share.
        false_branch: makes it the question at the end of `path`, whose last branch is the true
            answer. If the two are equal, it stands for every pair of answers. Either way it has
            the outline and the needs of the whole question.
        piece: for a judge that cuts the search in some other way, what tells its parts apart.
        share: its fraction of the work, as far as that can be guessed. The shares of one search
            add up to 1, so that a part which is missing from the list is noticed.
        needs: the numbers of earlier parts, which must be cleared before this one starts.
        outline: how their subtrees hang together.
        inputs: their products, filled in when it starts.
        inexact: whether one of them met a lottery of floats, likewise.
        local: whether it runs in the caller's process even if there are workers.
    """

    agents: tuple[int, ...]
    box: Box = ()
    seed: int = 0
    expectation: bool = False
    plan: Plan = dataclasses.field(default_factory=Plan)
    path: Path = ()
    false_branch: int | None = None
    piece: tuple[int, ...] = ()
    share: float = 1.0
    needs: Sequence[int] = ()
    outline: Outline = dataclasses.field(default=None, compare=False, repr=False)
    inputs: tuple[bytes, ...] = dataclasses.field(default=(), compare=False, repr=False)
    inexact: bool = dataclasses.field(default=False, compare=False)
    local: bool = False

    @property
    def key(self) -> str:
        """Text that tells this part from every other part of the same task."""
        coins = "expectation" if self.expectation else ",".join(f"{a}-{b}" for a, b in self.box)
        key = f"liars={','.join(map(str, self.agents))} coins={coins} seed={self.seed}"
        if self.path:
            key += " path=" + ",".join(f"{mark:x}:{branch}" for mark, branch in self.path)
        if self.false_branch is not None:
            key += f" false={self.false_branch}"
        if self.piece:
            key += " piece=" + ",".join(map(str, self.piece))
        if not self.plan.learned:
            return key
        return f"{key} plan={hashlib.sha256(repr(self.plan).encode()).hexdigest()[:16]}"


@dataclass(frozen=True, kw_only=True)
class Observations:
    """What a guard has learned of the rule. The verdict depends on it, wherever the guard ran.

    Attributes:
        seed_used: whether some chance came from the seed, and so was not enumerated.
        lottery_seen: whether the rule returned a lottery; `inexact`, one of floats.
        drew: whether any run drew from the coins.
        entropy: the source of chance that cannot be replayed, if the rule used one.
        seeds: those with which the rule seeded generators.
        replan: a new assignment of draws to coins, with which the search must begin again.
        recorded_runs: runs that a worker recorded, for the caller to repeat. They are not stored.
    """

    seed_used: bool = False
    lottery_seen: bool = False
    inexact: bool = False
    drew: bool = False
    entropy: str = ""
    seeds: Seeds = dataclasses.field(default_factory=dict)
    replan: Plan | None = None
    recorded_runs: Sequence[RecordedRun] = dataclasses.field(default=(), compare=False)

    @classmethod
    def of(cls, guard: Guard, *own: Any, **more: Any) -> Self:
        """What `guard` has seen so far. `own` are the fields of a subclass, `more` the others."""
        return cls(
            *own,
            seed_used=guard.seed_used,
            lottery_seen=guard.lottery_seen,
            inexact=bool(guard.tolerance),
            drew=guard.drew,
            entropy=guard.chance.entropy,
            seeds=dict(guard.chance.seeds),
            **more,
        )

    def verify_worker_result(self, guard: Guard) -> Self:
        """This result without its recorded runs, once they have come out the same under `guard`."""
        for run in self.recorded_runs:
            guard.recorded.check_worker(run)
        return dataclasses.replace(self, recorded_runs=())

    def merge_into(self, guard: Guard) -> None:
        """Tell the caller's guard. Raises `Replan` if the search must begin again."""
        guard.chance.learn(self.seed_used, self.entropy, self.seeds, self.replan)
        guard.lottery_seen |= self.lottery_seen
        guard.drew |= self.drew
        guard.tolerance = TOLERANCE if self.inexact else guard.tolerance


@dataclass(frozen=True)
class PartResult(Observations):
    """What came of a part. An empty result says nothing, and clears nobody.

    Attributes:
        finished: the part's `key`, set only when its walk has run to the end and found no case.
        product: what a cleared part hands on to those that need it.
        fragment: its executions, if they are recorded for a certificate.
    """

    runs: int = 0
    case: Case | None = None
    stopped: Stop | None = None
    error: MechauditError | None = None
    fraction_done: float = 1.0
    product: bytes = dataclasses.field(default=b"", repr=False)
    finished: str = ""
    fragment: bytes = dataclasses.field(default=b"", repr=False)

    @property
    def ended_early(self) -> bool:
        return bool(self.case or self.stopped or self.error or self.replan)

    @property
    def cleared(self) -> bool:
        return bool(self.finished) and not self.ended_early

    def decides(self, every_liar: bool) -> bool:
        """Whether the parts after this one no longer matter."""
        void = self.error is not None or self.replan is not None
        return void or (self.case is not None and not every_liar)

    def to_json(self) -> dict[str, Any]:
        stored = {each.name: getattr(self, each.name) for each in _STORED}
        stored["case"] = self.case and self.case.to_json()
        stored["replan"] = self.replan and self.replan.to_json()
        stored["product"] = base64.b64encode(zlib.compress(self.product, 1)).decode()
        if stored.pop("fragment"):
            stored["fragment"] = base64.b64encode(self.fragment).decode()
        if self.error is not None:
            shown = getattr(self.error, "input", None)
            stored["error"] = [type(self.error).__name__, str(self.error), shown]
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "PartResult":
        fields = {each.name: stored[each.name] for each in _STORED if each.name in stored}
        fields.setdefault("drew", True)  # Where that was not recorded, it may have.
        if stored.get("entropy_used"):  # As the first release stored it.
            fields["entropy"] = "the system's entropy"
        fields["replan"] = stored.get("replan") and Plan.from_json(stored["replan"])
        if "product" in stored:
            fields["product"] = zlib.decompress(base64.b64decode(stored["product"]))
        fields["fragment"] = base64.b64decode(stored.get("fragment", ""))
        fields["case"] = stored["case"] and Case.from_json(stored["case"])
        fields["stopped"] = stored["stopped"] and Stop(stored["stopped"])
        if stored["error"]:
            kind, message, shown = stored["error"]
            refusal = {x.__name__: x for x in (ParameterError, TiesReadError)}.get(kind, InputError)
            fields["error"] = refusal(message) if shown is None else MechanismError(message, shown)
        return cls(**fields)


LOST = PartResult(stopped=Stop.LOST, fraction_done=0.0)
_STORED = [each for each in dataclasses.fields(PartResult) if each.compare]
