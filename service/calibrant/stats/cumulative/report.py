"""From steps to statistics, P-values, the worst interval and the graph."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from calibrant.stats.base import MIN_GRAPH_POINTS, Caveat, Floats
from calibrant.stats.cumulative.results import CumulativeResult, GraphPoint, Statistic, WorstInterval
from calibrant.stats.cumulative.significance import Family, Significance, significance
from calibrant.stats.cumulative.steps import Steps
from calibrant.stats.distributions import upper_tail
from calibrant.stats.walks import MAX_GRAPH_POINTS, thin

_NO_VARIANCE = Caveat(
    "zero_variance",
    "The null hypothesis leaves nothing to chance here (sigma is 0), so the P-values are 1 for a flat graph, else 0.",
)


def report(steps: Steps, family: Family, *, n_dropped: int = 0, **extra: Any) -> CumulativeResult:
    """Uses up `steps`, whose deviations become the path. `extra` sets optional fields of the result."""
    options = family.options
    path = steps.deviation.cumsum(out=steps.deviation)
    lowest, highest = int(path.argmin()), int(path.argmax())
    bottom, top = min(0.0, float(path[lowest])), max(0.0, float(path[highest]))
    # From here on they count the steps taken, and the origin is 0.
    lowest, highest = lowest + 1 if bottom else 0, highest + 1 if top else 0
    total = steps.deviation.size if steps.weight is None else float(steps.weight.sum())
    scale = steps.unit / total

    sizes = (top - bottom, max(top, -bottom))
    excess = (max(sizes[0] - options.tolerance / scale, 0.0), max(sizes[1] - options.tolerance / scale, 0.0))
    variance = float(steps.variance.sum())
    spread = math.sqrt(variance)
    normalized = [size / spread if spread else math.inf if size else 0.0 for size in excess]
    limits = upper_tail("kuiper", normalized[0]), upper_tail("ks", normalized[1])
    asymptotic = limits[0][0], limits[1][0]
    if spread:
        found = significance(steps, excess, variance, asymptotic, family)
    else:
        found = Significance("asymptotic", asymptotic, None, (_NO_VARIANCE,))

    kuiper, ks = (
        Statistic(
            sizes[which] * scale,
            _finite(sizes[which] / spread) if spread else None,
            found.p_values[which],
            limits[which][0],
            _finite(limits[which][1]),
            found.tally.standard_error(which) if found.tally else None,
        )
        for which in (0, 1)
    )
    points = min(options.graph_points, max(MIN_GRAPH_POINTS, MAX_GRAPH_POINTS // family.size))
    return CumulativeResult(
        n=steps.n,
        n_dropped=n_dropped,
        n_distinct=steps.n_distinct,
        sigma=spread * scale,
        method=found.method,
        kuiper=kuiper,
        ks=ks,
        alpha=options.alpha,
        tolerance=options.tolerance,
        reject=kuiper.p_value <= options.alpha,
        warnings=steps.caveats + found.caveats,
        replications=found.tally.replications if found.tally else None,
        p_value_standard_error=kuiper.p_value_standard_error,
        mean_deviation=float(path[-1]) * scale,
        worst_interval=_interval(steps, lowest, highest, sizes[0], total),
        graph=_graph(steps, np.append(0, path * scale), [lowest, highest], points) if points else None,
        **extra,
    )


def worst_first(results: Sequence[CumulativeResult]) -> tuple[CumulativeResult, ...]:
    """Order a family's results, and let Holm's adjusted P-values decide each `reject`."""
    ranked = sorted(results, key=lambda result: (result.kuiper.p_value, -(result.kuiper.normalized or 0.0)))
    adjusted, running = [], 0.0
    for rank, result in enumerate(ranked):
        running = max(running, min(1.0, (len(ranked) - rank) * result.kuiper.p_value))
        adjusted.append(result.adjusted(running))
    return tuple(adjusted)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _interval(steps: Steps, lowest: int, highest: int, rise: float, total: float) -> WorstInterval | None:
    start, stop, change = (lowest, highest, rise) if lowest < highest else (highest, lowest, -rise)
    if start == stop:
        return None
    weight = stop - start if steps.weight is None else float(steps.weight[start:stop].sum())
    low = steps.score if steps.score_low is None else steps.score_low
    deviation = change / weight * steps.unit
    return WorstInterval(float(low[start]), float(steps.score[stop - 1]), min(weight / total, 1.0), deviation)


def _graph(steps: Steps, heights: Floats, extremes: list[int], limit: int) -> tuple[GraphPoint, ...]:
    across = np.arange(heights.size, dtype=np.float64)
    if steps.weight is not None:
        np.cumsum(steps.weight, out=across[1:])
    across /= across[-1]
    chosen = thin(across, extremes, limit)[1:]
    points = map(GraphPoint, across[chosen].tolist(), steps.score[chosen - 1].tolist(), heights[chosen].tolist())
    return (GraphPoint(0.0, None, 0.0), *points)
