"""Faster `argsort`s. NumPy sorts several times faster than it argsorts, so each row's number rides in its key."""

import numpy as np

from calibrant.stats.base import Floats, Ints

_WORTH_PACKING = 1 << 14


def is_sorted(values: Floats | Ints) -> bool:
    """Three values settle it for most unsorted data."""
    return bool(values[0] <= values[values.size // 2] <= values[-1]) and not (values[1:] < values[:-1]).any()


def sort_order(values: Floats) -> tuple[Ints, Floats]:
    """The order that sorts finite `values`, and the sorted values. Ties fall in no set order.

    Values that differ only in the low bits, which the row's number takes, end nearly in order; a merge sort mends that.
    """
    if is_sorted(values):
        return np.arange(values.size), values
    if values.size < _WORTH_PACKING:
        order = np.argsort(values)
        return order, values[order]
    low_bits = (1 << values.size.bit_length()) - 1
    keys = values.view(np.int64) & ~low_bits
    keys |= np.arange(values.size)
    keys.view(np.float64).sort()
    keys &= low_bits
    ordered = values[keys]
    if not is_sorted(ordered):
        mend = np.argsort(ordered, kind="stable")
        return keys[mend], ordered[mend]
    return keys, ordered


def stable_order(codes: Ints, count: int) -> Ints:
    """The order that sorts `codes`, which lie below `count`, with equal ones kept in their order."""
    row_bits = codes.size.bit_length()
    keys: Ints = codes.astype(np.uint32 if count << row_bits <= 1 << 32 else np.uint64)
    keys <<= row_bits
    keys |= np.arange(codes.size, dtype=keys.dtype)
    keys.sort()
    keys &= (1 << row_bits) - 1
    return keys.astype(np.intp)
