"""`build`: the one path from a draft to a validated instance."""

from collections.abc import Hashable, Mapping, Sequence
from operator import lt

from mechaudit.inputs.capacities import read_capacities
from mechaudit.inputs.draft import Draft, MisfitError, Side
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.lists import ListReader, mentions, named_items, refuse_likely_typo
from mechaudit.inputs.roster import Roster, natural_order, shown
from mechaudit.inputs.sparse_weights import sparse_matrix
from mechaudit.inputs.ties import Ranked, by_score, strict_tiers, tiers_of
from mechaudit.inputs.weight_rows import SparseRow
from mechaudit.inputs.weights import WeightReader, written
from mechaudit.model.errors import InputError, whole_number
from mechaudit.model.exact import Number
from mechaudit.model.phrases import counted
from mechaudit.options.reading import Repairs
from mechaudit.problems import problem_named

_NO_REPAIRS = Repairs()


def build(
    draft: Draft, problem: str, repairs: Repairs = _NO_REPAIRS
) -> tuple[Instance, tuple[Hashable, ...]]:
    """The instance that `draft` makes for `problem`, and the label of each agent."""
    builder = _Builder(draft, problem, repairs)
    return builder.instance(), builder.labels


class _Builder:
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

    def _require_one_pool(self) -> Side:
        side = self.draft.left
        head = Side(side.names, (side.lists or ())[:20], side.places)
        named = mentions(head) if self.draft.right is None else {}
        apart = bool(named) and all(self.left.find(name) is None for name in named)
        if self.draft.right is not None or (apart and len(side.names) > 1):
            why = f" ({shown(next(iter(named)))} has no ranking of its own)" if apart else ""
            raise MisfitError(
                f"this input has two sides{why}, but a {self.problem} problem has one pool of "
                "agents who rank each other; use a one-sided or two-sided mechanism"
            )
        if self.draft.capacities is not None:
            raise MisfitError(f"a {self.problem} problem has no right side to have capacities")
        return side

    def _right_side(self) -> Side:
        draft, side = self.draft, self.draft.right
        if side is None and draft.weights is not None:
            raise MisfitError(
                f"these weights are within one pool, but a {self.problem} problem has two sides"
            )
        if not self.kind.items and draft.weights is None and not (side and side.lists):
            raise MisfitError(
                "only the left side ranks, but a two-sided problem needs the right side's "
                "rankings too: give --right FILE, or --priority with a column, file-order or "
                "lottery (in Python, a pair (left, right))"
            )
        side = side or (
            Side(sorted(draft.capacities, key=natural_order))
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
        if self.two_sides and draft.right is None and draft.typed and not draft.incomplete:
            refuse_likely_typo(draft.left, self.right, [ranking for ranking, _ in ranked])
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
        instance.market(self.problem)
        return instance

    def _read_weights(self) -> None:
        rule = self.repairs.symmetrize
        self.weights = sparse_matrix(self.draft, self.left, self.right, rule)
        if self.weights is None:
            reader = WeightReader(self.draft, self.left, self.right)
            self.weights, self.absent = reader.matrix(rule), reader.absent
            self._note_absent_pairs()

    def _rank(self, side: Side, owners: Roster, options: Roster) -> list[Ranked]:
        if side.lists is None:
            ruled_out = self.draft.incomplete and self.absent
            gaps = self._gaps(owners) if ruled_out else [()] * len(owners)
            pairs = zip(owners.agents, gaps, strict=True)
            return [self._by_weight(agent, options, gap) for agent, gap in pairs]
        reader = ListReader(side, owners, options, self.repairs, self.seed)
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
        assert self.weights is not None
        if isinstance(row := self.weights[agent], SparseRow):
            return by_score(agent, list(row.given), list(row.given.values()), self.seed)
        listed = list(options.agents)
        scores = list(self.weights[agent][options.start : options.start + len(options)])
        for place in sorted({*gap} if self.two_sides else {*gap, agent}, reverse=True):
            del listed[place], scores[place]
        return by_score(agent, listed, scores, self.seed)

    def _following(self, side: Side, owners: Roster, number: int, ranked: Ranked) -> Ranked:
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
                f"{written(scores[i])} and w({who}, {y}) is {written(scores[i + 1])}; rankings "
                "must follow the weights, larger first"
            )
        return ranking, tiers_of(scores)

    def _incomplete(self, ranked: Sequence[Ranked]) -> bool:
        n = len(self.left)
        full = [len(self.right) - (not self.two_sides)] * n + [n] * (len(ranked) - n)
        short = [agent for agent, (ranking, _) in enumerate(ranked) if len(ranking) < full[agent]]
        if short and not (self.two_sides or self.draft.incomplete):
            agent = short[0]
            missing = min(set(self.left.agents).difference(ranked[agent][0], [agent]))
            raise InputError(
                f"{self.draft.left.at(agent)}{self.labels[agent]} does not rank "
                f"{self.labels[missing]}; complete the list, or pass --incomplete if those left "
                "out are worse than staying unmatched"
            )
        if short or self.draft.incomplete:
            empty = sum(not ranked[agent][0] for agent in short)
            count = counted(len(short), "short list") + (f", {empty:,} empty" if empty else "")
            self.draft.notes.append(f"incomplete ({count}): unlisted is worse than unmatched")
        return bool(short) or self.draft.incomplete

    def _note_absent_pairs(self) -> None:
        count = sum(map(len, self.absent)) // (1 if self.two_sides else 2)
        if count and not self.draft.incomplete:
            self.draft.notes.append(
                f"weight 0 for {counted(count, 'pair')} not given (--incomplete rules them out)"
            )

    def _note_ties(self, count: int) -> None:
        given = self.weights is not None and self.draft.left.lists is not None
        how = "ordered as given" if given else f"broken by lot (--tie-seed {self.seed})"
        self.draft.notes.append(f"ties in {counted(count, 'list')} {how}")

    def _description(self, seats: Sequence[int]) -> str:
        who = counted(len(self.left), "agent")
        if self.kind.items:
            who += f" and {counted(len(self.right), 'item')}"
        elif self.two_sides:
            who = f"{len(self.left):,} left and {len(self.right):,} right agents"
        if seats:
            who += f" with {counted(sum(seats), 'seat')}"
        layout = self.draft.layout or "rankings"
        if self.weights is not None:
            layout += ", larger is better"
        return "; ".join([f"{who}, {layout}", *self.draft.notes])
