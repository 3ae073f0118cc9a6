"""The network to and from ONNX, which is the only form in which weights are stored or sent."""

import functools
import io
import warnings

import numpy as np
import onnx
import torch
from google.protobuf.message import DecodeError
from onnx import numpy_helper

from onboard.errors import WeightsError
from onboard.perception.error_model import FORMAT_KEY, FORMAT_VERSION, INPUTS, OUTPUTS
from tools.offboard_trainer.network import EXPORTED_PLANES, FEATURES, Bounds, ErrorNetwork

PREFIX, STEM = "network.", "trunk.stem.weight"


@functools.cache
def _graph() -> bytes:
    """Traced once, with placeholder weights. Putting real ones in takes a few milliseconds."""
    with torch.random.fork_rng(devices=[]):
        bounds = Bounds(ErrorNetwork(EXPORTED_PLANES)).eval()
    image, file = torch.zeros(50, 70, dtype=torch.uint8), io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The tracing exporter is deprecated; its successor takes many seconds.
        torch.onnx.export(
            bounds,
            (image, image.clone(), image.to(torch.int16), torch.tensor([0.01])),
            file,  # type: ignore[arg-type]
            input_names=list(INPUTS),
            output_names=list(OUTPUTS),
            dynamic_axes={name: {0: "height", 1: "width"} for name in (*INPUTS[:3], *OUTPUTS[:2])},
            opset_version=17,
            do_constant_folding=False,
            dynamo=False,
        )
    return file.getvalue()


def to_onnx(network: ErrorNetwork, note: str = "") -> bytes:
    model, state = onnx.load_from_string(_graph()), network.state_dict()
    state[STEM] = torch.nn.functional.pad(state[STEM], (0, 0, 0, 0, 0, EXPORTED_PLANES - FEATURES))
    for tensor in model.graph.initializer:
        if tensor.name.startswith(PREFIX):
            values = state[tensor.name.removeprefix(PREFIX)].cpu().numpy()
            tensor.CopyFrom(numpy_helper.from_array(values, tensor.name))
    for node in model.graph.node:
        node.doc_string = ""
    onnx.helper.set_model_props(model, {FORMAT_KEY: FORMAT_VERSION, "note": note})
    return model.SerializeToString()


def from_onnx(weights: bytes) -> ErrorNetwork:
    with torch.random.fork_rng(devices=[]):
        network = ErrorNetwork()
    try:
        state = {
            tensor.name.removeprefix(PREFIX): torch.from_numpy(np.array(numpy_helper.to_array(tensor)))
            for tensor in onnx.load_from_string(weights).graph.initializer
            if tensor.name.startswith(PREFIX) and not tensor.external_data
        }
        network.load_state_dict(state | {STEM: state[STEM][:, :FEATURES]})
    except (DecodeError, LookupError, RuntimeError, ValueError, TypeError):
        raise WeightsError("these bytes are not weights of trisight's error network") from None
    if not all(values.isfinite().all() for values in state.values()):
        raise WeightsError("the weights are not all finite")
    return network
