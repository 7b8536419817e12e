"""The papers' claims as records, and the runner that derives each one."""

from mechaudit.claims.evidence import Example, Fails, FailsFirstAt, Holds, Manipulable, Truthful
from mechaudit.claims.ratio import BestAtLeast, Catalogued, RatioAtLeast, RatioAtMost
from mechaudit.claims.record import Claim, Control, Finding
from mechaudit.claims.runner import run_claims, select_claims
from mechaudit.results.claim_rows import Row, Rows

__all__ = [
    "BestAtLeast",
    "Catalogued",
    "Claim",
    "Control",
    "Example",
    "Fails",
    "FailsFirstAt",
    "Finding",
    "Holds",
    "Manipulable",
    "RatioAtLeast",
    "RatioAtMost",
    "Row",
    "Rows",
    "Truthful",
    "run_claims",
    "select_claims",
]
