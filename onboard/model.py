"""The base of every settings and file model: frozen, finite, and with errors that a person can act on."""

import difflib
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from onboard.errors import InputError

M = TypeVar("M", bound="Model")


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError("; ".join(_describe(problem) for problem in error.errors()[:3])) from None

    # Marks this as pydantic's own constructor, so that a nested model's errors keep their path.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def changed(self: M, **values: Any) -> M:
        """A copy with these values, checked as any others are."""
        return type(self)(**dict(self) | values)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        """Keys and choices may be in any letter case. An unknown key names its nearest valid one."""
        if not isinstance(values, dict):
            return values
        lowered = {str(key).lower(): value for key, value in values.items()}
        if len(lowered) < len(values):
            raise ValueError("a key appears twice, in different letter case")
        for key, value in lowered.items():
            if key not in cls.model_fields:
                nearest = difflib.get_close_matches(key, cls.model_fields, n=1, cutoff=0)[0]
                raise ValueError(f"unknown key {key[:60]!r}: the nearest valid one is {nearest!r}")
            if isinstance(value, bool) and cls.model_fields[key].annotation in (int, float):
                raise ValueError(f"{key} must be a number, not {str(value).lower()}")
            if isinstance(value, str) and get_origin(kind := cls.model_fields[key].annotation) is Literal:
                lowered[key] = next((each for each in get_args(kind) if str(each).lower() == value.lower()), value)
        return lowered


def _describe(problem: Any) -> str:
    where = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] not in ("value_error", "missing"):
        message += f", not {repr(problem['input'])[:60]}"
    return f"{where}: {message}" if where else message
