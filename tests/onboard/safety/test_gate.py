import math
import subprocess
import sys

from hypothesis import given
from hypothesis import strategies as st

from onboard.safety.gate import gate
from onboard.safety.reasons import Decision, Reason, spread
from onboard.safety.settings import SafetySettings

commands = st.tuples(st.floats(), st.floats()) | st.tuples(st.floats(), st.floats(), st.floats())


@given(commands, commands)
def test_whatever_comes_in_what_goes_out_is_finite_limited_and_explained(command, desired):
    out = gate(Decision(command, Reason.CLEAR), desired, SafetySettings(max_sideways_m_s=0.2))
    speed, side, turn = spread(out.command)
    assert -0.3 <= speed <= 1.0 and abs(side) <= 0.2 and abs(turn) <= 1.5
    assert out.reason or (speed, side, turn) == spread(desired)
    if not all(map(math.isfinite, (*command, *desired))):
        assert out == Decision.stop(Reason.NON_FINITE)


def test_the_gate_loads_no_model_gpu_or_network_code():
    heavy = {"onnxruntime", "cv2", "cupy", "zmq", "cyclonedds"}
    code = f"import sys, onboard.safety.gate; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
