from onboard.safety.halt import Halt


def held(allowed_m_s, slowest_m_s=0.0, long_and_barred=False):
    halt = Halt(slowest_m_s)
    return [halt.holds(speed, 0.1, long_and_barred) for speed in allowed_m_s]


def test_it_creeps_to_a_stop_and_a_flicker_does_not_restart_it():
    assert held([0.3, 0.02, 0.005, 0.15, 0.0, 0.15, 0.15, 0.02]) == [False, False] + [True] * 6


def test_room_that_lasts_restarts_it_and_much_room_does_so_at_once():
    assert held([0.0] + [0.15] * 4) == [True, True, True, False, False]
    assert held([0.0, 0.4]) == [True, False]


def test_both_speeds_count_from_the_slowest_walk():
    assert held([0.3, 0.25, 0.3, 0.7], 0.25) == [False, True, True, False]


def test_a_long_body_whose_way_is_barred_needs_more_room_to_set_off():
    shuffled = [0.0] + [0.13] * 10
    assert not held(shuffled)[-1] and all(held(shuffled, long_and_barred=True))
    assert held([0.0, 0.6], long_and_barred=True) == [True, False]
