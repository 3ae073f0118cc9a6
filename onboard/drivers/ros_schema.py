"""The ROS 2 `.msg` text of a message type, which a recording carries so that other tools can decode it."""

from dataclasses import fields
from typing import Any, get_args

from cyclonedds.idl import IdlStruct, types


def ros_name(kind: Any) -> str:
    package, _, _, name = kind.__idl_typename__.replace(".", "::").split("::")
    return f"{package}/msg/{name.rstrip('_')}"


def definition(kind: Any) -> str:
    kinds, sections = [kind], []
    for each in kinds:  # Grows as nested types are found.
        lines = [f"{'byte' if f.name == 'level' else _type_name(f.type, kinds)} {f.name}" for f in fields(each)]
        title = [] if each is kind else ["=" * 80, f"MSG: {ros_name(each).replace('/msg', '')}"]
        sections += title + lines
    return "\n".join(sections) + "\n"


def _type_name(annotation: Any, nested: list[Any]) -> str:
    if get_args(annotation):
        detail = get_args(annotation)[1]
        if isinstance(detail, str):
            return detail.replace("byte", "uint8")
        return f"{_type_name(detail.subtype, nested)}[{detail.length if isinstance(detail, types.array) else ''}]"
    if issubclass(annotation, IdlStruct):
        if annotation not in nested:
            nested.append(annotation)
        return ros_name(annotation).replace("/msg", "")
    return {str: "string", bool: "bool"}[annotation]
