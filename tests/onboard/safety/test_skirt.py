import numpy as np
import pytest

from onboard.safety.barriers import NO_ROWS
from onboard.safety.limits import Limits
from onboard.safety.qp import Rows
from onboard.safety.reasons import STOP, Reason
from onboard.safety.settings import SafetySettings
from onboard.safety.skirt import Skirt


@pytest.mark.parametrize(("allowed_m_s", "expected"), [(0.02, STOP), (0.06, (0.06, 0.0))])
def test_a_skirt_stands_where_it_could_only_creep(allowed_m_s, expected):
    ahead = Rows.on_speed(np.ones(1), np.full(1, allowed_m_s))
    limits = Limits(Reason.CLEAR, ahead, NO_ROWS, NO_ROWS, NO_ROWS, NO_ROWS, np.zeros((2, 0)))
    skirt = Skirt(SafetySettings(footprint="a1"), 0.01)
    assert skirt.command(limits, (0.0, 0.0, 0.0), 0.0, (0.4, 0.0), held=True) == pytest.approx(expected)
