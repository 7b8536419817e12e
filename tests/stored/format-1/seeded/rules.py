"""The rules behind the witnesses in this folder, each of which was stored with a seed."""

import random

import numpy as np

from mechaudit import mechanism


def spiteful_if(happens, rankings):
    return [(0, rankings[0][-1 if happens else 0])]


@mechanism(problem="matching", plain=True)
def global_random(rankings, rng):
    return spiteful_if(random.sample(range(3), 3)[0] == 1 and random.random() < 0.4, rankings)


@mechanism(problem="matching", plain=True)
def global_numpy(rankings, rng):
    return spiteful_if(np.random.permutation(3)[0] == 1 and np.random.rand() < 0.4, rankings)


@mechanism(problem="matching", plain=True)
def new_generators(rankings, rng):
    happens = random.Random().random() < 0.4 and np.random.default_rng().integers(3) == 1
    return spiteful_if(happens, rankings)


@mechanism(problem="matching", plain=True)
def own_rng(rankings, rng):
    return spiteful_if(rng.randrange(3) == 1 and rng.random() < 0.2, rankings)
