"""`python -m tools.offboard_trainer.graphs` traces the robot's two graphs again, after a change to network.py."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import onnx
import torch

from onboard.errors import WeightsError
from onboard.files import write_atomically
from onboard.perception import cpu_network, onnx_bytes, planes
from onboard.perception.error_model import INPUTS, OUTPUTS, PREFIX, SHIPPED, bound_model_in
from tools.offboard_trainer.export import from_onnx, to_onnx
from tools.offboard_trainer.network import EXPORTED_PLANES, Bounds, ErrorNetwork, Layers


def traced_graphs() -> tuple[bytes, bytes]:
    """The whole graph with placeholder weights, and the CPU's layers with none."""
    with torch.random.fork_rng(devices=[]):
        network = ErrorNetwork(EXPORTED_PLANES)
    image, miss = torch.zeros(50, 70, dtype=torch.uint8), torch.tensor([0.01])
    axes = {name: {0: "height", 1: "width"} for name in (*INPUTS[:3], *OUTPUTS[:2])}
    whole = _traced(Bounds(network), (image, image.clone(), image.to(torch.int16), miss), INPUTS, OUTPUTS, axes)

    features, sides = planes.Features(56, 72), iter(cpu_network.SIDES)
    folded = torch.from_numpy(features.fine), torch.from_numpy(features.coarse)
    axes = {name: {2: next(sides), 3: next(sides)} for name in cpu_network.INPUTS} | {
        "logits": {2: "rows", 3: "columns"}
    }
    layers = _traced(Layers(network), folded, cpu_network.INPUTS, ["logits"], axes)
    return whole, onnx_bytes.as_inputs(layers, onnx_bytes.stored_tensors(layers, PREFIX))


def _traced(module: torch.nn.Module, example: Any, inputs: Sequence[str], outputs: Sequence[str], axes: Any) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The tracing exporter is deprecated; its successor takes many seconds.
        torch.onnx.export(
            module.eval(),
            example,
            file,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes=axes,
            opset_version=17,
            do_constant_folding=False,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    for node in model.graph.node:
        node.doc_string = ""
    return model.SerializeToString()


def _write_graphs() -> None:
    """The shipped weights stay if they still fit the network. If not, `make weights` must follow."""
    (whole, layers), shipped = traced_graphs(), SHIPPED.read_bytes()
    try:
        network, note = from_onnx(shipped), onnx_bytes.metadata(shipped).get("note", "")
    except WeightsError:
        network, note = ErrorNetwork(), "untrained"
    write_atomically(SHIPPED, to_onnx(network, note, whole, bound_model_in(shipped)))
    write_atomically(cpu_network.LAYERS, layers)
    print(f"Wrote {cpu_network.LAYERS} and {SHIPPED}: {note}")


if __name__ == "__main__":
    _write_graphs()
