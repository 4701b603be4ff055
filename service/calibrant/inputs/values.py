"""From JSON values to the arrays that the statistics take. Arrays pass through."""

import math
from enum import Enum
from itertools import chain, islice
from typing import Any

import numpy as np

from calibrant.stats.base import Floats
from calibrant.stats.errors import MAX_FAULTS, Fault, InputError
from calibrant.stats.labels import Labels, as_labels


class Kind(Enum):
    """What an array field holds."""

    NUMBERS = "numbers"
    OUTCOMES = "outcomes"  # numbers or booleans
    MATRIX = "matrix"
    LABELS = "labels"
    TIMES = "times"
    POINTS = "points"  # one number, or a list


MOST_CELLS_IN_NULL_ROWS = 10**7
_NUMBER_TYPES = frozenset({float, int, type(None)})
_CAUSES = {
    str: "is text; give a number, without quotes",
    bool: "is a boolean; give a number",
    list: "is a nested list; give one number here",
    dict: "is an object; give a number",
}
TEXT_OUTCOME = (
    "is not an outcome; give 0/1 or true/false, or pick the label that counts with positive_label or member_value"
)


def to_numbers(field: str, values: Any, *, booleans: bool = False) -> Floats:
    """Null becomes NaN."""
    if isinstance(values, np.ndarray):
        return values
    _require_list(field, values)
    allowed = _NUMBER_TYPES | {bool} if booleans else _NUMBER_TYPES
    if not allowed.issuperset(map(type, values)):
        causes = _CAUSES | {str: TEXT_OUTCOME} if booleans else _CAUSES
        faults = (Fault(field, causes[type(v)], index) for index, v in enumerate(values) if type(v) not in allowed)
        raise InputError.of(islice(faults, MAX_FAULTS))
    try:
        return np.array(values, dtype=np.float64)
    except OverflowError:
        return np.array([math.inf if type(v) is int and v.bit_length() > 1023 else v for v in values], dtype=np.float64)


def to_matrix(field: str, values: Any) -> Floats:
    """Rows of one length, or a flat list. A null row is a row of missing values."""
    if isinstance(values, np.ndarray):
        return values
    _require_list(field, values)
    first = next((row for row in values if row is not None), None)
    if not isinstance(first, list):
        return to_numbers(field, values)
    width = len(first)
    for index, row in enumerate(values):
        if row is not None and (not isinstance(row, list) or len(row) != width or not width):
            raise InputError(
                field, f"is ragged; give every row the same number of columns ({width or 'one or more'})", index
            )
    present = np.array([row is not None for row in values])
    if (len(values) - int(present.sum())) * width > MOST_CELLS_IN_NULL_ROWS:
        raise InputError(field, "has too many null rows; leave them out", int(present.argmin()))
    matrix = np.full((len(values), width), np.nan)
    try:
        matrix[present] = to_numbers(field, list(chain.from_iterable(filter(None, values)))).reshape(-1, width)
    except InputError as error:
        rows = np.flatnonzero(present)
        raise InputError.of(Fault(field, f.message, int(rows[(f.index or 0) // width])) for f in error.faults) from None
    return matrix


def to_labels(field: str, values: Any) -> Labels:
    if not isinstance(values, Labels | np.ndarray):
        _require_list(field, values)
    return as_labels(field, values)


def to_points(field: str, values: Any) -> Floats:
    """One number gives an array of no dimensions."""
    if isinstance(values, list | np.ndarray):
        points = to_numbers(field, values)
        if points.size == 0:
            raise InputError(field, "is empty; give at least one number")
        return points
    if type(values) not in (int, float):
        raise InputError(field, "must be a number or a list of numbers")
    return to_numbers(field, [values]).reshape(())


def _require_list(field: str, values: Any) -> None:
    if not isinstance(values, list):
        raise InputError(field, "must be a list, with one entry per row")
