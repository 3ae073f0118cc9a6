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
    from onboard.watcher import open_camera
    from tools.calibrate import capture

    loaded, pattern = load_config(config), Board.parse(corners, square_mm, charuco, marker_mm)
    with contextlib.closing(open_camera(loaded.camera, loaded.load_rig() if loaded.rig.exists() else None)) as camera:
        saved = capture.capture(camera, pattern, folder, termination())
    print(f"{saved} triples are in {folder}. Next: trisight calibrate board.")


@app.command()
def board(
    folder: Annotated[Path, Argument(help="With left/, centre/ and right/ images of the board.")],
    corners: Corners,
    square_mm: SquareMm,
    out: Out,
    charuco: Charuco = None,
    marker_mm: MarkerMm = None,
    width: Width = 320,
    height_m: HeightM = None,
) -> None:
    """Solve all three cameras together, from photographs of a chessboard or a ChArUco board."""
    from calibration.boards import Board
    from tools.calibrate.solve import from_boards

    from_boards(folder, Board.parse(corners, square_mm, charuco, marker_mm), out, width, height_m)


@app.command("import")
def import_(
    path: Annotated[Path, Argument(help="A Kalibr camchain, or a folder of ROS camera_info or OpenCV files.")],
    out: Out,
    cameras: Annotated[
        str | None, Option(metavar="0,1,2", help="Kalibr's left, centre and right. The middle three unless given.")
    ] = None,
    size: Annotated[
        str | None, Option(metavar="1280x800", help="Of the images, if an OpenCV file does not say.")
    ] = None,
    width: Width = 320,
    height_m: HeightM = None,
) -> None:
    """Make the rig file from another tool's calibration."""
    from calibration.importers import import_cameras
    from tools.calibrate.solve import from_import

    chosen, sides = ([int(n) for n in re.findall(r"-?\d{1,6}", text)] if text else None for text in (cameras, size))
    if sides is not None and len(sides) != 2:
        raise InputError(f"--size is {size!r}: give width and height, such as 1280x800")
    trio, note = import_cameras(path, chosen, (sides[0], sides[1]) if sides else None)
    print(note)
    from_import(trio, out, width, height_m)


@app.command()
def floor(
    config: Annotated[
        Path | None, Option(help="Look through the live cameras, and update this configuration's rig file.")
    ] = None,
    images: Annotated[Path | None, Option(help="Or use these left/, centre/ and right/ images, with --rig.")] = None,
    rig: Annotated[Path | None, Option(help="The rig file to update.")] = None,
) -> None:
    """Measure the cameras' height and tilt. The robot must stand level, at its walking height, before open floor."""
    import math
    from itertools import islice

    from calibration.mounting import mounted
    from onboard.config import load_config
    from onboard.drivers.image_folders import ImageFolders
    from onboard.rig_file import load_rig, save_rig
    from onboard.watcher import open_camera

    loaded = load_config(config) if config else None
    if (path := rig or (loaded.rig if loaded else None)) is None:
        raise InputError("give --config, or --images and --rig")
    if images:
        frames = list(islice(ImageFolders(images), FLOOR_FRAMES))
    elif loaded:
        with contextlib.closing(open_camera(loaded.camera, load_rig(path))) as camera:
            frames = [list(frame.images) for frame in (camera.newest(0.5) for _ in range(FLOOR_FRAMES)) if frame]
    if not (images or loaded) or not frames:
        raise InputError("there are no frames: give --images, or --config with the cameras on and trisight run stopped")
    save_rig(found := mounted(load_rig(path), frames), path)
    pitch, roll = math.degrees(found.pitch_rad), math.degrees(found.roll_rad)
    print(f"Wrote {path}: {found.height_m:.3f} m above the floor, pitched {pitch:.1f} degrees down, rolled {roll:.1f}.")
