import pytest

from onboard.drivers.clock import ClockMap


@pytest.mark.parametrize("offset_s", [20.0, -20.0, 0.025, 0.0])
def test_a_clock_that_is_off_still_runs_and_still_shows_a_stale_frame(offset_s):
    clock = ClockMap()

    def age_s(taken_s, arrival_s):
        return arrival_s - clock.local(1000 + taken_s + offset_s, arrival_s, 1000 + arrival_s)

    assert all(0 <= age_s(frame / 10, frame / 10 + 0.01) <= 0.011 for frame in range(20))
    assert age_s(2.0, 3.0) == pytest.approx(1.0, abs=0.015)
    assert age_s(2.0, 9.0) == pytest.approx(7.0, abs=0.02)


def test_a_steady_delay_on_our_own_clock_is_real():
    assert 5.0 - ClockMap().local(999.4, 5.0, 1000.0) == pytest.approx(0.6)


def test_a_clock_that_is_set_back_is_followed_after_two_seconds():
    clock = ClockMap()
    clock.local(5000.0, 0.0, 0.0)
    ages_s = [now_s - clock.local(100 + now_s, now_s, now_s) for now_s in (0.1, 1.0, 2.0, 2.2, 2.3)]
    assert min(ages_s[:3]) > 1000 and ages_s[3:] == pytest.approx([0, 0], abs=1e-6)
