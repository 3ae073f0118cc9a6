import numpy as np
import pytest

from onboard.kernels.cells import summarise_cells
from onboard.kernels.host import HostLauncher, builds
from onboard.perception.blank_runs import blank_run_disparity


@pytest.mark.parametrize("build", builds())
@pytest.mark.parametrize(("rows", "columns", "cell"), [(5, 20, 4), (3, 7, 3), (1, 1, 1)])
def test_cell_summaries_equal_their_numpy_statement(build, rows, columns, cell):
    planes = np.random.default_rng(0).integers(20, size=(3, (rows + 1) * cell - 1, (columns + 1) * cell - 1))
    planes[0] = np.maximum(planes[0] - 8, -1)
    seen, margin, bound = planes[:, : rows * cell, : columns * cell].reshape(3, rows, cell, columns, cell)
    fine = 16 * planes[0] + np.random.default_rng(1).integers(-12, 13, planes[0].shape)
    known, within, own = seen >= 0, (1, 3), fine[: rows * cell, : columns * cell].reshape(seen.shape)
    seen = np.where((own >= 0) & (np.abs(own - 16 * seen) <= 8), own, 16 * seen)
    expected = [
        known.sum(within),
        (seen * known).sum(within),
        (seen * known).max(within),
        (margin * known).sum(within),
        np.minimum(bound, 12).sum(within),
    ]
    np.testing.assert_array_equal(
        summarise_cells(HostLauncher(build), planes[0], fine, *planes[1:], cell, 12), expected
    )


@pytest.mark.parametrize("build", builds())
@pytest.mark.parametrize(
    ("begin", "end", "rows", "centre_px", "floor", "found"),
    [
        (100, 160, 2, 10, False, True),
        (100, 160, 1, 10, False, False),  # One short row may be chance.
        (100, 200, 1, 10, False, True),
        (100, 160, 2, 14, False, False),  # The centre view disagrees.
        (0, 160, 2, 10, False, True),
        (0, 160, 2, 10, True, False),  # One end, and floor is seen between.
    ],
)
def test_a_blank_bar_gets_the_disparity_of_its_ends(build, begin, end, rows, centre_px, floor, found):
    views = np.tile(np.array([0, 0, 90, 90], np.uint8), (3, 24, 80))
    for view, shift in zip(views, (0, centre_px, 20), strict=True):
        view[8 : 8 + 4 * rows, max(begin - shift, 0) : end - shift] = 200
    on_floor, expected = np.full((6, 80), floor), np.full((6, 80), -1)
    if found:
        expected[2 : 2 + rows, begin // 4 : end // 4 - 1] = 20
    np.testing.assert_array_equal(blank_run_disparity(HostLauncher(build), views, on_floor, 4, 0.5), expected)
