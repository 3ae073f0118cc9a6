import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onboard.safety.qp import Box, Rows, solve

BOX = Box((-0.3, -1.5), (1.0, 1.5))


def random_rows(rng, count, at_rest):
    angle = rng.normal(rng.uniform(-2, 2), rng.uniform(0.001, 1), count)
    return Rows(np.cos(angle), rng.choice([0, 0.01, 0.2]) * np.sin(angle), rng.uniform(-at_rest, 0.5, count).clip(0))


@given(st.integers(0, 10**6), st.floats(-1, 2), st.floats(-2, 2))
def test_no_point_of_a_fine_grid_is_both_allowed_and_nearer(seed, speed, turn):
    rows = random_rows(np.random.default_rng(seed), 12, 0.05)
    command = solve((speed, turn), rows, BOX, 4000)
    grid = np.stack(np.meshgrid(np.linspace(-0.3, 1, 131), np.linspace(-1.5, 1.5, 101))).reshape(2, -1)
    allowed = grid[:, (rows.excess(grid[:, :, None]) <= 1e-12).all(axis=1)]
    assert (rows.excess(command) <= 1e-6).all() and BOX.clip(command) == command
    assert (
        np.hypot(command[0] - speed, command[1] - turn) <= np.hypot(allowed[0] - speed, allowed[1] - turn).min() + 1e-6
    )


def test_many_rows_through_a_standstill_never_defeat_the_solver():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        speed, turn = rng.choice([0, 0.2, -0.3, 0.8]), rng.choice([0, 0.6, -1.2])
        box = Box((min(speed, 0), min(turn, 0)), (max(speed, 0), max(turn, 0)))
        assert solve((speed, turn), random_rows(rng, 60, 0.5), box, 4000, 0.1) is not None


@pytest.mark.parametrize("part", range(3))
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_row_that_is_not_finite_fails_the_solve(part, bad):
    table = np.array([[1.0, 1.0], [0.0, 0.0], [0.1, 5.0]])
    table[part, 0] = bad
    assert solve((0.5, 0.0), Rows(*table), BOX, 4000) is None


def test_opposite_rows_that_cross_by_a_hair_never_give_the_raw_command():
    command = solve((0.8, 0.0), Rows.on_speed(np.array([1.0, -1.0]), np.array([0.1, -0.1 - 1e-7])), BOX, 4000)
    assert command is None or command[0] == pytest.approx(0.1, abs=1e-6)


def test_the_cap_keeps_the_most_binding_rows():
    limits = np.random.default_rng(0).permutation(np.linspace(0.05, 0.9, 10_000))
    assert solve((1.0, 0.2), Rows.on_speed(np.ones(10_000), limits), BOX, 4000) == pytest.approx((0.05, 0.2))
