from mechaudit import mechanism


@mechanism(problem="one-sided")
def desks(prefs, coins):
    """Serve all first choices, then all second choices, and so on. A lottery settles clashes."""
    order, desk_of = coins.shuffle(prefs.left), {}
    for place in range(len(prefs.right)):
        for person in order:
            if person not in desk_of:
                desk = prefs.ranking(person)[place]
                if desk not in desk_of.values():
                    desk_of[person] = desk
    return desk_of
