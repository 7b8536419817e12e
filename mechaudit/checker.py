"""Checks a certificate that no lie pays in an allocation rule: `python checker.py FILE`.

This file stands alone. It imports only the standard library, and trusts nothing in a certificate.

A certificate is a rule written out as a decision tree. An inner node asks for an agent's favourite
among some options, or for the interval in which a coin, a number in [0, 1), falls. A leaf gives
everyone's *bundle*: the set of its partners. Here agent 0 picks one of the items 2 and 3:

    ask agent 0 for its favourite of {2, 3}
        2: agent 0 gets 2, and agent 1 gets 3
        3: agent 0 gets 3, and agent 1 gets 2

Three things are checked.

1. Coverage (`paths`). Every profile of lists, with any coins, leads to exactly one leaf.
2. Conformance (`check_conformance`). The real rule returns that leaf. This needs the rule, so it is
   left out when this file is run alone.
3. Incentives (`IncentiveCheck`). No liar gains by a false list, whatever the other inputs are.

Agents and coins are the *inputs* of the tree, and each has finitely many *values*. An agent's are
its possible lists. A coin's are the intervals between all the cuts that the file makes in it. A set
of values is an integer with one bit for each, so `a & b` is an intersection and 0 is the empty set.
What is *known* at a node is one such set for each input: the values that agree with the path to it.
"""

import json
import math
import operator
import re
import reprlib
import sys
import zlib
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial, reduce
from itertools import combinations, pairwise, permutations, product
from typing import Any, NamedTuple

FORMAT = 1
DOMAINS = ["weak", "dichotomous", "single-peaked"]
HIGHEST = -1  # In a question, it stands for no option, but breaks ties the other way.

# Limits on time and memory. Passing one rejects a certificate, so no proof rests on them.
MOST_BYTES = 64_000_000
MOST_CONTAINERS = 5_000_000  # JSON arrays and objects.
MOST_AGENTS = 100
MOST_LISTS = 1_000_000  # Summed over the agents.
MOST_IN_DOMAIN = 6  # Options.
MOST_COINS = 200
MOST_CUTS = 5_100  # In one coin.
MOST_QUESTIONS = 10_000  # Different ones, draws included.
MOST_BUNDLES = 2_000  # Different ones, of one liar.
MOST_DEPTH = 1_000
MOST_NODES = 10_000_000  # With shared subtrees written out.
MOST_COMPARISONS = 100_000_000  # For one liar.
MOST_REMEMBERED = 40_000_000  # In machine words, roughly. Passing this one only empties a memo.

Values = int  # A set of one input's values.
Known = tuple[Values, ...]  # By input: the agents, then the coins.
Bundle = tuple[tuple[int, Fraction | int], ...]  # (partner, probability), by partner.
Progress = Callable[[str, int, int], None]  # Is told the step, how much is done, and the total.


class Rejected(Exception):
    """The certificate proves nothing. The message gives the cause."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Rejected(cause)


def union(sets: Iterable[int]) -> int:
    return reduce(operator.or_, sets, 0)


def members(bits: int) -> list[int]:
    return [place for place, bit in enumerate(reversed(bin(bits))) if bit == "1"]


# Reading an untrusted file.


def read(path: str) -> Any:
    """The JSON in a file, gzipped or not. A file that cannot be opened is an `OSError`."""
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    try:
        if data.startswith(b"\x1f\x8b") and len(data) <= MOST_BYTES:
            stream = zlib.decompressobj(wbits=31)
            data = stream.decompress(data, MOST_BYTES + 1)
            require(stream.eof or len(data) > MOST_BYTES, "the file is truncated")
            require(not stream.unused_data, "the file goes on after its gzip stream")
        require_small(data)
        return json.loads(data.decode("utf-8"), object_pairs_hook=without_repeats)
    except (zlib.error, ValueError) as error:
        raise Rejected(f"the file is not valid gzipped JSON: {error}") from None
    except RecursionError:
        raise Rejected("the file's JSON is nested too deeply") from None


def require_small(text: bytes) -> None:
    require(len(text) <= MOST_BYTES, f"the file holds more than {MOST_BYTES:,} bytes")
    containers = text.count(b"[") + text.count(b"{")
    require(containers <= MOST_CONTAINERS, f"the file has over {MOST_CONTAINERS:,} arrays")


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a JSON key appears twice")
    return dict(pairs)


def whole(value: Any, what: str, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Rejected(f"{what} must be a whole number from {least} to {most}, not {shown(value)}")
    return value


def array(value: Any, what: str, length: int | None = None) -> list[Any]:
    if type(value) is not list or length not in (None, len(value)):
        size = "" if length is None else f" of {length}"
        raise Rejected(f"{what} must be an array{size}, not {shown(value)}")
    return value


def subset(value: Any, what: str, of: Collection[int]) -> frozenset[int]:
    items = array(value, what)
    if not all(type(x) is int and x in of for x in items) or len(set(items)) < len(items):
        raise Rejected(f"{what} must be different agents out of {list(of)}, not {shown(value)}")
    return frozenset(items)


def probabilities(texts: Iterable[Any]) -> list[Fraction]:
    """Strings such as "2/3", with a common denominator small enough to add them quickly."""
    numbers, common = [], 1
    for text in texts:
        valid = type(text) is str and re.fullmatch("[0-9]{1,100}(/[1-9][0-9]{0,99})?", text)
        if not valid or (number := Fraction(text)) > 1:
            raise Rejected(f'{shown(text)} is not a fraction from 0 to 1, such as "2/3"')
        common = math.lcm(common, number.denominator)
        require(common.bit_length() <= 1_000, "the fractions have too large a common denominator")
        numbers.append(number)
    return numbers


def shown(value: Any) -> str:
    """A value from the file, short and without control characters."""
    return reprlib.repr(value).encode("ascii", "backslashreplace").decode()[:80]


# What the header means: the lists that an agent may have, and the feasible outcomes.


def in_domain(ranks: Sequence[int], domain: str) -> bool:
    """Whether these are the ranks of the options, in their order, in a list of the domain.

    A rank counts the better tiers. An unlisted option has as its rank the number of options.
    """
    listed, peak = [rank for rank in ranks if rank < len(ranks)], ranks.index(min(ranks))
    tiers = len(set(listed))
    slopes = (*sorted(ranks[:peak], reverse=True), *sorted(ranks[peak:]))
    fits = {"dichotomous": tiers < 2, "single-peaked": tiers == len(listed) and ranks == slopes}
    return max(listed, default=-1) < tiers and fits.get(domain, True)


class Lists:
    """The lists that one agent may have, and what follows from each. Nothing else looks at a list.

    A list is a strict order of some options, which are better than nobody; the rest are worse.
    The rule sees only its first `cap` entries. The agent may hand in any of `everything`, and its
    true list is one of `truths`. The two differ only under a cap, where a report may stop early
    though true lists are full.

    Under a `domain`, the lists are those of `in_domain` instead, and may have ties.
    """

    def __init__(
        self, options: Sequence[int], short: bool, cap: int | None, room: int, domain: str = ""
    ) -> None:
        size = len(options)
        self.options, seen = frozenset(options), size if cap is None else min(cap, size)
        lengths = [k for k in range(size + 1) if k == size or short or (cap and k <= cap)]
        self.count = sum(math.perm(size, k) for k in lengths)
        require(self.count <= room, f"the agents have over {MOST_LISTS:,} possible lists in all")
        orders = [each for k in lengths for each in permutations(options, k)]
        # rank[x][i] is the place of x in list number i, from 0. If unlisted, it is `size`.
        self.rank = {x: bytes(o.index(x) if x in o else size for o in orders) for x in options}
        if domain:
            require(size <= MOST_IN_DOMAIN, f"a domain has over {MOST_IN_DOMAIN} options")
            orders = [x for x in product(range(size + short), repeat=size) if in_domain(x, domain)]
            self.rank = dict(zip(options, map(bytes, zip(*orders, strict=True)), strict=True))
            self.count = len(orders)
        self.askable = self.options.union([HIGHEST] if domain else [])
        self.everything = (1 << self.count) - 1
        self.truths = self.where(short or len(each) == size for each in orders)
        self.listed = {x: self.where(r < size for r in self.rank[x]) for x in options}
        self.reported = {x: self.where(r < seen for r in self.rank[x]) for x in options}
        self.prefers = cache(self._prefers)
        self.answers = cache(self._answers)
        self.words = f"any {domain or 'strict'} order of {'any of' if short else 'all'} its options"
        if cap is not None:
            self.words += f", and hands in the first {cap}; a report is any list of at most {cap}"

    @staticmethod
    def where(flags: Iterable[bool]) -> Values:
        """The set of those lists whose flag is true."""
        return int(bytes(flags)[::-1].translate(bytes.maketrans(b"\0\1", b"01")), 2)

    def _prefers(self, x: int, y: int) -> Values:
        """The lists that have x, and have y later or not at all."""
        return self.where(map(operator.lt, self.rank[x], self.rank[y]))

    def _answers(self, among: frozenset[int]) -> dict[int | None, Values]:
        """All lists, split by their favourite of `among`: None if the rule sees none of these.

        A tie goes to the lowest number; or to the highest, if `HIGHEST` is among them.
        """
        split: dict[int | None, Values] = {}
        for x in sorted(among - {HIGHEST}, reverse=HIGHEST in among):
            beaten = union(self.prefers(y, x) for y in among - {x, HIGHEST})
            split[x] = self.reported[x] & ~beaten & ~union(split.values())
        return {**split, None: self.everything & ~union(split.values())}

    def gains(self, held: Bundle, won: Bundle) -> Values:
        """The lists under which some additive utilities make `won` better than `held`.

        Utilities fall along the list, and are positive on it and negative off it. Such utilities
        exist exactly if `won` has less of an unlisted partner, or more of a *top segment*: a listed
        option together with all that are as good. A best such segment ends in an option gained.
        """
        change: dict[int, Fraction | int] = defaultdict(int, won)
        for x, share in held:
            change[x] -= share
        gaining = union(self.everything & ~self.listed[x] for x in change if change[x] < 0)
        for last in (x for x in change if change[x] > 0):
            # The lists that have `last`, by the change in their segment that ends with it.
            by_total: dict[Fraction | int, Values] = {0: self.listed[last]}
            for x in change:
                before, by_total = by_total, defaultdict(int)
                for total, lists in before.items():
                    by_total[total] |= lists & self.prefers(last, x)
                    by_total[total + change[x]] |= lists & ~self.prefers(last, x)
            gaining |= union(lists for total, lists in by_total.items() if total > 0)
        return gaining

    def example(self, lists: Values) -> list[Any]:
        """One of them. A tie is a list within the list."""
        place = lists.bit_length() - 1
        listed = [x for x in self.options if self.listed[x] >> place & 1]
        ranks = sorted({self.rank[x][place] for x in listed})
        tiers = [sorted(x for x in listed if self.rank[x][place] == rank) for rank in ranks]
        return [tier if len(tier) > 1 else tier[0] for tier in tiers]


PROBLEMS = {
    "matching": "pairs of agents",
    "subgraph": "one set of agents, who are one another's partners",
    "clustering": "a partition, in which an agent's partners are the rest of its cluster",
    "tour": "a round trip, on which an agent's partners are its two neighbours",
    "one-sided": "pairs of a left agent and a right item, which ranks nobody",
    "two-sided": "pairs of a left and a right agent",
}


class Header:
    """The market, and who may lie. Agents are numbered from 0, the `n` left ones first."""

    KEYS = ("kind", "format", "mechanism", "problem", "n", "m", "liars", "nodes")
    TERMS = ("quotas", "capacities", "short_lists", "max_list", "domain")

    def __init__(self, document: Any) -> None:
        is_one = type(document) is dict and document.get("kind") == "certificate"
        require(is_one, 'the file is not a certificate: it lacks "kind": "certificate"')
        get = document.get
        known = type(get("format")) is int and get("format") == FORMAT
        require(known, f"this checker reads format {FORMAT}, not {shown(get('format'))}")
        for key in document:  # One that we ignored might change what the file claims.
            require(key in self.KEYS + self.TERMS, f"the key {shown(key)} is unknown")
        self.problem = get("problem")
        require(self.problem in list(PROBLEMS), f"the problem {shown(self.problem)} is unknown")
        self.bipartite = sides = self.problem.endswith("-sided")
        least = 1 if sides else 3 if self.problem == "tour" else 2
        self.n = n = whole(get("n"), "n", least, MOST_AGENTS)
        self.m = m = whole(get("m", 0), "m", int(sides), MOST_AGENTS if sides else 0)
        self.agents = range(n + m)

        require(sides or not {"quotas", "capacities"} & set(document), "only sides have capacities")
        seats = array(get("quotas", [1] * n), "quotas", n)
        seats = seats + array(get("capacities", [1] * m), "capacities", m)
        self.seats = [whole(each, "a quota or capacity", 0, sys.maxsize) for each in seats]

        short, cap = get("short_lists", "none"), get("max_list")
        allowed = ["none", "both"] + ["left", "right"] * (self.problem == "two-sided")
        require(short in allowed, f"short_lists must be one of {allowed}, not {shown(short)}")
        cap = None if cap is None else whole(cap, "max_list", 1, sys.maxsize)
        domain = get("domain")
        require(
            domain in [None] + DOMAINS * (not cap), f"only {DOMAINS} are domains, without a cap"
        )
        self.lists: list[Lists] = []  # Of those who report: everyone but items.
        for a in range(n) if self.problem == "one-sided" else self.agents:
            may_omit = short in ("both", "left" if a < n else "right")
            room = MOST_LISTS - sum(each.count for each in self.lists)
            own_cap, own_domain = (cap, domain or "") if a < n else (None, "")
            self.lists.append(Lists(self.options(a), may_omit, own_cap, room, own_domain))
        self.liars = sorted(subset(get("liars"), "liars", range(len(self.lists))))
        require(self.liars, "liars is empty, so the certificate claims nothing")

    def options(self, agent: int) -> Sequence[int]:
        """Those who can be the agent's partners."""
        if self.bipartite:
            return self.agents[self.n :] if agent < self.n else self.agents[: self.n]
        return [other for other in self.agents if other != agent]

    def outcome(self, raw: Any) -> list[frozenset[int]]:
        """Everyone's partners, if some outcome of the problem gives just these."""
        rows = enumerate(array(raw, "the bundles", len(self.agents)))
        held = [subset(row, "a bundle", self.options(a)) for a, row in rows]
        require(all(a in held[b] for a in self.agents for b in held[a]), "a pair is not mutual")
        if self.problem == "tour":
            reached = {0}
            for _ in self.agents:
                reached = reached.union(*(held[a] for a in reached))
            feasible = len(reached) == self.n and all(len(each) == 2 for each in held)
        elif self.problem in ("subgraph", "clustering"):
            groups = {held[a] | {a} for a in self.agents if held[a]}
            disjoint = sum(map(len, groups)) == sum(map(bool, held))
            feasible = disjoint and (self.problem == "clustering" or len(groups) <= 1)
        else:
            feasible = all(len(held[a]) <= self.seats[a] for a in self.agents)
        require(feasible, f"the bundles are not feasible in this {self.problem} market")
        return held

    def bundles(self, leaf: list[Any]) -> tuple[Bundle, ...]:
        """Everyone's bundle at a leaf of any kind, which must be feasible."""
        kind, content = array(leaf, "a leaf", 2)
        if kind == "leaf":
            return tuple(tuple((x, 1) for x in sorted(each)) for each in self.outcome(content))
        rows = [array(row, f"an entry of the {kind}", 2) for row in array(content, f"the {kind}")]
        chances = probabilities(row[0] for row in rows)
        shares: list[dict[int, Fraction]] = [defaultdict(Fraction) for _ in self.agents]
        if kind == "lottery":
            require(sum(chances) == 1, "the probabilities do not sum to 1")
            for chance, (_, outcome) in zip(chances, rows, strict=True):
                for a, partners in enumerate(self.outcome(outcome)):
                    for x in partners:
                        shares[a][x] += chance
        else:  # Shares within the capacities are those of a lottery (Birkhoff and von Neumann).
            require(kind == "shares" and self.bipartite, "only a market with sides has shares")
            for chance, (_, pair) in zip(chances, rows, strict=True):
                a = whole(array(pair, "a pair", 2)[0], "a left agent", 0, self.n - 1)
                b = whole(pair[1], "a right agent", self.n, self.agents[-1])
                require(b not in shares[a], "a pair has two shares")
                shares[a][b] = shares[b][a] = chance
            fit = all(sum(shares[a].values()) <= self.seats[a] for a in self.agents)
            require(fit, "the shares exceed a quota or capacity")
        return tuple(tuple(sorted((x, p) for x, p in each.items() if p)) for each in shares)

    def partners(self, outcome: Sequence[Any]) -> list[list[int]]:
        """A rule's outcome (pairs, clusters, the chosen set, a tour) as the content of a leaf."""
        groups: Iterable[Iterable[int]] = [outcome] if self.problem == "subgraph" else outcome
        if self.problem == "tour":
            groups = pairwise([*outcome, *outcome[:1]])
        held: list[list[int]] = [[] for _ in self.agents]
        for a, b in (pair for group in groups for pair in combinations(map(int, group), 2)):
            held[a].append(b)
            held[b].append(a)
        return list(map(sorted, held))


# The tree, and step 1.


class Node(NamedTuple):
    """A question or a draw: `children[i]` follows if the input's value is in `branches[i]`."""

    input: int
    question: int  # Its number in `Certificate.questions`.
    branches: tuple[Values, ...]
    children: tuple[int, ...]


class Certificate:
    """A well-formed certificate with feasible leaves. Making one proves nothing: see `verify`.

    Attributes:
        nodes: a `Node`, or everyone's bundles. Children come before parents, and the root is last.
        cuts: for each coin that is drawn, by its index, all the cuts made in it.
        questions: the number of each different question, which is an input and a split of all its
            values by their answer.
    """

    def __init__(self, document: Any) -> None:
        self.header = Header(document)
        self.raw = array(document.get("nodes"), "nodes")
        require(self.raw, "there are no nodes")
        cuts: dict[int, set[Fraction]] = defaultdict(set)
        self._each_node(lambda number, raw: self._read_shape(number, raw, cuts))
        self.path_count = self._measure()
        self.cuts = {index: sorted(each) for index, each in cuts.items()}
        self.coin_input = {index: i for i, index in enumerate(cuts, len(self.header.lists))}
        coins = [(1 << len(each) - 1) - 1 for each in cuts.values()]
        self.everything: Known = (*(each.everything for each in self.header.lists), *coins)
        self.questions: dict[tuple[int, tuple[Values, ...]], int] = {}
        self.nodes: list[Node | tuple[Bundle, ...]] = []
        self._each_node(lambda _, raw: self.nodes.append(self._read_node(raw)))

    def _each_node(self, action: Callable[[int, Any], None]) -> None:
        for number, raw in enumerate(self.raw):
            try:
                action(number, raw)
            except Rejected as error:
                raise Rejected(f"node {number}: {error}") from None

    def _read_shape(self, number: int, raw: Any, cuts: dict[int, set[Fraction]]) -> None:
        """Check a node's kind and children, and add a draw's cuts to those of its coin."""
        kind = next(iter(array(raw, "a node")), None)
        if kind in ("leaf", "lottery", "shares"):
            return
        require(kind in ("ask", "draw"), "its kind is none of ask, draw, leaf, lottery and shares")
        children = array(array(raw, f"the {kind}", 5 if kind == "ask" else 4)[-1], "the children")
        earlier = all(type(child) is int and 0 <= child < number for child in children)
        require(children and earlier, "it needs children, all earlier nodes, to make no cycle")
        if kind == "draw":
            index = whole(raw[1], "a coin's index", 0, sys.maxsize)
            require(len(children) < MOST_CUTS, f"a coin has over {MOST_CUTS:,} cuts")
            own = probabilities(array(raw[2], "the cuts", len(children) + 1))
            rising = all(low < high for low, high in pairwise(own))
            require(own[0] == 0 and own[-1] == 1 and rising, "the cuts do not rise from 0 to 1")
            cuts[index].update(own)
            require(len(cuts[index]) <= MOST_CUTS, f"a coin has over {MOST_CUTS:,} cuts")
            require(len(cuts) <= MOST_COINS, f"over {MOST_COINS} coins are drawn")

    def _measure(self) -> int:
        """The number of paths, if the tree is not too large to walk."""
        below: list[tuple[int, int, int]] = []  # For each node: leaves, nodes and depth.
        unused = set(range(len(self.raw) - 1))
        for raw in self.raw:
            children = raw[-1] if raw[0] in ("ask", "draw") else ()
            unused.difference_update(children)
            leaves, sizes, depths = zip((0, 1, -1), *(below[x] for x in children), strict=True)
            require(sum(sizes) <= MOST_NODES, f"too many paths: over {MOST_NODES:,} nodes in all")
            require(max(depths) < MOST_DEPTH, f"the tree is more than {MOST_DEPTH:,} nodes deep")
            below.append((sum(leaves) or 1, sum(sizes), max(depths) + 1))
        require(not unused, f"node {min(unused, default=0)} is not below the root, the last node")
        return below[-1][0]

    def _read_node(self, raw: list[Any]) -> Node | tuple[Bundle, ...]:
        if raw[0] == "draw":
            source, cuts = self.coin_input[raw[1]], self.cuts[raw[1]]
            places = [bisect_left(cuts, Fraction(cut)) for cut in raw[2]]
            split = branches = tuple((1 << high) - (1 << low) for low, high in pairwise(places))
        elif raw[0] == "ask":
            source = whole(raw[1], "the agent", 0, len(self.header.lists) - 1)
            lists, given = self.header.lists[source], array(raw[3], "the answers", len(raw[4]))
            answers = lists.answers(subset(raw[2], "among", lists.askable))
            valid = all(x is None or (type(x) is int and x in answers) for x in given)
            require(valid and len(set(given)) == len(given), "an answer is repeated or no option")
            split, branches = tuple(answers.values()), tuple(answers[x] for x in given)
        else:
            return self.header.bundles(raw)
        question = self.questions.setdefault((source, split), len(self.questions))
        require(question < MOST_QUESTIONS, "there are too many different questions and draws")
        return Node(source, question, branches, tuple(raw[-1]))


def narrowed(known: Known, source: int, values: Values) -> Known:
    return (*known[:source], values, *known[source + 1 :])


def paths(certificate: Certificate, step: str, progress: Progress) -> Iterator[tuple[int, Known]]:
    """The leaf of each path, with what is known there. On the way, this checks coverage.

    A node's branches are disjoint by construction. They must also hold all that is still possible,
    and each must hold some of it. Then every input follows one path, and each path has an input.
    """
    stack, done = [(len(certificate.nodes) - 1, certificate.everything)], 0
    while stack:
        number, known = stack.pop()
        node = certificate.nodes[number]
        if not isinstance(node, Node):
            yield number, known
            done += 1
            if done % 1024 == 0 or not stack:
                progress(step, done, certificate.path_count)
            continue
        possible = known[node.input]
        if possible & ~union(node.branches):
            raise Rejected(f"node {number}: a possible answer has no branch")
        for values, child in zip(node.branches, node.children, strict=True):
            if not possible & values:
                raise Rejected(f"node {number}: a branch is impossible, given the path to it")
            stack.append((child, narrowed(known, node.input, possible & values)))


# Step 2.


class PathAnswers:
    """The lists and coins of one path, for the real rule to read.

    It answers only where all the inputs that follow the path agree. A rule that reads nothing else
    thus runs alike on all of them, and one run speaks for the whole path.
    """

    def __init__(self, certificate: Certificate, known: Known) -> None:
        self._certificate, self._known = certificate, known
        self.refusal: str | None = None  # Kept, since the rule might catch the exception.

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        """The agent's favourite of those in `among` that its report lists, or None."""
        if agent not in range(len(self._certificate.header.lists)):
            return None  # An item ranks nobody.
        lists, known = self._certificate.header.lists[agent], self._known[agent]
        options = lists.askable.intersection(among)
        for answer, values in lists.answers(options).items():
            if known & values == known:
                return answer
        raise self._refuse(f"asks for agent {agent}'s favourite of {sorted(options)}")

    def draw(self, index: int, parts: int | Sequence[Fraction]) -> int:
        """Which part holds a coin, from 0: of so many equal ones, or between these inner cuts."""
        low, high = self.interval(index)
        if isinstance(parts, int):
            first, last = math.floor(low * parts), math.ceil(high * parts) - 1
        else:
            first, last = bisect_right(parts, low), bisect_left(parts, high)
        if first != last:
            raise self._refuse(f"draws from coin {index}")
        return first

    def interval(self, index: int) -> tuple[Fraction, Fraction]:
        """What the path leaves of a coin."""
        if not (cuts := self._certificate.cuts.get(index)):
            return Fraction(0), Fraction(1)
        known = self._known[self._certificate.coin_input[index]]
        return cuts[(known & -known).bit_length() - 1], cuts[known.bit_length()]

    def example_lists(self) -> list[list[Any]]:
        """One profile that follows the path."""
        return list(map(Lists.example, self._certificate.header.lists, self._known))

    def _refuse(self, action: str) -> Rejected:
        self.refusal = self.refusal or f"the rule {action}, which the tree leaves open"
        return Rejected(self.refusal)


# One run of the real rule. It gives a leaf as in the file: ["leaf", header.partners(outcome)].
RuleRun = Callable[[PathAnswers], list[Any]]


def check_conformance(certificate: Certificate, rule: RuleRun, progress: Progress) -> None:
    for number, known in paths(certificate, "conformance", progress):
        answers = PathAnswers(certificate, known)
        try:
            leaf = rule(answers)
        finally:
            if answers.refusal:
                raise Rejected(f"on a path to node {number}, {answers.refusal}")
        as_written = leaf == certificate.raw[number]
        if not as_written and certificate.header.bundles(leaf) != certificate.nodes[number]:
            raise Rejected(f"on a path to node {number}, the rule gives another outcome")


# Step 3.


# Each bundle in a subtree, by number, with the liar's lists that do not rule out reaching it.
Reach = frozenset[tuple[int, Values]]


class View(NamedTuple):
    """A subtree as one liar sees it, with only its own bundle at the leaves."""

    node: Node | None  # Its children are numbers of views. None at a leaf.
    reach: Reach
    questions: int  # The numbers of the questions in it, as bits.
    height: int


class IncentiveCheck:
    """Follows a truthful and a lying run down the tree together, in every way. Needs coverage.

    A *state* is the two runs' places and what is known. The runs share the opponents and the coins,
    so an answer in either binds both. What is known of the liar is about its true list: that binds
    the truthful run alone, and the lying run takes every branch. A lie pays exactly if some state
    has both runs at leaves, and a true list left under which the second bundle is a gain.

    Three shortcuts make this fast, and none can hide a lie: equal views are merged (`_views`), true
    lists that cannot gain are dropped (`_hope`), and a state is followed once (`_widen`).
    """

    def __init__(self, certificate: Certificate, liar: int) -> None:
        self.certificate, self.liar, self.lists = certificate, liar, certificate.header.lists[liar]
        self.bundles: list[Bundle] = []
        self.views: list[View] = []
        self.reaches: dict[Reach, Reach] = {}  # Equal ones are stored once.
        self.comparisons = 0
        self.root = self._views()
        self.splits = [split for _, split in certificate.questions]
        self.put_to = [0] * len(certificate.everything)  # By input, its questions as bits.
        for (source, _), question in certificate.questions.items():
            self.put_to[source] |= 1 << question
        entries = MOST_REMEMBERED // (400 + max(certificate.everything).bit_length() // 10)
        self.gains = lru_cache(entries)(self._gains)
        self.hope = lru_cache(entries)(self._hope)
        self.widen = lru_cache(entries)(self._widen)

    def _views(self) -> int:
        """Make each node's view, and give the root's. A node that changes nothing is skipped."""
        numbers: dict[Node | Bundle, int] = {}
        view_of: list[int] = []
        for node in self.certificate.nodes:
            key: Node | Bundle
            if isinstance(node, Node):
                children = tuple(view_of[child] for child in node.children)
                if len(set(children)) == 1:
                    view_of.append(children[0])
                    continue
                key = node._replace(children=children)
            else:
                key = node[self.liar]
            if key not in numbers:
                numbers[key] = len(self.views)
                self.views.append(self._new_view(key))
            view_of.append(numbers[key])
        return view_of[-1]

    def _new_view(self, key: Node | Bundle) -> View:
        if not isinstance(key, Node):
            self.bundles.append(key)
            require(len(self.bundles) <= MOST_BUNDLES, "a liar has too many different bundles")
            return View(None, frozenset([(len(self.bundles) - 1, self.lists.everything)]), 0, 0)
        below = [self.views[child] for child in key.children]
        reaching: dict[int, Values] = defaultdict(int)
        for values, view in zip(key.branches, below, strict=True):
            self._count(len(view.reach))
            for bundle, lists in view.reach:
                reaching[bundle] |= lists & values if key.input == self.liar else lists
        reach = frozenset(reaching.items())
        questions = union(view.questions for view in below) | 1 << key.question
        height = 1 + max(view.height for view in below)
        return View(key, self.reaches.setdefault(reach, reach), questions, height)

    def _count(self, comparisons: int) -> None:
        self.comparisons += comparisons
        if self.comparisons > MOST_COMPARISONS:
            raise Rejected(f"one liar takes over {MOST_COMPARISONS:,} comparisons")

    def _gains(self, held: int, won: int) -> Values:
        self._count(100)
        return self.lists.gains(self.bundles[held], self.bundles[won])

    def _hope(self, held: Reach, won: Reach) -> Values:
        """The lists that may reach a bundle in `held`, and would gain by one in `won`."""
        self._count(len(held) * len(won))
        return union(lists & self.gains(x, y) for x, lists in held for y, _ in won)

    def _widen(self, values: Values, questions: int) -> Values:
        """`values`, and all others that answer these questions as one of them does.

        This forgets what will not be asked again, so that more states are equal. It only adds
        values, so it loses no lie; and they go where the others go, so it invents none.
        """
        if values in self.certificate.everything:  # There is nothing to forget.
            return values
        classes = [-1]  # All bits are set: every value.
        for question in members(questions):
            parts = (each & answer for each in classes for answer in self.splits[question])
            classes = [part for part in parts if part & values]
            if len(classes) > 200:  # Too dear to go on. Forgetting nothing is always right.
                return values
        return union(classes)

    def run(self, tick: Callable[[], None]) -> None:
        liar, views, example = self.liar, self.views, self.lists.example
        seen: set[tuple[int, ...]] = set()
        start = narrowed(self.certificate.everything, liar, self.lists.truths)
        room = MOST_REMEMBERED // (12 + len(start) + self.lists.count // 60)
        stack = [(self.root, self.root, start)]
        while stack:
            truth, lie, known = stack.pop()
            truth, lie = self._advance(truth, known, None), self._advance(lie, known, liar)
            true_view, lying_view = views[truth], views[lie]
            gaining = known[liar] & self.hope(true_view.reach, lying_view.reach)
            if not gaining or (truth == lie and not true_view.questions & self.put_to[liar]):
                continue  # No gain is in reach, or the runs can no longer part.
            if true_view.node is None and lying_view.node is None:
                who = f"agent {liar} gains by a lie: with the true list {example(gaining)}"
                won, held = self._describe(lying_view), self._describe(true_view)
                raise Rejected(f"{who}, it can get {won} in place of {held}")
            ahead = true_view.questions | lying_view.questions
            wide = [*map(self.widen, known, map(ahead.__and__, self.put_to))]
            wide[liar] = gaining
            if (state := (truth, lie, *wide)) not in seen:
                if len(seen) >= room:
                    seen.clear()
                seen.add(state)
                stack.extend(self._steps(truth, lie, state[2:]))
                self._count(1)
                if len(seen) % 1024 == 0:
                    tick()

    def _advance(self, view: int, known: Known, free: int | None) -> int:
        """Pass the nodes whose answer is known already, but none that asks the agent `free`."""
        while (node := self.views[view].node) and node.input != free:
            possible = known[node.input]
            for place, values in enumerate(node.branches):
                if possible & values == possible:
                    view = node.children[place]
                    break
            else:
                break
        return view

    def _steps(self, truth: int, lie: int, known: Known) -> Iterator[tuple[int, int, Known]]:
        """The states after one more node. For speed, the run with further to go moves."""
        true_node, lying_node = self.views[truth].node, self.views[lie].node
        if true_node and truth == lie:
            for child, after in self._agreeing(true_node, known):
                lies = true_node.children if true_node.input == self.liar else (child,)
                yield from ((child, other, after) for other in lies)
        elif true_node and self.views[truth].height >= self.views[lie].height:
            yield from ((child, lie, after) for child, after in self._agreeing(true_node, known))
        elif lying_node and lying_node.input == self.liar:
            yield from ((truth, child, known) for child in lying_node.children)
        elif lying_node:
            yield from ((truth, child, after) for child, after in self._agreeing(lying_node, known))

    @staticmethod
    def _agreeing(node: Node, known: Known) -> Iterator[tuple[int, Known]]:
        for values, child in zip(node.branches, node.children, strict=True):
            if possible := known[node.input] & values:
                yield child, narrowed(known, node.input, possible)

    def _describe(self, leaf: View) -> str:
        ((number, _),) = leaf.reach
        shares = (f"{x}" if p == 1 else f"{p} of {x}" for x, p in self.bundles[number])
        return "{" + ", ".join(shares) + "}"


# The verdict.


def verify(
    certificate: Certificate, rule: RuleRun | None = None, progress: Progress = lambda *_: None
) -> str:
    """The statement that the certificate proves, or `Rejected`. The rule's own errors pass through.

    The rule is run last, and so only for a tree that is otherwise a proof.
    """
    for _ in paths(certificate, "coverage", progress):
        pass
    liars = certificate.header.liars
    for done, liar in enumerate(liars):
        IncentiveCheck(certificate, liar).run(partial(progress, "incentives", done, len(liars)))
        progress("incentives", done + 1, len(liars))
    if rule is not None:
        check_conformance(certificate, rule, progress)
    return statement(certificate, rule is not None)


def statement(certificate: Certificate, conforms: bool) -> str:
    header = certificate.header
    n, last, lists, liars = header.n, header.n + header.m - 1, header.lists, header.liars
    lines = [f"The problem is {header.problem}: an outcome is {PROBLEMS[header.problem]}."]
    if header.bipartite:
        lines.append(f"The left side is 0 to {n - 1}, with the quotas {header.seats[:n]}.")
        lines.append(f"The right side is {n} to {last}, with capacities {header.seats[n:]}.")
    else:
        lines.append(f"The agents are 0 to {n - 1}, and rank one another.")
    lines.append(f"Each {'left ' * header.bipartite}agent has as its true list {lists[0].words}.")
    if len(lists) > n:
        lines.append(f"Each right agent has as its true list {lists[n].words}.")
    lines.append(
        f"In the tree (paths: {certificate.path_count:,}), none of the agents {liars} gains by "
        "lying alone, whatever the others report and however the coins fall, for any additive "
        "utilities that follow its true list. Every outcome is feasible."
    )
    if any(raw[0] in ("lottery", "shares") for raw in certificate.raw):
        lines.append("Some leaves are lotteries. There, a gain is one in expected utility.")
    if others := sorted(set(range(len(lists))) - set(liars)):
        lines.append(f"Nothing is claimed about lies by the agents {others}.")
    if all(lists[liar].count == 1 for liar in liars):
        lines.append("This is trivial: each liar has only one possible list.")
    elif not any(source in liars for source, _ in certificate.questions):
        lines.append("This is trivial: the tree asks no liar anything.")
    if conforms:
        lines.append("The rule was run down every path, and gave the tree's outcome.")
    else:
        lines.append("The tree has not been checked against any code: it may be any rule's.")
    return "\n".join(lines)


def main(arguments: Sequence[str]) -> int:
    """Gives the exit code: 0 if verified, 1 if rejected, 2 if there is no file to check."""
    if len(arguments) != 1 or arguments[0] in ("-h", "--help"):
        print("usage: python checker.py FILE", file=sys.stderr)
        return 2
    try:
        print("verified\n" + verify(Certificate(read(arguments[0]))))
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except (Rejected, MemoryError) as error:
        print(f"rejected: {str(error) or 'the certificate is too large for the memory at hand'}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
