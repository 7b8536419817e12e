"""`Order` and its packed form against the lists that they stand for, and the explorer's fold."""

import math
import random
from itertools import permutations

import pytest

from mechaudit.api.check import make_task
from mechaudit.engine.explorer import Explorer
from mechaudit.engine.orders import Knowledge
from mechaudit.engine.packing import Packing
from mechaudit.model.exact import mask_of
from mechaudit.model.problems import market_of
from mechaudit.options.check import Settings


@pytest.mark.parametrize("seed", range(20))
def test_knowledge_is_the_set_of_lists_that_agree_with_the_answers(seed):
    rng, market, agent = random.Random(seed), market_of("one-sided", 2, 5), 1
    options, packing = market.options(agent), Packing(market, honest=False)
    known, state, lists = Knowledge.initial(market, agent), 0, list(permutations(options))
    for _ in range(5):
        among = rng.sample(options, rng.choice([2, 2, 3]))
        tops = {each: min(among, key=each.index) for each in lists}
        winners = [x for x in among if x in tops.values()]
        after = {x: packing.move(agent, x, mask_of(among)).after(state) for x in among}
        assert known.winners(among) == winners == [x for x in among if after[x] is not None]
        best = rng.choice(winners)
        known, state = known.with_best(best, mask_of(among)), after[best]
        lists = [each for each in lists if tops[each] == best]
        assert state == packing.pack(agent, known)
        assert sorted(packing.unpack(agent, state).lists(options, market.size)) == lists
        assert known.count(options, market.size) == len(lists)
        assert known.example(options, market.size) == lists[0]


@pytest.mark.parametrize(
    ("rule", "options", "profiles"),
    [
        ("greedy", {"n": 4}, 6**4),
        ("boston", {"n": 3}, 6**6),
        # Of two options there are five lists: two full ones, two short ones and the empty one.
        ("deferred-acceptance", {"n": 2, "incomplete": True}, 5**4),
    ],
)
def test_the_executions_hold_each_profile_once(rule, options, profiles):
    task = make_task(rule, Settings(exhaustive=True, **options))
    market, explorer = task.market, Explorer(task.market)
    with task.guard() as guard:

        def leaf():
            guard.explore(explorer, explorer)
            return math.prod(
                explorer.knowledge(agent).count(explorer.preferred(agent), market.size)
                for agent in market.reporters
            )

        assert explorer.fold(leaf, lambda _, counts: sum(counts)) == profiles
