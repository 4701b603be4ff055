"""The series behind the three limit laws.

Each law has a series for its lower tail and one for its upper tail. Below `split` the first is summed and above it
the second, so a fixed handful of terms reaches double precision at every x. The leading exponential is kept apart
from the sum, which lets a logarithm outlive underflow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy

LawName = Literal["kuiper", "ks", "kolmogorov"]

_ROOT_2 = math.sqrt(2)
_ROOT_2PI = math.sqrt(2 * math.pi)
_PI2 = math.pi**2

# Past this erfc underflows.
_LARGEST_FOR_ERFC = 25

Sums = tuple[Any, Any]


@dataclass(frozen=True)
class Functions:
    exp: Callable[[Any], Any]
    erfcx: Callable[[Any], Any]


def _erfcx_of_float(z: float) -> float:
    return math.exp(z * z) * math.erfc(z) if z < _LARGEST_FOR_ERFC else float(scipy.special.erfcx(z))


ON_ARRAYS = Functions(np.exp, lambda z: scipy.special.erfcx(z))
ON_FLOATS = Functions(math.exp, _erfcx_of_float)


@dataclass(frozen=True)
class Series:
    """cdf = exp(-lower_rate/x²)·lower(x)[0] and sf = exp(-upper_rate·x²)·upper(x)[0]; item 1 gives the pdf."""

    split: float
    lower_rate: float
    upper_rate: float
    lower: Callable[[Any, Functions], Sums]
    upper: Callable[[Any, Functions], Sums]


def _kuiper_lower(x: Any, f: Functions) -> Sums:
    inverse = 1 / (x * x)
    tail = density = 0.0
    for odd in (1, 3, 5):
        a2 = odd * odd * _PI2
        term = f.exp((_PI2 - a2) / 2 * inverse)
        tail += (inverse + 1 / a2) * term
        density += (a2 * inverse - 1) * term
    return 8 * tail, 8 * density * inverse / x


def _kuiper_upper(x: Any, f: Functions) -> Sums:
    tail = density = 0.0
    for k, sign in ((1, 1), (2, -1), (3, 1), (4, -1)):
        term = sign * k * f.exp((1 - k * k) / 2 * x * x)
        tail += term * f.erfcx(k / _ROOT_2 * x)
        density += term * k
    return 4 * tail, 8 / _ROOT_2PI * density


def _ks_lower(x: Any, f: Functions) -> Sums:
    inverse = 1 / (x * x)
    tail = density = 0.0
    for odd, sign in ((1, 1), (3, -1), (5, 1), (7, -1)):
        term = f.exp((1 - odd * odd) * _PI2 / 8 * inverse)
        tail += sign / odd * term
        density += sign * odd * term
    return 4 / math.pi * tail, math.pi * density * inverse / x


def _ks_upper(x: Any, f: Functions) -> Sums:
    tail = density = 0.0
    for odd, sign in ((1, 1), (3, -1), (5, 1)):
        term = sign * f.exp((1 - odd * odd) / 2 * x * x)
        tail += term * f.erfcx(odd / _ROOT_2 * x)
        density += term * odd
    return 2 * tail, 4 / _ROOT_2PI * density


def _kolmogorov_lower(x: Any, f: Functions) -> Sums:
    inverse = 1 / (x * x)
    tail = density = 0.0
    for odd in (1, 3, 5):
        term = f.exp((1 - odd * odd) * _PI2 / 8 * inverse)
        tail += term
        density += (odd * odd * _PI2 / 4 * inverse - 1) * term
    return _ROOT_2PI * tail / x, _ROOT_2PI * density * inverse


def _kolmogorov_upper(x: Any, f: Functions) -> Sums:
    tail = density = 0.0
    for k, sign in ((1, 1), (2, -1), (3, 1), (4, -1)):
        term = sign * f.exp(2 * (1 - k * k) * x * x)
        tail += term
        density += k * k * term
    return 2 * tail, 8 * x * density


SERIES: dict[LawName, Series] = {
    "kuiper": Series(2.0, _PI2 / 2, 0.5, _kuiper_lower, _kuiper_upper),
    "ks": Series(1.5, _PI2 / 8, 0.5, _ks_lower, _ks_upper),
    "kolmogorov": Series(1.0, _PI2 / 8, 2.0, _kolmogorov_lower, _kolmogorov_upper),
}
