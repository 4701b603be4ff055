"""The calibration test: do responses average to their scores?"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibrant.stats.base import DEFAULTS, Caveat, Floats, Ints, Options
from calibrant.stats.cumulative.bernoulli_null import BernoulliNull
from calibrant.stats.cumulative.groups import few_rows, split
from calibrant.stats.cumulative.metrics import forecast_metrics
from calibrant.stats.cumulative.normal_null import NormalNull
from calibrant.stats.cumulative.report import report, worst_first
from calibrant.stats.cumulative.results import CumulativeResult
from calibrant.stats.cumulative.significance import MAX_LYAPUNOV_RATIO, Family
from calibrant.stats.cumulative.steps import SMALLEST_SAFE_VARIANCE, Steps, shuffle_ties
from calibrant.stats.errors import InputError
from calibrant.stats.labels import LabelsLike
from calibrant.stats.rows import Rows, relative_weights
from calibrant.stats.sorting import is_sorted, sort_order
from calibrant.stats.walks import run_lengths, run_starts

_NORMAL_THIRD_MOMENT = math.sqrt(8 / math.pi)
_ONE = np.uint64(1)


@dataclass(slots=True)
class Forecasts:
    """Checked rows. Responses that are all 0 or 1 may be booleans, which are quicker to sort."""

    scores: Floats
    responses: NDArray[Any]
    weights: Floats | None = None
    variances: Floats | None = None

    def take(self, rows: Ints | slice) -> "Forecasts":
        weights = None if self.weights is None else self.weights[rows]
        variances = None if self.variances is None else self.variances[rows]
        return Forecasts(self.scores[rows], self.responses[rows], weights, variances)

    @property
    def is_binary(self) -> bool:
        return bool(self.responses.dtype == bool)


def calibration_test(
    scores: ArrayLike,
    responses: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    variances: ArrayLike | None = None,
    groups: LabelsLike | None = None,
    metrics: bool = False,
    options: Options = DEFAULTS,
) -> CumulativeResult:
    """Test calibration by the graph B_k = Σ_{i≤k} w_i (r_i - s_i) / Σw, with rows in order of score (Tygert, 2022).

    >>> round(calibration_test([0.1, 0.2, 0.3], [1, 1, 1]).kuiper.statistic, 12)
    0.8
    """
    rows = Rows(options.missing)
    if variances is None:
        score, response, variance = rows.probabilities("scores", scores), rows.outcomes("responses", responses), None
    else:
        score, response = rows.numbers("scores", scores), rows.numbers("responses", responses)
        variance = rows.non_negative("variances", variances)
    weight = rows.weights("weights", weights)
    labels = None if groups is None else rows.labels("groups", groups)
    response = rows.kept(response)
    if variance is None and all_binary(response):
        response = response == 1
    data = Forecasts(rows.kept(score), response, rows.kept_weights(weight), rows.kept_weights(variance))
    if labels is None:
        return assess(data, Family(options, [response.size]), metrics, n_dropped=rows.n_dropped)

    grouping = split(labels, rows, options.max_groups)
    family = Family(options, [group.size for group in grouping.groups])
    overall = assess(data, Family(options, [response.size]), metrics, n_dropped=rows.n_dropped)
    by_group = data.take(grouping.order)
    results = [
        assess(by_group.take(group.rows), family, metrics, n_dropped=group.n_dropped, group=group.label)
        for group in grouping.groups
    ]
    return replace(overall, groups=worst_first(results), warnings=overall.warnings + grouping.caveats)


def assess(data: Forecasts, family: Family, metrics: bool, **extra: Any) -> CumulativeResult:
    """The calibration result of checked rows."""
    familiar = forecast_metrics(data.scores, data.responses.astype(float), data.weights) if metrics else None
    return report(calibration_steps(data, family.options), family, metrics=familiar, **extra)


def all_binary(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def calibration_steps(data: Forecasts, options: Options) -> Steps:
    scores, deviation, weights, variances = _in_order(data, options)
    caveats = few_rows(scores.size, "rows")
    unit = 1.0
    if variances is None:
        caveats += outcome_caveats(data, float(scores[0]), float(scores[-1]))
        row_variance = 1 - scores
        row_variance *= scores
    else:
        unit = math.sqrt(variances.max()) or 1.0
        row_variance, deviation = variances / unit / unit, _in_units(deviation, unit)
    variance = row_variance
    if weights is not None:
        deviation *= weights
        variance = row_variance * weights * weights
        if variance.max() < SMALLEST_SAFE_VARIANCE < row_variance.max():
            raise InputError("weights", "span too many orders of magnitude to compute with; drop the negligible rows")

    total_variance = float(variance.sum())
    if variances is None:
        # E|r - s|³ = v(1 - 2v)
        heavy = variance if weights is None else variance * weights
        third_moment = (total_variance if weights is None else float(heavy.sum())) - 2 * float(heavy.dot(row_variance))
    else:
        third_moment = _NORMAL_THIRD_MOMENT * float(variance @ np.sqrt(variance))
        if third_moment > 3 * MAX_LYAPUNOV_RATIO * total_variance * math.sqrt(total_variance):
            message = "Few rows carry the variance, so the P-value holds only if their errors are close to normal."
            caveats += (Caveat("normal_errors_assumed", message),)

    n_distinct = 1 + int(np.count_nonzero(scores[1:] != scores[:-1]))
    starts = run_starts(scores) if n_distinct < scores.size and options.ties == "aggregate" else None
    step_scores, step_weights = scores, weights
    if starts is not None:
        step_scores = scores[starts]
        deviation, variance = np.add.reduceat(deviation, starts), np.add.reduceat(variance, starts)
        step_weights = (
            run_lengths(starts, scores.size).astype(float) if weights is None else np.add.reduceat(weights, starts)
        )
    return Steps(
        score=step_scores,
        deviation=deviation,
        variance=variance,
        weight=step_weights,
        third_moment=third_moment,
        n=scores.size,
        n_distinct=n_distinct,
        null=lambda: BernoulliNull.of_rows(scores, weights, starts) if variances is None else NormalNull(variance),
        caveats=caveats,
        unit=unit,
    )


def _in_order(data: Forecasts, options: Options) -> tuple[Floats, Floats, Floats | None, Floats | None]:
    """Scores, response minus score, weights and variances, by rising score."""
    weights = relative_weights(data.weights)
    if data.is_binary and weights is None and options.ties == "aggregate":
        # Probabilities sort as their bits do. The shift drops the sign, of -0.0 too, and makes room for the response.
        keys = data.scores.view(np.uint64) << _ONE
        keys |= data.responses
        if not is_sorted(keys):
            keys.sort()
        outcomes = keys.astype(np.uint8) & 1
        keys >>= _ONE
        scores = keys.view(np.float64)
        return scores, outcomes - scores, None, None
    scores = data.scores + 0.0
    if options.ties == "random":
        tiebreaks = [column for column in (weights, data.variances) if column is not None]
        order = shuffle_ties(scores, data.responses.astype(float), tiebreaks, options.seed)
        scores = scores[order]
    else:
        order, scores = sort_order(scores)
    return (
        scores,
        data.responses[order] - scores,
        None if weights is None else weights[order],
        None if data.variances is None else data.variances[order],
    )


def _in_units(deviation: Floats, unit: float) -> Floats:
    if float(np.abs(deviation).max()) / unit > 1e280:
        raise InputError("variances", "are too small beside the deviations to compute with; check their units")
    return deviation / unit


def outcome_caveats(data: Forecasts, lowest_score: float, highest_score: float) -> tuple[Caveat, ...]:
    """What is odd about outcomes that are taken for coin flips."""
    caveats = []
    if not data.is_binary and not all_binary(data.responses):
        message = (
            "Some responses lie between 0 and 1. They vary less than 0/1 outcomes, so P-values err on the high side."
        )
        caveats.append(Caveat("fractional_responses", message))
        if all_binary(data.scores):
            message = "Every score is 0 or 1 and the responses are not: scores and responses look swapped."
            caveats.append(Caveat("possibly_swapped", message))
    if lowest_score == 0 or highest_score == 1:
        certain = (data.scores == 0) | (data.scores == 1)
        if ruled_out := int(np.count_nonzero(certain & (data.responses != data.scores))):
            message = f"{ruled_out} outcome(s) happened that a score of 0 or 1 had ruled out."
            caveats.append(Caveat("impossible_outcome", message))
    return tuple(caveats)
