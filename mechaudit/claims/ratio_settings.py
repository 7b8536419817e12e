"""Parameters and bounds that both papers on one pool of agents use."""

from fractions import Fraction

from mechaudit.claims.ratio import (
    Params,
    Setting,
)


def pairs(n: int) -> range:
    return range(1, n // 2 + 1)


def every_k(n: int) -> list[Params]:
    return [{"k": k} for k in pairs(n)]


def even_k(n: int) -> list[Params]:
    return [{"k": k} for k in range(2, n, 2)]


def equal_clusters(n: int) -> list[Params]:
    return [{"k": k} for k in range(2, n) if n % k == 0]


def one_hidden_group(setting: Setting, members: int) -> Fraction:
    groups = setting.n // members
    return Fraction(2 * groups, groups + 1)
