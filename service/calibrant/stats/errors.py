"""The ways a computation refuses its input."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_FAULTS = 20


@dataclass(frozen=True)
class Fault:
    """One wrong value."""

    field: str
    message: str
    index: int | None = None

    def __str__(self) -> str:
        place = self.field if self.index is None else f"{self.field}[{self.index}]"
        return f"{place}: {self.message}"


class InputError(ValueError):
    """Input that has no right answer. Messages give the cause and the cure, never the values."""

    def __init__(self, field: str, message: str, index: int | None = None, *, more: Iterable[Fault] = ()) -> None:
        self.faults = (Fault(field, message, index), *more)[:MAX_FAULTS]
        super().__init__(str(self.faults[0]))

    @classmethod
    def of(cls, faults: Iterable[Fault]) -> "InputError":
        first, *more = faults
        return cls(first.field, first.message, first.index, more=more)


def refuse_where(bad: NDArray[np.bool_], field: str, message: str) -> None:
    """Raise for the first rows that `bad` marks; in a matrix, any marked cell marks its row."""
    if bad.any():
        rows = np.flatnonzero(bad if bad.ndim == 1 else bad.any(axis=1))
        raise InputError.of(Fault(field, message, int(row)) for row in rows[:MAX_FAULTS])
