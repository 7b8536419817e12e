"""From lists of names to rankings of agents: faults, repairs and ties."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from itertools import groupby
from typing import Any

from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.roster import Roster, fold, is_name, natural_order, shown
from mechaudit.inputs.ties import Ranked, by_score
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.phrases import counted
from mechaudit.options.reading import Repairs

_TIES = (list, tuple, set, frozenset)


def entries_of(side: Side, number: int, listed: Any) -> Sequence[Any]:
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


class ListReader:
    """Reads the lists of one side, and counts the repairs that they needed."""

    def __init__(
        self, side: Side, owners: Roster, options: Roster, repairs: Repairs, tie_seed: int
    ) -> None:
        self._side, self._owners, self._options = side, owners, options
        self._repairs, self._tie_seed = repairs, tie_seed
        self._dropped: Counter[str] = Counter()
        self._bools_pass = 0 in options.index or 1 in options.index  # True == 1 in a look-up.

    def rankings(self) -> Iterator[Ranked]:
        """Each agent's ranking with its ties broken, and its tiers."""
        lists, total = self._side.lists or (), 0
        if len(lists) != len(self._owners):
            raise InputError(
                f"there are {counted(len(lists), 'ranking')} for "
                f"{counted(len(self._owners), 'agent')}"
            )
        across, previous, plain = self._owners is not self._options, None, None
        for number, listed in enumerate(lists):
            entries = entries_of(self._side, number, listed)
            if not (across and entries is previous):  # Those who share a list share its ranking.
                previous, plain = entries, self._plain(number, entries)
            ranked = plain or self._careful(number, entries)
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

    def _careful(self, number: int, entries: Sequence[Any]) -> Ranked:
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
        return by_score(agent, list(scores), list(scores.values()), self._tie_seed)

    def _fault(self, number: int, name: object, option: int | None) -> None:
        """Count a choice as dropped if that is allowed, and refuse it otherwise."""
        who = f"{self._side.at(number)}{self._side.names[number]}"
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


def mentions(side: Side) -> Counter[Hashable]:
    """How often each name occurs in the lists."""
    counts: Counter[Hashable] = Counter()
    for number, listed in enumerate(side.lists or ()):
        entries = entries_of(side, number, listed)
        if not {list, set}.isdisjoint(map(type, entries)):
            entries = [x for e in entries for x in (e if isinstance(e, list | set) else (e,))]
        try:
            counts.update(entries)
        except TypeError:
            odd = next(entry for entry in entries if not is_name(entry))
            who = f"{side.at(number)}{side.names[number]}"
            raise InputError(f"{who} ranks {shown(odd)}, which is no name") from None
        require_size(len(counts))
    return counts


def named_items(draft: Draft) -> Side:
    """The right side that the left side's lists name, in an order that no report can sway."""
    counts = mentions(draft.left)
    names = sorted(filter(is_name, counts), key=lambda name: (natural_order(name), str(name)))
    if draft.typed:
        names = [max(same, key=counts.__getitem__) for _, same in groupby(names, fold)]
    return Side(names)


def refuse_likely_typo(side: Side, items: Roster, rankings: Sequence[Sequence[int]]) -> None:
    """Refuse lists that would be full but for a name used once: nothing else would catch it."""
    length = len(rankings[0])
    if len(rankings) < 3 or not 1 < length < len(items) or any(len(r) != length for r in rankings):
        return
    counts = Counter(item for ranking in rankings for item in ranking)
    usual = {item for item, count in counts.items() if 2 * count > len(rankings)}
    if len(usual) == length and all(counts[item] == 1 for item in counts.keys() - usual):
        number = next(i for i, ranking in enumerate(rankings) if set(ranking) != usual)
        odd, missed = min(set(rankings[number]) - usual), min(usual - set(rankings[number]))
        raise InputError(
            f"{side.at(number)}only {side.names[number]} ranks {shown(items.name(odd))}, and "
            f"leaves out {shown(items.name(missed))}; correct the name, or pass --incomplete "
            "if it is right"
        )
