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

CLAIMS = _TEXTBOOK
