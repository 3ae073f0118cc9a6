"""Each kernel's result, stated in plain numpy: whole arrays and simple loops, with no lanes and no padding."""

from itertools import pairwise

import cv2
import numpy as np

PAIRS = ((0, 1), (1, 2), (0, 2))
HUGE = 0x7FFF


def sobel(image, knee):
    """H x W x 2, round zero."""
    across, down = (
        cv2.Sobel(image, cv2.CV_32F, *order, borderType=cv2.BORDER_REPLICATE).astype(int) for order in ((1, 0), (0, 1))
    )
    across, down = (((each + 7 * each.clip(-knee, knee)) // 8).clip(-128, 127) for each in (across, down))
    return np.dstack([across, down // 2])


def window_cost(first, second, shift, rows, columns):
    """At each pixel, the sum over a window of |first(x) - second(x - shift)|. Gradients are zero outside the image."""
    height, width, _ = first.shape
    reach = abs(shift) + 8
    a, b = (np.pad(each, ((8, 8), (reach, reach), (0, 0))) for each in (first, second))
    differences = np.abs(a - np.roll(b, shift, axis=1)).sum(axis=2)
    return sum(differences[8 + dy : 8 + dy + height, reach + dx : reach + dx + width] for dy in rows for dx in columns)


def match_support(first, second, disparities, tuning):
    height, width, _ = first.shape
    patch = (-3, 0, 3), range(-4, 4)
    costs = np.stack([window_cost(first, second, d, *patch) for d in range(disparities)])
    texture = window_cost(first, first, -2, *patch)

    def best(run, lead):
        step = int(np.argmin(run))
        rival = min((cost for at, cost in enumerate(run) if abs(at - step) > 1), default=HUGE)
        return step, rival, 100 * run[step] < tuning.uniqueness_percent * rival and rival - run[step] > lead

    found = np.full(((height + 1) // 5, (width + 1) // 5), -1)
    for row, column in np.ndindex(found.shape):
        x, y = 2 + 5 * column, 2 + 5 * row
        reach = min(disparities - 1, x)
        step, rival, unique = best(costs[reach::-1, y, x], texture[y, x] * tuning.lead_percent // 100)
        match = x - (reach - step)
        back, _, unique_back = best([costs[d, y, match + d] for d in range(min(disparities, width - match))], 0)
        consistent = unique_back and abs(back - (reach - step)) <= 1
        if texture[y, x] >= tuning.min_texture and unique and rival < HUGE and step > 0 and consistent:
            found[row, column] = reach - step
    return found


def filter_support(found, tuning):
    kept = np.full_like(found, -1)
    for row, column in np.ndindex(found.shape):
        near = found[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3]
        if (
            np.sum((near >= 0) & (np.abs(near - found[row, column]) <= tuning.support_tolerance_px))
            >= tuning.min_agreeing
        ):
            kept[row, column] = found[row, column]
    return kept


def draw_prior(triangles, height, width):
    """In quarter pixels, on even rows. Also returns how many triangles drew each pixel."""
    prior, writers = np.zeros((height, width), int), np.zeros((height, width), int)

    def crossing(a, b, y):
        return (a[0] * 65536 + 65535 + int((b[0] - a[0]) * 65536 / max(b[1] - a[1], 1)) * (y - a[1])) >> 16

    for top, middle, bottom in triangles.tolist():
        (x1, y1, d1), (x2, y2, d2) = ([c - t for c, t in zip(corner, top, strict=True)] for corner in (middle, bottom))
        per_area = int(2**30 / (x1 * y2 - x2 * y1))
        per_x, per_y = (d1 * y2 - d2 * y1) * per_area >> 12, (x1 * d2 - x2 * d1) * per_area >> 12
        for y in range(max(top[1] + top[1] % 2, 0), min(bottom[1], height), 2):
            ends = crossing(top, bottom, y), crossing(top, middle, y) if y < middle[1] else crossing(middle, bottom, y)
            x = np.arange(max(min(ends), 0), min(max(ends), width))
            prior[y, x] = (top[2] * 2**18 + per_x * (x - top[0]) + per_y * (y - top[1]) + 2**15) >> 16
            writers[y, x] += 1
    return prior[::2], writers[::2]


def candidates(prior, support, shape, disparities, tuning):
    """Tile rows x tile columns x disparities."""
    height, width = shape
    wanted, each = np.zeros((-(-height // 8), -(-width // 16), disparities), bool), np.arange(disparities)
    ys, xs = (2 + 5 * index for index in np.nonzero(support >= 0))
    reach = tuning.support_reach_px
    for row, column in np.ndindex(wanted.shape[:2]):
        planes = prior[4 * row : 4 * row + 4, 16 * column : 16 * column + 16].clip(0) / 4
        near_plane = (each >= np.floor(planes.min()) - tuning.plane_reach_px) & (
            each <= np.ceil(planes.max()) + tuning.plane_reach_px
        )
        near = (np.abs(ys - 8 * row - 3.5) <= reach + 3.5) & (np.abs(xs - 16 * column - 7.5) <= reach + 7.5)
        wanted[row, column] = near_plane | (np.abs(each[:, None] - support[support >= 0][near]) <= 1).any(axis=1)
    return wanted


def match_dense(first, second, prior, wanted, tuning):
    height, width, _ = first.shape
    plane, x = prior.repeat(2, axis=0)[:height], np.arange(width)
    window = range(-2, 3), range(-2, 2)
    allowed = wanted.repeat(8, axis=0).repeat(16, axis=1)[:height, :width]
    energies = np.full(allowed.shape, HUGE)
    for d in range(wanted.shape[2]):
        bias = np.minimum(np.abs(plane - 4 * d), tuning.prior_reach) ** 2 * tuning.prior_weight // 16
        energies[..., d] = np.where(allowed[..., d] & (x >= d), window_cost(first, second, d, *window) + bias, HUGE)
    winner, least = wanted.shape[2] - 1 - energies[..., ::-1].argmin(axis=2), energies.min(axis=2)
    texture = window_cost(first, first, -3, range(-2, 3), range(-3, 1))
    kept = (least <= texture // 8 * tuning.evidence_sixteenths // 2) & (plane // 4 <= x)
    return np.where(kept, winner, -1), np.where(kept, least, HUGE)


def fractions(first, second, winners, wanted):
    """In sixteenths: where lines of equal and opposite slope meet, if both neighbours were tried."""
    costs = [window_cost(first, second, d, range(-2, 3), range(-2, 2)) for d in range(wanted.shape[2])]
    found = np.zeros_like(winners)
    for y, x in zip(*np.nonzero(winners > 0), strict=True):
        if (d := winners[y, x]) < min(x, len(costs) - 1) and wanted[y // 8, x // 16, d - 1 : d + 2].all():
            before, own, after = (int(cost[y, x]) for cost in costs[d - 1 : d + 2])
            if (slope := max(before, after) - own) > 0:
                found[y, x] = np.sign(before - after) * ((min(16 * abs(before - after) // slope, 15) + 1) // 2)
    return found


def halved(image):
    even = np.pad(image.astype(int), [(0, side % 2) for side in image.shape], "edge")
    return ((even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2] + 2) // 4).astype(np.uint8)


def borne_out(left, outer, second):
    rows, edge = np.pad(left.astype(int), ((1, 1), (0, 0)), "edge"), np.zeros(left.shape, bool)
    sums = rows[:-2] + rows[1:-1] + rows[2:]
    edge[:, 2:-2] = np.abs(sums[:, 4:] - sums[:, :-4]) >= 24
    return np.where(edge | ((second >= 0) & (np.abs(second - outer) <= 1)), outer, -1)


def check_left_right(winners, energies):
    checked = np.full_like(winners, -1)
    for y, x in zip(*np.nonzero(winners >= 0), strict=True):
        rivals = (winners[y] >= 0) & (np.arange(winners.shape[1]) - winners[y] == x - winners[y, x])
        _, back = min(zip(energies[y, rivals], winners[y, rivals], strict=True))
        if abs(back - winners[y, x]) <= 1:
            checked[y, x] = winners[y, x]
    return checked


def remove_speckles(disparity, min_region):
    return cv2.filterSpeckles(disparity.astype(np.int16), -1, min_region - 1, 1)[0]


def close_row_gaps(disparity):
    closed = disparity.copy()
    for row in closed:
        matched = np.flatnonzero(row >= 0)
        for a, b in pairwise(matched):
            if b - a <= 4:
                row[a + 1 : b] = (row[a] + row[b] + 1) // 2 if abs(row[a] - row[b]) < 3 else min(row[a], row[b])
    return closed


def reconstruct(d12, d23):
    source = np.arange(d12.shape[1]) - d12
    second = np.take_along_axis(d23, source.clip(0, d12.shape[1] - 1), axis=1)
    return np.where((d12 >= 0) & (source >= 0) & (second >= 0), d12 + second, -1)


def fuse(d12, outer, rebuilt):
    """Seen and filled, for equally spaced cameras."""
    height, width = outer.shape
    both, doubled = (outer >= 0) & (rebuilt >= 0), 2 * d12
    seen = np.select(
        [
            both & (np.abs(outer - rebuilt) <= 2) & (np.abs(doubled - rebuilt) <= 2),
            (outer >= 0) & (rebuilt < 0) & (d12 >= 0) & (np.abs(doubled - outer) <= 1),
            (outer < 0) & (rebuilt >= 0) & (np.abs(doubled - rebuilt) <= 1),
        ],
        [outer, outer, rebuilt],
        -1,
    )
    lone = (d12 >= 0) & (outer < 0) & (rebuilt < 0)
    by_row, filled = seen.copy(), seen.copy()
    for y, x in zip(*np.nonzero(seen < 0), strict=True):
        before, after = np.flatnonzero(seen[y, :x] >= 0), x + np.flatnonzero(seen[y, x:] >= 0)
        begin, end = before[-1] + 1 if before.size else 0, after[0] if after.size else width
        left, right = seen[y, begin - 1] if begin else -1, seen[y, end] if end < width else -1
        shadow = left >= 0 and right - left >= 4 and end - begin <= (right - left) // 2 + 3
        border = [doubled[y, at] for at in range(x, end) if begin == 0 and lone[y, at] and doubled[y, at] > at]
        by_row[y, x] = border[0] if border else left if shadow else max(left, right)
        above, below = seen[:y, x][seen[:y, x] >= 0][-1:], seen[y:height, x][seen[y:, x] >= 0][:1]
        value = by_row[y, x] if shadow else max([by_row[y, x], *above, *below])
        if lone[y, x]:
            value = min(value, doubled[y, x])
        filled[y, x] = max(value, min(outer[y, x], rebuilt[y, x])) if both[y, x] else value
    return seen, filled


def rectify(raw, corners, side, shift=0):
    """The mean of the raw image, enlarged 32 times, over each box."""
    sums = np.pad(raw.astype(np.int64).repeat(32, axis=0).repeat(32, axis=1).cumsum(0).cumsum(1), (1, 0))
    x, y, size = corners[..., 0], corners[..., 1], 32 * side
    total, area = sums[y + size, x + size] - sums[y, x + size] - sums[y + size, x] + sums[y, x], size * size << shift
    return np.minimum((total + area // 2) // area, 255)
