"""`calibrate board` and `calibrate import`: the rig file, with figures and a picture to judge it by."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure
from rich.progress import track

from calibration import bundle
from calibration.boards import Board
from calibration.geometry import USUAL_HEIGHT_M, Cameras, Geometry, rectified_pixels, rectify
from onboard.drivers.cameras.image_folders import ImageFolders, read_images
from onboard.errors import InputError
from onboard.files import check_writable, write_atomically
from onboard.perception.stereo import Stereo
from onboard.rig import VIEW_NAMES, Rig
from onboard.rig_file import save_rig
from tools.pictures.page import Picture

MAX_SHOTS = 200
MAX_ERROR_SHARE = 0.001
"""Of the image's width, but at least a pixel. A reprojection error above this means that something is wrong."""
MAX_ROW_ERROR_PX = 1.0
MIN_SPAN = 0.6


def find_boards(board: Board, images: Sequence[np.ndarray]) -> bundle.Shot:
    sightings = [board.find(image) for image in images]
    reference = next(filter(None, sightings), None)
    return [sighting and reference and board.aligned(sighting, reference) for sighting in sightings]


def row_error_px(rig: Rig, shots: Sequence[bundle.Shot]) -> float:
    """Root mean square difference in rectified row, over each corner and each pair of cameras that found it."""
    differences = []
    for shot in shots:
        rows = [
            dict(zip(sighting.ids, rectified_pixels(rig, lens, sighting.pixels)[:, 1], strict=True))
            for sighting, lens in zip(shot, rig.lenses or (), strict=True)
            if sighting
        ]
        differences += [a[i] - b[i] for n, a in enumerate(rows) for b in rows[:n] for i in a.keys() & b.keys()]
    return float(np.sqrt(np.mean(np.square(differences))))


def from_boards(folder: Path, board: Board, out: Path, width: int, height_m: float | None) -> Rig:
    check_writable(out)
    triples, shots, shape = ImageFolders(folder).triples, [], None
    if len(triples) > MAX_SHOTS:
        raise InputError(f"{folder}: holds {len(triples)} shots, and the limit is {MAX_SHOTS}: 20 to 40 are plenty")
    for paths in track(triples, "Finding the board", transient=True):
        images = read_images(paths)
        if images[0].shape != (shape := shape or images[0].shape):
            raise InputError(f"{paths[0]}: is not {shape[1]}x{shape[0]}, like the images before it")
        shots.append(find_boards(board, images))
    size = images[0].shape[1], images[0].shape[0]
    solution = bundle.solve(board, shots, size)
    print(f"The board was found in {sum(map(any, shots))} of {len(shots)} shots, and {len(solution.shots)} were used.")
    print(f"Reprojection error: {solution.error_px:.2f} px ({solution.error_of_all_px:.2f} px with none left out).")
    corners = np.concatenate([sighting.pixels for shot in solution.shots for sighting in shot if sighting])
    if (spans := np.ptp(corners, axis=0) / size).min() < MIN_SPAN:
        print(f"The board covered {spans[0]:.0%} of the width and {spans[1]:.0%} of the height: the rest is a guess.")
    example, rig = read_images(triples[max(range(len(shots)), key=lambda i: sum(map(bool, shots[i])))]), None
    try:
        if solution.error_px > max(1.0, MAX_ERROR_SHARE * size[0]):
            raise InputError(
                "that error is too large to trust: keep the board flat and still, and the views simultaneous"
            )
        rig = rectify(solution.cameras, width, USUAL_HEIGHT_M if height_m is None else height_m)
        print(f"Row error: {(error_px := row_error_px(rig, solution.shots)):.2f} px, at {rig.width}x{rig.height}.")
        if error_px > MAX_ROW_ERROR_PX:
            raise InputError(f"rows do not line up to within {MAX_ROW_ERROR_PX:g} px: mount the cameras in line")
    finally:
        _save_picture(out, solution.cameras, solution.shots, Stereo(rig).match(example).views if rig else example)
    _save(rig, solution.cameras, out, height_m)
    return rig


def from_import(cameras: Cameras, out: Path, width: int, height_m: float | None) -> Rig:
    check_writable(out)
    rig = rectify(cameras, width, USUAL_HEIGHT_M if height_m is None else height_m)
    _save_picture(out, cameras, [], [])
    _save(rig, cameras, out, height_m)
    return rig


def _save(rig: Rig, cameras: Cameras, out: Path, height_m: float | None) -> None:
    save_rig(rig, out)
    print(Geometry.of(cameras).describe())
    print(f"Wrote {out}: {rig.width}x{rig.height}, focal length {rig.focal_px:.1f} px.")
    if height_m is None:
        print(
            f"It takes the cameras to be level and {USUAL_HEIGHT_M} m up. Measure that with trisight calibrate floor."
        )


def _save_picture(
    out: Path, cameras: Cameras, shots: Sequence[bundle.Shot], views: Sequence[np.ndarray] | np.ndarray
) -> None:
    figure, geometry = Figure((11, 8 if shots else 3), layout="constrained"), Geometry.of(cameras)
    rows = ("corners", "view") if shots else ()
    layout = [["plan"] * len(cameras), *([f"{row} {n}" for n in range(len(cameras))] for row in rows)]
    axes = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    for view, (camera, name) in enumerate(zip(cameras, VIEW_NAMES[len(cameras)], strict=True)):
        x, _, z = 1000 * geometry.axes @ (camera.position_m - cameras[0].position_m)
        turn, reach = geometry.turns_rad[view], 200 * geometry.baseline_m
        axes["plan"].plot([x, x + reach * np.sin(turn)], [z, z + reach * np.cos(turn)], "o-", markevery=[0], label=name)
        if shots:
            corners = np.concatenate([sighting.pixels for shot in shots if (sighting := shot[view])])
            axes[f"corners {view}"].plot(*corners.T, ".", color=f"C{view}", markersize=2)
            axes[f"corners {view}"].set(
                xlim=(0, camera.lens.width), ylim=(camera.lens.height, 0), aspect=1, title=f"{name}: corners found"
            )
            axes[f"view {view}"].imshow(cv2.cvtColor(views[view], cv2.COLOR_GRAY2RGB))
            axes[f"view {view}"].hlines(
                np.linspace(0, len(views[view]), 12)[1:-1], 0, views[view].shape[1] - 1, "lime", linewidth=0.5
            )
            axes[f"view {view}"].set(
                title=f"{name}: {'rectified' if isinstance(views, np.ndarray) else 'not rectified'}"
            )
    axes["plan"].set(aspect=1, adjustable="datalim", xlabel="mm", ylabel="mm ahead", title="The cameras from above")
    axes["plan"].legend()
    path = out.with_name(f"{out.stem}-check.png")
    write_atomically(path, Picture.of_figure(figure, "").data)
    print(f"Picture: {path}")
