"""Distances between points, rounded up so that they stay metric.

Rounding up to a grid keeps the triangle inequality exactly, and equal distances equal. Rounding to
the nearest float would keep neither: collinear points would come out as not metric.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from mechaudit.inputs.draft import Lazy
from mechaudit.model.exact import Number, exact

Points = Sequence[Sequence[Number]]

_DIGITS = 12
_EARTH_RADIUS_METRES = 6_371_009


def euclidean(here: Points, there: Points) -> Sequence[list[float]]:
    """For each point here, its distance to each point there, to 12 digits of the whole extent.

    >>> list(euclidean([(0, 0.1)], [(3, 4.1), (1, 1.1)]))
    [[5.0, 1.41421356238]]
    """
    import numpy as np

    axes = [list(map(exact, axis)) for axis in zip(*here, *there, strict=True)]
    extent = math.hypot(*(float(max(axis) - min(axis)) for axis in axes)) or 1.0
    places = _DIGITS - 1 - math.floor(math.log10(extent))
    lows, unit = list(map(min, axes)), Fraction(10) ** places
    scaled = [[(x - low) * unit for x in axis] for axis, low in zip(axes, lows, strict=True)]
    scale = math.lcm(*(x.denominator for axis in scaled for x in axis))
    whole = list(zip(*([int(x * scale) for x in axis] for axis in scaled), strict=True))
    floats = np.array(scaled, dtype=float).T

    def row(a: int) -> list[float]:
        lengths = np.sqrt(((floats[len(here) :] - floats[a]) ** 2).sum(axis=1))
        steps = np.ceil(lengths)
        for b in np.flatnonzero(abs(lengths - np.rint(lengths)) < 0.01).tolist():
            square = sum((x - y) ** 2 for x, y in zip(whole[a], whole[len(here) + b], strict=True))
            steps[b] = math.isqrt(square - 1) // scale + 1 if square else 0
        if not 0 <= places <= 22:  # Beyond this, powers of ten are not exact as floats.
            return [float(f"{int(step)}e{-places}") for step in steps]
        return list((steps / 10.0**places).tolist())

    return Lazy(row, range(len(here)))


def great_circle(here: Points, there: Points) -> Sequence[list[float]]:
    """Kilometres on a sphere between (latitude, longitude) points, rounded up to a metre."""
    import numpy as np

    latitude, longitude = np.radians(np.array([*here, *there], dtype=float)).T
    flat = np.cos(latitude)
    units = np.stack([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)], 1)
    others = units[len(here) :]

    def row(a: int) -> list[float]:
        apart, along = (np.linalg.norm(others + sign * units[a], axis=1) for sign in (-1, 1))
        metres = np.ceil(2 * np.arctan2(apart, along) * _EARTH_RADIUS_METRES)
        return list((metres / 1000).tolist())

    return Lazy(row, range(len(here)))
