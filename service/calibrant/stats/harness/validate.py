"""The null study of any of the tests, within a budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from calibrant.stats.base import DEFAULTS, Floats, Options, Record, require_choice
from calibrant.stats.drift.results import Scheme
from calibrant.stats.drift.two_sample import two_sample_test
from calibrant.stats.errors import InputError
from calibrant.stats.harness import experiments as plans
from calibrant.stats.harness.experiments import Design, Plan, ScoreShape, shaped_scores
from calibrant.stats.harness.properties import Parent, PropertyCheck, check_properties
from calibrant.stats.harness.study import NullStudy, run_experiments, summarize
from calibrant.stats.rows import Rows, relative_weights
from calibrant.stats.simulation import require_work

Subject = Literal[
    "calibration", "summary", "subpopulation", "multiclass",
    "goodness-of-fit", "two-sample", "projective", "independence",
]  # fmt: skip

USUAL_EXPERIMENTS = 2_000
FEWEST_EXPERIMENTS = 100
LARGEST_SIZE = 1_000_000
_TAKE_SCORES = ("calibration", "summary", "subpopulation")
_USUAL_DESIGNS: dict[str, Design] = {"goodness-of-fit": "d1", "two-sample": "d2c", "projective": "d1"}


@dataclass(frozen=True, kw_only=True)
class Validation(Record):
    test: Subject
    studies: tuple[NullStudy, ...]
    """One per size."""
    passed: bool
    """Whether the level holds in every study, and every property holds."""
    design: Design | None = None
    properties: tuple[PropertyCheck, ...] | None = None
    """For the two-sample test."""


def validate(
    test: Subject = "calibration",
    *,
    sizes: Sequence[int] | None = None,
    experiments: int | None = None,
    design: Design | None = None,
    parent: Parent = "uniform",
    score_shape: ScoreShape = "equispaced",
    scheme: Scheme = "partition",
    scores: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    options: Options = DEFAULTS,
) -> Validation:
    """Run `test` with `options` on null data of each size, or on outcomes drawn from the caller's own `scores`."""
    require_choice("test", test, Subject)
    if design is not None and (test not in _USUAL_DESIGNS or (test == "goodness-of-fit" and design != "d1")):
        raise InputError("design", "does not apply to this test; two-sample and projective take all four")
    design = design or _USUAL_DESIGNS.get(test)
    own_scores, own_weights = _own_data(test, scores, weights, sizes, options)
    sizes = [own_scores.size] if own_scores is not None else sizes or [100]
    if not all(2 <= size <= LARGEST_SIZE for size in sizes):
        raise InputError("sizes" if own_scores is None else "scores", f"must be from 2 to {LARGEST_SIZE} rows")

    def plan(n: int) -> Plan:
        if test in _TAKE_SCORES:
            chosen = shaped_scores(n, score_shape) if own_scores is None else own_scores
            if test == "subpopulation":
                return plans.subpopulation(chosen, own_weights, options)
            return plans.calibration(chosen, own_weights, options, summarized=test == "summary")
        if design is None:
            return plans.multiclass(n, options) if test == "multiclass" else plans.independence(n, parent, options)
        return (
            plans.projective(n, design, scheme, options)
            if test == "projective"
            else plans.classical(n, design, parent, options)
        )

    planned = [plan(size) for size in sizes]
    cost = sum(each.cost for each in planned)
    count = experiments or max(FEWEST_EXPERIMENTS, min(USUAL_EXPERIMENTS, int(options.max_work / 4 / cost)))
    require_work(cost * count, options.max_work, "experiments", "lower experiments, sizes or replications")
    rng = np.random.default_rng([options.seed, 4])
    studies = tuple(
        summarize(run_experiments(each.experiment, count, rng), size, options.alpha)
        for each, size in zip(planned, sizes, strict=True)
    )
    properties = None
    if test == "two-sample":
        # Simulated P-values are alike only up to their error, so the properties are tried on the formulas.
        formula = replace(options, method="auto") if options.method == "monte_carlo" else options
        properties = check_properties(lambda x, y: two_sample_test(x, y, options=formula).p_value, rng)
    passed = all(study.level_holds for study in studies) and all(check.holds for check in properties or ())
    return Validation(test=test, design=design, studies=studies, properties=properties, passed=passed)


def _own_data(
    test: Subject, scores: ArrayLike | None, weights: ArrayLike | None, sizes: Sequence[int] | None, options: Options
) -> tuple[Floats | None, Floats | None]:
    if scores is None:
        if weights is not None:
            raise InputError("weights", "need scores to go with them")
        return None, None
    if test not in _TAKE_SCORES:
        raise InputError("scores", f"apply only to these tests: {', '.join(_TAKE_SCORES)}")
    if sizes:
        raise InputError("sizes", "cannot be given with scores, whose number is the size")
    rows = Rows(options.missing)
    checked, weight = rows.probabilities("scores", scores), rows.weights("weights", weights)
    return np.ascontiguousarray(rows.kept(checked)), relative_weights(rows.kept_weights(weight))
