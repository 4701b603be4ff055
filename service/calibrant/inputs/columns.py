"""From a table's columns, of whatever type, to the arrays that the statistics take."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calibrant.inputs import values
from calibrant.inputs.limits import Limits
from calibrant.inputs.number_text import NumberText, read_numbers
from calibrant.inputs.timestamps import in_range, to_times
from calibrant.inputs.values import Kind
from calibrant.stats.base import Floats, Ints
from calibrant.stats.errors import InputError, refuse_where
from calibrant.stats.labels import Labels, as_labels

_SECONDS_PER_UNIT = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


@dataclass(frozen=True)
class Column:
    """`field` is the name under which its errors are reported."""

    field: str
    cells: Any
    kind: Kind


def convert(columns: list[Column], decimal: str | None, limits: Limits) -> list[Floats | Labels]:
    converted = [_convert(column, limits) for column in columns]
    numbers = iter(read_numbers([each for each in converted if isinstance(each, NumberText)], decimal))
    return [next(numbers) if isinstance(each, NumberText) else each for each in converted]


def _convert(column: Column, limits: Limits) -> Floats | Labels | NumberText:
    field, cells, kind = column.field, column.cells, column.kind
    if isinstance(cells, list):
        return _from_json(field, cells, kind)
    if len(cells) == 0:
        raise InputError(field, "is empty; give at least one row")
    cells, indices = _undictionary(cells, limits)
    is_text = pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)
    if kind is Kind.LABELS:
        return _labels(field, cells, indices, is_text)
    if is_text and kind is Kind.TIMES:
        labels = _labels(field, cells, indices, is_text)
        return to_times(field, np.array([*labels.names, None], dtype=object)[labels.codes].tolist(), from_table=True)
    if is_text:
        return NumberText(field, cells, indices, kind is Kind.OUTCOMES)
    if kind is Kind.TIMES and (pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type)):
        moments = pc.cast(cells, pa.timestamp("s"), safe=False) if pa.types.is_date(cells.type) else cells
        unit = _SECONDS_PER_UNIT[moments.type.unit]
        ticks = pc.cast(moments, pa.int64())
        # Whole seconds first: as a float, the last nanosecond of an hour would round into the next.
        seconds = np.where(_is_null(ticks), np.nan, ticks.fill_null(0).to_numpy() // int(unit))
        return in_range(field, seconds if indices is None else seconds[indices])
    numbers = _matrix(field, cells) if kind is Kind.MATRIX and _is_list(cells) else _numbers(field, cells, kind)
    if indices is not None:
        limits.check_values(indices.size * numbers[0].size)
        numbers = numbers[indices]
    return to_times(field, numbers, from_table=True) if kind is Kind.TIMES else numbers


def _from_json(field: str, cells: list[Any], kind: Kind) -> Floats | Labels | NumberText:
    if kind is Kind.LABELS:
        return values.to_labels(field, cells)
    if kind is Kind.TIMES:
        return to_times(field, cells, from_table=True)
    types = set(map(type, cells))
    if str in types and types.isdisjoint({list, dict}):
        # The exponent keeps a true number from being taken for text with a separator of thousands.
        text = [f"{cell:.17e}" if type(cell) is float else None if cell is None else str(cell) for cell in cells]
        try:
            return NumberText(field, pa.array(text, pa.large_string()), None, kind is Kind.OUTCOMES)
        except UnicodeError:
            pass
    return (
        values.to_matrix(field, cells)
        if kind is Kind.MATRIX
        else values.to_numbers(field, cells, booleans=kind is Kind.OUTCOMES)
    )


def _undictionary(cells: Any, limits: Limits) -> tuple[Any, Ints | None]:
    """A dictionary's entries, with a null before them, and each row's entry; for other types the cells alone."""
    if not pa.types.is_dictionary(cells.type):
        return _without_views(cells, limits), None
    entries, indices, start = [], [], 1
    previous = None
    for chunk in cells.chunks:
        if previous is None or not chunk.dictionary.equals(previous):
            start += len(previous) if previous is not None else 0
            previous = chunk.dictionary
            entries.append(previous)
            limits.check_rows(start)
        indices.append(pc.cast(chunk.indices, pa.int64()).fill_null(-start).to_numpy() + start)
    limits.check_bytes(sum(each.nbytes for each in entries))
    dictionary = pa.chunked_array([pa.nulls(1, cells.type.value_type), *entries])
    return _without_views(dictionary, limits), np.concatenate(indices)


def _without_views(cells: Any, limits: Limits) -> Any:
    if not pa.types.is_string_view(cells.type):
        return cells
    # Views may all point at one long text; each begins with its length.
    views = (
        np.frombuffer(chunk.buffers()[1], np.int32, 4 * (chunk.offset + len(chunk)))
        for chunk in cells.chunks
        if len(chunk)
    )
    limits.check_bytes(sum(int(np.maximum(view[::4], 0).sum()) for view in views))
    return pc.cast(cells, pa.large_string())


def _is_null(cells: Any) -> Any:
    return cells.is_null().to_numpy(zero_copy_only=False)


def _is_list(cells: Any) -> bool:
    return any(test(cells.type) for test in (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list))


def _numbers(field: str, cells: Any, kind: Kind) -> Floats:
    kind_of = cells.type
    if pa.types.is_decimal(kind_of):
        cells = pc.cast(cells, pa.large_string())  # by way of text, which rounds once
    elif not (
        pa.types.is_floating(kind_of)
        or pa.types.is_integer(kind_of)
        or pa.types.is_null(kind_of)
        or (pa.types.is_boolean(kind_of) and kind is Kind.OUTCOMES)
    ):
        raise InputError(field, f"is of type {str(kind_of)[:60]}; choose a column of numbers")
    if cells.null_count or not (pa.types.is_floating(kind_of) or pa.types.is_integer(kind_of)):
        cells = pc.cast(cells, pa.float64(), safe=False)
    # Joined and converted in one pass, and with no copy where one chunk is already right.
    pieces = [chunk.to_numpy(zero_copy_only=False) for chunk in cells.chunks]
    with np.errstate(invalid="ignore"):
        return (
            pieces[0].astype(np.float64, copy=False)
            if len(pieces) == 1
            else np.concatenate([np.empty(0), *pieces], dtype=np.float64)
        )


def _matrix(field: str, cells: Any) -> Floats:
    lengths = pc.list_value_length(cells).fill_null(-1).to_numpy()
    present = lengths >= 0
    width = int(lengths[present.argmax()])
    refuse_where(present & (lengths != width), field, "is ragged; give every row the same number of columns")
    if width < 1 or np.count_nonzero(~present) * width > values.MOST_CELLS_IN_NULL_ROWS:
        raise InputError(field, "has too many empty rows; give every row its numbers")
    matrix = np.full((len(cells), width), np.nan)
    matrix[present] = _numbers(field, pc.list_flatten(cells), Kind.NUMBERS).reshape(-1, width)
    return matrix


def _labels(field: str, cells: Any, indices: Ints | None, is_text: bool) -> Labels:
    if pa.types.is_signed_integer(cells.type) and indices is None and not cells.null_count:
        return as_labels(field, cells.to_numpy())
    if pa.types.is_date(cells.type) or pa.types.is_decimal(cells.type):
        cells = pc.cast(cells, pa.large_string())
    elif pa.types.is_floating(cells.type) or pa.types.is_null(cells.type):
        cells = pc.cast(cells, pa.float64())
    elif not (is_text or pa.types.is_integer(cells.type) or pa.types.is_boolean(cells.type)):
        raise InputError(field, f"is of type {str(cells.type)[:60]}; choose a column of text, integers or booleans")
    encoded = pc.dictionary_encode(cells.combine_chunks(), null_encoding="encode")
    codes = encoded.indices.to_numpy()
    codes = codes if indices is None else codes[indices]
    # Entries that no row uses are no labels.
    used = np.bincount(codes, minlength=len(encoded.dictionary)) > 0
    names = [
        name if is_used and name != "" else None
        for name, is_used in zip(encoded.dictionary.to_pylist(), used, strict=True)
    ]
    return Labels.from_codes(field, codes, names)
