import os

# Tests run in parallel, send only to loopback, and tell no real systemd anything.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
for name in ("CYCLONEDDS_URI", "NOTIFY_SOCKET"):
    os.environ.pop(name, None)

import cv2  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

cv2.setNumThreads(1)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
