"""The records that src/travel.h describes."""

import numpy as np

CAMERA = np.dtype([("origin_m", "f4", 3), ("rays", "f4", (3, 3)), ("to_cells", "f4", (3, 3))])
RESULT = np.dtype([("step", "f4", 3), ("spread_m", "f4"), ("agreement", "f4"), ("floor_agreement", "f4")])
