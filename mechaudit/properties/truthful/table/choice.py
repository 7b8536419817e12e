"""Whether a proof goes by table, by the lazy search, or is refused. A table loads numpy."""

import dataclasses
import math
from typing import TYPE_CHECKING

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part
from mechaudit.audit.sampling import SampledSearch
from mechaudit.audit.task import Judge, Walk
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.table import scope
from mechaudit.properties.truthful.table.cost import Cost

if TYPE_CHECKING:
    from mechaudit.properties.truthful.table.search import Table

# In steps of about a microsecond: the quick sample that comes before a refusal.
LAST_LOOK = 300_000
# The `piece` of the part that stands for a lie which that sample found.
SAMPLED = (-1,)


class Tables:
    """A judge's tables. Its parts are those with a `piece`."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self._task, self._guard = judge, judge.task, judge.guard
        self._tables: dict[tuple[int, bool], Table] = {}
        self._sampled: Case | None = None

    def parts(self, whole: Part) -> list[Part] | None:
        """None where the lazy search is to be used."""
        if not scope.runs_every_profile(self._task):
            return None
        cost = Cost.of(self._task, self._guard, self._first(), whole.seed)
        if self._task.limits.timeout is None and not (cost.fits_a_day and cost.fits_memory):
            search = SampledSearch(self._judge, whole.expectation, LAST_LOOK)
            search.run()
            if not search.cases:
                raise cost.refusal()
            self._sampled = next(iter(search.cases.values()))
            return [dataclasses.replace(whole, piece=SAMPLED, local=True)]
        return self._table(whole).parts(whole) if self._helps(cost) else None

    def _helps(self, cost: Cost) -> bool:
        plan = self._guard.chance.plan
        listed = plan.listing and not (plan.uneven or plan.final or self._guard.seed_used)
        return (
            listed
            and cost.calls >= math.log10(scope.LEAST_CALLS)
            and cost.ways <= math.log10(scope.MOST_LAYERS)
            and cost.fits_memory
            and scope.has_short_axes(self._task.market)
        )

    def walk(self, part: Part) -> Walk:
        return _Found(self._sampled) if part.piece == SAMPLED else self._table(part).walk(part)

    def _table(self, part: Part) -> "Table":
        from mechaudit.properties.truthful.table.search import Table

        key = part.seed, part.expectation
        if key not in self._tables:
            self._tables[key] = Table(self._task, self._guard, self._first(), part)
        return self._tables[key]

    def _first(self) -> Profile:
        market = self._task.market
        return Profile(market, map(market.options, market.agents))


@dataclasses.dataclass(frozen=True)
class _Found:
    case: Case | None

    def run(self) -> Case:
        assert self.case is not None
        return self.case

    def fraction_done(self) -> float:
        return 1.0
