"""What no rule can do, and the price of truthfulness, as `synthesize` settles them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from mechaudit.claims.record import Claim, Finding


@dataclass(frozen=True)
class Synthesized:
    """Holds if `synthesize`, with the keywords in `question`, gives this answer.

    Attributes:
        answer: "exists", "impossible", or the best ratio, which is then asked for.
    """

    answer: str | Fraction
    question: Mapping[str, Any]

    def __call__(self) -> Finding:
        from mechaudit.api.synthesize import synthesize

        found = synthesize(**self.question, best_ratio=not isinstance(self.answer, str))
        if found.verdict == "incomplete":
            return Finding(None, f"{found.stopped}; {found.scope}", "search")
        details: dict[str, Any] = {"verdict": found.verdict, "profiles": len(found.profiles)}
        if found.ratio is not None:
            sides = "exact from both sides" if found.certified else "bounded in floating point"
            searched = f"best ratio {found.ratio}, {sides}; {found.scope}"
            basis: Literal["exact", "search"] = "exact" if found.certified else "search"
            details["best_ratio"] = found.ratio
            return Finding(found.ratio == self.answer, searched, basis, details=details)
        if found.rule is not None:
            searched = f"a rule was found, and proved by the auditor; {found.scope}"
            return Finding(self.answer == "exists", searched, details=details)
        searched = f"no rule fits a set of {len(found.profiles)} profiles; {found.scope}"
        return Finding(self.answer == "impossible", searched, "exact", found.to_json(), details)


def _prices(name: str, title: str, problem: str, n: int, *ratios: str) -> Iterator[Claim]:
    """`ratios` are those of any rule and of a truthful one: without chance, then with it."""
    kinds: tuple[tuple[str, str, dict[str, Any]], ...] = (
        ("deterministic", "rule without chance", {}),
        ("deterministic-truthful", "truthful rule without chance", {"require": "truthful"}),
        ("lottery", "lottery", {"lottery": True}),
        ("lottery-truthful", "truthful lottery", {"require": "truthful", "lottery": True}),
    )
    perfect = {"problem": problem, "n": n, "size": n // 2 if problem == "matching" else n}
    for (kind, rule, asked), ratio in zip(kinds, ratios, strict=True):
        yield Claim(
            f"synthesis/best-ratio/{name}/{kind}",
            f"For {title}, the best {rule} has a ratio of {ratio}",
            Synthesized(Fraction(ratio), perfect | asked),
        )


_STABLE = {"problem": "two-sided", "require": "stable,truthful"}
_FAIR = {"problem": "one-sided", "require": "truthful,efficient,equal-treatment", "lottery": True}

CLAIMS = (
    Claim(
        "synthesis/stable/2x2",
        "At 2×2, some stable rule is truthful for both sides",
        Synthesized("exists", {**_STABLE, "n": 2}),
    ),
    Claim(
        "synthesis/stable/3x2",
        "At 3×2, some stable rule is truthful for both sides",
        Synthesized("exists", {**_STABLE, "n": 3, "m": 2}),
    ),
    Claim(
        "synthesis/stable/2x2-short-lists",
        "At 2×2 with short lists, no stable rule is truthful for both sides",
        Synthesized("impossible", {**_STABLE, "n": 2, "incomplete": True}),
    ),
    Claim(
        "synthesis/stable/3x3",
        "At 3×3, no stable rule is truthful for both sides (Roth)",
        Synthesized("impossible", {**_STABLE, "n": 3}),
    ),
    Claim(
        "synthesis/mutual-first",
        "At n=4, no truthful rule always pairs two who rank each other first",
        Synthesized(
            "impossible", {"problem": "matching", "n": 4, "require": "truthful,mutual-first"}
        ),
    ),
    Claim(
        "synthesis/lotteries/3x3",
        "At 3×3, some truthful lottery is ordinally efficient and treats equals equally",
        Synthesized("exists", {**_FAIR, "n": 3}),
    ),
    Claim(
        "synthesis/lotteries/4x4",
        "At 4×4, no truthful lottery is ordinally efficient and treats equals equally "
        "(Bogomolnaia and Moulin)",
        Synthesized("impossible", {**_FAIR, "n": 4}),
        thorough=True,
    ),
    *_prices("matching-4", "perfect matching at n=4", "matching", 4, "3/2", "2", "5/4", "5/4"),
    *_prices("one-sided-2", "one-sided matching at 2×2", "one-sided", 2, "3", "3", "3/2", "3/2"),
    *_prices("one-sided-3", "one-sided matching at 3×3", "one-sided", 3, "3", "3", "3/2", "3/2"),
)
