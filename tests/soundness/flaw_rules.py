"""Generated rules that keep a property, or nearly do, and the enumerator's verdict on any rule.

A rule asks random questions only until one lottery suits every profile that is left. So its
executions are partial orders that barely settle the matter. A careless one stops too early once.
"""

import random
from collections import defaultdict
from fractions import Fraction
from functools import cache, partial

from tests.soundness import questions
from tests.soundness.definitions import Reports, frozen
from tests.soundness.enumerator import honest, volume
from tests.soundness.flaw_definitions import World, is_flawed
from tests.soundness.trees import Branch, Tree, outcomes


def lotteries(setting, mixed):
    """Every sure outcome; with `mixed`, some even lotteries too, each as its outcomes."""
    every, rng = outcomes(setting), random.Random(str(setting))
    largest = tuple(each for each in every if len(each) == max(map(len, every)))
    pools = [pool for pool in (every, largest, largest) if len(pool) > 1 and mixed]
    mixes = [tuple(rng.sample(pool, 2)) for pool in pools for _ in range(2)]
    return [*((each,) for each in every), *mixes, *[largest] * mixed]


def evenly(setting, some):
    chance = Fraction(1, len(some)) if len(some) > 1 else 1  # Whole numbers hash far faster.
    return tuple((chance, frozen(setting, each)) for each in some)


class Keeper:
    """The plans of one rule."""

    def __init__(self, name, setting, counted, mixed):
        self.name, self.setting, self.counted = name, setting, counted
        self.choices = {each: evenly(setting, each) for each in lotteries(setting, mixed)}
        self._suits = cache(self._judge)

    def rule(self, seed, profiles, careless):
        weak = random.Random(seed).choice(profiles) if careless else None
        return Tree(seed, partial(self._plan, profiles, weak, 0))

    def _judge(self, choice, profile):
        world = World(self.setting, profile, self.counted)
        return not is_flawed(self.name, world, self.choices[choice])

    def _plan(self, profiles, weak, depth, rng):
        choices = rng.sample(list(self.choices), len(self.choices))
        last = len(set(map(self.setting.handed_in, profiles))) <= 1
        if weak in profiles and (last or rng.random() < 1.5 / len(profiles)):
            bad = [each for each in choices if not self._suits(each, weak)] or choices
            return self._draw(max(bad[:6], key=lambda c: sum(self._suits(c, p) for p in profiles)))
        for choice in choices if last or (depth and weak not in profiles) else ():
            if all(self._suits(choice, profile) for profile in profiles):
                return self._draw(choice)
        return self._draw(choices[0]) if last else self._ask(profiles, weak, depth, rng)

    def _ask(self, profiles, weak, depth, rng):
        setting, answers = self.setting, {}
        while len(answers) < 2:
            agent = rng.choice(setting.reporters)
            options = setting.options(agent)
            compare = partial(questions.prefers, agent, *rng.sample([*options, None], 2))
            best = partial(questions.top, agent, questions.some(rng, options))
            question, answers = rng.choice([compare, compare, best]), defaultdict(list)
            for profile in profiles:
                answers[question(Reports(setting, setting.handed_in(profile)), None)].append(
                    profile
                )
        return Branch(
            question, lambda answer: partial(self._plan, answers[answer], weak, depth + 1)
        )

    @staticmethod
    def _draw(some):
        pick = partial(questions.choice, len(some))
        return Branch(pick, lambda place: lambda _: some[place]) if len(some) > 1 else some[0]


@cache
def in_scope(setting, opponents):
    return [each for each in setting.profiles() if opponents == "any" or honest(setting, each)]


def fails_on(subject, name, world, notion):
    """Whether the rule fails the property on the world's profile, over all its coins."""
    runs = subject.runs(world.profile)
    world = world._replace(slack=subject.slack)
    if notion == "expectation" or name == "equal-treatment" or subject.returns_lotteries:
        chances = defaultdict(int)
        for box, result in runs:
            for p, outcome in result:
                chances[outcome] += volume(box) * p
        return is_flawed(name, world, tuple((1 if p == 1 else p, x) for x, p in chances.items()))
    return any(is_flawed(name, world, result) for _, result in runs)
