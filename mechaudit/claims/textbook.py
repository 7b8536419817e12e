"""What is known of the textbook rules. An auditor that disagreed with it would be wrong.

The rows are `textbook/` for one liar, `coalitions/` for two, and `properties/` for efficiency,
stability, envy and equal treatment. The rows on coalitions also put that question to the papers'
rules, where no textbook has the answer; the tests check those by brute force. The rows
`constraints/` range over all lists of the left side in a market with tenants, reserves or minimums.
"""

from functools import partial

from mechaudit.claims import blind
from mechaudit.claims.evidence import Fails, FailsFirstAt, Holds, Manipulable, Truthful
from mechaudit.claims.record import Claim
from mechaudit.mechanisms import broken

# --------------------------------------------------------------------------------------------------
# One liar


# Deferred acceptance, with only the proposers as liars.
_proposers = partial(Truthful, "deferred-acceptance", agents="left")

_TRUTHFULNESS = (
    Claim(
        "textbook/deferred-acceptance/proposers",
        "Deferred acceptance is truthful for proposers",
        _proposers(range(1, 4), sampled=20, samples=5),
    ),
    Claim(
        "textbook/deferred-acceptance/proposers-4",
        "Deferred acceptance of four with four is truthful for proposers",
        _proposers(4),
        thorough=True,
    ),
    Claim(
        "textbook/deferred-acceptance/short-lists",
        "Deferred acceptance is truthful for proposers when lists may be short",
        _proposers(range(1, 4), sampled=20, samples=5, incomplete=True),
    ),
    Claim(
        "textbook/deferred-acceptance/capacities",
        "Deferred acceptance is truthful for proposers when receivers have several seats",
        _proposers(range(1, 6), m=2, capacity=2),
    ),
    Claim(
        "textbook/deferred-acceptance/single-lottery",
        "Deferred acceptance is truthful for students when all schools share one lottery",
        Truthful("deferred-acceptance", range(1, 4), tie_break="single"),
    ),
    Claim(
        "textbook/deferred-acceptance/multiple-lotteries",
        "Deferred acceptance is truthful for students when each school has its own lottery",
        Truthful("deferred-acceptance", range(1, 4), tie_break="multiple"),
    ),
    Claim(
        "textbook/deferred-acceptance/capped",
        "Students can manipulate deferred acceptance when the form takes two of three schools",
        Manipulable("deferred-acceptance", 3, agents="left", max_list=2),
    ),
    Claim(
        "textbook/deferred-acceptance/receivers",
        "With full lists, receivers can first manipulate deferred acceptance at n=3",
        FailsFirstAt("deferred-acceptance", 3, agents="right"),
    ),
    Claim(
        "textbook/deferred-acceptance/truncation",
        "By cutting its list short, a receiver can first manipulate deferred acceptance at n=2",
        FailsFirstAt("deferred-acceptance", 2, agents="right", incomplete=True),
    ),
    Claim(
        "textbook/boston",
        "Students can first manipulate the Boston mechanism at n=3",
        FailsFirstAt("boston", 3, agents="left"),
    ),
    Claim(
        "textbook/boston-lottery",
        "With one lottery, Boston is manipulable in expectation by three students at two schools",
        Manipulable("boston", 3, m=2, tie_break="single", notion="expectation"),
    ),
    Claim(
        "textbook/house-sd/capped",
        "Serial dictatorship is manipulable when the form takes two of three houses",
        Manipulable("house-sd", 3, max_list=2),
    ),
    Claim(
        "textbook/house-sd/two-each",
        "Serial dictatorship is truthful when each agent takes two of four items in one turn",
        Truthful("house-sd", range(1, 4), m=4, quota=2),
    ),
    Claim(
        "textbook/top-trading-cycles/full-lists",
        "Top trading cycles is truthful",
        Truthful("top-trading-cycles", range(1, 6), sampled=20, samples=10),
    ),
    Claim(
        "textbook/top-trading-cycles/short-lists",
        "Top trading cycles is truthful with short lists and unequal capacities",
        Truthful("top-trading-cycles", range(1, 6), incomplete=True, capacity=(2, 0, 1, 1)),
    ),
    Claim(
        "textbook/probabilistic-serial",
        "Probabilistic serial is first manipulable in expectation at n=3",
        FailsFirstAt("probabilistic-serial", 3, notion="expectation"),
    ),
    Claim(
        "textbook/school-ttc/students",
        "Top trading cycles with priorities is truthful for students, even if lists may be short",
        Truthful("school-ttc", range(1, 4), sampled=20, samples=5, agents="left", incomplete=True),
    ),
    Claim(
        "textbook/school-ttc/capacities",
        "Top trading cycles with priorities is truthful for students if schools have several seats",
        Truthful("school-ttc", range(1, 6), agents="left", m=2, capacity=2),
    ),
    Claim(
        "textbook/eadam/full-lists",
        "Students can first manipulate efficiency-adjusted deferred acceptance at n=3",
        FailsFirstAt("eadam", 3, agents="left"),
    ),
    Claim(
        "textbook/eadam/short-lists",
        "Students can manipulate efficiency-adjusted deferred acceptance with short lists at n=3",
        FailsFirstAt("eadam", 3, agents="left", short_lists="left"),
    ),
    Claim(
        "textbook/round-robin/one-each",
        "Picking in turn is truthful with one item each",
        Truthful("round-robin", range(1, 6), sampled=20, samples=5),
    ),
    Claim(
        "textbook/round-robin/two-each",
        "Picking in turn is manipulable when two agents take two of four items each",
        Manipulable("round-robin", 2, m=4, quota=2),
    ),
    Claim(
        "textbook/rank-assignment",
        "The assignment of least total rank is first manipulable at n=3",
        FailsFirstAt("rank-assignment", 3),
    ),
)


# --------------------------------------------------------------------------------------------------
# What two agents can do together, and who is bossy


GROUP, STRONG, BOSSY = "group-truthful", "strongly-group-truthful", "non-bossy"

_SCHOOLS_AND_HOUSES = (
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
        _proposers(range(1, 4), property=GROUP),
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

_COALITIONS = (*_SCHOOLS_AND_HOUSES, *_DICTATORS, *_BLIND, *_FIXED_COINS, *_ON_AVERAGE, *_GREEDY)


# --------------------------------------------------------------------------------------------------
# Efficiency, stability, envy and equal treatment


def _deterministic(rule: str, title: str) -> tuple[Claim, ...]:
    return (
        Claim(
            f"properties/{rule}/efficient",
            f"{title} is Pareto efficient",
            Holds(rule, range(1, 5), property="efficient"),
        ),
        Claim(
            f"properties/{rule}/envy-free",
            f"{title} leaves envy, first at n=2",
            FailsFirstAt(rule, 2, property="envy-free"),
        ),
        Claim(
            f"properties/{rule}/equal-treatment",
            f"{title} treats equals unequally, first at n=2",
            FailsFirstAt(rule, 2, property="equal-treatment"),
        ),
    )


_PROPERTIES = (
    *_deterministic("house-sd", "Serial dictatorship"),
    *_deterministic("top-trading-cycles", "Top trading cycles"),
    Claim(
        "properties/house-rsd/equal-treatment",
        "Random serial dictatorship gives equal lists equal lotteries",
        Holds("house-rsd", range(1, 4), property="equal-treatment"),
    ),
    Claim(
        "properties/house-rsd/efficient",
        "Random serial dictatorship is ordinally efficient up to n=3",
        Holds("house-rsd", range(1, 4), property="efficient", notion="expectation"),
    ),
    Claim(
        "properties/house-rsd/efficient-4",
        "At n=4, another lottery is better for all than that of random serial dictatorship",
        Fails("house-rsd", 4, property="efficient", notion="expectation"),
    ),
    Claim(
        "properties/house-rsd/envy-free",
        "Under random serial dictatorship an agent may envy another's lottery, first at n=3",
        FailsFirstAt("house-rsd", 3, property="envy-free", notion="expectation"),
    ),
    Claim(
        "properties/probabilistic-serial/efficient",
        "The probabilistic serial rule is ordinally efficient",
        Holds("probabilistic-serial", range(1, 4), property="efficient", notion="expectation"),
    ),
    Claim(
        "properties/probabilistic-serial/envy-free",
        "Under the probabilistic serial rule nobody envies another's lottery",
        Holds("probabilistic-serial", range(1, 4), property="envy-free", notion="expectation"),
    ),
    Claim(
        "properties/deferred-acceptance/stable",
        "Deferred acceptance is stable",
        Holds("deferred-acceptance", range(1, 4), property="stable", agents="left"),
    ),
    Claim(
        "properties/deferred-acceptance/stable-4",
        "Deferred acceptance of four with four is stable",
        Holds("deferred-acceptance", 4, property="stable", agents="left"),
        thorough=True,
    ),
    Claim(
        "properties/deferred-acceptance/efficient",
        "Deferred acceptance is not efficient for the proposers, first at n=3",
        FailsFirstAt("deferred-acceptance", 3, property="efficient", agents="left"),
    ),
    Claim(
        "properties/boston/efficient",
        "The Boston mechanism is efficient for students who tell the truth",
        Holds("boston", range(1, 4), property="efficient", agents="left"),
    ),
    Claim(
        "properties/boston/stable",
        "The Boston mechanism is unstable with three students and two schools",
        Fails("boston", 3, m=2, property="stable", agents="left"),
    ),
)


# --------------------------------------------------------------------------------------------------
# Tenants, reserves and minimums. The left side's lists in these markets are only placeholders


_AGENTS, _OPTIONS = ["ann", "bo", "cy"], ["x", "y", "z"]
_LISTS = dict.fromkeys(_AGENTS, _OPTIONS)
_TENANTS = {"left": _LISTS, "right": _OPTIONS, "owns": {"bo": "x", "cy": "y"}}
_DISTRICT = {
    "left": _LISTS,
    "right": {"x": ["ann", "bo", "cy"], "y": ["bo", "ann", "cy"], "z": ["cy", "bo", "ann"]},
    "capacities": {"x": 2, "y": 1, "z": 1},
    "types": {"cy": "low income"},
    "reserves": {"x": {"low income": 1}, "y": {"low income": 1}},
}
_PROJECTS = {
    "left": _LISTS,
    "right": _OPTIONS,
    "capacities": {"x": 2, "y": 2, "z": 1},
    "minimums": {"x": 2, "y": 2},
    "groups": {"Ray": {"members": ["y", "z"], "capacity": 2}},
}

_CONSTRAINTS = (
    *(
        Claim(
            f"constraints/tenants/{asked}",
            f"With two tenants among three agents, top trading cycles is {words}",
            Holds("top-trading-cycles", instance=_TENANTS, vary="left", property=asked),
            control=control,
        )
        for asked, words, control in [
            ("truthful", "truthful", broken.rank_assignment_ignoring_owners),
            ("efficient", "Pareto efficient", blind.fixed_houses),
            ("individually-rational", "individually rational", broken.sd_ignoring_owners),
            ("core", "in the core", broken.sd_ignoring_owners),
        ]
    ),
    *(
        Claim(
            f"constraints/reserves/{asked}",
            f"With reserves at two of three schools, deferred acceptance is {asked} for students",
            Holds("deferred-acceptance", instance=_DISTRICT, vary="left", property=asked),
            control=control,
        )
        for asked, control in [
            ("truthful", broken.boston_ignoring_reserves),
            ("stable", broken.deferred_acceptance_ignoring_reserves),
        ]
    ),
    Claim(
        "constraints/minimums/full-lists",
        "With minimums and a group, serial dictatorship is truthful on full lists",
        Holds("house-sd", instance=_PROJECTS, vary="left"),
        control="rank-assignment",
    ),
    Claim(
        "constraints/minimums/short-lists",
        "With minimums, serial dictatorship is manipulable if lists may be short",
        Fails("house-sd", instance=_PROJECTS, vary="left", incomplete=True),
    ),
    Claim(
        "constraints/minimums/mandatory",
        "If anyone can be made to fill a minimum, serial dictatorship is truthful on short lists",
        Holds(
            "house-sd", instance=_PROJECTS, vary="left", incomplete=True, params={"mandatory": True}
        ),
    ),
)


# --------------------------------------------------------------------------------------------------
# Ties and restricted domains. Each control is a rule of which the row is false in that domain


_LINE = ["h1", "h2", "h3", "h4"]
# Only the owners matter, since the rows range over all lists.
_STREET = {
    "left": {f"a{i}": _LINE for i in range(1, 5)},
    "right": _LINE,
    "owns": {f"a{i}": house for i, house in enumerate(_LINE, 1)},
}

_DOMAINS = (
    Claim(
        "textbook/svensson-sd",
        "Svensson's serial dictatorship is truthful when lists have ties",
        Truthful("svensson-sd", range(1, 4), domain="weak"),
        control="rank-assignment",
    ),
    Claim(
        "properties/svensson-sd/efficient",
        "Svensson's serial dictatorship is Pareto efficient when lists have ties",
        Holds("svensson-sd", range(1, 4), domain="weak", property="efficient"),
        control="house-sd",
    ),
    Claim(
        "textbook/house-sd/ties",
        "Serial dictatorship stays truthful when lists have ties",
        Truthful("house-sd", range(1, 4), domain="weak"),
        control="rank-assignment",
    ),
    Claim(
        "properties/house-sd/efficient-ties",
        "Serial dictatorship is not Pareto efficient when lists have ties",
        Fails("house-sd", 3, domain="weak", property="efficient"),
        control="svensson-sd",
    ),
    Claim(
        "textbook/dichotomous-priority",
        "The priority rule is truthful on dichotomous lists",
        Truthful("dichotomous-priority", range(1, 4), domain="dichotomous"),
        control="mechaudit.mechanisms.broken:short_lists_first",
    ),
    Claim(
        "properties/dichotomous-priority/efficient",
        "The priority rule is Pareto efficient on dichotomous lists",
        Holds("dichotomous-priority", range(1, 4), domain="dichotomous", property="efficient"),
        control="house-sd",
    ),
    Claim(
        "textbook/crawler/single-peaked",
        "The crawler is truthful on single-peaked lists",
        Truthful("crawler", range(1, 5), domain="single-peaked"),
        control="rank-assignment",
    ),
    Claim(
        "properties/crawler/efficient",
        "The crawler is Pareto efficient on single-peaked lists",
        Holds("crawler", range(1, 5), domain="single-peaked", property="efficient"),
        control="house-random",
    ),
    Claim(
        "properties/crawler/individually-rational",
        "On single-peaked lists, the crawler gives nobody less than the house that it owns",
        Holds(
            "crawler",
            instance=_STREET,
            vary="left",
            domain="single-peaked",
            property="individually-rational",
        ),
        control="mechaudit.mechanisms.broken:sd_ignoring_owners",
    ),
    Claim(
        "textbook/crawler/strict",
        "The crawler is manipulable when any strict list is possible",
        Manipulable("crawler", 3),
        control="top-trading-cycles",
    ),
)

CLAIMS = (*_TRUTHFULNESS, *_COALITIONS, *_PROPERTIES, *_CONSTRAINTS, *_DOMAINS)
