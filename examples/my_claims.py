from mechaudit.claims import Claim, Holds, Truthful

CLAIMS = [
    Claim("thm-1", "Dictators never lie", Truthful("house-sd", n=range(2, 5))),
    Claim("thm-2", "Nor do students under Boston", Truthful("boston", n=3, agents="left")),
    Claim("thm-3", "Dictators are efficient", Holds("house-sd", n=3, property="efficient")),
]
