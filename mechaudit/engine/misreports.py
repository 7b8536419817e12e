"""The reports that an agent may make, in the order in which to try them.

Every list that a search guesses, and every step that a shrinker takes, comes from here. So this is
the one place that must know which lists are allowed: whether they may stop early, and how many
entries the form has room for. The explorer, which covers all reports, works on answers instead.

Lies are made on an *order*: the list, then staying unmatched where that may be reported, then the
rest. Cutting a list short is then a move like any other. The lies of a `Liar` come in three kinds:

    usual     what people try: a better option moved to the front, or the list cut short
    likely    small changes near what the agent holds, and then random orders without end
    nearest   all of them, by their distance from the truth; and, from a lie, the closer ones

In a domain, each guess is turned into a list of the domain, and a lie may also make or break a tie.

>>> from mechaudit.model.problems import market_of
>>> liar = Liar(market_of("one-sided", 3, 3), 0, Preference((3, 4, 5)))
>>> list(liar.nearest_lies())
[(4, 3, 5), (3, 5, 4), (4, 5, 3), (5, 3, 4), (5, 4, 3)]

The order of the candidates decides which witness a seed gives, so changing it changes results. It
never decides who is cleared. Candidates are made lazily, each in time about linear in the list.
"""

import random
from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, combinations, groupby, islice, takewhile, zip_longest

from mechaudit.engine.gain import Preference
from mechaudit.engine.orders import with_nobody
from mechaudit.model.domains import DICHOTOMOUS, ranked, tiers_in
from mechaudit.model.lottery import Bundle, Shares, shares_of
from mechaudit.model.market import Market
from mechaudit.model.problems import Matching, OneSided, TwoSided

Lie = tuple[int, ...]
# In a domain, so many pairs of options are compared to find the lies that are closer than one.
CLOSER_EFFORT = 200_000


def listed(order: Sequence[int], nobody: int) -> Lie:
    """The part of an order that lies above staying unmatched."""
    return tuple(order[: order.index(nobody)] if nobody in order else order)


def moved(order: Sequence[int], source: int, target: int) -> Lie:
    """`order` with one entry moved to another place.

    >>> moved((0, 1, 2, 3), 2, 0)
    (2, 0, 1, 3)
    """
    entries = list(order)
    entries.insert(target, entries.pop(source))
    return tuple(entries)


def most_partners(market: Market, agent: int) -> int:
    """A bound that every valid outcome keeps. Of most problems, only the trivial one is known."""
    if type(market.kind) in (Matching, OneSided, TwoSided):
        return market.capacity(agent)
    return 2 if market.kind.cyclic else market.size


class Liar:
    """One agent, with what it could still gain and the lies by which it may try.

    Attributes:
        truth: its true list.
        truthful_report: as much of that as fits on the form.
        seats: the most partners that it can hold.
    """

    def __init__(self, market: Market, agent: int, preference: Preference) -> None:
        self._market, self.agent, self.preference = market, agent, preference
        self.truth = preference.ranking
        self.truthful_report = market.form(agent, self.truth)
        self.seats = most_partners(market, agent)
        self._domain, self._options = market.domain_of(agent), market.options(agent)

    @cached_property
    def _available(self) -> list[int]:
        return [option for option in self.truth if most_partners(self._market, option)]

    def holds_the_best(self, held: Shares) -> bool:
        """Whether no outcome at all would be a gain: not even the top of the list, in full."""
        ideal = tuple((option, Fraction(1)) for option in sorted(self._available[: self.seats]))
        return not self.preference.pays(held, ideal, 0)

    def wanted(self, held: Shares) -> list[int]:
        """The options of which more would be a gain, best first."""
        tier = self.preference.tier
        shares = {option: share for option, share in held if option in tier}
        lacking = [option for option in self._available if shares.get(option, 0) < 1]
        if sum(shares.values()) < self.seats:
            return lacking
        worst = max(map(tier.__getitem__, shares), default=0)
        return [option for option in lacking if tier[option] < worst]

    def promotions(self, options: Iterable[int]) -> Iterator[Lie]:
        """For each option, the true list with that one moved to the front."""
        for option in options:
            yield self._report((option, *(other for other in self.truth if other != option)), 1)

    def usual_lies(
        self, held: Shares, wanted: list[int], hopeless: Container[int]
    ) -> Iterator[Lie]:
        """Each of `wanted` in front; the list without `hopeless`; and cut at the worst of `held`.

        Where lists must be full, what is dropped goes to the end. Some may repeat, or be the truth.
        """
        yield from self.promotions(wanted)
        if self.agent in self._market.tying:
            yield from self._tie_lies(wanted)
        truth, holds = self.truth, {option for option, _ in held}
        worst = max((place for place, option in enumerate(truth) if option in holds), default=0)
        hopeful = tuple(option for option in truth if option not in hopeless)
        if self._market.may_report_fewer(self.agent):
            yield self._report(hopeful)
            yield self._report(truth[:worst])
        else:
            yield self._report((*hopeful, *(option for option in truth if option in hopeless)))
            yield self._report(moved(truth, worst, len(truth)))

    def _tie_lies(self, wanted: list[int]) -> Iterator[Lie]:
        """Only `wanted` in the first tier; no tie at all; and everything tied."""
        truth, first = self.truth, set(wanted)
        rest = ([x for x in tier if x not in first] for tier in tiers_in(truth))
        for tiers in ([wanted, *rest], zip(truth), [truth]):
            if self._domain is not None:
                yield self._domain.nearest(tiers, self._options)

    def likely_lies(self, held: Bundle, rng: random.Random) -> Iterator[Lie]:
        """Truncations, swaps, promotions and random orders in turn, then random orders for ever.

        Each kind starts near the worst of those whom the agent `held` by telling the truth.
        """
        market, order, truthful = self._market, self._order(self.truth), self.truthful_report
        pivot = max((order.index(x) for x, _ in shares_of(held)), default=len(self.truth) // 2)
        places = sorted(range(len(order)), key=lambda place: (abs(place - pivot), place))

        def shuffled() -> Lie:
            return tuple(sorted(order, key=lambda _: rng.random()))

        short = market.may_report_fewer(self.agent)
        kinds = zip_longest(
            ((*order[:place], market.size) for place in places if short and place < len(truthful)),
            (moved(order, place, place - 1) for place in places if place),
            (moved(order, place, 0) for place in places if place > 1),
            (shuffled() for _ in places),
        )
        lies = chain(chain.from_iterable(kinds), iter(shuffled, None))
        reports: Iterator[Lie] = map(self._report, filter(None, lies))
        if (domain := self._domain) is not None:
            near = domain.neighbours(truthful, self._options, short)
            drawn = (
                domain.drawn(listed(x, market.size), self._options, rng)
                for x in iter(shuffled, None)
            )
            reports = chain.from_iterable(zip(reports, chain(near, drawn), strict=False))
        for report in reports:
            # Under a cap, most changes to a long list do not show on the form.
            if report != truthful or market.cap(self.agent) is None:
                yield report

    def nearest_lies(self) -> Iterator[Lie]:
        """Every lie, by the number of swaps of neighbours that it takes. A cut is a swap too."""
        market, agent = self._market, self.agent
        if lists := market.few_lists(agent):
            yield from sorted((each for each in lists if each != self.truth), key=self.swaps)
            return
        seen, queue = {self.truthful_report}, deque([self.truthful_report])
        while queue:
            for lie in self._neighbours(queue.popleft()):
                if lie not in seen:
                    seen.add(lie)
                    queue.append(lie)
                    yield lie

    def _neighbours(self, report: Lie) -> Iterable[Lie]:
        market, agent = self._market, self.agent
        if self._domain is not None:
            return self._domain.neighbours(report, self._options, market.may_omit(agent))
        near = [moved(report, place, place - 1) for place in range(1, len(report))]
        if not market.may_report_fewer(agent):
            return near
        # Under a cap, what the form has no room for is tried in its true order.
        options = self._order(self.truth) if market.cap(agent) else self._options
        absent = [x for x in options if x not in report and x != market.size]
        if len(report) == market.cap(agent):  # On a full form, one takes the last place.
            return [*near, *((*report[:-1], x) for x in absent), report[:-1]]
        return [*near, report[:-1], *((*report, x) for x in absent)]

    def closer_lies(self, lie: Lie) -> Iterator[Lie]:
        """Reports with fewer swaps from the truth than `lie`, the boldest steps first."""
        orders = _closer(self._order(lie), self._order(self.truth))
        reports = (report for report in map(self._report, orders) if report != lie)
        if self._domain is None:
            return reports
        swaps = self.swaps(lie)
        if self._market.few_lists(self.agent):
            return takewhile(lambda x: self.swaps(x) < swaps, self.nearest_lies())
        steps = islice(
            chain(reports, self._neighbours(lie)), CLOSER_EFFORT // len(self._options) ** 2 + 1
        )
        return (report for report in steps if self.swaps(report) < swaps)

    def swaps(self, lie: Lie) -> int:
        """How many pairs of options the lie and the truth order differently.

        In a domain a swap counts twice, and making or breaking a tie counts once.
        """
        if self._domain is not None:
            pairs = zip(self._comparisons(lie), self._true_comparisons, strict=True)
            return sum(abs(said - true) for said, true in pairs)
        rank = {option: place for place, option in enumerate(self._order(self.truth))}
        seen = swaps = 0
        for option in self._order(lie):
            swaps += (seen >> rank[option]).bit_count()
            seen |= 1 << rank[option]
        return swaps

    def _comparisons(self, report: Lie) -> list[int]:
        """For each two of its options and staying unmatched: 1, 0 for a tie, or -1."""
        place = Preference(report).place
        places = map(place, (*self._market.options(self.agent), None))
        return [(a < b) - (a > b) for a, b in combinations(places, 2)]

    @cached_property
    def _true_comparisons(self) -> list[int]:
        return self._comparisons(self.truth)

    def _order(self, report: Lie) -> Lie:
        return with_nobody(self._market, self.agent, report)

    def _report(self, order: Lie, apart: int = 0) -> Lie:
        """What the rule is told by an agent who reports this order. Every guess ends here.

        In a domain, true ties stay among neighbours, except for the first `apart` entries.
        """
        report = listed(order, self._market.size)
        if self._domain is None:
            return self._market.form(self.agent, report)
        if self._domain.name == DICHOTOMOUS and not apart:
            return ranked([report])
        runs = groupby(report[apart:], lambda x: self.preference.tier.get(x, ~x))
        tiers = [*zip(report[:apart]), *(tuple(run) for _, run in runs)]
        return self._domain.nearest(tiers, self._options)


def _closer(order: Lie, truth: Lie) -> Iterator[Lie]:
    """Orders with fewer inversions: a sorted tail, or one entry moved past those it wrongs."""
    rank = {option: place for place, option in enumerate(truth)}
    keep = 1
    while keep < len(order):
        yield (*order[:keep], *sorted(order[keep:], key=rank.__getitem__))
        keep *= 2
    for source, option in enumerate(order):
        target = source
        while target + 1 < len(order) and rank[order[target + 1]] < rank[option]:
            target += 1
        yield moved(order, source, target)
        yield moved(order, source, (source + target + 1) // 2)
        yield moved(order, source, min(target, source + 1))


def simpler_lists(market: Market, agent: int, ranking: Lie) -> Iterator[Lie]:
    """True lists that are easier to read: shorter, or in index order from earlier on.

    In a small domain, they are those that it lists earlier: the first few, and then ever fewer.
    """
    if lists := market.few_lists(agent):
        earlier = lists[: lists.index(ranking)]
        yield from chain(earlier[:100], earlier[100 :: len(earlier) // 100 + 1])
        return
    may_omit = market.may_omit(agent)
    if domain := market.domain_of(agent):
        tiers, options = tiers_in(ranking), market.options(agent)
        cuts = [(tiers[:keep], sorted(chain(*tiers[keep:]))) for keep in range(len(tiers))]
        short = (head for head, _ in cuts if may_omit)
        plain = ((*head, *zip(rest)) for head, rest in cuts)
        fewer = ([set(tier) - {x} for tier in tiers] for x in ranking if may_omit)
        near = (domain.nearest(each, options) for each in chain(short, plain, fewer))
        yield from (each for each in near if each != ranking)
        return
    if may_omit:
        yield from (ranking[:keep] for keep in range(len(ranking)))
    tails = ((*ranking[:keep], *sorted(ranking[keep:])) for keep in range(len(ranking)))
    yield from (each for each in dict.fromkeys(tails) if each != ranking)
    if may_omit:
        yield from (ranking[:drop] + ranking[drop + 1 :] for drop in range(len(ranking) - 1))
