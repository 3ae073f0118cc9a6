"""A second world, which nobody here modelled: other people's furniture drawn by MuJoCo, and a Go2 that walks."""

import os

# MuJoCo reads these when it is imported. Software rendering needs no display, and each worker keeps to one core.
os.environ.setdefault("MUJOCO_GL", "osmesa")
os.environ.setdefault("LP_NUM_THREADS", "0")

try:
    import mujoco  # noqa: F401
except (AttributeError, RuntimeError) as error:  # PyOpenGL gives the first when it cannot load the library.
    from onboard.errors import BackendError

    raise BackendError(
        f"MuJoCo cannot draw with MUJOCO_GL={os.environ['MUJOCO_GL']} ({error}): run apt-get install libosmesa6"
    ) from None
