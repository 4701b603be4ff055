"""Random directions, and projections on them."""

import numpy as np

from calibrant.stats.base import Floats


def random_directions(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    """A row each, uniform on the sphere."""
    directions = rng.standard_normal((count, dimension)) if dimension > 1 else np.ones((count, 1))
    unit: Floats = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return unit


def spread_of(deviations: Floats) -> Floats:
    """Each column's root mean square, or 1 where that is 0."""
    largest = np.abs(deviations).max(axis=0)
    largest[largest == 0] = 1
    spread: Floats = largest * np.sqrt(((deviations / largest) ** 2).mean(axis=0))
    spread[spread == 0] = 1
    return spread


def standardize(rows: Floats) -> tuple[Floats, Floats]:
    """Rows with each column centred and in units of its spread, and those spreads."""
    centred = rows - rows[0]  # exactly 0 in a constant column
    centred -= centred.mean(axis=0)
    spread = spread_of(centred)
    return np.asfortranarray(centred / spread), spread


def project(rows: Floats, direction: Floats) -> Floats:
    """Column by column, because a matrix product may round equal rows differently and so split their tie."""
    if rows.shape[1] > rows.shape[0]:
        return np.cumsum(rows * direction, axis=1)[:, -1]
    total = np.zeros(len(rows))
    for column, factor in zip(rows.T, direction, strict=True):
        total += column * factor
    return total


def in_callers_units(direction: Floats, spread: Floats) -> Floats:
    """The unit vector that orders raw rows as `direction` orders the standardized ones."""
    raw = direction * (spread.min() / spread)
    raw /= np.abs(raw).max() or 1.0
    unit: Floats = raw / (np.linalg.norm(raw) or 1.0)
    return unit
