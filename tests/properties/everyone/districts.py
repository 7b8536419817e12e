"""Seeded school districts, and who can gain in them under Boston, by an argument with no search."""

import random


def district(students, schools, seed, length=10):
    """An instance with popular schools, random priorities, and a seat for each student."""
    rng = random.Random(seed)
    pupils, names = [f"s{i}" for i in range(students)], [f"school{i}" for i in range(schools)]

    def choices():
        lots = {name: rng.expovariate(1 / place) for place, name in enumerate(names, start=1)}
        return sorted(names, key=lots.get)[:length]

    return {
        "left": {pupil: choices() for pupil in pupils},
        "right": {name: rng.sample(pupils, students) for name in names},
        "capacities": dict.fromkeys(names, -(-students // schools)),
        "incomplete": True,
    }


def _admissions(market):
    """For each student who is placed, the school and the round."""
    lists, seats, placed = market["left"], dict(market["capacities"]), {}
    for turn in range(max(map(len, lists.values()))):
        for school, priority in market["right"].items():
            asking = [s for s in priority if s not in placed and lists[s][turn:][:1] == [school]]
            for student in asking[: seats[school]]:
                placed[student] = school, turn
                seats[school] -= 1
    return placed


def round_one_gainers(market):
    """For each student who can gain, the best school that naming it first would win."""
    placed, winners = _admissions(market), {}
    for school, priority in market["right"].items():
        first = [place for place, s in enumerate(priority) if placed.get(s) == (school, 0)]
        full = len(first) == market["capacities"][school]
        winners[school] = set(priority[: first[-1]] if full else priority)
    best = {}
    for student, choices in market["left"].items():
        better = choices[: placed[student][1]] if student in placed else choices
        if won := [school for school in better if student in winners[school]]:
            best[student] = won[0]
    return best
