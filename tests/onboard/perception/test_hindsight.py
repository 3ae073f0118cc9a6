import itertools
from dataclasses import replace

import numpy as np
import pytest

from onboard.perception.hindsight import labels, partner
from tests.support.walks import walk


@pytest.mark.parametrize("knock_px", [0, 1])
def test_labels_are_near_the_truth_even_where_all_views_agree_on_an_error(knock_px):
    (earlier, truth), (later, _) = walk(knock_px)[3:5]
    found = labels(earlier.sample, later.sample)
    error = found.disparity_px - truth[found.rows, found.columns]
    assert error.size > 1000 and abs(np.median(error)) < 0.3 and np.mean(error > 2) < 0.02


def test_a_thing_that_moves_gives_no_label_of_where_it_was_not():
    pairs = list(itertools.pairwise(walk(mover_m_s=0.5)))
    found = [(labels(earlier.sample, later.sample), truth) for (earlier, truth), (later, _) in pairs]
    errors = np.concatenate([each.disparity_px - truth[each.rows, each.columns] for each, truth in found if each])
    assert errors.size > 1000 and np.mean(errors > 2) < 0.02


def test_a_frame_is_labelled_only_by_one_that_is_nearer_and_soon_after():
    first, second = (result.sample for result, _ in walk()[:2])
    assert partner(second, [second, first]) is first and partner(replace(first, stamp_s=1.0), [first, second]) is None
    assert (
        partner(replace(second, stamp_s=9.0), [first]) is None and partner(replace(second, fused=None), [first]) is None
    )


def test_the_robot_measures_its_coverage_and_widens_a_bound_that_falls_short():
    sound, knocked = ([result.observation.estimate for result, _ in walk(knock_px)] for knock_px in (0, 2))
    assert sound[0].coverage is None and sound[-1].coverage > 0.98 and not any(each.bounds.extra_px for each in sound)
    assert knocked[1].coverage < 0.7 and knocked[-1].coverage > 0.9 and knocked[-1].bounds.extra_px > 0
