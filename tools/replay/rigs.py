"""The rig for some footage: from a rig file, from the input or from flags, and scaled down to a working size."""

import math

from onboard.errors import InputError
from onboard.rig import MAX_SIDE_PX, Lens, Rig
from tools.replay.footage import Account, Footage, Options, Shot

IDEAL_FOCAL_SHARE = 216 / 320
WIDTH_PX, MIN_HEIGHT_PX = 320, 160
"""A wide, low image keeps more than WIDTH_PX, or too few rows would be left to match."""
MAX_NOTES = 30
"""Stills may each have a size of their own."""


def rig_for(shot: Shot, footage: Footage, options: Options, account: Account) -> Rig:
    (height, width), cameras = shot.images[0].shape, len(shot.images)
    if max(height, width) > MAX_SIDE_PX:
        raise InputError(f"{shot.source}: is {width}x{height}, and the limit is {MAX_SIDE_PX} px a side")
    rig, origin, notes = _described(shot, footage, options)
    if rig.cameras != cameras:
        raise InputError(f"{shot.source}: there are {cameras} views, but {origin} is for {rig.cameras} cameras")
    if rig.raw_shape != (height, width):
        stated = f"{shot.source}: is {width}x{height}, but {origin} is for {rig.raw_shape[1]}x{rig.raw_shape[0]}"
        if not same_shape(rig.raw_shape, (height, width)):
            raise InputError(f"{stated}, which is another shape: calibrate at this size")
        notes.append(f"{stated}. The rig is scaled to fit, which is right if they were resized, and wrong if cropped.")
        rig = _for_size(rig, width, height)
    rig = options.measured(rig)
    rig = rig.reduced(options.width or max(WIDTH_PX, math.ceil(MIN_HEIGHT_PX * rig.width / rig.height)))
    notes.append(
        f"{cameras} views of {width}x{height} are matched at {rig.width}x{rig.height}, where the focal length is "
        f"{rig.focal_px:.1f} px. The baseline is {1000 * rig.baseline_m:.4g} mm. "
        f"The cameras are {rig.height_m:.3g} m up, pitched {math.degrees(rig.pitch_rad):.3g} degrees down."
    )
    if height_is_assumed(rig, options):
        notes.append(
            "That height is assumed, so drop-offs are not looked for. Give --height-m and --pitch-deg: they tell the "
            "floor from obstacles."
        )
    for note in notes if len(account.notes) < MAX_NOTES else ():
        account.note(note)
    return rig


def height_is_assumed(rig: Rig, options: Options) -> bool:
    return options.rig is None and options.height_m is None and rig.height_m == Rig.ideal().height_m


def same_shape(first: tuple[int, int], second: tuple[int, int]) -> bool:
    """Whether one image size is the other resized, to within a pixel of the smaller."""
    (rows, columns), (more_rows, more_columns) = sorted((first, second))
    return abs(rows - more_rows * columns / more_columns) <= 1


def _described(shot: Shot, footage: Footage, options: Options) -> tuple[Rig, str, list[str]]:
    """The rig, what to call it, and notes."""
    height, width = shot.images[0].shape
    if options.rig and options.focal_px is not None:
        raise InputError("--rig and --focal-px both give the focal length: leave one out")
    if options.rig:
        return options.rig.changed(lenses=None) if footage.rectified else options.rig, "the rig file", []
    try:
        found = footage.calibration((width, height)) if options.focal_px is None else None
    except InputError as error:
        raise InputError(f"{error} (to go without it, give --rig, or --focal-px and --baseline-mm)") from None
    if found:
        return found[0], "the calibration", [f"Calibration: {found[1].rstrip('.')}."]
    focal_px = round(IDEAL_FOCAL_SHARE * width, 1) if options.focal_px is None else options.focal_px
    rig = Rig.ideal(width, height, focal_px, cameras=len(shot.images))
    guessed = [f"focal length {focal_px:g} px (--focal-px)"] * (options.focal_px is None)
    guessed += [f"baseline {1000 * rig.baseline_m:g} mm (--baseline-mm)"] * (options.baseline_m is None)
    note = "The images are taken to be rectified, with the principal point at their centre."
    if guessed:
        note = (
            f"No --rig was given and no calibration found, so an ideal rig is assumed: {width}x{height}, rectified, "
            f"{', '.join(guessed)}. Distances are only as right as that."
        )
    return rig, "the ideal rig", [note]


def _for_size(rig: Rig, width: int, height: int) -> Rig:
    """The same cameras, giving images of another size."""
    pinhole = Lens(width=rig.width, height=rig.height, focal_px=(rig.focal_px,) * 2, centre_px=rig.centre_px)
    across, down = width / rig.raw_shape[1], height / rig.raw_shape[0]
    lenses = [
        lens.changed(
            width=width,
            height=height,
            focal_px=(lens.focal_px[0] * across, lens.focal_px[1] * down),
            centre_px=((lens.centre_px[0] + 0.5) * across - 0.5, (lens.centre_px[1] + 0.5) * down - 0.5),
        )
        for lens in rig.lenses or (pinhole,) * rig.cameras
    ]
    return rig.changed(lenses=tuple(lenses)).reduced(width)
