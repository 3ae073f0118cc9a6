"""What every format is given and gives back, and the rules that all share: no lens model, unit or size is guessed."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from calibration.geometry import Camera, Cameras
from onboard.errors import InputError
from onboard.rig import VIEW_NAMES, Lens

LensModel = Literal["radtan", "equidistant"]
MODELS: dict[LensModel, tuple[str, ...]] = {
    "radtan": ("radtan", "radialtangential", "plumbbob", "rationalpolynomial", "brownconrady", "pinholeradtan", "none"),
    "equidistant": ("equidistant", "equi", "fisheye", "kannalabrandt", "kannalabrandt4", "kb4", "pinholeequi"),
}
"""The names that tools give our two lens models, less punctuation."""
UNITS = {
    1.0: ("m", "metre", "metres", "meter", "meters"),
    0.01: ("cm", "centimetre", "centimetres", "centimeter", "centimeters"),
    0.001: ("mm", "millimetre", "millimetres", "millimeter", "millimeters"),
}
PLAINLY_METRES, PLAINLY_MILLIMETRES = 1.0, 30.0
"""A baseline between these could be in centimetres, inches or chessboard squares."""
MAX_SKEW_PX = 1.0
Size = tuple[int, int]


@dataclass(frozen=True)
class Document:
    name: str
    """Its path below the folder or archive that was named."""
    text: str


@dataclass(frozen=True)
class Hints:
    """What the user, or the images, can add to a file."""

    chosen: Sequence[int] | None = None
    """The numbers of the cameras to use, from the left."""
    size: Size | None = None
    """Width and height of one raw image."""
    model: str | None = None
    unit: str | None = None
    resolution: str | None = None
    """A ZED's name for an image size."""
    folders: frozenset[str] = frozenset()
    """The names of the folders beside the calibration, in lower case."""


Imported = tuple[Cameras, str]
"""The cameras from left to right, and a one-line note on what was read."""


@contextlib.contextmanager
def naming(source: object) -> Iterator[None]:
    """Whatever is wrong with the values read inside becomes one line that starts with their source."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except KeyError as error:
        raise InputError(f"{source}: has no {error.args[0]}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{source}: holds a value of the wrong kind or size ({str(error)[:100]})") from None


def only(documents: Sequence[Document]) -> Document:
    if len(documents) > 1:
        raise InputError(f"holds {len(documents)} calibrations ({listed(documents)}): name one")
    return documents[0]


def listed(documents: Sequence[Document]) -> str:
    return ", ".join(document.name for document in documents[:4]) + ", ..." * (len(documents) > 4)


def entries_of(text: str, separator: str) -> dict[str, str]:
    """Lines of a key, the separator and a value. Keys are in lower case, and `#` starts a comment."""
    found: dict[str, str] = {}
    for line in text.splitlines():
        key, mark, value = (part.strip() for part in line.partition("#")[0].partition(separator))
        if mark and found.setdefault(key.lower(), value) != value:
            raise InputError(f"gives {key[:40]} twice, with different values: keep one")
    return found


def numbers(content: dict[str, Any], key: str, *shape: int) -> np.ndarray:
    """From a list, an OpenCV or ROS matrix, or text in which spaces or semicolons part the numbers."""
    value = content[key]
    value = value["data"] if isinstance(value, dict) else value
    if isinstance(value, str):
        words = re.sub(r"[\[\];'\"]|,\s", " ", value).split()
        if bad := next((word for word in words if not _is_number(word)), None):
            raise InputError(f"{key} holds {bad[:30]!r}, which is not a number such as -1.5")
        value = words
    try:
        found = np.array(value, float).reshape(shape or -1)
    except (TypeError, ValueError, OverflowError):
        wanted = "one number" if shape == (1,) else f"{' x '.join(map(str, shape)) or 'a list of'} numbers"
        raise InputError(f"{key} is not {wanted}") from None
    if not (np.abs(found) < 1e12).all():
        raise InputError(f"{key} holds a number that is missing, not finite or far too large")
    return found


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", word, re.I))


def number(content: dict[str, Any], key: str) -> float:
    return float(numbers(content, key, 1)[0])


def rotation_of(matrix: np.ndarray, name: str) -> np.ndarray:
    """The nearest true rotation, since files round theirs."""
    u, scales, vt = np.linalg.svd(matrix)
    if np.abs(scales - 1).max() > 0.01 or np.linalg.det(matrix) < 0:
        raise InputError(f"{name} does not hold a rotation matrix")
    return u @ vt


def transform_of(content: dict[str, Any], key: str) -> np.ndarray:
    transform = numbers(content, key, 4, 4)
    if not np.allclose(transform[3], (0, 0, 0, 1)):
        raise InputError(f"the last row of {key} is not 0, 0, 0, 1: is it transposed?")
    transform[:3, :3] = rotation_of(transform[:3, :3], key)
    return transform


def image_size(stated: Sequence[Any] | None, matrix: np.ndarray, hints: Hints) -> Size:
    """The file's size, which must be that of the images; or else theirs, which must suit the camera matrix."""
    if stated is not None:
        width, height = numbers({"the image size": stated}, "the image size", 2)
        if width % 1 or height % 1:
            raise InputError(f"the image size is {width:g}x{height:g}, and must be in whole pixels")
        if hints.size and hints.size != (width, height):
            raise InputError(
                f"is for images of {width:.0f}x{height:.0f}, not {hints.size[0]}x{hints.size[1]}: "
                "use the calibration that was made at the images' size"
            )
        return int(width), int(height)
    if hints.size is None:
        raise InputError("does not say how large the images are: give --size, such as --size 640x480")
    if (np.abs(matrix[:2, 2] / hints.size - 0.5) > 0.2).any():
        raise InputError(
            f"its principal point ({matrix[0, 2]:.0f}, {matrix[1, 2]:.0f}) is far from the middle of a "
            f"{hints.size[0]}x{hints.size[1]} image: it was made for another size"
        )
    return hints.size


def model_named(name: object) -> LensModel:
    plain = re.sub(r"[^a-z0-9]", "", str(name).lower())
    if (model := next((model for model, names in MODELS.items() if plain in names), None)) is None:
        raise InputError(
            f"the lens model {str(name)[:40]!r} is not supported: only radtan (plumb_bob, rational_polynomial) and "
            "fisheye (equidistant) are"
        )
    return model


def _model(named: object, count: int, hints: Hints) -> LensModel:
    """Only the radial-tangential model has more than four coefficients. Four could be either."""
    given = model_named(hints.model) if hints.model else None
    if named:
        if given not in (None, model := model_named(named)):
            raise InputError(f"names the lens model {str(named)[:40]}, but --model is {hints.model}: leave --model out")
        return model
    if given is None and count == 4:
        raise InputError(
            "has four distortion coefficients and names no lens model: run trisight calibrate import with "
            "--model fisheye (k1 to k4) or --model radtan (k1, k2, p1, p2)"
        )
    return given or "radtan"


def lens_of(
    matrix: np.ndarray, distortion: np.ndarray, size: Sequence[Any] | None, named: object, hints: Hints
) -> Lens:
    """`size` and `named`, the lens model, are None where the file does not say."""
    if not np.allclose(matrix[2], (0, 0, 1)) or matrix[1, 0]:
        raise InputError("a camera matrix is not [fx 0 cx; 0 fy cy; 0 0 1]: is it transposed?")
    if abs(matrix[0, 1]) > MAX_SKEW_PX:
        raise InputError(f"a camera matrix has a skew of {matrix[0, 1]:.3g} px: calibrate with skew fixed at 0")
    model, (width, height) = _model(named, distortion.size, hints), image_size(size, matrix, hints)
    if model == "equidistant" and distortion[4:].any():
        raise InputError(f"a fisheye lens has 4 distortion coefficients, and this one has {distortion.size}")
    if distortion[8:].any():
        raise InputError("a lens uses thin-prism or tilt distortion, which is not supported")
    return Lens(
        width=width,
        height=height,
        focal_px=matrix.diagonal()[:2].tolist(),
        centre_px=matrix[:2, 2].tolist(),
        model=model,
        distortion=distortion[: 8 if model == "radtan" else 4].tolist() or (0.0,) * 4,
    )


def rectified_camera(matrix: np.ndarray, x_m: float, size: Sequence[Any] | None, hints: Hints) -> Camera:
    return Camera(lens_of(matrix, np.zeros(0), size, "none", hints), np.eye(3), np.array([-x_m, 0.0, 0.0]))


def metres_per_unit(baseline: float, named: object, hints: Hints) -> tuple[float, str]:
    """For a format that fixes no unit. Also returns words for the note."""
    scales = {_unit(name) for name in (named, hints.unit) if name}
    if len(scales) > 1:
        raise InputError(f"gives its lengths in {named}, but --unit is {hints.unit}: leave --unit out")
    if not scales and PLAINLY_METRES < baseline < PLAINLY_MILLIMETRES:
        raise InputError(
            f"its baseline is {baseline:.3g} long, in a unit that is not clear: "
            "run trisight calibrate import with --unit m, cm or mm"
        )
    scale = next(iter(scales), 1.0 if baseline <= PLAINLY_METRES else 0.001)
    return scale, f"lengths {'' if scales else 'taken to be '}in {UNITS[scale][2]}"


def _unit(name: object) -> float:
    if scale := next((scale for scale, names in UNITS.items() if str(name).strip().lower() in names), None):
        return scale
    raise InputError(f"the unit {str(name)[:40]!r} is not m, cm or mm")


def choose(x_m: dict[int, float], hints: Hints) -> Sequence[int]:
    """Which of these numbered cameras to use, from the left: those asked for, or else the middle three or both."""
    if len(x_m) < 2:
        raise InputError("describes one camera, and trisight needs two or three: name the folder that holds them all")
    if (chosen := hints.chosen) is None:
        return sorted(x_m, key=x_m.__getitem__)[max(0, len(x_m) - 3) // 2 :][:3]
    if len(chosen) not in VIEW_NAMES or len(set(chosen) & x_m.keys()) != len(chosen):
        raise InputError(f"--cameras must be two or three different numbers from {min(x_m)} to {max(x_m)}")
    return chosen


def roles(names: Sequence[str]) -> str:
    return ", ".join(f"{view} is {name}" for view, name in zip(VIEW_NAMES[len(names)], names, strict=True))
