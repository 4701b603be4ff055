"""Splitting rows by their labels."""

from dataclasses import dataclass

import numpy as np

from calibrant.stats.base import Caveat, Ints
from calibrant.stats.errors import InputError
from calibrant.stats.labels import Label, Labels
from calibrant.stats.rows import Rows

FEW_ROWS = 30


@dataclass(frozen=True)
class Group:
    label: Label
    rows: slice  # of `Grouping.order`
    size: int
    n_dropped: int


@dataclass(frozen=True)
class Grouping:
    order: Ints  # the kept rows, group by group
    groups: list[Group]
    caveats: tuple[Caveat, ...]


def split(labels: Labels, rows: Rows, max_groups: int) -> Grouping:
    codes = rows.kept(labels.codes)
    sizes = np.bincount(codes, minlength=len(labels.names))
    present = np.flatnonzero(sizes)
    if present.size > max_groups:
        message = f"has {present.size} labels, past the limit of {max_groups}; merge small groups or send fewer"
        raise InputError("groups", message)
    dropped = np.zeros_like(sizes)
    if rows.dropped is not None:
        dropped = np.bincount(labels.codes[rows.dropped] + 1, minlength=sizes.size + 1)[1:]
    stops = np.cumsum(sizes)
    groups = [
        Group(labels.names[code], slice(stop - size, stop), size, lost)
        for code, stop, size, lost in zip(
            *(column.tolist() for column in (present, stops[present], sizes[present], dropped[present])), strict=True
        )
    ]
    emptied = int(np.count_nonzero(dropped[sizes == 0]))
    caveats = (Caveat("empty_groups", f"{emptied} group(s) had every row dropped and are not listed."),)
    # Short integers get a radix sort.
    order = np.argsort(codes.astype(np.min_scalar_type(sizes.size)), kind="stable")
    return Grouping(order, groups, caveats if emptied else ())


def few_rows(n: int, noun: str) -> tuple[Caveat, ...]:
    if n >= FEW_ROWS:
        return ()
    return (Caveat(f"few_{noun}", f"With fewer than {FEW_ROWS} {noun}, only a very large deviation can be detected."),)
