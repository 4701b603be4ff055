"""The null model of steps known only by their variances, and the coarse walk that other models fall back on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibrant.stats.base import Floats, Ints
from calibrant.stats.cumulative.steps import SAMPLER_OVERHEAD
from calibrant.stats.simulation import Sampler
from calibrant.stats.walks import merge_steps, range_and_reach


@dataclass(frozen=True)
class Jumps:
    """The part of a walk that is drawn exactly: `draw` gives steps and sizes, a row per data set."""

    draw: Callable[[np.random.Generator, int], tuple[Ints, Floats]]
    cost: float
    variance: Floats  # per step
    mean: Floats  # per step


def coarse_sampler(normal_variance: Floats, jumps: Jumps | None = None, *, is_rough: bool = False) -> Sampler:
    """A walk on merged steps: normal increments, plus the jumps that are too large to pass for normal."""
    cells = merge_steps(normal_variance if jumps is None else normal_variance + jumps.variance)
    width = cells.starts.size
    spread = np.sqrt(np.add.reduceat(normal_variance, cells.starts))
    drift = 0.0 if jumps is None else np.add.reduceat(jumps.mean, cells.starts)
    cell_of_step = np.repeat(np.arange(width), np.diff(cells.starts, append=normal_variance.size))
    has_normal_part = bool(spread.any())

    def draw(rng: np.random.Generator, count: int) -> Floats:
        increments = rng.standard_normal((count, width)) * spread if has_normal_part else np.zeros((count, width))
        if jumps is not None:
            steps, sizes = jumps.draw(rng, count)
            slots = cell_of_step[steps] + width * np.arange(count)[:, None]
            increments += np.bincount(slots.ravel(), sizes.ravel(), count * width).reshape(count, width) - drift
        return range_and_reach(np.cumsum(increments, axis=1), cells.shortfall)

    return Sampler(draw, 1.5 * width + (0 if jumps is None else jumps.cost) + SAMPLER_OVERHEAD, is_rough)


@dataclass(frozen=True)
class NormalNull:
    """Independent normal steps."""

    variance: Floats

    def sampler(self) -> Sampler:
        return coarse_sampler(self.variance)

    def log_mgf(self, theta: float) -> float:
        return theta * theta * float(self.variance.sum()) / 2
