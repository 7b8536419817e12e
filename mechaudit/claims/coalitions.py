"""What two agents can do together, and who is bossy."""

from mechaudit.claims.evidence import FailsFirstAt, Manipulable, Truthful
from mechaudit.claims.record import Claim

GROUP, STRONG, BOSSY = "group-truthful", "strongly-group-truthful", "non-bossy"

_TEXTBOOK = (
    *(
        Claim(
            f"coalitions/{name}/{key}",
            f"{title} is {words}",
            Truthful(name, range(1, 5), property=asked),
        )
        for name, title in [
            ("house-sd", "Serial dictatorship of houses"),
            ("top-trading-cycles", "Top trading cycles"),
        ]
        for key, asked, words in [
            ("strong", STRONG, "strongly group-truthful"),
            ("non-bossy", BOSSY, "non-bossy"),
        ]
    ),
    Claim(
        "coalitions/deferred-acceptance/pairs",
        "Under deferred acceptance, no two proposers both gain by a joint lie",
        Truthful("deferred-acceptance", range(1, 4), property=GROUP, agents="left"),
    ),
    Claim(
        "coalitions/deferred-acceptance/strong",
        "Under deferred acceptance, a proposer can first help another at no cost at n=3",
        FailsFirstAt("deferred-acceptance", 3, property=STRONG, agents="left"),
    ),
    Claim(
        "coalitions/deferred-acceptance/bossy",
        "Under deferred acceptance, a proposer can be bossy at n=3",
        Manipulable("deferred-acceptance", 3, property=BOSSY, agents="left"),
    ),
    Claim(
        "coalitions/boston/non-bossy",
        "Under the Boston mechanism, no student is bossy",
        Truthful("boston", range(1, 4), property=BOSSY, agents="left"),
    ),
)

_DICTATORS = tuple(
    Claim(
        f"coalitions/{audits.mechanism}/strong",
        f"On fixed coins, no pair can game {title}, even if one of the two need not gain",
        audits,
    )
    for title, audits in [
        ("serial dictatorship", Truthful("sd", range(2, 9), k="all", property=STRONG)),
        ("random serial dictatorship", Truthful("rsd", range(2, 8), k="all", property=STRONG)),
        ("the serial tour", Truthful("serial-tour", range(3, 8), property=STRONG)),
        ("the lottery for houses", Truthful("house-rsd", range(1, 5), property=STRONG)),
    ]
)

_BLIND = tuple(
    Claim(
        f"coalitions/{name}",
        f"No pair can game {title}, which reads no list, even in expectation",
        Truthful(name, range(2, 6), property=STRONG, notion="expectation"),
    )
    for name, title in [
        ("random", "the random matching"),
        ("random-densest", "the random subgraph"),
        ("random-clusters", "the random clustering"),
        ("house-random", "the random assignment"),
    ]
)

_ON_AVERAGE = tuple(
    Claim(
        f"coalitions/{name}/expectation{suffix}",
        f"In expectation, a pair first games {title} at n={n}{against}",
        FailsFirstAt(name, n, property=GROUP, notion="expectation", opponents=opponents),
    )
    for name, title, n in [
        ("rsd", "random serial dictatorship", 3),
        ("hybrid-densest", "the hybrid subgraph", 4),
        ("serial-tour", "the serial tour", 4),
        ("house-rsd", "the lottery for houses", 3),
    ]
    for opponents, suffix, against in [
        ("any", "", ""),
        ("honest", "-honest", ", against honest opponents"),
    ]
    if (name, opponents) != ("house-rsd", "honest")  # Items rank nobody, so all are honest.
)

_FIXED_COINS = (
    Claim(
        "coalitions/house-rsd/pairs",
        "On fixed coins, no two agents both gain in the lottery for houses",
        Truthful("house-rsd", range(1, 5), property=GROUP),
    ),
    Claim(
        "coalitions/hybrid-densest/pairs",
        "On fixed coins, no two agents both gain in the hybrid subgraph",
        Truthful("hybrid-densest", range(2, 8), k="all", property=GROUP),
    ),
    Claim(
        "coalitions/hybrid-densest/strong",
        "In the hybrid subgraph, an anchor can first help another agent at no cost at n=4",
        FailsFirstAt("hybrid-densest", 4, property=STRONG),
    ),
)

_GREEDY = (
    *(
        claim
        for name, title, proved, helped in [
            ("greedy", "greedy matching", range(2, 6), 5),
            ("greedy-random-mix", "the greedy-random mix", range(2, 6), 5),
            ("bipartite-greedy", "bipartite greedy matching", range(1, 4), 3),
        ]
        for claim in (
            Claim(
                f"coalitions/{name}/pairs",
                f"Against honest opponents, no two agents both gain under {title}",
                Truthful(name, proved, property=GROUP, opponents="honest"),
            ),
            Claim(
                f"coalitions/{name}/strong",
                f"Against honest opponents, one agent can first help another at no cost under "
                f"{title} at n={helped}",
                FailsFirstAt(name, helped, property=STRONG, opponents="honest"),
            ),
        )
    ),
    Claim(
        "coalitions/greedy-random-mix/expectation",
        "Against honest opponents, no two agents both gain in expectation under the mix",
        Truthful(
            "greedy-random-mix",
            range(2, 5),
            property=GROUP,
            notion="expectation",
            opponents="honest",
        ),
    ),
    Claim(
        "coalitions/greedy/pairs-6",
        "Against honest opponents, no two of six agents both gain under greedy matching",
        Truthful("greedy", 6, property=GROUP, opponents="honest"),
        thorough=True,
    ),
    Claim(
        "coalitions/bipartite-greedy/pairs-4",
        "Against honest opponents, no two agents both gain under bipartite greedy matching at n=4",
        Truthful("bipartite-greedy", 4, property=GROUP, opponents="honest"),
        thorough=True,
    ),
)

CLAIMS = (*_TEXTBOOK, *_DICTATORS, *_BLIND, *_FIXED_COINS, *_ON_AVERAGE, *_GREEDY)
