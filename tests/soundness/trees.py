"""Seeded decision trees, for any of the six problems.

A tree grows as it is walked. Each node's seed is the path to it, so the tree is one fixed function
of the preferences and coins, whoever walks it and in whatever order.
"""

import itertools
import random
from collections import defaultdict
from functools import cache, partial
from typing import NamedTuple

from tests.soundness import questions
from tests.soundness.definitions import bundle


class Tree:
    """`plan(rng)` gives an outcome, or a `Branch`."""

    def __init__(self, seed, plan):
        self.seed, self.step, self.children = seed, plan(random.Random(seed)), {}

    def __call__(self, prefs, coins):
        node = self
        while isinstance(node.step, Branch):
            answer = node.step.ask(prefs, coins)
            if answer not in node.children:
                node.children[answer] = Tree(f"{node.seed}/{answer}", node.step.then(answer))
            node = node.children[answer]
        return node.step

    def __str__(self):
        """The part grown so far, for reading a failure."""
        if not isinstance(self.step, Branch):
            return str(self.step)
        lines = [str(self.step.ask)]
        lines += [f"{answer}: {child}" for answer, child in self.children.items()]
        return "\n".join(lines).replace("\n", "\n  ")


class Branch(NamedTuple):
    """A question or a draw, and a function from its answer to the plan for what follows."""

    ask: object
    then: object


@cache
def outcomes(setting):
    """Every valid outcome. The first gives nobody anything, where the problem allows that."""
    agents = setting.agents
    if setting.problem == "tour":
        return [(0, *rest) for rest in itertools.permutations(agents[1:])]
    if setting.problem == "subgraph":
        sizes = range(len(agents) + 1)
        return [each for size in sizes for each in itertools.combinations(agents, size)]
    if setting.problem == "clustering":
        return sorted(_partitions(agents), key=lambda clusters: -len(clusters))
    if setting.problem == "matching":
        small = [each for each in _partitions(agents) if max(map(len, each)) <= 2]
        return sorted((tuple(pair for pair in each if len(pair) == 2) for each in small), key=len)
    return [
        tuple((a, b) for a, own in enumerate(held) for b in own)
        for held in itertools.product(*(_holdings(setting, a) for a in setting.left))
        if all(sum(b in own for own in held) <= setting.capacity(b) for b in setting.right)
    ]


def _holdings(setting, agent):
    sizes = range(setting.capacity(agent) + 1)
    return [each for size in sizes for each in itertools.combinations(setting.right, size)]


def _partitions(agents):
    if not agents:
        yield ()
        return
    for rest in _partitions(agents[1:]):
        yield (agents[:1], *rest)
        for place, group in enumerate(rest):
            yield (*rest[:place], (agents[0], *group), *rest[place + 1 :])


_bundle = cache(bundle)


class Menus:
    """Plans that narrow down the outcomes, each time leaving an agent with its bundle for good.

    An agent is first asked either to choose its bundle, to vote between two, or when nothing can
    change its bundle any more. So the tree is universally truthful, with two exceptions: a `leak`,
    which is the chance at each node of asking too early, and incomplete lists where the problem
    cannot spare an agent all that it left out.
    """

    def __init__(self, setting, *, draws=2, leak=0.0, plain=False):
        self.setting, self.draws, self.leak, self.plain = setting, draws, leak, plain

    def tree(self, seed):
        return Tree(seed, partial(self._plan, outcomes(self.setting), 5, self.draws))

    def _plan(self, left, steps, draws, rng):
        if not steps or (len(left) == 1 and rng.random() < 0.7):
            return rng.choice(left)
        if draws and rng.random() < 0.3:
            after = partial(self._plan, left, steps, draws - 1)
            return Branch(questions.any_draw(rng, self.plain), lambda _: after)

        def narrowed(to):
            return partial(self._plan, to, steps - 1, draws)

        agent = rng.choice(self.setting.reporters)
        held = defaultdict(list)
        for outcome in left:
            held[_bundle(self.setting, outcome, agent)].append(outcome)
        if len(held) == 1 or rng.random() < self.leak:
            question = questions.any_question(rng, self.setting, agent)
            return Branch(question, lambda _: narrowed(left))
        if rng.random() < 0.25:
            return self._vote(left, narrowed, rng)
        return self._offer(agent, held, narrowed, rng)

    def _offer(self, agent, held, narrowed, rng):
        """The agent adds its favourite of a menu to a fixed base."""
        menus = defaultdict(list)
        for each in held:
            for option in sorted(each):
                menus[each - {option}].append(option)
        useful = [base for base in menus if base in held or not self.setting.incomplete]
        base = max(useful or menus, key=lambda base: len(menus[base]) + 1.5 * rng.random())
        menu = questions.some(rng, menus[base], 2)
        nothing = held.get(base) or held[base | {menu[0]}]
        return Branch(
            questions.favourite(rng, agent, menu),
            lambda best: narrowed(nothing if best is None else held[base | {best}]),
        )

    def _vote(self, left, narrowed, rng):
        """Those whose bundles in two outcomes differ by one swap choose between the two."""
        setting, rivals = self.setting, rng.sample(left, 2)
        ballots = []
        for agent in questions.some(rng, setting.reporters, 3):
            one, other = (_bundle(setting, rival, agent) for rival in rivals)
            if one != other and len(one - other) <= 1 and len(other - one) <= 1:
                ballots.append((agent, *(one - other or [None]), *(other - one or [None])))

        def like(winner):
            return [
                each
                for each in left
                if all(
                    _bundle(setting, each, a) == _bundle(setting, winner, a) for a, *_ in ballots
                )
            ]

        quota = rng.randint(1, max(1, len(ballots)))
        return Branch(
            partial(_carried, ballots, quota), lambda won: narrowed(like(rivals[not won]))
        )


def _carried(ballots, quota, prefs, coins):
    for ballot in ballots:
        quota -= prefs.prefers(*ballot)
        if not quota:
            return True
    return False


def wild_tree(seed, setting, *, plain=False):
    """Any questions, of the same few agents again and again, and any draws, over a few outcomes."""
    rng = random.Random(f"{seed} wild")
    few = rng.choices(outcomes(setting), k=rng.randint(2, 3))
    asked = rng.choices(setting.reporters, k=2)

    def plan(steps, draws, rng):
        if not steps:
            return few[0] if rng.random() < 0.6 else rng.choice(few)
        if draws and rng.random() < 0.3:
            after = partial(plan, steps - 1, draws - 1)
            return Branch(questions.any_draw(rng, plain), lambda _: after)
        question = questions.any_question(rng, setting, rng.choice(asked))
        return Branch(question, lambda _: partial(plan, steps - 1, draws))

    return Tree(seed, partial(plan, rng.randint(2, 4), 2))


def idle_tree(seed, setting, depth):
    """Any questions, of anyone, that lead to nothing."""

    def plan(steps, rng):
        question = questions.any_question(rng, setting, rng.choice(setting.reporters))
        return Branch(question, lambda _: partial(plan, steps - 1)) if steps else None

    return Tree(seed, partial(plan, depth))
