"""ELAS (Geiger, Roser and Urtasun, ACCV 2010) on every pair of views at once, as a sequence of kernel launches."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from onboard.kernels.host import HostLauncher
from onboard.kernels.launcher import Buffer, Launch, Launcher, spans

# These mirror src/layout.h.
PAD_X, PAD_Y = 32, 4
GRID_STEP = 5
TILE_WIDTH, TILE_HEIGHT = 16, 8
MAX_DISPARITIES = 1024
TRIANGLE_WORDS = 5
ZERO_GRADIENT = 0x8080 - 0x10000
SIXTEENTHS = 16
PAIRS = ((0, 1), (1, 2), (0, 2))
"""Two views have the first alone, so the last pair of any rig is its outer one."""


def padded_planes(launcher: Launcher, width: int, height: int, fill: int = -1, count: int = 3) -> Buffer:
    """16-bit planes laid out as padded_index expects."""
    shape = count, -(-height // TILE_HEIGHT) * TILE_HEIGHT + 2 * PAD_Y, -(-width // TILE_WIDTH) * TILE_WIDTH + 2 * PAD_X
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
    prior_weight: int = 10
    evidence_sixteenths: int = 12
    """A match's energy must be below this share of the view's cost against itself, three pixels along."""
    min_region_px: int = 100

    @classmethod
    def for_size(cls, width: int, height: int) -> "Tuning":
        """In a larger image a window holds less texture. So less is asked of each match, and more of its region."""
        scale = max(int(min(width / 320, height / 200) + 0.25), 1)
        if scale == 1:
            return cls()
        larger = cls(knee=20, lead_percent=12, evidence_sixteenths=min(13 + scale, 16), min_region_px=1600)
        if scale == 2:
            return larger
        # Here a blurred outline spans several pixels of disparity, so support points and their mesh are rougher.
        return replace(larger, min_texture=60, uniqueness_percent=94, support_tolerance_px=4, plane_reach_px=4)


class Elas:
    """Owns every working buffer. `match` fills `maps` from `views`, with one map for each of the first PAIRS.

    `sixteenths` takes the last map again, in sixteenths of a pixel.
    """

    def __init__(
        self,
        launcher: Launcher,
        views: Buffer,
        maps: Buffer,
        disparities: int,
        tuning: Tuning | None = None,
        sixteenths: Buffer = None,
    ) -> None:
        self._launcher, self._disparities, self._tuning = (
            launcher,
            disparities,
            tuning or Tuning.for_size(*views.shape[:0:-1]),
        )
        self._views, self._height, self._width = _, height, width = views.shape
        self._pairs = pairs = maps.shape[0]
        self._grid = rows, columns = (height + 1) // GRID_STEP, (width + 1) // GRID_STEP
        self._tiles = down, across = -(-height // TILE_HEIGHT), -(-width // TILE_WIDTH)
        self._slots = 2 * (rows + 4) * (columns + 4)  # Two triangles a point, the border's points included.

        zeros = launcher.zeros
        self.gradients = padded_planes(launcher, width, height, ZERO_GRADIENT, self._views)
        self.found, self.support = (
            padded_planes(launcher, columns, rows, count=pairs),
            zeros((pairs, rows, columns), np.int16),
        )
        # Three counts come first, then the triangles, so that one upload carries the mesh.
        self.mesh = zeros((3 + pairs * self._slots * TRIANGLE_WORDS,), np.int32)
        self.candidates = zeros((pairs, down, across, -(-disparities // 32)), np.uint32)
        self.prior, self.winners, self.energies, self.checked = (
            padded_planes(launcher, width, height, count=pairs) for _ in range(4)
        )
        self.fractions = padded_planes(launcher, width, height, 0, 1)
        clean = self._clean_pixels if launcher.lanes == 1 else self._clean
        self._launches = [*self._find_support(views), self._draw_prior(), *self._match_dense(), *clean(maps)]
        if sixteenths is not None:
            buffers, groups = (maps[pairs - 1], self.winners, self.fractions, sixteenths), -(-width // launcher.lanes)
            self._launches.append(
                launcher.prepare("add_fractions", height * groups, *buffers, pairs - 1, width, height)
            )

    def match(self) -> None:
        for launch in self._launches:
            launch()

    def _find_support(self, views: Buffer) -> Iterator[Launch]:
        prepare, tuning, size = self._launcher.prepare, self._tuning, (self._width, self._height)
        rows, columns = self._grid
        yield prepare(
            "sobel",
            spans(self._launcher, self._views * self._height, self._width),
            views,
            self.gradients,
            *size,
            tuning.knee,
        )
        limits = self._disparities, tuning.min_texture, tuning.uniqueness_percent, tuning.lead_percent
        yield prepare("match_support", self._pairs * rows * columns, self.gradients, self.found, *size, *limits)
        agreement = tuning.support_tolerance_px, tuning.min_agreeing
        yield prepare(
            "filter_support",
            spans(self._launcher, self._pairs * rows, columns),
            self.found,
            self.support,
            columns,
            rows,
            *agreement,
        )

    def _draw_prior(self) -> Launch:
        launcher, sizes = self._launcher, (self._width, self._height, self._slots)
        if isinstance(launcher, HostLauncher):
            return launcher.prepare(
                "build_and_draw_mesh",
                3 * self._pairs,
                self.support,
                self.mesh,
                self.prior,
                np.zeros(4, np.int64),
                *sizes,
            )
        host, mesh = HostLauncher(), np.zeros(self.mesh.shape, np.int32)

        def by_way_of_the_host() -> None:
            host.prepare("build_mesh", self._pairs, launcher.download(self.support), mesh, *sizes)()
            launcher.upload(self.mesh, mesh)
            most = int(mesh[:3].max())
            launcher.prepare("draw_prior", 2 * self._pairs * most, self.mesh, self.prior, *sizes, most)()

        return by_way_of_the_host

    def _match_dense(self) -> Iterator[Launch]:
        prepare, tuning = self._launcher.prepare, self._tuning
        sizes = self._width, self._height, self._disparities
        tiles = self._pairs * self._tiles[0] * self._tiles[1]
        reach = tuning.plane_reach_px, tuning.support_reach_px
        yield prepare("list_candidates", tiles, self.prior, self.support, self.mesh, self.candidates, *sizes, *reach)
        buffers = self.gradients, self.prior, self.candidates, self.winners, self.energies, self.fractions
        groups = tiles * TILE_WIDTH // self._launcher.lanes
        energy = tuning.prior_reach, tuning.prior_weight, tuning.evidence_sixteenths
        yield prepare("match_dense", groups, *buffers, self._pairs - 1, *sizes, *energy)

    def _clean(self, maps: Buffer) -> Iterator[Launch]:
        prepare, least_px, width, height = self._launcher.prepare, self._tuning.min_region_px, self._width, self._height
        rows, starts = self._pairs * height, self._launcher.zeros((self._pairs, height, width + 1), np.int16)
        claims, parents, sizes = (self._launcher.zeros(starts.shape, np.int32) for _ in range(3))
        yield prepare("check_left_right", rows, self.winners, self.energies, claims, self.checked, width, height)
        yield prepare("number_runs", rows, self.checked, starts, parents, sizes, width, height)
        yield prepare("merge_runs", rows, self.checked, starts, parents, width, height)
        yield prepare("measure_regions", rows, starts, parents, sizes, width, least_px)
        yield prepare("clean_rows", rows, starts, parents, sizes, self.checked, width, height, least_px)
        yield prepare("close_columns", rows, self.checked, maps, width, height)

    def _clean_pixels(self, maps: Buffer) -> Iterator[Launch]:
        prepare, least_px, size = self._launcher.prepare, self._tuning.min_region_px, (self._width, self._height)
        pixels = self._pairs * self._height * self._width
        claims, parents, sizes = (self._launcher.zeros((pixels,), np.int32) for _ in range(3))
        closed = padded_planes(self._launcher, *size, count=self._pairs)
        yield prepare("start_pixels", pixels, claims, parents, sizes)
        yield prepare("claim_pixels", pixels, self.winners, self.energies, claims, *size)
        yield prepare("check_pixels", pixels, self.winners, claims, self.checked, *size)
        yield prepare("merge_pixels", pixels, self.checked, parents, *size)
        yield prepare("measure_pixels", pixels, parents, sizes, least_px)
        yield prepare("erase_pixels", pixels, parents, sizes, self.checked, *size, least_px)
        yield prepare("close_rows", pixels, self.checked, closed, *size)
        yield prepare("close_columns", pixels, closed, maps, *size)
