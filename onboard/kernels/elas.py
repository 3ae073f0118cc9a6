"""ELAS (Geiger, Roser and Urtasun, ACCV 2010) on the three pairs at once, as a sequence of kernel launches."""

from dataclasses import dataclass

import numpy as np

from onboard.kernels.host import HostLauncher
from onboard.kernels.launcher import Buffer, Launcher

# These mirror src/layout.h.
PAD_X, PAD_Y = 32, 4
GRID_STEP = 5
TILE_WIDTH, TILE_HEIGHT = 16, 8
MAX_DISPARITIES = 1024
TRIANGLE_WORDS = 5
ZERO_GRADIENT = 0x8080 - 0x10000


def padded_planes(launcher: Launcher, width: int, height: int, fill: int = -1) -> Buffer:
    """Three 16-bit planes laid out as padded_index expects."""
    shape = 3, -(-height // TILE_HEIGHT) * TILE_HEIGHT + 2 * PAD_Y, -(-width // TILE_WIDTH) * TILE_WIDTH + 2 * PAD_X
    planes = launcher.zeros(shape, np.int16)
    launcher.upload(planes, np.full(shape, fill, np.int16))
    return planes


@dataclass(frozen=True)
class Tuning:
    """Chosen on the Middlebury training scenes and on rendered frames."""

    knee: int = 32
    """Sobel responses grow at an eighth of the rate past this."""
    min_texture: int = 40
    uniqueness_percent: int = 90
    """A support point's cost must be below this share of its best rival's."""
    lead_percent: int = 20
    """And its lead over that rival must be above this share of its texture."""
    support_tolerance_px: int = 2
    min_agreeing: int = 3
    plane_reach_px: int = 2
    support_reach_px: int = 16
    prior_reach: int = 10
    """In quarter pixels: past it, distance from the plane costs no more."""
    prior_weight: int = 3
    evidence_sixteenths: int = 12
    """A match's energy must be below this share of the view's cost against itself, three pixels along."""
    min_region_px: int = 100


class Elas:
    """Owns every buffer that matching needs for one image size."""

    def __init__(
        self, launcher: Launcher, width: int, height: int, disparities: int, tuning: Tuning | None = None
    ) -> None:
        self._launcher, self._host = launcher, launcher if isinstance(launcher, HostLauncher) else HostLauncher()
        self._width, self._height, self._disparities = width, height, disparities
        self._tuning = tuning or Tuning()
        self._grid = rows, columns = (height + 1) // GRID_STEP, (width + 1) // GRID_STEP
        self._tiles = down, across = -(-height // TILE_HEIGHT), -(-width // TILE_WIDTH)
        self._slots = 2 * (rows + 4) * (columns + 4)  # Two triangles a point, the border's points included.
        zeros = launcher.zeros

        self.gradients = padded_planes(launcher, width, height, ZERO_GRADIENT)
        self.found, self.support = padded_planes(launcher, columns, rows), zeros((3, rows, columns), np.int16)
        # The three counts come first, then the triangles, so that one upload carries the mesh.
        self._host_mesh = np.zeros(3 + 3 * self._slots * TRIANGLE_WORDS, np.int32)
        self.mesh = zeros(self._host_mesh.shape, np.int32)
        self.candidates = zeros((3, down, across, -(-disparities // 32)), np.uint32)
        self.prior, self.winners, self.energies, self.checked = (
            padded_planes(launcher, width, height) for _ in range(4)
        )
        self._starts = zeros((3, height, width + 1), np.int16)
        self._claims, self._parents, self._sizes = (zeros((3, height, width + 1), np.int32) for _ in range(3))

    def match(self, views: Buffer, maps: Buffer) -> None:
        """Fills `maps` with left to centre, centre to right and left to right; -1 where unmatched."""
        self._find_support(views)
        self._draw_prior()
        self._match_dense()
        self._clean(maps)

    def _find_support(self, views: Buffer) -> None:
        launch, tuning, size = self._launcher.launch, self._tuning, (self._width, self._height)
        rows, columns = self._grid
        launch("sobel", 3 * self._height, views, self.gradients, *size, tuning.knee)
        limits = self._disparities, tuning.min_texture, tuning.uniqueness_percent, tuning.lead_percent
        launch("match_support", 3 * rows * columns, self.gradients, self.found, *size, *limits)
        agreement = tuning.support_tolerance_px, tuning.min_agreeing
        launch("filter_support", 3 * rows, self.found, self.support, columns, rows, *agreement)

    def _draw_prior(self) -> None:
        launcher, sizes = self._launcher, (self._width, self._height, self._slots)
        support = launcher.download(self.support)
        self._host.launch("build_mesh", 3, support, self._host_mesh, *sizes)
        launcher.upload(self.mesh, self._host_mesh)
        launcher.launch("draw_prior", 6 * int(self._host_mesh[:3].max()), self.mesh, self.prior, *sizes)

    def _match_dense(self) -> None:
        launch, tuning = self._launcher.launch, self._tuning
        sizes = self._width, self._height, self._disparities
        tiles = 3 * self._tiles[0] * self._tiles[1]
        reach = tuning.plane_reach_px, tuning.support_reach_px
        launch("list_candidates", tiles, self.prior, self.support, self.mesh, self.candidates, *sizes, *reach)
        buffers = self.gradients, self.prior, self.candidates, self.winners, self.energies
        groups = tiles * TILE_WIDTH // self._launcher.lanes
        energy = tuning.prior_reach, tuning.prior_weight, tuning.evidence_sixteenths
        launch("match_dense", groups, *buffers, *sizes, *energy)

    def _clean(self, maps: Buffer) -> None:
        launch, tuning, width, height = self._launcher.launch, self._tuning, self._width, self._height
        rows, regions = 3 * height, (self._starts, self._parents, self._sizes)
        launch("check_left_right", rows, self.winners, self.energies, self._claims, self.checked, width, height)
        launch("number_runs", rows, self.checked, *regions, width, height)
        launch("merge_runs", rows, self.checked, self._starts, self._parents, width, height)
        launch("measure_regions", rows, *regions, width, tuning.min_region_px)
        launch("clean_rows", rows, *regions, self.checked, width, height, tuning.min_region_px)
        launch("close_columns", rows, self.checked, maps, width, height)
