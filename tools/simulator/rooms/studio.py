"""Draws a room with MuJoCo's OpenGL renderer."""

import math
import zlib
from collections.abc import Sequence
from pathlib import Path

import cv2
import mujoco
import numpy as np
import trimesh

from onboard.rig import Rig
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.render import REFLECTANCE, View
from tools.simulator.rooms.assets import photograph
from tools.simulator.rooms.catalogue import Part, parts
from tools.simulator.rooms.room import Room
from tools.simulator.textures import SIDE, bank
from tools.simulator.world import Shape, Solid, Surface, World

OVERSAMPLING = 2
PAINT_CONTRAST = 0.02
"""A surface with less is plain paint. Any other gets a photograph."""
POLISHED_SHARE, SHADOWED_SHARE = 0.2, 0.25
EXTENT_M, NEAREST_M, FARTHEST_M = 10.0, 0.02, 30.0
SPECK = trimesh.creation.box((1e-4,) * 3)
"""Added to every mesh, because MuJoCo refuses flat ones."""


def _turned(yaw_rad: float) -> tuple[float, ...]:
    """As a quaternion."""
    return math.cos(yaw_rad / 2), 0, 0, math.sin(yaw_rad / 2)


class Studio:
    """Use it in a `with`, which frees the OpenGL context."""

    def __init__(self, room: Room, rig: Rig, textures: Sequence[Path], rng: np.random.Generator) -> None:
        self._spec, self._textures, self._shape = mujoco.MjSpec(), textures, (rig.height, rig.width)
        polish, shadows = rng.uniform(0.1, 0.25) * (rng.random() < POLISHED_SHARE), rng.random() < SHADOWED_SHARE
        self._set_up(room, rig, shadows)
        self._add_floor(room.floor, room.polish or polish)
        if room.glass:
            self._add_pane(room.glass, room.ambient)
        for solid in room.solids:
            self._add_mesh(self._spec.worldbody.add_body(mocap=True), self._solid_part(solid))
        for piece in room.pieces:
            x, y, yaw = piece.pose
            body = self._spec.worldbody.add_body(pos=(x, y, 0), quat=_turned(yaw))
            for part in parts(piece.model):
                self._add_mesh(body, part)
        self._model = self._spec.compile()
        self._data = mujoco.MjData(self._model)
        self._renderer = mujoco.Renderer(self._model, OVERSAMPLING * rig.height, OVERSAMPLING * rig.width)
        self._renderer.scene.flags[mujoco.mjtRndFlag.mjRND_CULL_FACE] = False  # Many models are open shells.
        mujoco.mj_forward(self._model, self._data)

    def __enter__(self) -> "Studio":
        return self

    def __exit__(self, *_: object) -> None:
        self._renderer.close()

    def brightness(self, world: World, view: View) -> np.ndarray:
        self._aim(world, view)
        return self._reduced(self._renderer.render()[..., 1].astype(np.float32) / 255)

    def depth_m(self, world: World, view: View) -> np.ndarray:
        self._aim(world, view)
        self._renderer.enable_depth_rendering()
        try:
            return 1 / self._reduced(1 / self._renderer.render())
        finally:
            self._renderer.disable_depth_rendering()

    def _reduced(self, image: np.ndarray) -> np.ndarray:
        return cv2.resize(image, self._shape[::-1], interpolation=cv2.INTER_AREA)

    def _aim(self, world: World, view: View) -> None:
        self._data.mocap_pos[:] = [solid.centre_m for solid in world.solids]
        mujoco.mj_kinematics(self._model, self._data)
        right, down = (view.rays[:, :2] / np.linalg.norm(view.rays[:, :2], axis=0)).T
        self._data.cam_xpos[0] = view.origin
        self._data.cam_xmat[0] = np.stack([right, -down, np.cross(down, right)], axis=1).ravel()
        self._renderer.update_scene(self._data, camera=0)

    def _set_up(self, room: Room, rig: Rig, shadows: bool) -> None:
        spec, visual = self._spec, self._spec.visual
        spec.stat.extent, spec.stat.center = EXTENT_M, room.floor.centre_m
        visual.map.znear, visual.map.zfar, visual.map.shadowclip = NEAREST_M / EXTENT_M, FARTHEST_M / EXTENT_M, 0.6
        visual.global_.offheight, visual.global_.offwidth = OVERSAMPLING * rig.height, OVERSAMPLING * rig.width
        visual.quality.offsamples, visual.quality.shadowsize, visual.quality.numquads = 0, 1024 * shadows, 1
        # Light that came from the camera would differ between the views.
        visual.headlight.ambient, visual.headlight.diffuse = [0.8 * room.ambient] * 3, [0.0] * 3
        visual.headlight.specular = [0.0] * 3
        x, y, z = room.light
        for toward, share, casts in (((x, y, 2 * z), 1.0, shadows), ((-x - 0.5, 0.4 - y, 0.3), 0.4, False)):
            spec.worldbody.add_light(
                type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL,
                pos=np.add(room.floor.centre_m, 5 * np.array(toward)),
                dir=np.negative(toward),
                diffuse=[share * (1.1 - room.ambient)] * 3,
                specular=[0.2 * share] * 3,
                castshadow=casts,
            )
        sky = spec.add_texture(name="sky", type=mujoco.mjtTexture.mjTEXTURE_SKYBOX, width=8, height=48)
        sky.builtin, sky.rgb1, sky.rgb2 = mujoco.mjtBuiltin.mjBUILTIN_FLAT, [room.sky] * 3, [room.sky] * 3
        spec.worldbody.add_camera(fovy=math.degrees(2 * math.atan(rig.height / 2 / rig.focal_px)))

    def _material(self, grey: float, texture: np.ndarray | None) -> "mujoco.MjsMaterial":
        name = str(len(self._spec.materials))
        material = self._spec.add_material(name=name, rgba=(grey, grey, grey, 1), specular=0.2)
        if texture is not None:
            height, width = texture.shape
            added = self._spec.add_texture(name=name, type=mujoco.mjtTexture.mjTEXTURE_2D, width=width, height=height)
            added.data = np.repeat(texture, 3).tobytes()
            material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = name
        return material

    def _look(self, surface: Surface) -> tuple[float, np.ndarray | None]:
        if surface.contrast < PAINT_CONTRAST:
            return surface.albedo, None
        texture = photograph(self._textures[zlib.crc32(f"{surface.period_m:.6f}".encode()) % len(self._textures)])
        return 1.0, cv2.convertScaleAbs(texture, alpha=255 * surface.albedo / max(float(texture.mean()), 1.0))

    def _add_floor(self, floor: Solid, polish: float) -> None:
        material = self._material(*self._look(floor.surface))
        material.reflectance, material.texuniform, material.texrepeat = polish, True, [2 / floor.surface.period_m] * 2
        size, centre = (*floor.half_size_m[:2], 1.0), (*floor.centre_m[:2], 0.0)
        kind, quat = mujoco.mjtGeom.mjGEOM_PLANE, _turned(floor.angles_rad[2])
        self._spec.worldbody.add_geom(type=kind, size=size, pos=centre, quat=quat, material=material.name)

    def _add_pane(self, pane: Solid, light: float) -> None:
        """One see-through sheet with the first world's dirt. It reflects a mid grey, and not the room."""
        look, (_, half_width_m, half_height_m) = pane.surface, pane.half_size_m
        dirt = bank().texels[bank().index(look.pattern, look.variant), : SIDE * SIDE].reshape(SIDE, SIDE)
        shade = 0.5 + light * look.albedo * look.contrast / REFLECTANCE * dirt
        texture = (255 * shade).clip(0, 255).astype(np.uint8)
        corners = np.array([(0, -1, -1), (0, 1, -1), (0, 1, 1), (0, -1, 1)]) * (0, half_width_m, half_height_m)
        sheet = Part(corners, np.array([(0, 1, 2), (0, 2, 3)]), 1.0, texture, corners[:, 1:] / look.period_m)
        body = self._spec.worldbody.add_body(pos=pane.centre_m, quat=_turned(pane.angles_rad[2]))
        material = self._add_mesh(body, sheet)
        material.rgba[3], material.emission, material.specular = REFLECTANCE, 1.0, 0.0

    def _solid_part(self, solid: Solid) -> Part:
        """About the solid's centre. Each face takes the texture along the axis that it most nearly faces."""
        unit = {
            Shape.BOX: lambda: trimesh.creation.box((2, 2, 2)),
            Shape.CYLINDER: lambda: trimesh.creation.cylinder(1, 2),
            Shape.ELLIPSOID: lambda: trimesh.creation.icosphere(3),
        }[solid.shape]()
        triangles = unit.triangles * solid.half_size_m
        across = np.array([(1, 2), (0, 2), (0, 1)])[np.abs(unit.face_normals).argmax(axis=1)]
        uv = np.take_along_axis(triangles, across[:, None, :], axis=2).reshape(-1, 2) / solid.surface.period_m
        vertices = triangles.reshape(-1, 3) @ solid.axes.T
        return Part(vertices, np.arange(len(vertices)).reshape(-1, 3), *self._look(solid.surface), uv)

    def _add_mesh(self, body: "mujoco.MjsBody", part: Part) -> "mujoco.MjsMaterial":
        vertices = np.vstack([part.vertices_m, SPECK.vertices + part.vertices_m[part.faces[0, 0]]])
        faces = np.vstack([part.faces, SPECK.faces + len(part.vertices_m)]).ravel().tolist()
        material = self._material(part.grey, part.texture)
        mesh = self._spec.add_mesh(name=material.name, uservert=vertices.ravel().tolist(), userface=faces)
        mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
        if part.texture is not None and part.uv is not None:
            mesh.usertexcoord = np.vstack([part.uv, np.zeros((len(SPECK.vertices), 2))]).ravel().tolist()
            mesh.userfacetexcoord = faces
        kind = mujoco.mjtGeom.mjGEOM_MESH
        body.add_geom(type=kind, meshname=mesh.name, material=material.name, contype=0, conaffinity=0)
        return material


class StudioCameras(Cameras):
    """The first world's sensors, behind the second world's renderer."""

    def __init__(self, studio: Studio, rig: Rig, sensor: Sensor, rng: np.random.Generator) -> None:
        super().__init__(rig, sensor, rng)
        self._studio = studio

    def brightness(self, world: World, view: View) -> np.ndarray:
        return self._studio.brightness(world, view)

    def depth_m(self, world: World, view: View) -> np.ndarray:
        return self._studio.depth_m(world, view)
