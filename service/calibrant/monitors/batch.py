"""From posted rows to summaries per hour and per day."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from blake3 import blake3

from calibrant.monitors.periods import DAY, HOUR
from calibrant.stats.base import Caveat, Floats, Missing
from calibrant.stats.cumulative.calibration import Forecasts, outcome_caveats
from calibrant.stats.cumulative.grid import CELLS, Summary, cell_of, row_sums
from calibrant.stats.cumulative.summary import WEIGHT_RANGE
from calibrant.stats.errors import InputError, refuse_where
from calibrant.stats.rows import Rows
from calibrant.stats.sorting import sort_order
from calibrant.stats.walks import run_starts

MOST_HOURS = 50_000


@dataclass(frozen=True)
class Batch:
    """`buckets` is keyed by width and start. `digest` is of the rows as given, whatever format they came in."""

    buckets: dict[tuple[int, int], Summary]
    digest: str
    n: int
    n_dropped: int
    latest: float | None
    caveats: tuple[Caveat, ...]

    @classmethod
    def of(
        cls,
        scores: Floats,
        responses: Floats,
        weights: Floats | None,
        times: Floats | None,
        *,
        missing: Missing,
        now: float,
        keep_from: int | None,
    ) -> "Batch":
        rows = Rows(missing)
        rows.probabilities("scores", scores)
        rows.outcomes("responses", responses)
        if weights is not None:
            rows.weights("weights", weights)
            out_of_range = (weights > 0) & ((weights < WEIGHT_RANGE[0]) | (weights > WEIGHT_RANGE[1]))
            refuse_where(out_of_range, "weights", "is outside 1e-50 to 1e50; rescale the weights")
        stamps = rows.kept(np.full(scores.size, now) if times is None else rows.numbers("timestamps", times))
        data = Forecasts(rows.kept(scores), rows.kept(responses), rows.kept_weights(weights))
        caveats = outcome_caveats(data, float(data.scores.min()), float(data.scores.max()))
        if stamps.max() > now + DAY:
            caveats += (Caveat("future_timestamps", "Some timestamps lie over a day ahead, beyond any recent window."),)
        if keep_from is not None and stamps.min() < keep_from:
            recent = np.flatnonzero(stamps >= keep_from)
            message = f"{stamps.size - recent.size} row(s) are older than the retention period and were not stored."
            caveats += (Caveat("beyond_retention", message),)
            data, stamps = data.take(recent), stamps[recent]
        digest = blake3()
        for column in (scores, responses, weights, times):
            digest.update(b"-" if column is None else b"+" + column.size.to_bytes(8) + column.tobytes())
        buckets = _by_bucket(data, stamps) if stamps.size else {}
        latest = float(stamps.max()) if stamps.size else None
        return cls(buckets, digest.hexdigest(), stamps.size, scores.size - stamps.size, latest, caveats)


def _by_bucket(data: Forecasts, times: Floats) -> dict[tuple[int, int], Summary]:
    buckets = {}
    time, cell = times, cell_of(data.scores)
    sums: Floats | list[Floats] = row_sums(data.scores, data.responses, data.weights)
    for width in (HOUR, DAY):
        order, keys = sort_order(np.floor(time / width) * CELLS + cell + 0.0)
        starts = run_starts(keys)
        sums = np.array([np.add.reduceat(column[order], starts) for column in sums])
        time, cell = np.floor(keys[starts] / CELLS) * width, cell[order[starts]]
        edges = [*run_starts(time).tolist(), time.size]
        if len(edges) > MOST_HOURS + 1:
            raise InputError("timestamps", f"fall in over {MOST_HOURS} different hours; send them in several batches")
        for first, stop in pairwise(edges):
            buckets[width, int(time[first])] = Summary(cell[first:stop], sums[:, first:stop])
    return buckets
