"""The papers' claims as records, and the runner that derives each one."""

from mechaudit.claims.evidence import Example, FailsFirstAt, Manipulable, Truthful
from mechaudit.claims.ratio import BestAtLeast, Catalogued, RatioAtLeast, RatioAtMost
from mechaudit.claims.record import Claim, Finding
from mechaudit.claims.runner import run_claims
from mechaudit.claims.selection import select_claims
from mechaudit.results.claim_rows import Row, Rows

__all__ = [
    "BestAtLeast",
    "Catalogued",
    "Claim",
    "Example",
    "FailsFirstAt",
    "Finding",
    "Manipulable",
    "RatioAtLeast",
    "RatioAtMost",
    "Row",
    "Rows",
    "Truthful",
    "run_claims",
    "select_claims",
]
