import numpy as np
import pytest

from onboard.perception import cpu_network
from onboard.perception.error_model import SHIPPED, ErrorModel
from onboard.perception.onnx_bytes import stored_tensors
from tools.offboard_trainer.export import from_onnx, to_onnx
from tools.offboard_trainer.graphs import traced_graphs
from tools.offboard_trainer.network import ErrorNetwork


def test_the_trainers_weights_are_ones_that_a_robot_swaps_in_without_a_new_session():
    network = ErrorNetwork()
    weights = to_onnx(network, "any note")
    assert ErrorModel(weights).own_network
    np.testing.assert_array_equal(stored_tensors(weights)["network.mix.weight"], network.mix.weight.detach())


@pytest.mark.slow
def test_the_robots_graphs_are_those_of_the_present_network():
    """If not, run python -m tools.offboard_trainer.graphs."""
    whole, layers = traced_graphs()
    assert ErrorModel(to_onnx(from_onnx(SHIPPED.read_bytes()), graph=whole)).own_network
    assert layers == cpu_network.LAYERS.read_bytes()
