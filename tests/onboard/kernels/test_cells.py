import numpy as np
import pytest

from onboard.kernels.cells import summarise_cells
from onboard.kernels.host import HostLauncher, builds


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
