"""The tests."""

from functools import partial

from calibrant import stats
from calibrant.api.operation import route
from calibrant.api.schemas.cumulative import CalibrationRequest, MulticlassRequest, SubpopulationRequest, SummaryRequest
from calibrant.api.schemas.drift import (
    GoodnessOfFitRequest,
    IndependenceRequest,
    Normal,
    ProjectiveRequest,
    TwoSampleRequest,
)
from calibrant.api.service import Service
from calibrant.stats.cumulative.results import CumulativeResult, MulticlassResult
from calibrant.stats.drift.results import GoodnessOfFitResult, IndependenceResult, KSResult, ProjectiveResult
from calibrant.stats.errors import InputError

calibration_route = partial(route, "POST", tag="Calibration", has_plot=True)
drift_route = partial(route, "POST", tag="Drift", has_plot=True)


@calibration_route("/test/calibration")
def test_calibration(request: CalibrationRequest, service: Service) -> CumulativeResult:
    """Do the probabilities come true?

    Sorts the rows by score and adds up response minus score. `kuiper` and `ks` measure how far that graph strays,
    against the laws of Brownian motion. With `groups`, each label is tested too.
    """
    return stats.calibration_test(
        request.scores,
        request.responses,
        weights=request.weights,
        variances=request.variances,
        groups=request.groups,
        metrics=request.metrics,
        options=request.options(service.settings),
    )


@calibration_route("/test/subpopulation")
def test_subpopulation(request: SubpopulationRequest, service: Service) -> CumulativeResult:
    """Does a group fare as everyone does at the same score?

    `n` counts the members. With `groups`, each label is compared with all rows, and the top level repeats the worst
    group's result, so its `reject` says whether any group differs.
    """
    return stats.subpopulation_test(
        request.scores,
        request.responses,
        members=request.members,
        groups=request.groups,
        weights=request.weights,
        variance=request.variance,
        overlap_correction=request.overlap_correction,
        metrics=request.metrics,
        options=request.options(service.settings),
    )


@calibration_route("/test/multiclass")
def test_multiclass(request: MulticlassRequest, service: Service) -> MulticlassResult:
    """Is a classifier with several classes calibrated?

    Tests the probability of the most probable class, and each class against the rest.
    """
    return stats.multiclass_test(
        request.probabilities,
        request.labels,
        classes=request.classes,
        weights=request.weights,
        metrics=request.metrics,
        options=request.options(service.settings),
    )


@calibration_route("/test/calibration/summary")
def test_calibration_summary(request: SummaryRequest, service: Service) -> CumulativeResult:
    """Test calibration from sums per score cell.

    For data too large to post. With s the score, r the response and w the weight, a row's cell is
    ceil(1024·sqrt(sqrt(2s))) for s ≤ 0.5, and 2049 - ceil(1024·sqrt(sqrt(2(1 - s)))) above.
    """
    return stats.summary_test(
        request.cell,
        request.rows,
        request.weight,
        request.weighted_response,
        request.weighted_score,
        request.variance,
        request.third_moment,
        grid=request.grid,
        options=request.options(service.settings),
    )


@drift_route("/test/goodness-of-fit")
def test_goodness_of_fit(request: GoodnessOfFitRequest, service: Service) -> GoodnessOfFitResult:
    """Does a sample follow a named law?

    The one-sample Kolmogorov-Smirnov test. Let `estimate` fit parameters: fitting them yourself voids the P-value.
    """
    return stats.goodness_of_fit_test(
        request.sample,
        request.distribution.name,
        request.distribution.params,
        estimate=request.estimate,
        alternative=request.alternative,
        options=request.options(service.settings),
    )


@drift_route("/test/two-sample")
def test_two_sample(request: TwoSampleRequest, service: Service) -> KSResult:
    """Do two samples come from one law?

    The two-sample Kolmogorov-Smirnov test, with P-values that respect ties and weights.
    """
    return stats.two_sample_test(
        request.sample,
        request.reference,
        sample_weights=request.sample_weights,
        reference_weights=request.reference_weights,
        alternative=request.alternative,
        options=request.options(service.settings),
    )


@drift_route("/test/projective")
def test_projective(request: ProjectiveRequest, service: Service) -> ProjectiveResult:
    """Do rows of several columns follow a normal law, or a second sample?

    The Kolmogorov-Smirnov test along random directions. It reports the direction that differs most.
    """
    if request.normal is not None and request.reference is not None:
        raise InputError("normal", "give either reference or normal, not both")
    normal = request.normal or Normal()
    return stats.projective_test(
        request.sample,
        request.reference,
        mean=normal.mean,
        covariance=normal.covariance,
        scheme=request.scheme,
        projections=request.projections,
        options=request.options(service.settings),
    )


@drift_route("/test/independence")
def test_independence(request: IndependenceRequest, service: Service) -> IndependenceResult:
    """Are x and y independent?

    Finds dependence of any shape, also where the correlation is 0, by projections and permutation.
    """
    options = request.options(service.settings)
    return stats.independence_test(request.x, request.y, projections=request.projections, options=options)
