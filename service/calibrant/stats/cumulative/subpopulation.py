"""The subpopulation test: do members fare as everyone does at the same score?"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from calibrant.stats.base import DEFAULTS, Caveat, Floats, Ints, Options, require_choice
from calibrant.stats.cumulative.calibration import all_binary
from calibrant.stats.cumulative.groups import few_rows, split
from calibrant.stats.cumulative.metrics import forecast_metrics
from calibrant.stats.cumulative.permutation_null import MemberByMemberNull, PermutationNull
from calibrant.stats.cumulative.report import report, worst_first
from calibrant.stats.cumulative.results import CumulativeResult
from calibrant.stats.cumulative.significance import Family
from calibrant.stats.cumulative.steps import SMALLEST_SAFE_VARIANCE, Steps, shuffle_ties
from calibrant.stats.errors import InputError, refuse_where
from calibrant.stats.labels import LabelsLike
from calibrant.stats.rows import Rows, relative_weights
from calibrant.stats.simulation import require_work
from calibrant.stats.sorting import sort_order
from calibrant.stats.walks import run_lengths, run_starts

Variance = Literal["auto", "bernoulli", "empirical"]

_WORK_PER_ROW = 2
_NOTABLE_LONELY_SHARE = 0.1
_NOTABLE_EXCESS_VARIANCE = 1.05


def subpopulation_test(
    scores: ArrayLike,
    responses: ArrayLike,
    *,
    members: ArrayLike | None = None,
    groups: LabelsLike | None = None,
    weights: ArrayLike | None = None,
    variance: Variance = "auto",
    overlap_correction: bool = True,
    metrics: bool = False,
    options: Options = DEFAULTS,
) -> CumulativeResult:
    """Compare members' responses with the mean response of all rows whose scores are nearest (Tygert, 2022).

    With `groups`, each label is compared with all rows, and the top level repeats the worst group's result.
    """
    require_choice("variance", variance, Variance)
    if (members is None) == (groups is None):
        raise InputError("members", "give exactly one of members (booleans) and groups (labels)")
    rows = Rows(options.missing)
    score, response = rows.numbers("scores", scores), rows.numbers("responses", responses)
    if variance == "bernoulli":
        message = "must lie between 0 and 1 for variance=bernoulli; use variance=empirical"
        refuse_where((response < 0) | (response > 1), "responses", message)
    weight = rows.weights("weights", weights)
    labels = None if groups is None else rows.labels("groups", groups)
    flags = np.empty(0) if members is None else rows.numbers("members", members)
    message = "must be true or false; to pick members by a label, set member_value"
    refuse_where((flags != 0) & (flags != 1) & ~np.isnan(flags), "members", message)

    order, score = sort_order(rows.kept(score) + 0.0)
    response, weight = rows.kept(response)[order], relative_weights(rows.kept_weights(weight))
    is_bernoulli = not overlap_correction and (variance == "bernoulli" or (variance == "auto" and all_binary(response)))
    population = _Population(score, response, None if weight is None else weight[order], is_bernoulli)

    def assess(positions: Ints, family: Family, **extra: Any) -> CumulativeResult:
        bins = _Bins(population, positions)
        if metrics:
            extra["metrics"] = forecast_metrics(bins.mean[bins.of_member], response[positions], bins.member_weight)
        return report(bins.steps(overlap_correction, options), family, n_population=score.size, **extra)

    if labels is None:
        positions = np.flatnonzero(rows.kept(flags).astype(bool)[order])
        if positions.size == 0:
            raise InputError("members", "marks no row as a member; mark at least one")
        if positions.size == score.size:
            raise InputError("members", "marks every row as a member, which leaves no one to compare with")
        return assess(positions, Family(options, [score.size]), n_dropped=rows.n_dropped)

    grouping = split(labels, rows, options.max_groups)
    if len(grouping.groups) == 1:
        raise InputError("groups", "has one label, so every row is a member; give at least two labels")
    require_work(_WORK_PER_ROW * score.size * len(grouping.groups), options.max_work, "groups", "send fewer groups")
    position_of_row = np.empty_like(order)
    position_of_row[order] = np.arange(order.size)
    by_group = position_of_row[grouping.order]
    family = Family(options, [score.size] * len(grouping.groups))
    results = worst_first(
        [assess(np.sort(by_group[g.rows]), family, n_dropped=g.n_dropped, group=g.label) for g in grouping.groups]
    )
    return replace(
        results[0], groups=results, n_dropped=rows.n_dropped, warnings=results[0].warnings + grouping.caveats
    )


@dataclass(frozen=True)
class _Population:
    """All rows, by rising score."""

    score: Floats
    response: Floats
    weight: Floats | None
    is_bernoulli: bool

    @cached_property
    def unit(self) -> float:
        """The power of two next above the responses' range, so that their squares cannot underflow."""
        return 1.0 if self.is_bernoulli else float(np.ldexp(1.0, np.frexp(np.ptp(self.response))[1]))


class _Bins:
    """The population, cut halfway between the members' distinct scores."""

    def __init__(self, population: _Population, members: Ints) -> None:
        self._population, self._members = population, members
        self._first_members = run_starts(population.score[members])
        self._score = population.score[members[self._first_members]]
        # Between neighbouring floats the midpoint may round up, onto the next member.
        cuts = np.minimum((self._score[:-1] + self._score[1:]) / 2, np.nextafter(self._score[1:], -np.inf))
        self._starts = np.concatenate(([0], np.searchsorted(population.score, cuts, side="right")))
        self._size = run_lengths(self._starts, population.score.size)
        self._member_count = run_lengths(self._first_members, members.size)
        self._of_row = np.repeat(np.arange(self._size.size), self._size)
        self.of_member = self._of_row[members]

        weight = population.weight
        self._share = (1 / self._size)[self._of_row] if weight is None else weight / self._sum(weight)[self._of_row]
        self.member_weight = np.ones(members.size) if weight is None else weight[members] / weight[members].max()
        # Measured from the bin's lowest response, equal responses give exactly 0 and large ones keep their digits.
        lowest = np.full(self._size.size, np.inf)
        np.minimum.at(lowest, self._of_row, population.response)
        self._residual = (population.response - lowest[self._of_row]) / population.unit
        excess = self._sum(self._share * self._residual)
        self._residual -= excess[self._of_row]
        self.mean = lowest + excess * population.unit

    def steps(self, overlap_correction: bool, options: Options) -> Steps:
        members, weight = self._members, self.member_weight
        bin_weight, squared_weight = self._sum_members(weight), self._sum_members(weight * weight)
        outside = self._share.copy()
        outside[members] = 0
        outside_share = self._sum(outside)
        contrast = outside * -bin_weight[self._of_row]
        contrast[members] = weight * outside_share[self.of_member]

        squares = self._share * self._residual**2
        unbiasing = self._unbiasing()
        spread2 = self._sum(squares) * unbiasing
        squared_contrast = contrast * contrast
        variance = spread2 * self._sum(squared_contrast)
        cubes = self._sum(squares * np.abs(self._residual)) * unbiasing * np.sqrt(unbiasing)
        caveats = self._caveats(bin_weight)
        null = PermutationNull(self._starts, contrast, self._residual)
        if not overlap_correction:
            corrected, bernoulli = variance.sum(), np.maximum(self.mean * (1 - self.mean), 0)
            variance = (bernoulli if self._population.is_bernoulli else spread2) * squared_weight
            if not corrected / _NOTABLE_EXCESS_VARIANCE <= variance.sum() <= corrected * _NOTABLE_EXCESS_VARIANCE:
                message = "Without overlap_correction sigma is off by over 2% here, and so are P-values made from it."
                caveats += (Caveat("sigma_uncorrected", message),)
        steps = Steps(
            score=self._score,
            deviation=self._sum(contrast * self._residual),
            variance=variance,
            weight=bin_weight,
            third_moment=float(cubes @ self._sum(squared_contrast * np.abs(contrast))),
            n=members.size,
            n_distinct=self._score.size,
            null=lambda: null,
            caveats=caveats,
            unit=self._population.unit,
        )
        if variance.max() < SMALLEST_SAFE_VARIANCE and steps.deviation.any():
            field = "responses" if self._population.weight is None else "weights"
            raise InputError(field, "span too many orders of magnitude to compute with; drop the outlying rows")
        if options.ties == "aggregate" or self._score.size == members.size:
            return steps

        order = shuffle_ties(self.of_member.astype(float), self._population.response[members], [weight], options.seed)
        members, weight = members[order], weight[order]
        weight_squares = weight * weight / np.maximum(squared_weight, np.finfo(np.float64).tiny)[self.of_member]
        return replace(
            steps,
            score=self._score[self.of_member],
            # A bin of members alone compares nothing, in any order.
            deviation=weight * self._residual[members] * (outside_share > 0)[self.of_member],
            variance=variance[self.of_member] * weight_squares,
            weight=weight,
            null=partial(MemberByMemberNull, null, self._share, members, weight),
            dependent_variance=spread2 * squared_weight * (1 - outside_share) * (self._member_count > 1),
        )

    def _sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts)

    def _sum_members(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._first_members)

    def _unbiasing(self) -> Floats:
        """1 / (1 - Σ share²) per bin, and 0 for a bin of one row."""
        if self._population.weight is None:
            remainder = 1 - 1 / self._size
        else:
            # A row with nearly all the weight would cancel the 1, so the sum is taken over the other rows.
            minor = self._share * (self._share <= 0.75)
            rest = self._sum(minor)
            remainder = rest * (2 - rest) - self._sum(minor * minor)
        unbiasing: Floats = np.divide(1, remainder, out=np.zeros(remainder.size), where=remainder > 1e-200)
        return unbiasing

    def _caveats(self, bin_weight: Floats) -> tuple[Caveat, ...]:
        caveats = few_rows(self._members.size, "members")
        lonely = bin_weight[self._member_count == self._size].sum() / bin_weight.sum()
        if lonely > _NOTABLE_LONELY_SHARE:
            message = f"{lonely:.0%} of the members' weight lies in bins without other rows, where no gap can show."
            caveats += (Caveat("members_only_bins", message),)
        score = self._population.score
        inside = np.searchsorted(score, self._score[-1], "right") - np.searchsorted(score, self._score[0])
        beyond = 1 - inside / score.size
        if beyond > np.clip(8 / self._members.size, 0.25, 0.5):
            message = (
                f"{beyond:.0%} of all rows score outside the members' range. The end bins take them all in, so a trend "
                "in the responses can pass for a deviation; send only the rows within that range."
            )
            caveats += (Caveat("members_in_a_corner", message),)
        return caveats
