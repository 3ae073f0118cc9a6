"""How many views lie side by side in one image."""

import cv2
import numpy as np

from onboard.errors import InputError
from tools.replay.footage import Account, Options
from tools.replay.rigs import same_shape

WIDTH_PX, PATCH_PX, SEARCH_PX = 96, 12, 24
ALIKE = 0.8
"""Views of one scene score about 0.95, and different parts of one photograph about 0.5."""


def count_tiles(image: np.ndarray, source: str, options: Options, account: Account, usual: int | None = None) -> int:
    """From --tiles, from the rig file, or from the parts being views of one scene. `usual` is the last resort."""
    (height, width), rig = image.shape, options.rig
    if options.tiles:
        return options.tiles
    if rig and width % rig.cameras == 0 and same_shape(rig.raw_shape, (height, width // rig.cameras)):
        return rig.cameras
    alike = [count for count in (2, 3, 4) if width % count == 0 and likeness(image, count) > ALIKE]
    if alike in ([2], [3]):
        count, why = alike[0], "they show the same scene"
    elif usual and width % usual == 0:
        count, why = usual, "that is usual on this topic"
    else:
        raise InputError(
            f"{source}: is one image of {width}x{height}, and it is not clear that it holds views side by side: "
            "if it does, give --tiles 2 or --tiles 3; if not, give the other camera too"
        )
    account.note(f"Each image is cut into {count} views side by side, as {why}: --tiles sets that.")
    return count


def likeness(image: np.ndarray, count: int) -> float:
    """The median correlation of the first tile's patches with their best match along the second's rows."""
    size = WIDTH_PX, min(round(image.shape[0] * WIDTH_PX * count / image.shape[1]), 4 * WIDTH_PX)
    if size[1] < PATCH_PX + 2:
        return 0.0
    small = (cv2.resize(tile, size, interpolation=cv2.INTER_AREA) for tile in np.hsplit(image, count)[:2])
    # Differences along rows, because a horizon looks the same everywhere.
    first, second = (cv2.GaussianBlur(np.diff(tile.astype(np.float32), axis=1), (0, 0), 1) for tile in small)
    scores = []
    for top in range(1, size[1] - PATCH_PX, PATCH_PX):
        for left in range(SEARCH_PX, WIDTH_PX - PATCH_PX, PATCH_PX):
            patch = first[top : top + PATCH_PX, left : left + PATCH_PX]
            strip = second[top - 1 : top + PATCH_PX + 1, left - SEARCH_PX : left + PATCH_PX + 4]
            if patch.std() > 0.5:
                scores.append(cv2.matchTemplate(strip, patch, cv2.TM_CCOEFF_NORMED).max())
    return float(np.median(scores)) if len(scores) >= 4 else 0.0
