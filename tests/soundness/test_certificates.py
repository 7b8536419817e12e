"""The checker against the enumerator: on the trees of generated rules, and on mutations of them.

To get the tree of a manipulable rule, the search is kept from finding any lie.
"""

import copy
import gzip
import itertools
import json
import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

import mechaudit
from mechaudit import InputError
from mechaudit.engine.profile_search import ProfileSearch
from mechaudit.engine.table import OutcomeTable
from mechaudit.engine.tuning import TUNING
from tests.soundness import families, test_generated, test_terms
from tests.soundness.agreement import SEED, at_night, generated, scaled
from tests.soundness.enumerator import Enumeration

pytestmark = pytest.mark.usefixtures("here")
PLANS = [
    *test_generated.FULL_LISTS.values(),
    test_generated.SHORT_LISTS,
    test_generated.CAPACITIES,
    *test_terms.PLANS.values(),
]
SETTINGS = [setting for plan in PLANS for setting, count in plan if count >= 1]
KINDS = [*families.FAMILIES, families.plain, families.plain, families.lottery]


def read(file):
    return json.loads(gzip.decompress(Path(file).read_bytes()))


def verified(document, **options):
    Path("edited.json").write_text(json.dumps(document))
    return mechaudit.verify("edited.json", **options)


@pytest.mark.parametrize("count", [10, *at_night(scaled(400))])
def test_the_tree_of_a_rule_is_accepted_just_if_it_is_truthful(count, monkeypatch):
    monkeypatch.setattr(ProfileSearch, "_walk_pairs", lambda *_: None)
    monkeypatch.setattr(OutcomeTable, "_case", lambda *_: None)
    rng, tally = random.Random(f"{SEED} {count}"), Counter()
    for number in range(count):
        monkeypatch.setattr(TUNING, "least_table_calls", rng.choice([1, 1, 10**9]))
        monkeypatch.setattr(TUNING, "smallest_part", rng.choice([4, 1000]))
        case = generated(rng.choice(KINDS), rng.choice(SETTINGS), number)
        notion = "expectation" if case.subject.returns_lotteries else "universal"
        gaining = {lie.agent for lie in Enumeration(case.subject).manipulations(notion, "any")}
        try:
            assert case.check(exhaustive=True, certificate="tree.gz").verdict == "proved"
        except InputError as error:
            if "floats" in str(error):
                continue
            raise
        document, everyone = read("tree.gz"), list(case.setting.reporters)
        for liars in [everyone, *([agent] for agent in everyone if gaining)]:
            result = verified(document | {"liars": liars}, mechanism=case.mechanism)
            if gaining.intersection(liars):
                assert "gains by a lie" in str(result.reason), case.label
            else:
                assert result.verdict == "verified", (case.label, result.reason)
        tally[bool(gaining)] += 1
    assert min(tally[True], tally[False]) >= count / 10, tally


# Mutations. Each changes a document in place.


def some_node(rng, document, *kinds):
    return rng.choice([node for node in document["nodes"] if node[0] in kinds])


def redirect_a_branch(rng, document):
    node = some_node(rng, document, "ask", "draw")
    node[-1][rng.randrange(len(node[-1]))] = rng.randrange(document["nodes"].index(node))


def drop_a_branch(rng, document):
    node = some_node(rng, document, "ask")
    place = rng.randrange(len(node[-1]))
    del node[3][place], node[4][place]


def shuffle_branches(rng, document):
    rng.shuffle(some_node(rng, document, "ask", "draw")[-1])


def change_a_leaf(rng, document):
    some_node(rng, document, "leaf")[1] = some_node(rng, document, "leaf")[1]


def move_a_cut(rng, document):
    cuts = some_node(rng, document, "draw")[2]
    cuts[rng.randrange(len(cuts))] = str(Fraction(rng.randint(0, 12), 12))


def change_the_liars(rng, document):
    agents = range(document["n"] + document.get("m", 0))
    document["liars"] = rng.sample(agents, rng.randint(1, len(agents)))


def change_a_size(rng, document):
    key = rng.choice(["n", "m", "max_list"])
    document[key] = document.get(key, 2) + rng.choice([-1, 1])


MUTATIONS = [
    redirect_a_branch,
    drop_a_branch,
    shuffle_branches,
    change_a_leaf,
    move_a_cut,
    change_the_liars,
    change_a_size,
]


@mechaudit.mechanism(problem="two-sided")
def vetoed_pick(prefs, coins):
    """A random left agent picks, and its second choice may refuse to be passed over."""
    agent = coins.choice(prefs.left)
    first, second = prefs.ranking(agent)[:2]
    spite = prefs.top(second, prefs.left) == agent
    return [(agent, first), *[(1 - agent, second)] * spite]


def partners_by_tree(document, lists, coins):
    node = document["nodes"][-1]
    while node[0] != "leaf":
        if node[0] == "ask":
            place = node[3].index(next((x for x in lists[node[1]] if x in node[2]), None))
        else:
            place = sum(Fraction(cut) <= coins[node[1]] for cut in node[2]) - 1
        node = document["nodes"][node[-1][place]]
    return node[1]


def is_a_true_proof(document, original):
    """Whether it is the original's rule on every profile and coin, and its liars are proved."""
    if any(document.get(key) != original.get(key) for key in ("n", "m", "max_list")):
        return False
    n, m = document["n"], document["m"]
    options = [range(n, n + m)] * n + [range(n)] * m
    profiles = itertools.product(*map(itertools.permutations, options))
    same = all(
        partners_by_tree(document, lists, [u]) == partners_by_tree(original, lists, [u])
        for lists, u in itertools.product(profiles, [Fraction(k, 12) for k in range(12)])
    )
    report = mechaudit.check(vetoed_pick, n=n, m=m, agents=document["liars"], exhaustive=True)
    return same and report.verdict == "proved"


@pytest.mark.parametrize("count", [10, *at_night(150)])
@pytest.mark.parametrize("mutate", MUTATIONS)
def test_a_mutation_is_rejected_unless_it_is_still_a_true_proof(mutate, count):
    mechaudit.check(vetoed_pick, n=2, m=3, agents="left", exhaustive=True, certificate="good.gz")
    original, rng, rejected = read("good.gz"), random.Random(f"{SEED} {mutate.__name__}"), 0
    for _ in range(count):
        document = copy.deepcopy(original)
        mutate(rng, document)
        if document != original:
            accepted = verified(document, mechanism=vetoed_pick).verdict == "verified"
            assert not accepted or is_a_true_proof(document, original), document
            rejected += not accepted
    assert rejected
