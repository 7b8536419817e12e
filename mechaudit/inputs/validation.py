"""`build`: the one path from a draft to a validated instance.

>>> draft = Draft(DraftSide(["ann", "bo"], [["Maps", "Bees"], [["Bees", "Maps"]]]))
>>> instance, _ = build(draft, "one-sided")
>>> instance.names, instance.tiers
(('ann', 'bo', 'Bees', 'Maps'), ((0, 1), (0, 0), (), ()))

The steps are:

1. Number the agents. If the draft has no right side, it is whatever the lists name, in sorted
   order: were items numbered as they first appear, a lie could renumber them.
2. Read the weights, if there are any (`weights`).
3. Give each agent a strict ranking, from its list or else from its weights. A list that comes with
   weights must agree with them. An unknown name, a repeat or a choice of oneself is an error,
   unless `Repairs` allows it to be dropped.
4. Decide whether lists are incomplete. On two sides a short list makes them so. In one pool it is
   more likely a mistake, and needs `--incomplete`.
5. Check the capacities and other `constraints`, and that the result is a market for the problem.

Each step adds what it assumed or repaired to the draft's notes, which end up in the description.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from operator import lt
from typing import Any

from mechaudit.inputs.constraints import ConstraintReader, read_capacities
from mechaudit.inputs.cross_checks import refuse_likely_typo, refuse_unsplit_lists
from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    Roster,
    WrongSidesError,
    fold,
    is_name,
    natural_order,
    require_size,
    shown,
    unpunctuated,
)
from mechaudit.inputs.instance import (
    Instance,
    Ranked,
    by_score,
    short_list_error,
    strict_tiers,
    tiers_of,
)
from mechaudit.inputs.weights import SparseRow, WeightReader, sparse_matrix, weight_text
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.exact import Number
from mechaudit.model.phrases import counted, some
from mechaudit.model.problems import problem_named
from mechaudit.options.reading import Repairs

# --------------------------------------------------------------------------------------------------
# The instance


_NO_REPAIRS = Repairs()


def build(
    draft: Draft, problem: str, repairs: Repairs = _NO_REPAIRS
) -> tuple[Instance, tuple[Hashable, ...]]:
    """The instance that `draft` makes for `problem`, and the label of each agent."""
    builder = _InstanceBuilder(draft, problem, repairs)
    return builder.instance(), builder.labels


class _InstanceBuilder:
    """The state of one `build`. In one pool, `left` and `right` are the same roster."""

    def __init__(self, draft: Draft, problem: str, repairs: Repairs) -> None:
        self.draft, self.problem, self.repairs = draft, problem, repairs
        self.kind = problem_named(problem)
        self.seed = whole_number("the tie seed", draft.tie_seed, 0, 2**24 - 1)
        self.two_sides = self.kind.bipartite
        if not draft.left.names:
            raise InputError("there are no agents")
        if draft.left.lists is None and draft.weights is None:
            raise InputError("there are names, but neither rankings nor weights")
        self.left = self.right = Roster(draft.left.names, 0, draft.left.places)
        self.labels = self.left.labels
        self.right_side = self._right_side() if self.two_sides else self._require_one_pool()
        if self.two_sides:
            self.right = Roster(self.right_side.names, len(self.left), self.right_side.places)
            self.labels += self.right.labels
        self.weights: Sequence[Sequence[Number]] | None = None
        self.absent: Sequence[Sequence[int]] = ()

    def _require_one_pool(self) -> DraftSide:
        """The only side. Lists that name no agent at all show that there is a second."""
        side = self.draft.left
        head = DraftSide(side.names, (side.lists or ())[:20], side.places)
        named = mentions(head) if self.draft.right is None else {}
        apart = bool(named) and all(self.left.find(name) is None for name in named)
        if self.draft.right is not None or (apart and len(side.names) > 1):
            why = f" ({shown(next(iter(named)))} has no ranking of its own)" if apart else ""
            raise WrongSidesError(
                f"this input has two sides{why}, but a {self.problem} problem has one pool of "
                "agents who rank each other; use a one-sided or two-sided mechanism"
            )
        if self.draft.capacities is not None:
            raise WrongSidesError(f"a {self.problem} problem has no right side to have capacities")
        for key in self.draft.constraints:
            raise WrongSidesError(f'a {self.problem} problem has no right side: drop "{key}"')
        return side

    def _right_side(self) -> DraftSide:
        """The right side: as given, or those with a capacity, or else those whom lists name."""
        draft, side = self.draft, self.draft.right
        if side is None and draft.weights is not None:
            raise WrongSidesError(
                f"these weights are within one pool, but a {self.problem} problem has two sides"
            )
        if not self.kind.items and draft.weights is None and not (side and side.lists):
            raise WrongSidesError(
                "only the left side ranks, but a two-sided problem needs the right side's "
                "rankings too: give --right FILE, or --priority with a column, file-order or "
                "lottery (in Python, a pair (left, right))"
            )
        side = side or (
            DraftSide(sorted(draft.capacities, key=natural_order))
            if isinstance(draft.capacities, Mapping) and self._seats_name_everything()
            else named_items(draft)
        )
        if not side.names:
            raise InputError("there is nobody on the right side")
        return side

    def _seats_name_everything(self) -> bool:
        seated = Roster(list(self.draft.capacities))
        return all(seated.find(name) is not None for name in mentions(self.draft.left))

    def instance(self) -> Instance:
        draft = self.draft
        if draft.weights is not None:
            self._read_weights()
        ranked = self._rank(draft.left, self.left, self.right)
        if self.two_sides and draft.right is None and draft.free_text and not draft.incomplete:
            for refuse in (refuse_unsplit_lists, refuse_likely_typo):
                refuse(draft.left, self.right, [ranking for ranking, _ in ranked])
        if self.two_sides and not self.kind.items:
            ranked += self._rank(self.right_side, self.right, self.left)
        incomplete = self._incomplete(ranked)
        tied = sum(tiers is not None for _, tiers in ranked)
        if tied:
            self._note_ties(tied)
        ranked += [((), None)] * (len(self.labels) - len(ranked))
        seats = read_capacities(draft.capacities, self.right)
        instance = Instance(
            names=tuple(map(str, self.labels)),
            rankings=tuple(ranking for ranking, _ in ranked),
            left=len(self.left) if self.two_sides else None,
            weights=self.weights,
            tiers=tuple(t or strict_tiers(len(r)) for r, t in ranked) if tied else None,
            capacities=seats,
            incomplete=incomplete,
            tie_seed=self.seed,
            description=self._description(seats),
            items=self.kind.items,
            ignored=tuple(dict.fromkeys(draft.unused())),
        )
        market = instance.market(self.problem)
        if not draft.constraints:
            return instance
        constraints = ConstraintReader(draft, self.left, self.right).constraints(market)
        draft.notes += [", ".join(each.describe() for each in constraints)] * bool(constraints)
        return replace(instance, constraints=constraints, description=self._description(seats))

    def _read_weights(self) -> None:
        rule = self.repairs.symmetrize
        self.weights = sparse_matrix(self.draft, self.left, self.right, rule)
        if self.weights is None:
            reader = WeightReader(self.draft, self.left, self.right)
            self.weights, self.absent = reader.matrix(rule), reader.absent
        if not self.draft.incomplete:
            self._check_absent_pairs()

    def _rank(self, side: DraftSide, owners: Roster, options: Roster) -> list[Ranked]:
        """The rankings that `owners` have of `options`."""
        if side.lists is None:
            ruled_out = self.draft.incomplete and self.absent
            gaps = self._gaps(owners) if ruled_out else [()] * len(owners)
            pairs = zip(owners.agents, gaps, strict=True)
            return [self._by_weight(agent, options, gap) for agent, gap in pairs]
        reader = _ListReader(side, owners, options, self.repairs, self.seed)
        ranked = list(reader.rankings())
        self.draft.notes += reader.notes()
        if self.weights is not None:
            ranked = [self._following(side, owners, i, each) for i, each in enumerate(ranked)]
        return ranked

    def _gaps(self, owners: Roster) -> Sequence[Sequence[int]]:
        """For each of `owners`, the places on the other side of those it has no weight to."""
        if owners is self.left:
            return self.absent
        gaps: list[list[int]] = [[] for _ in owners.agents]
        for row, columns in enumerate(self.absent):
            for column in columns:
                gaps[column].append(row)
        return gaps

    def _by_weight(self, agent: int, options: Roster, gap: Sequence[int]) -> Ranked:
        """The options by falling weight, without the agent itself and the places in `gap`."""
        assert self.weights is not None
        if isinstance(row := self.weights[agent], SparseRow):
            return by_score(agent, list(row.given), list(row.given.values()), self.seed)
        listed = list(options.agents)
        scores = list(self.weights[agent][options.start : options.start + len(options)])
        for place in sorted({*gap} if self.two_sides else {*gap, agent}, reverse=True):
            del listed[place], scores[place]
        return by_score(agent, listed, scores, self.seed)

    def _following(self, side: DraftSide, owners: Roster, number: int, ranked: Ranked) -> Ranked:
        """A given ranking with the tiers of its weights, or an error if it goes against them."""
        assert self.weights is not None
        ranking, ties = ranked
        scores = list(map(self.weights[owners.agents[number]].__getitem__, ranking))
        faults = list(map(lt, scores, scores[1:]))
        if ties is not None:
            faults = [
                fault or (ties[i] == ties[i + 1] and scores[i] != scores[i + 1])
                for i, fault in enumerate(faults)
            ]
        if any(faults):
            i = faults.index(True)
            who, x, y = side.names[number], self.labels[ranking[i]], self.labels[ranking[i + 1]]
            how = "level with" if ties is not None and ties[i] == ties[i + 1] else "above"
            raise InputError(
                f"{side.at(number)}{who} ranks {x} {how} {y}, but w({who}, {x}) is "
                f"{weight_text(scores[i])} and w({who}, {y}) is {weight_text(scores[i + 1])}; "
                "rankings must follow the weights, larger first"
            )
        return ranking, tiers_of(scores)

    def _incomplete(self, ranked: Sequence[Ranked]) -> bool:
        """Whether lists may be short. In one pool, a short list needs `--incomplete`."""
        n = len(self.left)
        full = [len(self.right) - (not self.two_sides)] * n + [n] * (len(ranked) - n)
        short = [agent for agent, (ranking, _) in enumerate(ranked) if len(ranking) < full[agent]]
        if short and not (self.two_sides or self.draft.incomplete):
            agent = short[0]
            missing = min(set(self.left.agents).difference(ranked[agent][0], [agent]))
            raise short_list_error(self.draft.left.who(agent), self.labels[missing])
        if short or self.draft.incomplete:
            empty = sum(not ranked[agent][0] for agent in short)
            count = counted(len(short), "short list") + (f", {empty:,} empty" if empty else "")
            self.draft.notes.append(f"incomplete ({count}): unlisted is worse than unmatched")
        return bool(short) or self.draft.incomplete

    def _check_absent_pairs(self) -> None:
        """Pairs without a weight, if they are not ruled out, weigh 0 unless a matrix lacks them."""
        pairs = (
            (a, b) for a, row in enumerate(self.absent) for b in row if self.two_sides or b < a
        )
        if self.draft.dense and (blank := next(pairs, None)):
            a, b = blank
            raise InputError(
                f"{self.draft.left.at(a)}w({self.left.labels[a]}, {self.right.labels[b]}) is "
                "blank; fill it in, or pass --incomplete if the pair is ruled out"
            )
        if count := sum(map(len, self.absent)) // (1 if self.two_sides else 2):
            self.draft.notes.append(
                f"weight 0 for {counted(count, 'pair')} not given (--incomplete rules them out)"
            )

    def _note_ties(self, count: int) -> None:
        given = self.weights is not None and self.draft.left.lists is not None
        how = "ordered as given" if given else f"broken by lot (--tie-seed {self.seed})"
        self.draft.notes.append(f"ties in {counted(count, 'list')} {how}")

    def _description(self, seats: Sequence[int]) -> str:
        """Who was read, from what layout, and the notes."""
        who = counted(len(self.left), "agent")
        if self.kind.items:
            who += f" and {counted(len(self.right), 'item')}"
        elif self.two_sides:
            who = counted(len(self.left), "applicant")
            who += f" and {counted(len(self.right), 'institution')}"
        if seats:
            who += f" with {counted(sum(seats), 'seat')}"
        layout = self.draft.layout or "rankings"
        if self.weights is not None:
            layout += ", larger is better"
        return "; ".join([f"{who}, {layout}", *self.draft.notes])


# --------------------------------------------------------------------------------------------------
# One side's lists


_TIES = (list, tuple, set, frozenset)


def _entries_of(side: DraftSide, number: int, listed: Any) -> Sequence[Any]:
    """One agent's list as a sequence, or an error if it is no list."""
    if type(listed) is list or type(listed) is tuple:
        return listed
    if hasattr(listed, "tolist"):
        listed = listed.tolist()
    if isinstance(listed, str | bytes | Set | Mapping) or not isinstance(listed, Sequence):
        raise InputError(
            f"{side.at(number)}the ranking of {side.names[number]} must be a list, best first, "
            f"not {shown(listed)}"
        )
    return listed


class _ListReader:
    """Reads the lists of one side, and counts the repairs that they needed."""

    def __init__(
        self, side: DraftSide, owners: Roster, options: Roster, repairs: Repairs, tie_seed: int
    ) -> None:
        self._side, self._owners, self._options = side, owners, options
        self._repairs, self._tie_seed = repairs, tie_seed
        self._dropped: Counter[str] = Counter()
        self._bools_pass = 0 in options.index or 1 in options.index  # True == 1 in a look-up.

    def rankings(self) -> Iterator[Ranked]:
        """Each agent's ranking with its ties broken, and its tiers."""
        lists, total = self._side.lists or (), 0
        if len(lists) != len(self._owners):
            agents = counted(len(self._owners), "agent")
            raise InputError(f"there are {counted(len(lists), 'ranking')} for {agents}")
        across, previous, plain = self._owners is not self._options, None, None
        scores: dict[int, int] = {}
        for number, listed in enumerate(lists):
            entries = _entries_of(self._side, number, listed)
            # A list that several share is read once, unless there are repairs to count for each.
            if not (across and entries is previous) or (self._dropped and not plain):
                previous, plain = entries, self._plain(number, entries)
                scores = {} if plain else self._careful(number, entries)
            agent = self._owners.agents[number]
            ranked = plain or by_score(agent, list(scores), list(scores.values()), self._tie_seed)
            total += len(ranked[0])
            require_size(0, total)
            yield ranked

    def notes(self) -> list[str]:
        return [f"dropped {counted(count, kind)}" for kind, count in self._dropped.items()]

    def _plain(self, number: int, entries: Sequence[Any]) -> Ranked | None:
        """The usual list, at speed: known spellings, no tie, no fault. None for any other."""
        try:
            ranking = tuple(map(self._options.index.__getitem__, entries))
        except (KeyError, TypeError):
            return None
        distinct = set(ranking)
        if len(distinct) < len(ranking) or self._owners.agents[number] in distinct:
            return None
        if self._bools_pass and bool in set(map(type, entries)):
            return None
        return ranking, None

    def _careful(self, number: int, entries: Sequence[Any]) -> dict[int, int]:
        """Each option's score in any list, entry by entry: with ties, new spellings and faults."""
        agent = self._owners.agents[number]
        scores: dict[int, int] = {}
        for tier, entry in enumerate(entries):
            tied = isinstance(entry, _TIES) and self._options.find(entry) is None
            for name in entry if tied else (entry,):
                option = self._options.find(name)
                if option is None or option == agent or option in scores:
                    self._fault(number, name, option)
                else:
                    scores[option] = -tier
        return scores

    def _fault(self, number: int, name: object, option: int | None) -> None:
        """Count a choice as dropped if that is allowed, and refuse it otherwise."""
        who = self._side.who(number)
        if option is None:
            if not self._repairs.drop_unknown:
                hint = unknown("name", str(name)[:60], map(str, self._options.labels))
                raise InputError(f"{who} ranks the {hint} (--drop-unknown leaves such names out)")
            self._dropped["unknown name"] += 1
        elif option == self._owners.agents[number]:
            if not self._repairs.drop_self:
                raise InputError(f"{who} ranks themselves; --drop-self leaves that choice out")
            self._dropped["self-choice"] += 1
        else:
            if not self._repairs.drop_repeats:
                twice = shown(self._options.labels[option - self._options.start])
                raise InputError(f"{who} ranks {twice} twice; --drop-repeats keeps the first")
            self._dropped["repeated choice"] += 1


def mentions(side: DraftSide) -> Counter[Hashable]:
    """How often each name occurs in the lists."""
    counts: Counter[Hashable] = Counter()
    for number, listed in enumerate(side.lists or ()):
        entries = _entries_of(side, number, listed)
        if not {list, set}.isdisjoint(map(type, entries)):
            entries = [x for e in entries for x in (e if isinstance(e, list | set) else (e,))]
        try:
            counts.update(entries)
        except TypeError:
            odd = next(entry for entry in entries if not is_name(entry))
            raise InputError(f"{side.who(number)} ranks {shown(odd)}, which is no name") from None
        require_size(len(counts))
    return counts


def named_items(draft: Draft) -> DraftSide:
    """The right side that the left side's lists name, in an order that no report can sway."""
    counts = mentions(draft.left)
    names = sorted(filter(is_name, counts), key=lambda name: (natural_order(name), str(name)))
    if draft.free_text:
        by_use = sorted(names, key=lambda name: (-counts[name], len(str(name))))
        usual = {unpunctuated(name): name for name in reversed(by_use)}
        odd = [name for name in names if fold(name) != fold(usual[unpunctuated(name)])]
        if taken := [f"{shown(name)} for {shown(usual[unpunctuated(name)])}" for name in odd]:
            draft.notes.append(f"took {some(taken, ', ', 3)} (--capacities can name both)")
        names = [name for name in names if usual[unpunctuated(name)] == name]
    return DraftSide(names)
