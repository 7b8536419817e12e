"""Running a mechanism on every input at once, by deciding each answer when it is asked for.

`Explorer` lists the executions, `Guard` runs the mechanism and catches its misbehaviour, and
`coin_paths` gives exact probabilities. Every execution of a rule:

    with Guard(rule) as guard:
        explorer = Explorer(rule.market)
        for outcome, bundles in explorer.executions(guard):
            ...  # explorer.orders and explorer.box() are the inputs that lead here
"""
