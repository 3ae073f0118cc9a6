"""The shipped weights, spoiled by editing their bytes, so that neither torch nor onnx is needed."""

import base64

import numpy as np

from onboard.perception.bound_model import HIDDEN, KEY, OUTPUTS
from onboard.perception.error_model import MAX_WEIGHTS_BYTES, PREFIX, SHIPPED, bound_model_in
from onboard.perception.onnx_bytes import stored_tensors

CLASSES_PX = (-64, -40, -24, -16, -12, -8, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 40, 64)
BIAS = b"\x42\x15network.classify.bias\x4a\x5c"
"""In protobuf: the tensor's name, and the start of its 92 bytes of data."""


def with_bias(changes):
    """Adds to the logits of the classes named."""
    weights = SHIPPED.read_bytes()
    start = weights.index(BIAS) + len(BIAS)
    bias = np.frombuffer(weights, "<f4", len(CLASSES_PX), start) + np.float32([changes.get(c, 0) for c in CLASSES_PX])
    return weights[:start] + bias.tobytes() + weights[start + bias.nbytes :]


def _replaced(old, new):
    weights = SHIPPED.read_bytes()
    assert old in weights
    return weights.replace(old, new)


def without_bound_model(weights):
    """As release dc58cf1's are, so that guarded mode uses the network."""
    return weights.replace(KEY.encode(), KEY.upper().encode())


def with_bound_model(change):
    model = bound_model_in(SHIPPED.read_bytes())
    return _replaced(model.to_text().encode(), base64.b64encode(np.float32(change(model.values.copy()))))


def _reckless(values):
    values[-OUTPUTS * (HIDDEN + 1) :][HIDDEN :: HIDDEN + 1] -= 100
    return values


def jittered():
    """Every trained value is a little different."""
    weights, rng = SHIPPED.read_bytes(), np.random.default_rng(0)
    for values in stored_tensors(weights, PREFIX).values():
        weights = weights.replace(values.tobytes(), np.float32(values * rng.normal(1, 0.05, values.shape)).tobytes())
    return weights


def another_graph():
    """The shipped tensors, with tanh in place of each ReLU."""
    return _replaced(b"\x22\x04Relu", b"\x22\x04Tanh")


BAD_WEIGHTS = {
    "empty": lambda: b"",
    "truncated": lambda: SHIPPED.read_bytes()[:400_000],
    "oversized": lambda: SHIPPED.read_bytes() + bytes(MAX_WEIGHTS_BYTES),
    "nan": lambda: with_bias({3: np.nan}),
    "overflowing": lambda: with_bias({0: 200.0}),
    "wrong shape": lambda: _replaced(b"\x08\x17\x08\x10\x08\x01\x08\x01", b"\x08\x10\x08\x17\x08\x01\x08\x01"),
    "another format": lambda: _replaced(b"trisight.weights\x12\x011", b"trisight.weights\x12\x019"),
    "bound model not finite": lambda: with_bound_model(lambda values: values * np.nan),
    "bound model reckless": lambda: with_bound_model(_reckless),
    "zero error": lambda: with_bias({0: 45.0}),
}
