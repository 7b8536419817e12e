"""One sampled input, and the effort that a judge may spend on samples."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mechaudit.inputs.instance import Instance
from mechaudit.usercode.guard import CoinSequence


class Sample(NamedTuple):
    """A true instance, a coin sequence, and the agents for whom no case is known yet."""

    instance: Instance
    coins: CoinSequence
    agents: Sequence[int]


@dataclass
class Tried:
    """How much a sampled search did. A search is one agent's, on one sample."""

    samples: int = 0
    lies: int = 0
    searches: int = 0
    covered: int = 0
    screened: bool = False


@dataclass
class Allowance:
    """The `effort` for all `samples`, in steps of about a microsecond, and what has been `spent`.

    A judge lowers `samples` to 1 if every sample would be the same.
    """

    effort: int
    samples: int
    rng: random.Random
    expectation: bool
    spent: int = 0
    tried: Tried = field(default_factory=Tried)
