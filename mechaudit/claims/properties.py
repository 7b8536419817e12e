"""What the textbook rules keep and give up: efficiency, stability, envy and equal treatment."""

from mechaudit.claims.evidence import Fails, FailsFirstAt, Holds
from mechaudit.claims.record import Claim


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


CLAIMS = (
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
