from mechaudit import mechanism


@mechanism(problem="one-sided")
def desks(prefs, coins):
    free, desk_of = set(prefs.right), {}
    for person in coins.shuffle(prefs.left):
        desk_of[person] = min(prefs.best(person, free))
        free.discard(desk_of[person])
    return desk_of
