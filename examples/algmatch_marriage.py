from algmatch import StableMarriageProblem

from mechaudit import mechanism


@mechanism(problem="two-sided", plain=True)
def marriage(left, right, rng):
    solved = StableMarriageProblem(dictionary={"men": left, "women": right}).get_stable_matching()
    # It calls agent 0 "m0" and agent 3 "w3", and gives "" for nobody.
    return {int(man[1:]): int(woman[1:]) for man, woman in solved["man_sided"].items() if woman}
