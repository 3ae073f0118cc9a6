"""The furniture of Sweet Home 3D's libraries: its meshes at true size, and the floor plan of what is in the band."""

import functools
import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import cv2
import numpy as np
import trimesh

from tools.simulator.rooms.assets import LIBRARIES, TEXTURE_PX
from tools.simulator.world import BAND_M

MAX_MODEL_BYTES = 1 << 20
"""Larger ones draw slowly."""
SMALLEST_M, LARGEST_M = (0.15, 0.15, 0.25), (2.0, 2.0, 2.3)
OUTDOORS = ("Vehicles", "Staircases", "Doors and windows")
Y_UP_TO_Z_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])
PLAN_CELL_M = 0.003


@dataclass(frozen=True)
class Model:
    library: Path
    member: str
    name: str
    size_m: tuple[float, ...]
    rotation: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Part:
    """A mesh with one material. It is opaque, even if it was modelled as glass."""

    vertices_m: np.ndarray
    faces: np.ndarray
    grey: float
    texture: np.ndarray | None = None
    uv: np.ndarray | None = None


@functools.cache
def catalogue(folder: Path) -> tuple[Model, ...]:
    """Every model that stands on the floor of a room."""
    models = []
    for library in (folder / name for name in LIBRARIES):
        with zipfile.ZipFile(library) as archive:
            text = archive.read("PluginFurnitureCatalog.properties").decode("latin-1")
            entries: dict[str, dict[str, str]] = {}
            for key, number, value in re.findall(r"^(\w+)#(\d+)=(.*?)\s*$", text, re.M):
                entries.setdefault(number, {})[key] = value
            for entry in entries.values():
                size_m = tuple(float(entry[side]) / 100 for side in ("width", "depth", "height"))
                member = entry["model"].lstrip("/")
                stands = not float(entry.get("elevation", 0)) and entry["category"] not in OUTDOORS
                fits = all(low <= side <= high for low, side, high in zip(SMALLEST_M, size_m, LARGEST_M, strict=True))
                if stands and fits and archive.getinfo(member).file_size <= MAX_MODEL_BYTES:
                    rotation = tuple(map(float, entry.get("modelRotation", "1 0 0 0 1 0 0 0 1").split()))
                    models.append(Model(library, member, entry["name"], size_m, rotation))
    return tuple(models)


@functools.lru_cache(maxsize=64)
def parts(model: Model) -> tuple[Part, ...]:
    """Centred on the origin, and standing on the floor."""
    with zipfile.ZipFile(model.library) as archive:
        beside = [PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")]
        home = PurePosixPath(model.member).parent
        files = {path.name: io.BytesIO(archive.read(str(path))) for path in beside if path.parent == home}
    source, resolver = files[PurePosixPath(model.member).name], trimesh.resolvers.ZipResolver(files)
    scene = trimesh.load_scene(source, "obj", resolver=resolver, process=False)
    meshes = [mesh for mesh in scene.geometry.values() if isinstance(mesh, trimesh.Trimesh) and len(mesh.faces)]
    upright = [np.array(mesh.vertices) @ (Y_UP_TO_Z_UP @ np.reshape(model.rotation, (3, 3))).T for mesh in meshes]
    used = np.concatenate([vertices[mesh.faces.ravel()] for vertices, mesh in zip(upright, meshes, strict=True)])
    low, extent = used.min(axis=0), np.ptp(used, axis=0)
    return tuple(
        _part(((vertices - low) / extent - (0.5, 0.5, 0.0)) * model.size_m, mesh)
        for vertices, mesh in zip(upright, meshes, strict=True)
    )


def _part(vertices_m: np.ndarray, mesh: trimesh.Trimesh) -> Part:
    material, uv = getattr(mesh.visual, "material", None), getattr(mesh.visual, "uv", None)
    if uv is not None and (image := getattr(material, "image", None)) is not None and min(image.size) > 2:
        texture = cv2.resize(np.array(image.convert("L")), (TEXTURE_PX, TEXTURE_PX), interpolation=cv2.INTER_AREA)
        return Part(vertices_m, np.array(mesh.faces), 0.9, texture, np.array(uv) * (1, -1))
    colour = getattr(material, "diffuse", (150, 150, 150))
    return Part(vertices_m, np.array(mesh.faces), 0.9 * float(np.dot(colour[:3], (0.3, 0.59, 0.11))) / 255)


@functools.cache
def floor_plan(model: Model) -> tuple[np.ndarray, ...]:
    return band_outlines(np.concatenate([part.vertices_m[part.faces] for part in parts(model)]))


def band_outlines(triangles_m: np.ndarray) -> tuple[np.ndarray, ...]:
    """Polygons round the shadow of all that lies within the height band, true to about a cell."""
    heights = triangles_m[..., 2]
    start = triangles_m[(heights.max(axis=1) >= BAND_M[0]) & (heights.min(axis=1) <= BAND_M[1])]
    if not len(start):
        return ()
    end = np.roll(start, -1, axis=1)
    rise = end[..., 2:] - start[..., 2:]
    # Cutting each edge to the band leaves the corners of the cut triangle, in order.
    shares = [(point[..., 2:].clip(*BAND_M) - start[..., 2:]) / np.where(rise, rise, 1) for point in (start, end)]
    corners = np.stack([start + share * (end - start) for share in shares], axis=2)[..., :2]
    in_band = (np.maximum(start, end)[..., 2] >= BAND_M[0]) & (np.minimum(start, end)[..., 2] <= BAND_M[1])
    low = corners[in_band].min(axis=(0, 1)) - 2 * PLAN_CELL_M
    cells = np.rint(np.where(in_band[..., None, None], corners - low, 0) / PLAN_CELL_M).astype(np.int32)
    shadow = np.zeros(cells.max(axis=(0, 1, 2))[::-1] + 3, np.uint8)
    for polygon, kept in zip(cells, in_band, strict=True):
        cv2.fillConvexPoly(shadow, polygon[kept].reshape(-1, 2), (1,))
    contours, _ = cv2.findContours(shadow, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return tuple(cv2.approxPolyDP(contour, 0.75, True).reshape(-1, 2) * PLAN_CELL_M + low for contour in contours)
