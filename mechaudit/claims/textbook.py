"""What is known of the textbook rules. An auditor that disagreed with it would be wrong."""

from mechaudit.claims.evidence import FailsFirstAt, Manipulable, Truthful
from mechaudit.claims.record import Claim

CLAIMS = (
    Claim(
        "textbook/deferred-acceptance/proposers",
        "Deferred acceptance is truthful for proposers",
        Truthful("deferred-acceptance", range(1, 4), sampled=20, samples=5, agents="left"),
    ),
    Claim(
        "textbook/deferred-acceptance/proposers-4",
        "Deferred acceptance of four with four is truthful for proposers",
        Truthful("deferred-acceptance", 4, agents="left"),
        thorough=True,
    ),
    Claim(
        "textbook/deferred-acceptance/short-lists",
        "Deferred acceptance is truthful for proposers when lists may be short",
        Truthful(
            "deferred-acceptance",
            range(1, 4),
            sampled=20,
            samples=5,
            agents="left",
            incomplete=True,
        ),
    ),
    Claim(
        "textbook/deferred-acceptance/capacities",
        "Deferred acceptance is truthful for proposers when receivers have several seats",
        Truthful("deferred-acceptance", range(1, 6), agents="left", m=2, capacity=2),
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
