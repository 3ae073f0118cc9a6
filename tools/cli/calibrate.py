"""The commands that make the rig file."""

import contextlib
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from onboard.errors import InputError
from tools.cli.robot import ConfigFile
from tools.cli.signals import termination

app = Typer(help="Make the rig file.", no_args_is_help=True)

Corners = Annotated[str, Option(metavar="9x6", help="The board's inner corners, across and down.")]
SquareMm = Annotated[float, Option(help="The side of one square.")]
Charuco = Annotated[str | None, Option(metavar="4X4_50", help="The ArUco dictionary, if it is a ChArUco board.")]
MarkerMm = Annotated[
    float | None, Option(help="The side of a ChArUco marker; three quarters of a square unless given.")
]
Out = Annotated[Path, Option(help="The rig file to write.")]
Width = Annotated[int, Option(min=32, max=4096, help="Of the rectified images, in pixels.")]
HeightM = Annotated[float | None, Option(help="Of the cameras above the floor, if you know it.")]
FLOOR_FRAMES = 10
MIN_BASELINE_MM, MAX_BASELINE_MM = 5, 2000
MIN_FOCAL_SHARE = 0.1
"""Of the image's width: a view of 157 degrees."""


@app.command()
def capture(
    folder: Annotated[Path, Argument(help="A new folder for the images.")],
    config: ConfigFile,
    corners: Corners,
    square_mm: SquareMm,
    charuco: Charuco = None,
    marker_mm: MarkerMm = None,
) -> None:
    """Photograph a board with the live rig. It says where to hold it, and ends when it has enough."""
    from calibration.boards import Board
    from onboard.config import load_config
    from onboard.running.watcher import open_camera
    from tools.calibrate import capture

    loaded, pattern = load_config(config), Board.parse(corners, square_mm, charuco, marker_mm)
    rig = loaded.load_rig() if loaded.rig is not None and loaded.rig.exists() else None
    with contextlib.closing(open_camera(loaded.camera, rig, loaded.dds.node)) as camera:
        saved = capture.capture(camera, pattern, folder, termination())
    print(f"{saved} shots are in {folder}. Next: trisight calibrate board.")


@app.command()
def board(
    folder: Annotated[Path, Argument(help="With left/ and right/ images of the board, and centre/ for three.")],
    corners: Corners,
    square_mm: SquareMm,
    out: Out,
    charuco: Charuco = None,
    marker_mm: MarkerMm = None,
    width: Width = 320,
    height_m: HeightM = None,
) -> None:
    """Solve all the cameras together, from photographs of a chessboard or a ChArUco board."""
    from calibration.boards import Board
    from tools.calibrate.solve import from_boards

    from_boards(folder, Board.parse(corners, square_mm, charuco, marker_mm), out, width, height_m)


@app.command("import")
def import_(
    path: Annotated[
        Path, Argument(help="A file, folder or archive from Kalibr, ROS, OpenCV, a ZED, KITTI, EuRoC or ETH3D.")
    ],
    out: Out,
    cameras: Annotated[
        str | None, Option(metavar="0,1,2", help="Two or three cameras, from the left. The middle three unless given.")
    ] = None,
    size: Annotated[str | None, Option(metavar="1280x800", help="Of one raw image, if the file does not say.")] = None,
    width: Width = 320,
    height_m: HeightM = None,
    model: Annotated[
        str | None, Option(metavar="radtan|fisheye", help="The lens model, if the file does not name it.")
    ] = None,
    unit: Annotated[str | None, Option(metavar="m|cm|mm", help="Of lengths, if the format does not fix it.")] = None,
    resolution: Annotated[str | None, Option(metavar="HD", help="A ZED's: 2K, FHD, HD or VGA. Or give --size.")] = None,
) -> None:
    """Make the rig file from another tool's calibration."""
    from calibration.importers import import_cameras
    from tools.calibrate.solve import from_import

    chosen = [int(n) for n in re.findall(r"-?\d{1,6}", cameras)] if cameras else None
    found, note = import_cameras(path, chosen, _sides(size) if size else None, model, unit, resolution)
    print(note)
    from_import(found, out, width, height_m)


@app.command()
def ideal(
    focal_px: Annotated[float, Option(help="The focal length, in pixels of the images as they come.")],
    baseline_mm: Annotated[float, Option(help="From the left camera to the right one.")],
    height_m: Annotated[float, Option(help="Of the cameras above the floor.")],
    size: Annotated[str, Option(metavar="640x480", help="Of one image as it comes.")],
    out: Out,
    cameras: Annotated[int, Option(min=2, max=3, help="Three are taken to be evenly spaced.")] = 3,
    pitch_deg: Annotated[float, Option(min=-57, max=57, help="Positive looks down.")] = 0.0,
    width: Width = 320,
) -> None:
    """Make the rig file from a focal length, a baseline and a height, for images that are rectified already."""
    import math

    from onboard.rig import Rig
    from onboard.rig_file import save_rig

    sides = _sides(size)
    if not MIN_BASELINE_MM <= baseline_mm <= MAX_BASELINE_MM:
        raise InputError(
            f"--baseline-mm is {baseline_mm:g}: give it in millimetres, from {MIN_BASELINE_MM} to {MAX_BASELINE_MM}"
        )
    if not focal_px >= MIN_FOCAL_SHARE * sides[0]:
        raise InputError(
            f"--focal-px is {focal_px:g}, too short for an image {sides[0]} px wide: give it in pixels, not millimetres"
        )
    full = Rig.ideal(*sides, focal_px, baseline_mm / 1000, height_m, cameras)
    save_rig(rig := full.changed(pitch_rad=math.radians(pitch_deg)).reduced(width), out)
    print(
        f"Wrote {out}: {cameras} cameras that see {2 * math.degrees(rig.half_view_rad):.0f} degrees across, "
        f"matched at {rig.width}x{rig.height}."
    )


def _sides(size: str) -> tuple[int, int]:
    sides = [int(n) for n in re.findall(r"-?\d{1,6}", size)]
    if len(sides) != 2 or min(sides) < 1:
        raise InputError(f"--size is {size!r}: give width and height, such as 1280x800")
    return sides[0], sides[1]


@app.command()
def floor(
    config: Annotated[
        Path | None, Option(help="Look through the live cameras, and update this configuration's rig file.")
    ] = None,
    images: Annotated[
        Path | None, Option(help="Or use the images in these left/, right/ and any centre/ folders, with --rig.")
    ] = None,
    rig: Annotated[Path | None, Option(help="The rig file to update.")] = None,
) -> None:
    """Measure the cameras' height and tilt. The robot must stand level, at its walking height, before open floor."""
    import math
    from itertools import islice

    from calibration.mounting import mounted
    from onboard.config import load_config
    from onboard.drivers.cameras.image_folders import ImageFolders
    from onboard.rig_file import load_rig, save_rig
    from onboard.running.watcher import open_camera

    loaded = load_config(config) if config else None
    path = rig or (loaded.rig if loaded else None)
    if path:
        before = load_rig(path)
    elif loaded:  # The cameras give the rig themselves.
        before = loaded.load_rig()
    else:
        raise InputError("give --config, or --images and --rig")
    frames = []
    if images:
        frames = list(islice(ImageFolders(images), FLOOR_FRAMES))
    elif loaded:
        with contextlib.closing(open_camera(loaded.camera, before, loaded.dds.node)) as camera:
            frames = [list(frame.images) for frame in (camera.newest(0.5) for _ in range(FLOOR_FRAMES)) if frame]
    if not frames:
        raise InputError("there are no frames: give --images, or --config with the cameras on and trisight run stopped")
    found = mounted(before, frames)
    pitch, roll = math.degrees(found.pitch_rad), math.degrees(found.roll_rad)
    place = f"{found.height_m:.3f} m above the floor, pitched {pitch:.1f} degrees down, rolled {roll:.1f}."
    if path:
        save_rig(found, path)
        print(f"Wrote {path}: {place}")
    else:
        print(f"The cameras are {place} Put these under [mount] in {config}:")
        print("\n".join(f"{key} = {getattr(found, key):.4f}" for key in ("height_m", "pitch_rad", "roll_rad")))
