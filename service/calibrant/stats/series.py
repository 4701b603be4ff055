"""The series behind the three limit laws.

Each law has a series for its lower tail and one for its upper tail. Below `split` the first is summed and above it
the second, so a fixed handful of terms reaches double precision at every x. The leading exponential is kept apart
from the sum, which lets a logarithm outlive underflow. The functions take a float or an array.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from numpy import exp
from scipy.special import erfcx

LawName = Literal["kuiper", "ks", "kolmogorov"]

_ROOT_2 = math.sqrt(2)
_ROOT_2PI = math.sqrt(2 * math.pi)
_PI2 = math.pi**2

Sums = tuple[Any, Any]


@dataclass(frozen=True)
class Series:
    """cdf = exp(-lower_rate/x²)·lower(x)[0] and sf = exp(-upper_rate·x²)·upper(x)[0]; item 1 gives the pdf."""

    split: float
    lower_rate: float
    upper_rate: float
    lower: Callable[[Any], Sums]
    upper: Callable[[Any], Sums]


def _kuiper_lower(x: Any) -> Sums:
    inverse = 1 / (x * x)
    tail = density = 0.0
    for odd in (1, 3, 5):
        a2 = odd * odd * _PI2
        term = exp((_PI2 - a2) / 2 * inverse)
        tail += (inverse + 1 / a2) * term
        density += (a2 * inverse - 1) * term
    return 8 * tail, 8 * density * inverse / x


def _kuiper_upper(x: Any) -> Sums:
    tail = density = 0.0
    for k, sign in ((1, 1), (2, -1), (3, 1), (4, -1)):
        term = sign * k * exp((1 - k * k) / 2 * x * x)
        tail += term * erfcx(k / _ROOT_2 * x)
        density += term * k
    return 4 * tail, 8 / _ROOT_2PI * density


def _ks_lower(x: Any) -> Sums:
    inverse = 1 / (x * x)
    tail = density = 0.0
    for odd, sign in ((1, 1), (3, -1), (5, 1), (7, -1)):
        term = exp((1 - odd * odd) * _PI2 / 8 * inverse)
        tail += sign / odd * term
        density += sign * odd * term
    return 4 / math.pi * tail, math.pi * density * inverse / x


def _ks_upper(x: Any) -> Sums:
    tail = density = 0.0
    for odd, sign in ((1, 1), (3, -1), (5, 1)):
        term = sign * exp((1 - odd * odd) / 2 * x * x)
        tail += term * erfcx(odd / _ROOT_2 * x)
        density += term * odd
    return 2 * tail, 4 / _ROOT_2PI * density


def _kolmogorov_lower(x: Any) -> Sums:
    inverse = 1 / (x * x)
    tail = density = 0.0
    for odd in (1, 3, 5):
        term = exp((1 - odd * odd) * _PI2 / 8 * inverse)
        tail += term
        density += (odd * odd * _PI2 / 4 * inverse - 1) * term
    return _ROOT_2PI * tail / x, _ROOT_2PI * density * inverse


def _kolmogorov_upper(x: Any) -> Sums:
    tail = density = 0.0
    for k, sign in ((1, 1), (2, -1), (3, 1), (4, -1)):
        term = sign * exp(2 * (1 - k * k) * x * x)
        tail += term
        density += k * k * term
    return 2 * tail, 8 * x * density


SERIES: dict[LawName, Series] = {
    "kuiper": Series(2.0, _PI2 / 2, 0.5, _kuiper_lower, _kuiper_upper),
    "ks": Series(1.5, _PI2 / 8, 0.5, _ks_lower, _ks_upper),
    "kolmogorov": Series(1.0, _PI2 / 8, 2.0, _kolmogorov_lower, _kolmogorov_upper),
}
