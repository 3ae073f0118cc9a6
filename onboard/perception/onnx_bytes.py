"""Reads and edits the few parts of an ONNX file that a swap needs, as protobuf fields. Bad bytes raise ValueError.

The onnx package is not used on the robot: it needs a newer protobuf than the one that Ubuntu 22.04 puts in its way.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

Value = int | bytes | memoryview
Fields = list[tuple[int, Value]]
# The field numbers of onnx.proto, each named after the message that holds it.
MODEL_GRAPH, MODEL_METADATA, MODEL_REMARKS = 7, 14, (2, 3, 4, 5, 6, 14)
GRAPH_NODE, GRAPH_TENSOR, GRAPH_INPUT, GRAPH_OUTPUT, GRAPH_VALUE = 1, 5, 11, 12, 13
TENSOR_SIDE, TENSOR_TYPE, TENSOR_NAME, TENSOR_DATA = 1, 2, 8, 9
NODE_OPERATOR, NODE_ATTRIBUTE, ATTRIBUTE_INTEGER, VALUE_NAME, VALUE_TYPE = 4, 5, 3, 1, 2
FLOAT, UINT8, INT16, INT32 = 1, 2, 5, 6
MAX_FIELDS = 10_000
"""In one message. The network's graph has under 600."""


def metadata(model: bytes) -> dict[str, str]:
    entries = (dict(_fields(value)) for number, value in _fields(model) if number == MODEL_METADATA)
    return {_text(entry.get(1, b"")): _text(entry.get(2, b"")) for entry in entries}


def stored_tensors(model: bytes, prefix: str = "") -> dict[str, np.ndarray]:
    """The float32 ones whose names start with `prefix`, in the file's order. They share its memory."""
    parts = _fields(dict(_fields(model))[MODEL_GRAPH])
    found = filter(None, (_tensor(value) for number, value in parts if number == GRAPH_TENSOR))
    return {name: values for name, values in found if name.startswith(prefix)}


class Template:
    """Recognises the files that differ from this one only in their remarks, and in the values of these tensors."""

    def __init__(self, model: bytes, prefix: str) -> None:
        self.model, self.tensors = model, stored_tensors(model, prefix)
        self._graph, self._rest = _graph_and_rest(model)
        origin = np.frombuffer(self._graph, np.uint8).ctypes.data
        self._starts = {name: values.ctypes.data - origin for name, values in self.tensors.items()}

    def tensors_in(self, model: bytes) -> dict[str, np.ndarray]:
        """Empty for any other file. It only compares runs of bytes, so it is quick."""
        graph, rest = _graph_and_rest(model)
        if len(graph) != len(self._graph) or rest != self._rest:
            return {}
        found, end = {}, 0
        for name, start in self._starts.items():
            if bytes(graph[end:start]) != bytes(self._graph[end:start]):
                return {}
            end = start + self.tensors[name].nbytes
            found[name] = np.frombuffer(graph[start:end], "<f4").reshape(self.tensors[name].shape)
        return found if bytes(graph[end:]) == bytes(self._graph[end:]) else {}


def as_inputs(model: bytes, tensors: Mapping[str, np.ndarray]) -> bytes:
    """These stored tensors become inputs."""

    def declared(name: str) -> bytes:
        shape = _joined([(1, _joined([(1, side)])) for side in tensors[name].shape])
        return _joined([(VALUE_NAME, name.encode()), (VALUE_TYPE, _joined([(1, _joined([(1, FLOAT), (2, shape)]))]))])

    return _replaced(model, GRAPH_TENSOR, TENSOR_NAME, GRAPH_INPUT, {name: declared(name) for name in tensors})


def as_constants(model: bytes, tensors: Mapping[str, np.ndarray]) -> bytes:
    """These inputs become stored tensors."""

    def stored(name: str) -> bytes:
        sides: Fields = [(TENSOR_SIDE, side) for side in tensors[name].shape]
        data = tensors[name].astype("<f4").tobytes()
        return _joined([*sides, (TENSOR_TYPE, FLOAT), (TENSOR_NAME, name.encode()), (TENSOR_DATA, data)])

    return _replaced(model, GRAPH_INPUT, VALUE_NAME, GRAPH_TENSOR, {name: stored(name) for name in tensors})


def with_wide_integers(model: bytes) -> bytes:
    """Every uint8 and int16 input, output and cast becomes int32."""

    def wide(kind: Value) -> Value:
        return INT32 if kind in (UINT8, INT16) else kind

    def cast(node: Value) -> Value:
        is_cast = dict(_fields(node)).get(NODE_OPERATOR) == b"Cast"
        return _edited(node, (NODE_ATTRIBUTE, ATTRIBUTE_INTEGER), wide) if is_cast else node

    for part in (GRAPH_INPUT, GRAPH_OUTPUT, GRAPH_VALUE):
        model = _edited(model, (MODEL_GRAPH, part, VALUE_TYPE, 1, 1), wide)
    return _edited(model, (MODEL_GRAPH, GRAPH_NODE), cast)


def _graph_and_rest(model: bytes) -> tuple[memoryview, Fields]:
    fields = [field for field in _fields(model) if field[0] not in MODEL_REMARKS]
    (graph,) = (_view(value) for number, value in fields if number == MODEL_GRAPH)
    return graph, [field for field in fields if field[0] != MODEL_GRAPH]


def _replaced(model: bytes, old: int, old_name: int, new: int, entries: dict[str, bytes]) -> bytes:
    def change(graph: Value) -> bytes:
        kept = [(n, v) for n, v in _fields(graph) if n != old or _text(dict(_fields(v))[old_name]) not in entries]
        return _joined([*kept, *((new, entry) for entry in entries.values())])

    return _edited(model, (MODEL_GRAPH,), change)


def _tensor(message: Value) -> tuple[str, np.ndarray] | None:
    fields = list(_fields(message))
    last, sides = dict(fields), [value for number, value in fields if number == TENSOR_SIDE]
    shape, data = [side for side in sides if isinstance(side, int)], last.get(TENSOR_DATA, 0)
    if last.get(TENSOR_TYPE) != FLOAT or isinstance(data, int) or shape != sides:
        return None
    return _text(last.get(TENSOR_NAME, b"")), np.frombuffer(data, "<f4").reshape(shape)


def _edited(message: Value, path: tuple[int, ...], change: Callable[[Value], Value]) -> bytes:
    """`path` is the field numbers that lead to the values to change."""

    def inner(value: Value) -> Value:
        return _edited(value, path[1:], change) if path[1:] else change(value)

    return _joined([(number, inner(value) if number == path[0] else value) for number, value in _fields(message)])


def _text(value: Value) -> str:
    return str(_view(value), "utf-8")


def _view(value: Value) -> memoryview:
    if isinstance(value, int):
        raise ValueError("a number stands where bytes should")
    return memoryview(value)


def _fields(message: Value) -> Iterator[tuple[int, Value]]:
    """Only whole numbers and runs of bytes: the messages that are opened here have no other kind."""
    data, at = _view(message), 0
    for _ in range(MAX_FIELDS):
        if at == len(data):
            return
        tag, at = _number_at(data, at)
        number, at = _number_at(data, at)
        if tag & 7 == 0:
            yield tag >> 3, number
        elif tag & 7 == 2 and at + number <= len(data):
            yield tag >> 3, data[at : at + number]
            at += number
        else:
            raise ValueError("a field is cut short, or is of another kind")
    raise ValueError(f"a message has over {MAX_FIELDS} fields")


def _number_at(data: memoryview, at: int) -> tuple[int, int]:
    number = 0
    for index, byte in enumerate(data[at : at + 10]):
        number |= (byte & 127) << 7 * index
        if byte < 128:
            return number, at + index + 1
    raise ValueError("a number is cut short")


def _joined(fields: Fields) -> bytes:
    parts: list[bytes | memoryview] = []
    for number, value in fields:
        if isinstance(value, int):
            parts += _number(number << 3), _number(value)
        else:
            parts += _number(number << 3 | 2), _number(len(value)), value
    return b"".join(parts)


def _number(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _number(number >> 7)
