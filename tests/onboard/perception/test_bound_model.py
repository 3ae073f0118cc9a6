import numpy as np
import pytest

from onboard import Pipeline, Rig, Stereo
from onboard.kernels.host import HostLauncher, builds
from onboard.perception import bound_model as model
from onboard.perception.error_model import SHIPPED, bound_model_in
from onboard.perception.sample import Sample
from tests.support.images import card_before_wall, rendered
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

MODEL = bound_model_in(SHIPPED.read_bytes())


def cues_of(images, build=None):
    sample = Sample.whole(Stereo(Rig.ideal(*images[0].shape[::-1], cameras=len(images))).match(images))
    return model.Cues(images[0].shape, HostLauncher(build)).read(sample), sample


@pytest.mark.parametrize("build", builds())
@pytest.mark.parametrize("shape", [(1, 1), (37, 71), (60, 96)])
def test_the_kernels_choose_the_level_that_numpy_does(build, shape):
    cues, _ = cues_of(card_before_wall(*shape), build)
    values, flow = MODEL.values, cues.planes.reshape(model.CUES, -1)
    for index, (inputs, outputs) in enumerate(model.LAYERS):
        layer, values = values[: outputs * (inputs + 1)].reshape(outputs, -1), values[outputs * (inputs + 1) :]
        flow = layer[:, :-1] @ (np.maximum(flow, 0) if index else flow) + layer[:, -1:]
    levels = cues.bases_px.reshape(model.BASES, -1)[list(model.BASE)] + np.array(model.ADDED_PX)[:, None]
    best = (levels + model.PRICE_PX / 0.01 * np.exp(flow[: len(levels)].clip(max=0))).argmin(axis=0)
    base, added, level = (
        each.reshape(cues.planes.shape[1:]).repeat(2, 0).repeat(2, 1)
        for each in (np.take(model.BASE, best), np.take(model.ADDED_PX, best), levels[best, np.arange(best.size)])
    )
    expected = np.where(base == model.BASES - 1, np.floor(cues.own_sixteenths / 16 + 0.75 + added), level)
    assert np.abs(cues.planes).max() <= 1
    assert np.mean(MODEL.levels(cues, 0.99).worst_px == expected[: shape[0], : shape[1]]) > 0.95


def test_each_base_is_the_nearest_surface_within_its_reach():
    cues, _ = cues_of(card_before_wall(60, 96))
    own = np.rint(cues.own_sixteenths.reshape(30, 2, 48, 2).max(axis=(1, 3)) / 4 + 1e-3) / 4
    for base, reach in enumerate((1, 2, 4, 8, 16), 1):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(own, reach, "edge"), (2 * reach + 1,) * 2)
        np.testing.assert_array_equal(
            cues.bases_px[base], np.maximum(np.floor(windows.max(axis=(2, 3)) + 0.75), cues.bases_px[0])
        )


def test_a_higher_sigma_widens_the_bound_and_holes_get_more_than_matches():
    cues, sample = cues_of(rendered("chair"))
    low, high = (MODEL.levels(cues, sigma).worst_px - sample.fused.filled for sigma in (0.9, 0.999))
    assert low.mean() < high.mean() and high[sample.fused.seen < 0].mean() > 1.5 * high[sample.fused.seen >= 0].mean()


@pytest.mark.parametrize("cameras", [2, 3])
def test_it_covers_the_truth_of_a_scene_that_it_was_not_trained_on(cameras):
    rig, world = Rig.ideal(cameras=cameras), paper_scene("tree", 0).world
    eyes = Cameras(rig, Sensor(misalignment_rad=0), np.random.default_rng(0))
    over = Pipeline(rig).step(eyes.capture(world, Body())).worst_disparity - eyes.true_disparity(world, Body())
    assert np.mean(over >= -0.5) > 0.99 and np.median(over) < 2


@pytest.mark.parametrize("cameras", [2, 3])
def test_the_worst_case_is_never_farther_than_the_map_takes_a_match_to_be(cameras):
    result = Pipeline(Rig.ideal(cameras=cameras)).step(rendered()[:: 4 - cameras])
    matched = (result.observation.maps.seen >= 0) & (result.disparity >= 0)
    assert matched.mean() > 0.3 and (result.worst_disparity - result.subpixel_disparity)[matched].min() >= 0.75


def test_cues_that_were_read_ahead_serve_only_their_own_maps():
    (first, sample), (second, other) = (cues_of(card_before_wall(37, 71, seed)) for seed in (0, 1))
    cues = model.Cues((37, 71), HostLauncher(threads=2))
    for read, expected in ((sample, first), (other, second)):
        with cues.read_ahead(sample):
            pass
        assert np.array_equal(cues.read(read).planes, expected.planes)
    assert np.array_equal(cues.read(sample).planes, first.planes)
