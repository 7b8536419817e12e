"""Hypothesis, seeded and without shrinking.

Drawing an example costs far more than a run, so on each drawn profile every agent tries many
lies: all of them with up to four options, and otherwise each promotion to the top and one drawn
order. Hypothesis stops by itself once it has drawn every example, which counts as a proof.
"""

import sys
from itertools import permutations

import hypothesis
from harness import measure
from hypothesis import strategies as st
from rules import pays


class ManipulableError(Exception):
    pass


def lies(truth, data):
    if len(truth) <= 4:
        return permutations(truth)
    promotions = [(x, *(y for y in truth if y != x)) for x in truth[1:]]
    return [*promotions, data.draw(st.permutations(truth))]


def decide(question):
    profiles = st.tuples(*map(st.permutations, question.options))

    @hypothesis.seed(0)
    @hypothesis.settings(
        max_examples=sys.maxsize,
        phases=[hypothesis.Phase.generate],
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(profiles, st.sampled_from(question.scripts()), st.data())
    def no_lie_pays(profile, script, data):
        truthful = question.bundles(profile, script)
        for liar in question.left:
            for lie in lies(profile[liar], data):
                lying = question.bundles((*profile[:liar], lie, *profile[liar + 1 :]), script)
                if pays(profile[liar], truthful[liar], lying[liar]):
                    raise ManipulableError

    try:
        no_lie_pays()
    except ManipulableError:
        return "manipulable"
    return "proved"


if __name__ == "__main__":
    measure(decide)
