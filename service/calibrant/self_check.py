"""A small, fixed workload that measures speed and accuracy on the host that runs it."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from calibrant import __version__, stats
from calibrant.stats.base import Record
from calibrant.stats.series import LawName

_ROWS = 100_000
_REPEATS = 3
_MEANS: dict[LawName, float] = {
    "kuiper": 2 * math.sqrt(2 / math.pi),
    "ks": math.sqrt(math.pi / 2),
    "kolmogorov": math.sqrt(math.pi / 2) * math.log(2),
}


@dataclass(frozen=True)
class Timing(Record):
    name: str
    size: int
    seconds: float
    """The median of three runs of the computation alone."""


@dataclass(frozen=True)
class Accuracy(Record):
    name: str
    relative_error: float


@dataclass(frozen=True)
class Benchmark(Record):
    version: str
    timings: tuple[Timing, ...]
    accuracy: tuple[Accuracy, ...]


def measure() -> Benchmark:
    rng = np.random.default_rng(0)
    scores, weights = rng.random(_ROWS), rng.lognormal(size=_ROWS)
    responses = (rng.random(_ROWS) < scores) * 1.0
    timings = (
        _time("cdf", _ROWS, lambda: stats.tails("kuiper", 5 * scores)),
        _time("calibration", _ROWS, lambda: stats.calibration_test(scores, responses)),
        _time("calibration, weighted", _ROWS, lambda: stats.calibration_test(scores, responses, weights=weights)),
        _time("calibration, simulated", 100, lambda: stats.calibration_test(scores[:100], responses[:100])),
        _time("subpopulation", _ROWS, lambda: stats.subpopulation_test(scores, responses, members=weights > 2)),
        _time("two-sample", _ROWS, lambda: stats.two_sample_test(scores[::2], scores[1::2])),
    )
    # A law's mean is the integral of its sf, here by Gauss-Legendre quadrature on [0, 10].
    nodes, widths = np.polynomial.legendre.leggauss(200)
    x = 5 * (nodes + 1)
    means = [
        Accuracy(f"mean of {law}", abs(5 * float(stats.tails(law, x).sf @ widths) / mean - 1))
        for law, mean in _MEANS.items()
    ]
    against_scipy = float(np.abs(stats.tails("kolmogorov", x).sf / scipy.special.kolmogorov(x) - 1).max())
    return Benchmark(
        __version__, timings, (*means, Accuracy("sf of kolmogorov against SciPy's, at worst", against_scipy))
    )


def _time(name: str, size: int, work: Callable[[], object]) -> Timing:
    seconds = []
    for _ in range(_REPEATS):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return Timing(name, size, statistics.median(seconds))
