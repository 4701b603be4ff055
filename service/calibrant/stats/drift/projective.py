"""The projective Kolmogorov-Smirnov test (Dungan, 2021), against a normal law or a second sample."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from calibrant.stats.base import DEFAULTS, Caveat, Options, require_choice
from calibrant.stats.drift.comparisons import Comparison, NormalComparison, SampleComparison
from calibrant.stats.drift.directions import in_callers_units, random_directions
from calibrant.stats.drift.results import Finding, ProjectiveResult, Scheme
from calibrant.stats.errors import InputError
from calibrant.stats.rows import Rows
from calibrant.stats.simulation import (
    COMFORTABLE_SHARE,
    Sampler,
    Tally,
    count_reaching,
    plan_replications,
    require_work,
)

USUAL_PROJECTIONS = {"whole": 32, "partition": 10}
USUAL_REPLICATIONS = 1_999
_ROWS_PER_PART = 100
_CURE = "lower replications or projections, or use scheme=partition"


def projective_test(
    sample: ArrayLike,
    reference: ArrayLike | None = None,
    *,
    mean: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    scheme: Scheme | None = None,
    projections: int | None = None,
    options: Options = DEFAULTS,
) -> ProjectiveResult:
    """The largest KS distance along random directions, with columns in units of their spread.

    `whole` puts every row on every direction. `partition` gives each direction its own part of the rows, which is
    cheaper and weaker. Without `scheme`, `whole` is used where it is quick.
    """
    rows = Rows(options.missing)
    x = rows.kept(rows.matrix("sample", sample))
    n_dropped = rows.n_dropped
    comparison: Comparison
    if reference is None:
        comparison = NormalComparison(x, mean, covariance)
    elif mean is not None or covariance is not None:
        raise InputError("normal", "give either reference or normal, not both")
    else:
        rows = Rows(options.missing)
        comparison = SampleComparison(x, rows.kept(rows.matrix("reference", reference)))
        n_dropped += rows.n_dropped
    scheme, count = _plan(comparison, scheme, projections, options)
    rng = np.random.default_rng([options.seed, 3])
    directions = random_directions(rng, count, x.shape[1])

    caveats: tuple[Caveat, ...] = ()
    if scheme == "whole":
        replications = plan_replications(options, comparison.whole_cost(count), _CURE, USUAL_REPLICATIONS)
        statistics, sampler = comparison.whole(directions)
        finding, critical_value = _simulated(sampler, float(statistics.max()), replications, options)
    else:
        statistics, law = comparison.partition(directions, rng)
        if isinstance(law, Sampler):
            replications = plan_replications(options, law.cost, "lower replications", USUAL_REPLICATIONS)
            finding, critical_value = _simulated(law, float(statistics.max()), replications, options)
        else:
            finding = Finding(law.sf(float(statistics.max())), law.method, None, law.caveats)
            critical_value = law.critical_value(options.alpha)
        if min(comparison.sizes) < count * _ROWS_PER_PART / 10:
            message = "Parts of under 10 rows can detect little; lower projections, or use scheme=whole."
            caveats = (Caveat("small_parts", message),)

    direction = comparison.pointing_up(directions[int(statistics.argmax())])
    raw = in_callers_units(direction, comparison.spread)
    graph = None
    if options.graph_points:
        # Along `raw`, a row lies at offset + stretch × its standardized projection.
        offset, stretch = float(raw @ comparison.centre), float(raw * comparison.spread @ direction)
        points = comparison.graph(direction, options.graph_points)
        graph = tuple(replace(point, x=offset + stretch * point.x) for point in points)
    return ProjectiveResult(
        n=len(x),
        n_reference=None if reference is None else comparison.sizes[1],
        n_dropped=n_dropped,
        statistic=float(statistics.max()),
        scheme=scheme,
        projections=count,
        critical_value=critical_value,
        direction=tuple(raw.tolist()),
        direction_standardized=tuple(direction.tolist()),
        graph=graph,
        **finding.fields(options, caveats),
    )


def _plan(comparison: Comparison, scheme: Scheme | None, count: int | None, options: Options) -> tuple[Scheme, int]:
    rows, dimension = sum(comparison.sizes), comparison.spread.size
    if count is not None and count < 1:
        raise InputError("projections", "must be 1 or more")
    if scheme is None:
        usual = count or (USUAL_PROJECTIONS["whole"] if dimension > 1 else 1)
        is_quick = _least_work(comparison, usual, options) <= 4 * COMFORTABLE_SHARE * options.max_work
        scheme = "whole" if is_quick or options.replications else "partition"
    require_choice("scheme", scheme, Scheme)
    if count is None:
        count = USUAL_PROJECTIONS[scheme] if dimension > 1 else 1
        if scheme == "partition":
            count = min(count, max(1, min(comparison.sizes) // _ROWS_PER_PART))
        while scheme == "whole" and count > 1 and _least_work(comparison, count, options) > options.max_work / 2:
            count //= 2
    if scheme == "partition" and count > min(comparison.sizes):
        raise InputError("projections", f"asks for more parts than the {min(comparison.sizes)} rows; lower it")
    work = comparison.projection_cost(count) if scheme == "whole" else rows * dimension + 30_000 * count
    require_work(work, options.max_work, "projections", "lower projections")
    return scheme, count


def _least_work(comparison: Comparison, count: int, options: Options) -> float:
    return comparison.whole_cost(count) * (options.replications or 199) + comparison.projection_cost(count)


def _simulated(sampler: Sampler, statistic: float, replications: int, options: Options) -> tuple[Finding, float | None]:
    simulated = np.concatenate(list(sampler.blocks(options.seed, replications)))
    tally = Tally((int(count_reaching(simulated, [statistic])[0]),), replications)
    # To be rejected, a statistic must be reached by fewer than this many draws.
    rank = math.floor(options.alpha * (replications + 1) * (1 + 1e-12))
    critical_value = float(np.sort(simulated[:, 0])[-min(rank, replications)]) if rank else None
    return Finding.simulated(tally, options), critical_value
