"""Reads the dialects of YAML that calibration tools write. No tag ever builds a Python object."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from onboard.errors import InputError
from onboard.files import lookalike, read_text

MAX_BYTES, MAX_DEPTH, MAX_NODES = 200_000, 20, 20_000


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """Keys are compared in lower case. PyYAML would let the last of two equal keys win."""
        keys = Counter(key.value.strip() for key, _ in node.value if isinstance(key, yaml.ScalarNode))
        if twice := next((key for key, count in keys.items() if count > 1), None):
            raise InputError(f"gives {twice[:40]} twice: keep one")
        return {str(key).strip().lower(): value for key, value in super().construct_mapping(node, deep).items()}


def _plain(loader: _Loader, node: Any) -> Any:
    if isinstance(node, yaml.MappingNode):
        return loader.construct_mapping(node, deep=True)
    return (
        loader.construct_sequence(node, deep=True)
        if isinstance(node, yaml.SequenceNode)
        else loader.construct_scalar(node)
    )


for _tag in ("python/tuple", "python/unicode", "python/str", "opencv-matrix"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _plain)


def read_yaml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return parse_yaml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_yaml(text: str) -> dict[str, Any]:
    text = re.sub(r"^%YAML[: ]1\.\d.*$", "", text, flags=re.M)  # OpenCV's first line is not YAML.
    if len(text) > MAX_BYTES:
        raise InputError(f"is longer than the limit of {MAX_BYTES:,} characters")
    step = min(re.findall(r"^ +(?=\w)", text, re.M), default="  ")[:8]  # YAML forbids the tabs that editors put in.
    text = re.sub(r"^\t+", lambda tabs: step * len(tabs[0]), text, flags=re.M)
    try:
        _check_size(text)
        content = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"is not valid YAML{lookalike(text)}: {' '.join(str(error).split())[:200]}") from None
    except InputError:
        raise
    except ValueError as error:  # Such as an impossible date.
        raise InputError(f"is not valid YAML: {error}") from None
    return content if isinstance(content, dict) else {}


def _check_size(text: str) -> None:
    """Counts what aliases would expand to."""
    total, starts, sizes = 0, list[tuple[str | None, int]](), dict[str | None, int]()
    for event in yaml.parse(text, _Loader):
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            starts.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = starts.pop()
            sizes[anchor] = total - start
        if len(starts) > MAX_DEPTH or total > MAX_NODES:
            raise InputError(f"passes the limits of {MAX_DEPTH} levels and {MAX_NODES:,} values")
