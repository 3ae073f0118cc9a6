"""What ROS 2 knows of a message type, from its class: the `.msg` text that a recording carries, and its hash."""

import functools
import hashlib
import json
from dataclasses import dataclass, fields, replace
from typing import Any, get_args, get_type_hints

from cyclonedds.idl import IdlStruct, types

# From type_description_interfaces/msg/FieldType.
NESTED, BOUNDED_STRING, ARRAY, BOUNDED_SEQUENCE, SEQUENCE = 1, 21, 48, 96, 144
INTEGERS = [f"{sign}int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")]
TYPE_IDS = dict(zip(INTEGERS, range(2, 10), strict=True))
TYPE_IDS |= {"float32": 10, "float64": 11, "bool": 15, "byte": 16, "string": 17}
PLAIN = {str: "string", bool: "bool", int: "int64", float: "float64"}


@dataclass(frozen=True)
class _Field:
    name: str
    element: Any
    """A name in TYPE_IDS, or a message class."""
    string_capacity: int = 0
    container: int = 0
    capacity: int = 0


def ros_name(kind: Any) -> str:
    return ros_name_of(kind.__idl_typename__)


def ros_name_of(dds_name: str) -> str:
    """Raises ValueError unless it has the form package::msg::dds_::Name_."""
    package, _, _, name = dds_name.replace(".", "::").split("::")
    return f"{package}/msg/{name.rstrip('_')}"


def definition(kind: Any) -> str:
    lines = []
    for each in _with_nested(kind):
        lines += [] if each is kind else ["=" * 80, f"MSG: {ros_name(each).replace('/msg', '')}"]
        lines += map(_line, _fields(each))
    return "\n".join(lines) + "\n"


@functools.cache
def type_hash(kind: Any) -> str:
    """REP 2011's hash of the type's description."""
    own, *nested = (
        {"type_name": ros_name(each), "fields": list(map(_described, _fields(each)))} for each in _with_nested(kind)
    )
    nested.sort(key=lambda description: str(description["type_name"]))
    text = json.dumps({"type_description": own, "referenced_type_descriptions": nested})
    return f"RIHS01_{hashlib.sha256(text.encode()).hexdigest()}"


def _with_nested(kind: Any) -> list[Any]:
    kinds = [kind]
    for each in kinds:  # Grows as nested types are found.
        for field in _fields(each):
            if not isinstance(field.element, str) and field.element not in kinds:
                kinds.append(field.element)
    return kinds


def _fields(kind: Any) -> list[_Field]:
    hints = get_type_hints(kind, include_extras=True)
    found = [_field(each.name, hints[each.name]) for each in fields(kind)]
    if ros_name(kind) == "diagnostic_msgs/msg/DiagnosticStatus":  # Its level is a byte, which our classes cannot say.
        found[0] = replace(found[0], element="byte")
    return found


def _field(name: str, annotation: Any) -> _Field:
    detail = get_args(annotation)[-1] if get_args(annotation) else annotation
    if isinstance(detail, str) and detail in TYPE_IDS:
        return _Field(name, detail.replace("byte", "uint8"))
    if isinstance(detail, types.array):
        return replace(_field(name, detail.subtype), container=ARRAY, capacity=detail.length)
    if isinstance(detail, types.sequence):
        container = BOUNDED_SEQUENCE if detail.max_length else SEQUENCE
        return replace(_field(name, detail.subtype), container=container, capacity=detail.max_length or 0)
    if isinstance(detail, types.bounded_str):
        return _Field(name, "string", detail.max_length)
    if annotation is bytes:
        return _Field(name, "uint8", container=SEQUENCE)
    if isinstance(annotation, type) and (annotation in PLAIN or issubclass(annotation, IdlStruct)):
        return _Field(name, PLAIN.get(annotation, annotation))
    raise ValueError(f"the field {name} has a type that ROS 2 lacks")


def _line(field: _Field) -> str:
    element = field.element if isinstance(field.element, str) else ros_name(field.element).replace("/msg", "")
    bound = f"<={field.string_capacity}" if field.string_capacity else ""
    brackets = {ARRAY: f"[{field.capacity}]", BOUNDED_SEQUENCE: f"[<={field.capacity}]", SEQUENCE: "[]"}
    return f"{element}{bound}{brackets.get(field.container, '')} {field.name}"


def _described(field: _Field) -> dict[str, Any]:
    element = BOUNDED_STRING if field.string_capacity else TYPE_IDS.get(field.element, NESTED)
    kind = {
        "type_id": element + field.container,
        "capacity": field.capacity,
        "string_capacity": field.string_capacity,
        "nested_type_name": ros_name(field.element) if element == NESTED else "",
    }
    return {"name": field.name, "type": kind}
