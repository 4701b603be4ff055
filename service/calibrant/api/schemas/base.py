"""What every request is built from: field types, and the options of all tests."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.fields import FieldInfo
from pydantic_core import CoreSchema, core_schema

from calibrant.inputs import values
from calibrant.inputs.timestamps import to_times
from calibrant.inputs.values import Kind
from calibrant.settings import Settings
from calibrant.stats.base import Floats, Missing, Options
from calibrant.stats.labels import Labels


def _list_of(*types: str) -> dict[str, Any]:
    return {"type": "array", "minItems": 1, "items": {"type": [*types, "null"]}}


_NUMBER = {"type": "number"}
_KINDS: dict[Kind, tuple[Callable[[str, Any], Any], dict[str, Any]]] = {
    Kind.NUMBERS: (values.to_numbers, _list_of("number")),
    Kind.OUTCOMES: (partial(values.to_numbers, booleans=True), _list_of("number", "boolean", "string")),
    Kind.MATRIX: (values.to_matrix, {"anyOf": [{"type": "array", "items": _list_of("number")}, _list_of("number")]}),
    Kind.LABELS: (values.to_labels, _list_of("string", "integer", "boolean")),
    Kind.TIMES: (to_times, _list_of("string", "number")),
    Kind.POINTS: (values.to_points, {"anyOf": [_NUMBER, {"type": "array", "minItems": 1, "items": _NUMBER}]}),
}


@dataclass(frozen=True)
class Array:
    """Marks a field as an array, which NumPy checks far faster than pydantic would and a table gives as a column."""

    kind: Kind
    optional: bool = False
    picked_by: str | None = None  # the option that names the label that counts as 1
    unless: str | None = None  # a field whose use stops this one from taking the column of its own name
    part: str | None = None  # the uploaded file that it comes from, where that is not the one of its own name
    one_hot: bool = False  # whether a table may give it as a 0/1 column per label

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def validate(given: Any, info: core_schema.ValidationInfo) -> Any:
            return None if given is None and self.optional else _KINDS[self.kind][0](info.field_name or "", given)

        return core_schema.with_info_plain_validator_function(validate)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        described = dict(_KINDS[self.kind][1])
        return {"anyOf": [described, {"type": "null"}]} if self.optional else described


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not a boolean")
    return value


NotBoolean = BeforeValidator(_not_boolean)
Real = Annotated[float, Field(allow_inf_nan=False), NotBoolean]
Count = Annotated[int, Field(ge=1, le=10**7), NotBoolean]
Numbers = Annotated[Floats, Array(Kind.NUMBERS)]
OptionalNumbers = Annotated[Floats | None, Array(Kind.NUMBERS, optional=True)]
Matrix = Annotated[Floats, Array(Kind.MATRIX)]
Responses = Annotated[Floats, Array(Kind.OUTCOMES, picked_by="positive_label")]
OptionalLabels = Annotated[Labels | None, Array(Kind.LABELS, optional=True)]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, use_attribute_docstrings=True)

    example: ClassVar[dict[str, Any]] = {}
    is_the_table: ClassVar[bool] = False  # whether the field `body` takes the table, unread

    @classmethod
    @cache
    def arrays(cls) -> dict[str, Array]:
        marks = {name: [m for m in field.metadata if isinstance(m, Array)] for name, field in cls.model_fields.items()}
        return {name: found[-1] for name, found in marks.items() if found}

    @classmethod
    @cache
    def known_fields(cls) -> dict[str, FieldInfo]:
        """By the names that callers use."""
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    @cache
    def takes_tables(cls) -> bool:
        return any(array.kind is not Kind.POINTS for array in cls.arrays().values())

    @classmethod
    def from_headers(cls, given: dict[str, Any], columns: dict[str, list[str]]) -> dict[str, Any]:
        """The fields, completed from the names of the columns that a table gave for them."""
        return given


_OPTION_NAMES = frozenset(field.name for field in fields(Options))


class Seeded(Request):
    alpha: Annotated[float, Field(gt=0, lt=1), NotBoolean] = 0.05
    """The level: the share of sound data sets that you accept to see rejected."""
    replications: Count | None = None
    """Data sets to simulate, where the P-value is simulated. By default, as many as it needs within the budget."""
    seed: Annotated[int, Field(ge=0, lt=2**63), NotBoolean] = 0
    """Seeds whatever is random, so the same request gives the same reply."""

    def options(self, settings: Settings) -> Options:
        given = {name: value for name, value in vars(self).items() if name in _OPTION_NAMES}
        return Options(max_work=settings.max_work, max_groups=settings.max_groups, **given)


class HasMissing(Request):
    missing: Missing = "reject"
    """`drop` leaves out rows with null, NaN or an empty cell; `reject` refuses them."""


class Graphed(Request):
    graph_points: Annotated[int, Field(ge=0, le=10**9), NotBoolean] = 0
    """0 for no graph. Otherwise at most this many points, 4 or more, keeping both ends and the extremes."""


class HypothesisTest(Graphed, HasMissing, Seeded):
    pass
