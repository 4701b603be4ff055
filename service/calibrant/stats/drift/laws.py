"""The named laws of the goodness-of-fit test, and how their parameters are fitted."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy

from calibrant.stats.base import Floats, require_choice
from calibrant.stats.errors import InputError

DistributionName = Literal[
    "norm", "uniform", "expon", "gamma", "beta", "lognorm", "t", "logistic", "laplace", "weibull_min", "chi2",
    "cauchy", "gumbel_r", "gumbel_l", "pareto", "rayleigh", "f",
]  # fmt: skip

# Parameters by name: numbers, or columns with a row per sample.
Parameters = Mapping[str, Any]
_Fitter = Callable[[Floats, Parameters], dict[str, Any] | None]

_FAST_COST_PER_ROW = {"gamma": 25, "chi2": 25, "weibull_min": 30}
_USUAL_COST_PER_ROW = 6
_OPTIMIZER_COST, _OPTIMIZER_COST_PER_ROW = 3e6, 3e3


@dataclass(frozen=True)
class Law:
    """One of SciPy's continuous laws with some parameters held and the others `free`."""

    name: str
    held: dict[str, float]
    free: tuple[str, ...]

    @classmethod
    def parse(cls, name: str, params: Mapping[str, float], estimate: Sequence[str]) -> "Law":
        require_choice("distribution.name", name, DistributionName)
        names = cls(name, {}, ()).parameter_names
        for field, given in (("distribution.params", params), ("estimate", estimate)):
            if any(key not in names for key in given):
                raise InputError(field, f"names an unknown parameter; {name} has {', '.join(names)}")
        values = {"loc": 0.0, "scale": 1.0, **params}
        held = {}
        for key in names:
            if key not in estimate:
                if key not in values:
                    raise InputError("distribution.params", f"lacks {key}; give it, or list it in estimate")
                if not math.isfinite(values[key]) or (key != "loc" and values[key] <= 0):
                    raise InputError(f"distribution.params.{key}", "must be finite" + " and positive" * (key != "loc"))
                held[key] = float(values[key])
        return cls(name, held, tuple(key for key in names if key in estimate))

    @property
    def scipy(self) -> Any:
        return getattr(scipy.stats, self.name)

    @property
    def parameter_names(self) -> list[str]:
        return [*(self.scipy.shapes or "").replace(",", " ").split(), "loc", "scale"]

    def fit(self, samples: Floats, start: Parameters | None = None) -> dict[str, Any]:
        """Every parameter for each row of `samples`; NaN where a fit fails."""
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fitted = self._fit_all_rows(samples)
            if fitted is None:
                by_row = np.array([self._fit_one_row(sample, start) for sample in samples])
                fitted = {key: by_row[:, [column]] for column, key in enumerate(self.parameter_names)}
        return {key: self.held.get(key, fitted.get(key)) for key in self.parameter_names}

    def fit_cost(self, n: int) -> float:
        """Work to draw, fit and measure one sample."""
        with np.errstate(all="ignore"):
            is_vectorised = self._fit_all_rows(np.array([[1.0, 2.0]])) is not None
        if is_vectorised:
            return n * _FAST_COST_PER_ROW.get(self.name, _USUAL_COST_PER_ROW) + 50
        return (_OPTIMIZER_COST + _OPTIMIZER_COST_PER_ROW * n) * (0.03 if self.name in _SOLVED_BY_SCIPY else 1)

    def _fit_all_rows(self, samples: Floats) -> dict[str, Any] | None:
        return _VECTORISED[self.name](samples, self.held) if self.name in _VECTORISED else None

    def _fit_one_row(self, sample: Floats, start: Parameters | None) -> Sequence[float]:
        names = self.parameter_names
        fixed = {f"f{key}": value for key, value in self.held.items()}
        shapes = [start[key] for key in names[:-2]] if start else []
        guesses = {key: start[key] for key in ("loc", "scale") if key in self.free} if start else {}
        try:
            return [float(value) for value in self.scipy.fit(sample, *shapes, **fixed, **guesses)]
        except (ValueError, RuntimeError, ArithmeticError):
            return [math.nan] * len(names)


def _mean(values: Floats) -> Floats:
    mean: Floats = values.mean(axis=1, keepdims=True)
    return mean


def _normal(x: Floats, held: Parameters) -> dict[str, Any]:
    loc = held.get("loc", _mean(x))
    # n - 1 where the mean is fitted too, as Lilliefors has it.
    return {
        "loc": loc,
        "scale": np.sqrt(((x - loc) ** 2).sum(axis=1, keepdims=True) / (x.shape[1] - ("loc" not in held))),
    }


def _uniform(x: Floats, held: Parameters) -> dict[str, Any]:
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    loc = held.get("loc", (low + high - held["scale"]) / 2 if "scale" in held else low)
    return {"loc": loc, "scale": high - loc}


def _exponential(x: Floats, held: Parameters) -> dict[str, Any]:
    loc = held.get("loc", x.min(axis=1, keepdims=True))
    return {"loc": loc, "scale": _mean(x - loc)}


def _laplace(x: Floats, held: Parameters) -> dict[str, Any]:
    loc = held.get("loc", np.median(x, axis=1, keepdims=True))
    return {"loc": loc, "scale": _mean(np.abs(x - loc))}


def _lognormal(x: Floats, held: Parameters) -> dict[str, Any] | None:
    if "loc" not in held:
        return None
    logs = np.log(x - held["loc"])
    centre = math.log(held["scale"]) if "scale" in held else _mean(logs)
    return {"s": np.sqrt(_mean((logs - centre) ** 2)), "scale": np.exp(centre)}


def _gamma(x: Floats, held: Parameters) -> dict[str, Any] | None:
    if "loc" not in held:
        return None
    mean, mean_log = _mean(x - held["loc"]), _mean(np.log(x - held["loc"]))
    if "a" in held:
        shape = held["a"]
    elif "scale" in held:
        shape = _solve(lambda a, target: scipy.special.digamma(a) - target, mean_log - math.log(held["scale"]))
    else:
        shape = _solve(lambda a, target: np.log(a) - scipy.special.digamma(a) - target, np.log(mean) - mean_log)
    return {"a": shape, "scale": mean / shape}


def _chi2(x: Floats, held: Parameters) -> dict[str, Any] | None:
    as_gamma = {"df": ("a", 0.5), "loc": ("loc", 1), "scale": ("scale", 2)}
    fitted = _gamma(x, {as_gamma[key][0]: as_gamma[key][1] * value for key, value in held.items()})
    return fitted and {"df": 2 * fitted["a"], "scale": fitted["scale"] / 2}


def _weibull(x: Floats, held: Parameters) -> dict[str, Any] | None:
    if "loc" not in held or "scale" in held:
        return None
    logs = np.log(x - held["loc"])
    top = logs.max(axis=1, keepdims=True)
    logs -= top

    def score(shape: Floats, row: Floats) -> Floats:
        chosen = logs[row.astype(np.int64).ravel()]
        powers = np.exp(shape.reshape(-1, 1) * chosen)
        return ((_mean(powers * chosen) / _mean(powers) - _mean(chosen)).reshape(shape.shape)) - 1 / shape

    shape = held["c"] if "c" in held else _solve(score, np.arange(len(x), dtype=np.float64)[:, None])
    return {"c": shape, "scale": np.exp(top) * _mean(np.exp(shape * logs)) ** (1 / shape)}


def _solve(equation: Callable[[Floats, Floats], Floats], argument: Floats) -> Floats:
    """The positive root of a monotone equation, for each argument."""
    from scipy.optimize.elementwise import find_root

    def in_logarithms(log: Floats, each: Floats) -> Floats:
        return equation(np.exp(log), each)

    tolerances: Any = {"xatol": 1e-12}
    found = find_root(in_logarithms, (-12.0, 25.0), args=(argument,), tolerances=tolerances)
    return np.where(found.success, np.exp(found.x), np.nan)


_VECTORISED: dict[str, _Fitter] = {
    "norm": _normal,
    "uniform": _uniform,
    "expon": _exponential,
    "laplace": _laplace,
    "lognorm": _lognormal,
    "gamma": _gamma,
    "chi2": _chi2,
    "weibull_min": _weibull,
}
# SciPy solves these laws' likelihood equations instead of searching.
_SOLVED_BY_SCIPY = {"logistic", "gumbel_r", "gumbel_l", "rayleigh"}
