import numpy as np

from onboard.safety.glance import Glance
from onboard.safety.settings import SafetySettings
from onboard.safety.way import View


def test_a_follower_that_steers_home_does_not_lengthen_the_look_to_the_other_side():
    glance, unseen_m = Glance(SafetySettings(), View(0.64, 0.0)), np.array([[0.15, 0.4], [0.34, -0.33]])
    glance.begin(unseen_m, (0, 0, 0), 0, (0.5, 0.0))
    headings = [0.0]
    for tick in range(200):
        wish = 0.5, float(np.clip(-3 * headings[-1], -1.4, 1.4))
        if (command := glance.command(unseen_m, (0, 0, headings[-1]), 0, tick / 20, wish)) is None:
            break
        headings.append(headings[-1] + command[1] / 20)
    assert max(headings) > 0.6 and -0.4 < min(headings) < -0.15 and abs(headings[-1]) < 0.1
