"""Prints docs/settings.md, from the models that declare each setting and the table of faults."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from onboard.config import Config
from onboard.model import Model
from onboard.rig import Lens, Rig
from onboard.safety.supervisor import FAULTS

INTRODUCTION = """# Settings

`make docs` generates this page from the code.

`trisight run --config FILE` reads TOML; [examples/](../examples) has files to start from. Keys may be in any letter
case, and an unknown one is refused with its nearest valid one. `Pipeline(rig, mode, **settings)` takes the keys of
`[safety]` and `[perception]` by name.
"""


def _values(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(f"`{value}`" for value in get_args(field.annotation))
    words = {"gt": "above {}", "ge": "from {}", "le": "to {}"}
    return " ".join(
        word.format(getattr(rule, key)) for key, word in words.items() for rule in field.metadata if hasattr(rule, key)
    )


def _default(field: FieldInfo) -> str:
    value: Any = None if field.is_required() else field.get_default(call_default_factory=True)
    return "required" if field.is_required() else "" if value is None else f"`{json.dumps(value, default=str)}`"


def _tables(title: str, model: type[Model]) -> Iterator[str]:
    nested = {
        name: type(field.default) for name, field in model.model_fields.items() if isinstance(field.default, Model)
    }
    yield f"## {title}\n\n| Key | Default | Values | Meaning |\n|---|---|---|---|"
    for name, field in model.model_fields.items():
        if name not in nested:
            yield f"| `{name}` | {_default(field)} | {_values(field)} | {' '.join((field.description or '').split())} |"
    yield ""
    for name, inner in nested.items():
        yield from _tables(f"`[{name}]`", inner)


def page() -> str:
    faults = [f"| `{fault.reason.name}` | {fault.reason} | {fault.reaction.value} |" for fault in FAULTS]
    lines = [
        INTRODUCTION,
        *_tables("Top level", Config),
        *_tables("The rig file", Rig),
        *_tables("The rig file's `[[lenses]]`", Lens),
    ]
    lines += [
        "## The supervisor's faults\n\nThe first that is present is the one reported.\n",
        "| Name | Fault | Reaction |\n|---|---|---|",
    ]
    return "\n".join(lines + faults)


if __name__ == "__main__":
    print(page())
