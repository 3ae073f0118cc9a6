"""A Go2 that walks: Unitree's model under MuJoCo's physics, driven by a published walking policy, on a flat floor."""

import functools
import math
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import onnxruntime

from onboard.safety.frames import Pose, compose, relative
from onboard.safety.reasons import STOP, spread
from onboard.safety.settings import Disc
from tools.simulator.cameras import Body
from tools.simulator.robot import Gait, Robot

FOOTPRINT = tuple(Disc(forward_m=forward_m, radius_m=0.27) for forward_m in (0.2, 0.0, -0.2))
CAMERAS_AHEAD_M, HEIGHT_M = 0.30, 0.31
PHYSICS_S, POLICY_EVERY = 0.002, 10
SETTLE_S = 1.0
JOINTS = [f"{leg}_{joint}" for leg in ("FR", "FL", "RR", "RL") for joint in ("hip", "thigh", "calf")]
STANDING_RAD, ACTION_RAD = np.tile((0.0, 0.8, -1.5), 4), np.tile((0.125, 0.25, 0.25), 4)
STIFFNESS, DAMPING, MAX_TORQUE_N_M = 20.0, 0.5, 23.5
TRIM_PER_S, MAX_TRIM = 0.5, 0.3
"""The policy veers and is off in speed, so its command gets a slow integral trim, which a stop clears."""
HOLD_PER_S = 3.0
"""Told to stop, the policy shuffles round for ever. A real Go2 does not, so a quick trim holds its heading."""


@functools.cache
def _load(folder: Path) -> tuple["mujoco.MjModel", onnxruntime.InferenceSession]:
    root = ElementTree.parse(folder / "go2" / "go2.xml").getroot()
    for parent in list(root.iter()):  # The cameras never see the robot, so it needs no meshes.
        parent[:] = [child for child in parent if child.tag != "mesh" and "mesh" not in child.attrib]
    spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
    spec.option.timestep = PHYSICS_S
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1))
    for name in JOINTS:
        spec.actuator(name).set_to_position(kp=STIFFNESS, kv=DAMPING)
    model = spec.compile()
    model.dof_damping[6:], model.dof_armature[6:], model.dof_frictionloss[6:] = 0.285, 0.0071, 0.365
    model.actuator_ctrllimited[:], model.actuator_forcelimited[:] = False, True
    model.actuator_forcerange[:] = -MAX_TORQUE_N_M, MAX_TORQUE_N_M
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return model, onnxruntime.InferenceSession(folder / "policy" / "policy.onnx", options, ["CPUExecutionProvider"])


class Go2(Robot):
    """Of the gait it takes only the delay, and the errors of odometry and attitude. Its legs decide the rest."""

    def __init__(self, folder: Path, gait: Gait, rng: np.random.Generator, start: Pose = (0.0, 0.0, 0.0)) -> None:
        super().__init__(gait, rng, start)
        self._model, self._policy = _load(folder)
        self._data = mujoco.MjData(self._model)
        joints = [self._model.joint(f"{name}_joint") for name in JOINTS]
        self._angles, self._rates = np.array([(joint.qposadr[0], joint.dofadr[0]) for joint in joints]).T
        self._motors = np.array([self._model.actuator(name).id for name in JOINTS])
        self._action, self._trim, self._steps = np.zeros(12), np.zeros(3), 0
        self._data.qpos[:7], self._data.qpos[self._angles] = (0, 0, HEIGHT_M + 0.02, 1, 0, 0, 0), STANDING_RAD
        self._step(round(SETTLE_S / PHYSICS_S))
        # Settling shifts it a little, so the world is laid out from where it has come to stand.
        self._start, self._settled, self._steps = start, self._planar(), 0

    def advance(self, duration_s: float) -> None:
        self.time_s += duration_s
        self._step(round(self.time_s / PHYSICS_S) - self._steps)
        path = compose(self._start, relative(self._planar(), self._settled))
        ahead, left, turn = relative(path, self._path)
        self._path = path
        self._count((ahead, left, turn))
        self.speed_m_s, self.turn_rad_s = ahead / duration_s, turn / duration_s

    @property
    def body(self) -> Body:
        axes = self._axes()
        attitude = math.atan2(axes[2, 1], axes[2, 2]), -math.asin(axes[2, 0])
        return Body(self._path, attitude, float(self._data.qpos[2]) - HEIGHT_M)

    def _axes(self) -> np.ndarray:
        axes = np.empty(9)
        mujoco.mju_quat2Mat(axes, self._data.qpos[3:7])
        return axes.reshape(3, 3)

    def _planar(self) -> Pose:
        axes, (x, y) = self._axes(), self._data.qpos[:2].tolist()
        return x, y, math.atan2(axes[1, 0], axes[0, 0])

    def _step(self, steps: int) -> None:
        while steps > 0:
            if self._steps % POLICY_EVERY == 0:
                self._act()
            now = min(steps, POLICY_EVERY - self._steps % POLICY_EVERY)
            mujoco.mj_step(self._model, self._data, now)
            self._steps, steps = self._steps + now, steps - now

    def _act(self) -> None:
        while self._pending and self._pending[0][0] <= self._steps * PHYSICS_S + 1e-9:
            stopped, self._command = self._command == STOP, self._pending.popleft()[1]
            self._trim *= stopped == (self._command == STOP)
        data, axes = self._data, self._axes()
        wanted = np.array(spread(self._command))
        error = wanted - (*(data.qvel[:3] @ axes)[:2], data.qvel[5])
        gains = np.array([0.0, 0.0, HOLD_PER_S] if self._command == STOP else [TRIM_PER_S] * 3)
        self._trim = (self._trim + gains * POLICY_EVERY * PHYSICS_S * error).clip(-MAX_TRIM, MAX_TRIM)
        joints = data.qpos[self._angles] - STANDING_RAD, 0.05 * data.qvel[self._rates]
        seen = np.concatenate([0.25 * data.qvel[3:6], -axes[2], wanted + self._trim, *joints, self._action])
        self._action = self._policy.run(None, {"obs": seen[None].astype(np.float32)})[0][0]
        data.ctrl[self._motors] = STANDING_RAD + ACTION_RAD * self._action
