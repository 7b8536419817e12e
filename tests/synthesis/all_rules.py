"""Every rule of a small market, judged by the second set of definitions and without mechaudit.

Rules without chance are the cells of an array with one axis for each profile, so each is listed.
Lottery rules are the points of one plain linear program, which uses no symmetry.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.optimize import milp
from scipy.sparse import coo_array

from tests.soundness.definitions import Setting, edges, frozen, is_honest, pays_by_ranking
from tests.soundness.flaw_definitions import EACH_OUTCOME, PROBLEMS, World, held_under, is_flawed
from tests.soundness.trees import outcomes

# The most liars; and whether a change is forbidden, given who may gain and who keeps its bundle.
LIES = {
    "truthful": (1, lambda gains, keeps: all(gains)),
    "group-truthful": (2, lambda gains, keeps: all(gains)),
    "strongly-group-truthful": (
        2,
        lambda gains, keeps: any(gains) and all(map(max, gains, keeps)),
    ),
    "non-bossy": (1, lambda gains, keeps: all(keeps)),
}


@dataclass(frozen=True)
class Question:
    setting: Setting
    size: int | None = None
    honest: bool = False
    liars: tuple = ()

    def __str__(self):
        more = {"size": self.size, "honest": self.honest, "liars": "".join(map(str, self.liars))}
        return str(self.setting) + "".join(f"-{key}={x}" for key, x in more.items() if x)

    def keywords(self):
        """The arguments of `synthesize`."""
        setting = self.setting
        return {
            "problem": setting.problem,
            "n": setting.n,
            "m": setting.m or None,
            "capacity": setting.capacities or None,
            "incomplete": setting.incomplete and not setting.short_side,
            "size": self.size,
            "opponents": "honest" if self.honest else "any",
            "agents": self.liars or None,
            **setting.keywords(),
        }

    def properties(self, lottery=False):
        fitting = [name for name, problems in PROBLEMS.items() if self.setting.problem in problems]
        return [*(["truthful"] if lottery else LIES), *fitting]

    @cached_property
    def counted(self):
        return self.liars or self.setting.reporters

    @cached_property
    def profiles(self):
        return list(itertools.product(*map(self.setting.reports, self.setting.agents)))

    @cached_property
    def outcomes(self):
        found = (each for each in outcomes(self.setting) if self.size in (None, len(each)))
        return list(dict.fromkeys(frozen(self.setting, each) for each in found))

    @cached_property
    def held(self):
        return [held_under(self.setting, ((1, each),)) for each in self.outcomes]

    def truths(self, profile, sincere):
        """The true profiles in which those agents hand in their part of this one."""
        setting = self.setting
        lists = [
            setting.true_lists(a) if a in sincere and setting.max_list else [profile[a]]
            for a in setting.agents
        ]
        return [
            truth
            for truth in itertools.product(*lists)
            if setting.handed_in(truth) == profile
            if not self.honest or is_honest(setting, truth)
        ]

    def flawed(self, name, profile, support):
        lottery = tuple((Fraction(1, len(support)), self.outcomes[o]) for o in support)
        truths = self.truths(profile, self.setting.agents)
        return any(is_flawed(name, World(self.setting, t, self.counted), lottery) for t in truths)

    def lies(self, most, told, instead):
        """Each (liars, true profile) that could turn the one profile into the other."""
        movers = {a for a in self.setting.agents if told[a] != instead[a]}
        for count in range(1, most + 1):
            for liars in itertools.combinations(self.counted, count):
                if movers <= set(liars):
                    yield from ((liars, truth) for truth in self.truths(told, liars))


def rules_with(question, name, profiles):
    """For each rule on these profiles, whether it has the property."""
    count, places = len(question.outcomes), range(len(profiles))
    fine = np.ones([count] * len(profiles), dtype=bool)

    def along(array, *axes):
        return np.reshape(array, [count if i in axes else 1 for i in places])

    if name not in LIES:
        for i, profile in enumerate(profiles):
            fine &= along([not question.flawed(name, profile, [o]) for o in range(count)], i)
        return fine
    most, works = LIES[name]
    for i, j in itertools.combinations(places, 2):
        there = _lie_works(question, most, works, profiles[i], profiles[j])
        back = _lie_works(question, most, works, profiles[j], profiles[i])
        if (there | back.T).any():
            fine &= along(~(there | back.T), i, j)
    return fine


def _lie_works(question, most, works, told, instead):
    found = np.zeros([len(question.held)] * 2, dtype=bool)
    for liars, truth in question.lies(most, told, instead):
        for (x, old), (y, new) in itertools.product(enumerate(question.held), repeat=2):
            gains = [pays_by_ranking(truth[a], old[a], new[a]) for a in liars]
            found[x, y] |= old != new and works(gains, [old[a] == new[a] for a in liars])
    return found


def some_rule(question, names, profiles):
    return np.logical_and.reduce([rules_with(question, name, profiles) for name in names]).any()


def some_lottery(question, names, profiles):
    supports = (_largest_supports(question, names, profile) for profile in profiles)
    return any(
        _Program(question, names, dict(zip(profiles, each, strict=True))).solve() is not None
        for each in itertools.product(*supports)
    )


def _largest_supports(question, names, profile):
    sure = [name for name in names if name in (*EACH_OUTCOME, "efficient")]
    places = range(len(question.outcomes))
    allowed = [o for o in places if not any(question.flawed(x, profile, [o]) for x in sure)]
    found = []
    for count in range(len(allowed), 0, -1):
        for support in map(set, itertools.combinations(allowed, count)):
            if "efficient" not in names:
                return [support]
            new = not any(support <= each for each in found)
            if new and not question.flawed("efficient", profile, sorted(support)):
                found.append(support)
    return found


def best_lottery_ratio(question, names, profiles):
    """On metric weights."""
    program = _Program(question, names, dict.fromkeys(profiles, range(len(question.held))))
    for profile in profiles:
        program.require_share(profile)
    return 1 / program.solve()


def best_sure_ratio(question, names):
    """The least, over all rules with the properties, of the worst ratio on metric weights."""
    profiles, count = question.profiles, len(question.outcomes)
    worst = np.zeros([count] * len(profiles))
    for i, profile in enumerate(profiles):
        programs = [_Program(question, (), {profile: [o]}) for o in range(count)]
        shares = [each.require_share(profile).solve() for each in programs]
        ratios = [1 / share if share > 1e-9 else math.inf for share in shares]
        worst = np.maximum(worst, np.reshape(ratios, [count] + [1] * (len(profiles) - i - 1)))
    for name in names:
        worst[~rules_with(question, name, profiles)] = math.inf
    return worst.min()


class _Program:
    """Rows are dicts that must come to at least 0. It maximises the column "share"."""

    def __init__(self, question, names, supports):
        self.question, self.supports, self.rows = question, supports, []
        for profile, agent in itertools.product(supports, question.counted):
            if "truthful" in names:
                for report in question.setting.reports(agent):
                    lie = (*profile[:agent], report, *profile[agent + 1 :])
                    for truth in question.truths(profile, [agent]) if lie in supports else ():
                        self._no_worse(truth[agent], (profile, agent), (lie, agent))
            for truth in question.truths(profile, question.setting.agents):
                for other in World(question.setting, truth, question.counted).peers(agent):
                    equal = other in question.counted and truth[other] == truth[agent]
                    if "envy-free" in names or ("equal-treatment" in names and equal):
                        self._no_worse(truth[agent], (profile, agent), (profile, other))

    def _no_worse(self, ranking, own, rival):
        agent, other = own[1], rival[1]
        tests = [(ranking[: end + 1], 1) for end in range(len(ranking))]
        tests += [((x,), -1) for x in self.question.setting.options(agent) if x not in ranking]
        for options, sign in tests:
            swapped, row = [agent if x == other else x for x in options], {}
            for (profile, holder), wanted, factor in (own, options, sign), (rival, swapped, -sign):
                for o in self.supports[profile]:
                    amount = sum(self.question.held[o][holder][x] for x in wanted)
                    row[profile, o] = row.get((profile, o), 0) + factor * amount
            self.rows.append(row)

    def require_share(self, profile):
        """By Farkas' lemma, welfare less the share of a rival is a sum of what weights obey."""
        held, known = self.question.held, self._known_of_weights(profile)
        for r, rival in enumerate(held):
            for a, b in edges(self.question.setting):
                row = {(profile, o): held[o][a][b] for o in self.supports[profile]}
                row |= {(profile, r, k): -f[a, b] for k, f in enumerate(known) if (a, b) in f}
                self.rows.append(row | {"share": -rival[a][b]})
        return self

    def _known_of_weights(self, profile):
        setting, known = self.question.setting, []
        pairs = set(edges(setting))
        for a, ranking in enumerate(profile):
            for x, y in itertools.pairwise(ranking):
                known.append({tuple(sorted((a, x))): 1, tuple(sorted((a, y))): -1})
        for path in itertools.permutations(setting.agents, 4 if setting.m else 3):
            steps = [tuple(sorted(each)) for each in itertools.pairwise(path)]
            if path[0] < path[-1] and pairs.issuperset(steps):
                known.append(dict.fromkeys(steps, 1) | {(path[0], path[-1]): -1})
        return known

    def solve(self):
        """The largest share, or None if no lotteries meet the rows."""
        totals = [{(p, o): 1 for o in support} for p, support in self.supports.items()]
        rows, columns = [*totals, *self.rows], {"share": 0}
        cells = [
            (amount, i, columns.setdefault(key, len(columns)))
            for i, row in enumerate(rows)
            for key, amount in row.items()
        ]
        amounts, *places = zip(*cells, strict=True)
        matrix = coo_array((amounts, places), (len(rows), len(columns)), dtype=float)
        lower = [1] * len(totals) + [0] * len(self.rows)
        upper = [1] * len(totals) + [math.inf] * len(self.rows)
        share = np.arange(len(columns)) == 0
        bounds = 0, np.where(share, 1, math.inf)
        found = milp(-1.0 * share, constraints=(matrix, lower, upper), bounds=bounds)
        assert found.status in (0, 2)
        return found.x[0] if found.status == 0 else None
