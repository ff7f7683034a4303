"""What all request models share: their field types, their strictness and their error messages."""

import math
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, InitErrorDetails

from peakless.errors import MOST_FAULTS, Fault, InvalidRequest, pointer_to, quoted, suggestion
from peakless.processes import collector_paused

_LARGEST = 1e12
_DEEPEST_METADATA = 64

_PLAIN_WORDS = {
    "missing": "This field is required.",
    "model_type": "This must be a JSON object.",
    "dict_type": "This must be a JSON object.",
    "list_type": "This must be a JSON array.",
    "finite_number": "This must be a finite number: not NaN or an infinity.",
}


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("This must be a number, not true or false.")
    return value


def _integer_as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _writable_as_json(value: Any, depth: int = 0) -> Any:
    """What is handed back untouched must survive being written out again."""
    if depth > _DEEPEST_METADATA:
        raise ValueError(f"This is nested more than {_DEEPEST_METADATA} levels deep. Flatten it.")
    if isinstance(value, dict | list | tuple):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _writable_as_json(item, depth + 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise ValueError("JSON has no NaN or infinity. Use null or a string.")
    elif isinstance(value, str) and value.encode(errors="replace").decode() != value:
        raise ValueError("This holds half of a surrogate pair. Send whole Unicode characters.")
    return value


Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST, allow_inf_nan=False), BeforeValidator(_no_boolean)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST, allow_inf_nan=False), BeforeValidator(_no_boolean)]
Count = Annotated[int, Field(ge=0, le=2**31 - 1), BeforeValidator(_no_boolean)]
Priority = Annotated[int, Field(ge=-(2**31), le=2**31 - 1), BeforeValidator(_no_boolean)]
Id = Annotated[str, Field(min_length=1), BeforeValidator(_integer_as_text)]
Text = Annotated[str, AfterValidator(_writable_as_json)]
Metadata = Annotated[Any, AfterValidator(_writable_as_json)]

# These stop at their first bad item: millions of errors would take more memory than the request did.
Item = TypeVar("Item")
Many = Annotated[list[Item], Field(fail_fast=True)]
Amounts = Annotated[dict[Id, Amount], Field(fail_fast=True)]


class RequestModel(BaseModel):
    """Refuses unknown fields with the nearest known name, and reads `null` as absent."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields_only(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        known = _names_of(cls)
        if not data.keys() <= known.keys():
            unknown = [str(name) for name in data if name not in known][:MOST_FAULTS]
            raise ValidationError.from_exception_data(cls.__name__, [cls._unknown(name) for name in unknown])
        return {name: value for name, value in data.items() if value is not None}

    @classmethod
    def _unknown(cls, name: str) -> InitErrorDetails:
        known = _names_of(cls)
        mend = suggestion(name, known) or f" The fields here are {', '.join(known)}."
        return _details(name[:100].encode(errors="replace").decode(), f"Unknown field {quoted(name)}.{mend}")


@cache
def _names_of(model: type[BaseModel]) -> dict[str, None]:
    """As a request writes them."""
    return dict.fromkeys(field.alias or name for name, field in model.model_fields.items())


def _details(field: str, detail: str) -> InitErrorDetails:
    return InitErrorDetails(type="value_error", loc=(field,), input=None, ctx={"error": ValueError(detail)})


def fault_at(field: str, detail: str) -> ValidationError:
    """For a model's own validator, to blame one of its fields."""
    return ValidationError.from_exception_data(field, [_details(field, detail)])


Request = TypeVar("Request", bound=RequestModel)


def validate(model: type[Request], data: object) -> Request:
    """`data` as a `model`, or an InvalidRequest with a pointer to each fault."""
    try:
        with collector_paused():
            return model.model_validate(data)
    except ValidationError as error:
        raise InvalidRequest(*map(_as_fault, error.errors()[:MOST_FAULTS])) from None


def _as_fault(error: ErrorDetails) -> Fault:
    detail = _PLAIN_WORDS.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    if error["type"] != "value_error" and isinstance(error["input"], str | int | float):
        detail = f"{detail.rstrip('.')}; got {quoted(error['input'])}."
    return Fault(pointer_to(*error["loc"]), detail)
