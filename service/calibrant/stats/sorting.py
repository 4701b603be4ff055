"""A faster `argsort` for long arrays."""

import numpy as np

from calibrant.stats.base import Floats, Ints

_WORTH_PACKING = 1 << 14


def sort_order(values: Floats) -> tuple[Ints, Floats]:
    """The order that sorts finite `values`, and the sorted values. Ties fall in no set order.

    NumPy sorts several times faster than it argsorts, so each row's number rides in the low bits of its value. Values
    that differ only in those bits are left nearly in order, which a merge sort mends quickly.
    """
    if not (values[1:] < values[:-1]).any():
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
    if (ordered[1:] < ordered[:-1]).any():
        mend = np.argsort(ordered, kind="stable")
        return keys[mend], ordered[mend]
    return keys, ordered
