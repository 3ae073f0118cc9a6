import pytest

from onboard.perception.mapper import Mapper
from onboard.safety.odometer import Fix
from onboard.safety.settings import SafetySettings


@pytest.fixture
def feed():
    """Gives a new map the same evidence so many times, and returns the surroundings."""
    mapper, frames = Mapper(SafetySettings(), 0.64), iter(range(10**6))

    def feed(evidence, count=1, x_m=0.0, y_m=0.0, yaw_rad=0.0):
        for _ in range(count):
            around = mapper.update(evidence, Fix(1.7e9 + next(frames) / 10, (x_m, y_m, yaw_rad), x_m))
        return around

    return feed
