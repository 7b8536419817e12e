def all_outcomes(market):
    kind = market.kind
    return [outcome for size in kind.sizes(market) for outcome in kind.outcomes(market, size)]
