from mechaudit import mechanism


@mechanism(problem="one-sided")
def desks(prefs, coins):
    """In lottery order, each person takes the best desk that is still free."""
    free, desk_of = set(prefs.right), {}
    for person in coins.shuffle(prefs.left):
        desk_of[person] = prefs.top(person, free)
        free.discard(desk_of[person])
    return desk_of
