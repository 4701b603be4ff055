"""What every table format is read into, and how its columns are found by name."""

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from calibrant.inputs.limits import quote_some, shorten
from calibrant.stats.errors import InputError

_MOST_NAMES_LISTED = 40


def plain_name(name: str) -> str:
    """A column's name without its case, padding or quotes, and with spaces as underscores."""
    return "_".join(unicodedata.normalize("NFKC", name[:500]).casefold().strip(' \t"\ufeff').split())


@dataclass(frozen=True)
class Wanted:
    """Plain names of the columns to read; None for all."""

    names: frozenset[str] | None = None

    @classmethod
    def of(cls, names: Iterable[str]) -> "Wanted":
        return cls(frozenset(map(plain_name, names)))

    def __contains__(self, name: str) -> bool:
        return self.names is None or plain_name(name) in self.names

    def among(self, names: list[str]) -> list[int]:
        return [position for position, name in enumerate(names) if name in self]


@dataclass(frozen=True)
class Table:
    """`columns` holds the wanted ones by position: Arrow chunked arrays, or lists of JSON values."""

    names: list[str]
    columns: dict[int, Any]
    lines_of: Callable[[list[int]], dict[int, int]] = field(default=lambda rows: {})
    guessed_encoding: bool = False

    def find(self, request_field: str, name: str) -> int | None:
        matches = [position for position in self.columns if self.names[position] == name]
        matches = matches or [
            position for position in self.columns if plain_name(self.names[position]) == plain_name(name)
        ]
        if len(matches) > 1:
            raise InputError(
                request_field, f"matches {len(matches)} columns named '{shorten(name)}'; rename all but one"
            )
        return matches[0] if matches else None

    def lacks(self, request_field: str, name: str) -> InputError:
        listed = quote_some(self.names, _MOST_NAMES_LISTED) or "none"
        message = f"finds no column '{shorten(name)}'. The columns are {listed}. Name one with ?{request_field}=NAME"
        return InputError(request_field, message)
