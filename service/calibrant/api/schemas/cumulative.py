"""Requests of the cumulative tests."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from calibrant.api.schemas.base import (
    Array,
    Count,
    HypothesisTest,
    Matrix,
    NotBoolean,
    Numbers,
    OptionalLabels,
    OptionalNumbers,
    Request,
    Responses,
)
from calibrant.inputs.values import Kind
from calibrant.stats.base import Floats, Ties
from calibrant.stats.cumulative.subpopulation import Variance
from calibrant.stats.errors import refuse_where
from calibrant.stats.labels import MISSING_CODE, Label, Labels

_SCORES = [0.1, 0.25, 0.4, 0.55, 0.6, 0.7, 0.8, 0.9]
_RESPONSES = [0, 0, 1, 0, 1, 1, 0, 1]


class CumulativeOptions(Request):
    method: Literal["auto", "asymptotic", "monte_carlo"] = "auto"
    """`auto` takes the cheapest way that is accurate for these scores and weights."""
    tolerance: Annotated[float, Field(ge=0, allow_inf_nan=False), NotBoolean] = 0.0
    """Test that the true statistic is at most this, rather than 0."""


class Weighted(Request):
    weights: OptionalNumbers = None
    """A weight per row. Rows of weight 0 are dropped."""


class HasResponses(Weighted):
    scores: Numbers
    """Predicted probabilities."""
    responses: Responses
    """Outcomes as 0/1 or booleans, or labels with `positive_label`. Values in between (a draw) earn a warning."""
    positive_label: Label | None = None
    """The label in `responses` that counts as 1; every other counts as 0."""


class RowTest(CumulativeOptions, HypothesisTest, Weighted):
    ties: Ties = "aggregate"
    """`aggregate` makes rows of one score one step; `random` puts them in a seeded random order."""
    metrics: bool = False
    """Add Brier score, log loss, ECE, observed over expected and Spiegelhalter's z."""


class CalibrationRequest(RowTest, HasResponses):
    variances: OptionalNumbers = None
    """Each response's variance. With it, scores and responses may be any real numbers."""
    groups: OptionalLabels = None
    """A label per row. Each label is then tested too."""

    example: ClassVar[dict[str, Any]] = {"scores": _SCORES, "responses": _RESPONSES, "graph_points": 5}


class SubpopulationRequest(RowTest, HasResponses):
    scores: Numbers
    """Any covariate: members are compared with rows of about the same score."""
    responses: Responses
    """Binary or real."""
    members: Annotated[
        Floats | None, Array(Kind.OUTCOMES, optional=True, picked_by="member_value", unless="groups")
    ] = None
    """True for the subpopulation's rows, or labels with `member_value`. Give this or `groups`."""
    member_value: Label | None = None
    """The label in `members` that makes a row a member."""
    groups: Annotated[Labels | None, Array(Kind.LABELS, optional=True, unless="members")] = None
    """A label per row; each label is compared with all rows."""
    variance: Variance = "auto"
    """Without `overlap_correction`, how a bin's variance is found; `auto` is `bernoulli` for 0/1 responses."""
    overlap_correction: bool = True
    """Allow in sigma for the members' being part of the mean they are compared with. False gives the paper's sigma."""

    example: ClassVar[dict[str, Any]] = {"scores": _SCORES, "responses": _RESPONSES, "members": [True, False] * 4}


class MulticlassRequest(RowTest):
    probabilities: Matrix
    """A row per case and a column per class. Each row sums to 1, up to rounding."""
    labels: Annotated[Labels, Array(Kind.LABELS, one_hot=True)]
    """The true class of each case. A table may give it as a 0/1 column per class instead."""
    classes: list[Label] | None = None
    """The label of each column. By default 0, 1, 2, …, or a table's column names where the labels are those."""

    example: ClassVar[dict[str, Any]] = {
        "probabilities": [[0.7, 0.2, 0.1], [0.1, 0.6, 0.3], [0.3, 0.3, 0.4], [0.5, 0.25, 0.25]],
        "labels": ["win", "draw", "loss", "loss"],
        "classes": ["win", "draw", "loss"],
    }

    @classmethod
    def from_headers(cls, given: dict[str, Any], columns: dict[str, list[str]]) -> dict[str, Any]:
        labels, names = given["labels"], given.get("classes") or columns["probabilities"]
        if isinstance(labels, np.ndarray):
            is_missing = np.isnan(labels).any(axis=1)
            is_one_hot = ((labels == 0) | (labels == 1)).all(axis=1) & (labels.sum(axis=1) == 1)
            message = "must have a column per class, in their order, with one 1 in each row and otherwise 0"
            refuse_where((~is_one_hot & ~is_missing) | (labels.shape[1] != len(names)), "labels", message)
            codes = np.where(is_missing, MISSING_CODE, labels.argmax(axis=1))
            return given | {"labels": Labels(codes, tuple(names)), "classes": names}
        return given | {"classes": names} if len(names) > 1 and set(labels.names) <= set(names) else given


class SummaryRequest(CumulativeOptions, HypothesisTest):
    cell: Numbers
    """The cell of the grid, from 0 to 2049. Entries of one cell are added up."""
    rows: Numbers
    """Count of rows."""
    weight: Numbers
    """Σ w"""
    weighted_response: Numbers
    """Σ w·r"""
    weighted_score: Numbers
    """Σ w·s"""
    variance: Numbers
    """Σ w²·s·(1 - s)"""
    third_moment: OptionalNumbers = None
    """Σ w³·s·(1 - s). It keeps P-values honest under uneven weights."""
    grid: Count = 1
    """The version of the grid."""

    example: ClassVar[dict[str, Any]] = {
        "cell": [815, 1024, 1234],
        "rows": [100, 200, 100],
        "weight": [100, 200, 100],
        "weighted_response": [24, 93, 77],
        "weighted_score": [20, 100, 80],
        "variance": [16, 50, 16],
    }
