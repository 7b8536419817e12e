"""Recording the tree of a proof's executions, in the nodes of a certificate (docs/certificates.md).

The rule is not run for this. Each part of the proof records the executions that it makes anyway,
and sends them back as a *fragment*: some subtrees, each with the path from the root to it. The
fragments tile the tree as the parts do, so `assembled` only has to add the forks above them.

    the search over every profile   one subtree for each part, from the explorer's fold
    a table of a plain function     one for each block and way for the coins to fall. Its forks are
                                    the draws, and then each list in turn, entry by entry

Nothing here need be trusted: a wrong tree gives a certificate that the checker rejects.

Equal subtrees are one node. Nodes are numbered in the order of the parts, which is the same for
any number of workers, and so is the file. The cost is one look-up for each execution and fork.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Any

from mechaudit.engine.explorer import Draw, Fork
from mechaudit.engine.orders import Knowledge, Label, Question, highest_bit
from mechaudit.model.domains import tiers_in
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of, members
from mechaudit.model.lottery import Bundle, Lottery
from mechaudit.model.market import Market, Masks, Outcome
from mechaudit.usercode.rule import Result

# A node's *head* is its JSON without its children. A route has the head of each fork on the way to
# a subtree, and the number of the branch taken there.
Route = Sequence[tuple[str, int]]


def leaf_of(outcome: Outcome | Lottery, partners: Callable[[Outcome], Any]) -> list[Any]:
    """The leaf for what a rule returned. `partners` gives everyone's bundle in one outcome."""
    if not isinstance(outcome, Lottery):
        return ["leaf", partners(outcome)]
    if not outcome.exact:
        raise InputError(
            "a certificate holds exact probabilities, but the rule's lottery has floats: "
            "return Fractions"
        )
    if outcome.shares is None:
        return ["lottery", [[str(Fraction(p)), partners(each)] for p, each in outcome.outcomes]]
    shares = outcome.shares.items()
    return ["shares", [[str(Fraction(p)), list(map(int, pair))] for pair, p in shares]]


def _partners(masks: Masks) -> list[list[int]]:
    return [list(members(mask)) for mask in masks]


@lru_cache(maxsize=50_000)
def _sure_leaf(masks: Masks) -> str:
    return json.dumps(["leaf", _partners(masks)])


@lru_cache(maxsize=50_000)
def _head(label: Label, nobody: int) -> str:
    """Of the question or draw with this label."""
    if label[0] < 0:
        draw = Draw.labelled(label)
        lows = [str(draw.interval(branch)[0]) for branch in range(len(draw.answers))]
        return json.dumps(["draw", draw.index, [*lows, "1"]])
    agent, among, winners = label
    options = [x for x in members(among) if x < nobody] + [-1] * bool(among & highest_bit(nobody))
    return json.dumps(["ask", agent, options, [None if x == nobody else x for x in winners]])


def route_of(market: Market, forks: Iterable[Fork]) -> Route:
    """The way that an explorer has come."""
    return [(_head(fork.split.label, market.size), fork.branch) for fork in forks]


def report_route(market: Market, agent: int, report: Sequence[int]) -> Route:
    """The way that a report takes if it is read whole: the favourite, the next, and so on."""
    if market.domain_of(agent):
        return _route_in_domain(market, agent, report)
    rest, route = list(market.options(agent)), []
    for entry in (*report, None)[: len(market.form(agent, rest))]:
        answers = [*rest, *[None] * market.may_report_fewer(agent)]
        if len(answers) > 1:
            route.append((json.dumps(["ask", agent, rest, answers]), answers.index(entry)))
        rest = [x for x in rest if x != entry]
    return route


def _route_in_domain(market: Market, agent: int, report: Sequence[int]) -> Route:
    """A list with ties is settled by asking about each option and each pair, both ways round."""
    known, nobody, route = Knowledge.initial(market, agent), market.size, []
    pairs = combinations_with_replacement(market.options(agent), 2)
    for pair, step in product(pairs, (1, -1)):
        asked = [*dict.fromkeys(pair), *[nobody] * market.may_omit(agent)]
        among = mask_of(asked) | highest_bit(nobody) * (step < 0)
        winners = tuple(known.answers(asked, among))
        best = next((x for tier in tiers_in(report) for x in tier[::step] if x in pair), nobody)
        if len(winners) > 1:
            route.append((_head((agent, among, winners), nobody), winners.index(best)))
            known = known.with_best(best, among)
    return route


class TreeRecorder:
    """Numbers the nodes that it is given. Children thus come before their parents."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.nodes: dict[tuple[Any, ...], int] = {}  # By head and children.
        self._lotteries: dict[tuple[Bundle, ...], int] = {}
        self._placed: list[tuple[Route, int]] = []
        self._unjoined: list[int] = []  # In a fold: the subtrees whose forks are not finished.

    def node(self, head: str, children: Iterable[int] = ()) -> int:
        return self.nodes.setdefault((head, *children), len(self.nodes))

    def leaf(self, result: Result) -> int:
        outcome, bundles = result
        if not isinstance(outcome, Lottery):
            return self.node(_sure_leaf(bundles))
        if (
            bundles not in self._lotteries or not outcome.exact
        ):  # Floats are refused, even if equal.
            leaf = leaf_of(outcome, lambda each: _partners(self._market.read(each)[1]))
            self._lotteries[bundles] = self.node(json.dumps(leaf))
        return self._lotteries[bundles]

    def joined(self, subtrees: Sequence[tuple[Route, int]], depth: int = 0) -> int:
        """The node above these subtrees, whose routes agree in their first `depth` forks."""
        route, number = subtrees[0]
        if len(route) == depth:
            return number
        branches = defaultdict(list)
        for each in subtrees:
            branches[each[0][depth][1]].append(each)
        children = [self.joined(branches[branch], depth + 1) for branch in sorted(branches)]
        return self.node(route[depth][0], children)

    def fragment(self) -> bytes:
        """What has been recorded, to be sent from a worker or saved."""
        text = json.dumps([list(self.nodes), self._placed], check_circular=False)
        return zlib.compress(text.encode(), level=1)

    # From `Explorer.fold`: call these at each leaf, at each finished fork, and at the end.

    def fold_leaf(self, result: Result) -> None:
        self._unjoined.append(self.leaf(result))

    def fold_fork(self, split: Question | Draw) -> None:
        unjoined, width = self._unjoined, len(split.answers)
        unjoined[-width:] = (self.node(_head(split.label, self._market.size), unjoined[-width:]),)

    def fold_done(self, above: Iterable[Fork]) -> None:
        self._placed.append((route_of(self._market, above), self._unjoined.pop()))

    # From a table

    def add_cells(
        self, route: Route, axes: Sequence[Sequence[Route]], results: Sequence[Result]
    ) -> None:
        """The subtree at `route`. An axis is its reports' routes. The last changes fastest."""
        distinct = dict(zip(map(id, results), results, strict=True))
        leaves = {key: self.leaf(result) for key, result in distinct.items()}
        cells = list(map(leaves.__getitem__, map(id, results)))
        for routes in reversed(axes):
            width = len(routes)
            lines = [tuple(cells[start : start + width]) for start in range(0, len(cells), width)]
            nodes = {x: self.joined([*zip(routes, x, strict=True)]) for x in dict.fromkeys(lines)}
            cells = [nodes[line] for line in lines]
        self._placed.append((route, cells[0]))


def assembled(market: Market, fragments: Iterable[bytes]) -> list[Any]:
    """The `nodes` of a certificate, from the fragments of all the parts in their order."""
    tree, subtrees = TreeRecorder(market), []
    for fragment in fragments:
        nodes, placed = json.loads(zlib.decompress(fragment))
        numbers: list[int] = []
        for head, *children in nodes:
            numbers.append(tree.node(head, map(numbers.__getitem__, children)))
        subtrees += [(route, numbers[root]) for route, root in placed]
    tree.joined(subtrees)
    heads = {head: json.loads(head) for head in {node[0] for node in tree.nodes}}
    return [[*heads[head], children] if children else heads[head] for head, *children in tree.nodes]
