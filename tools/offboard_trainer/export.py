"""The network to and from ONNX, which is the only form in which weights are stored or sent."""

import numpy as np
import onnx
import torch
from google.protobuf.message import DecodeError
from onnx import numpy_helper

from onboard.errors import WeightsError
from onboard.perception.bound_model import KEY, BoundModel
from onboard.perception.error_model import FORMAT_KEY, FORMAT_VERSION, PREFIX, SHIPPED
from tools.offboard_trainer.network import EXPORTED_PLANES, FEATURES, ErrorNetwork

STEM = "trunk.stem.weight"


def to_onnx(
    network: ErrorNetwork, note: str = "", graph: bytes | None = None, bound: BoundModel | None = None
) -> bytes:
    """In the shipped file's graph unless given: that is the one that a robot knows, whichever PyTorch this is."""
    model, state = onnx.load_from_string(graph or SHIPPED.read_bytes()), network.state_dict()
    state[STEM] = torch.nn.functional.pad(state[STEM], (0, 0, 0, 0, 0, EXPORTED_PLANES - FEATURES))
    for tensor in model.graph.initializer:
        if tensor.name.startswith(PREFIX):
            values = state[tensor.name.removeprefix(PREFIX)].cpu().numpy()
            tensor.CopyFrom(numpy_helper.from_array(values, tensor.name))
    onnx.helper.set_model_props(
        model, {FORMAT_KEY: FORMAT_VERSION, "note": note} | ({KEY: bound.to_text()} if bound else {})
    )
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
