"""Splitting rows by their labels."""

from dataclasses import dataclass

import numpy as np

from calibrant.stats.base import Caveat, Ints
from calibrant.stats.errors import InputError
from calibrant.stats.labels import Label, Labels
from calibrant.stats.rows import Rows
from calibrant.stats.sorting import stable_order

FEW_ROWS = 30


@dataclass(slots=True)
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
    if (count := np.count_nonzero(sizes)) > max_groups:
        message = f"has {count} labels, past the limit of {max_groups}; merge small groups or send fewer"
        raise InputError("groups", message)
    dropped = np.zeros_like(sizes)
    if rows.dropped is not None:
        dropped = np.bincount(labels.codes[rows.dropped] + 1, minlength=sizes.size + 1)[1:]
    stops = np.cumsum(sizes)
    by_label = zip(labels.names, stops.tolist(), sizes.tolist(), dropped.tolist(), strict=True)
    groups = [Group(name, slice(stop - size, stop), size, lost) for name, stop, size, lost in by_label if size]
    emptied = int(np.count_nonzero(dropped[sizes == 0]))
    caveats = (Caveat("empty_groups", f"{emptied} group(s) had every row dropped and are not listed."),)
    return Grouping(stable_order(codes, sizes.size), groups, caveats if emptied else ())


def few_rows(n: int, noun: str) -> tuple[Caveat, ...]:
    if n >= FEW_ROWS:
        return ()
    return (Caveat(f"few_{noun}", f"With fewer than {FEW_ROWS} {noun}, only a very large deviation can be detected."),)
