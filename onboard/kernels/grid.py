"""The records that src/grid.h works on."""

import numpy as np

VOXEL = np.dtype(
    [
        ("position_m", "f4", 3),
        ("toward", "f4", 2),
        *((name, "f4") for name in ("doubt_m", "margin_m", "walked_m", "hit_s", "expires_s")),
        ("gone_s", "f4", 2),
        ("closing_m_s", "f4"),
        ("band", "i2"),
        ("seen", "?"),
        ("bar", "?"),
        ("in_view", "?"),
        ("lasted", "?"),
        ("sure", "?"),
        ("glass", "?"),
        ("grey", "u1"),
        ("wall", "?"),
        ("rail", "?"),
        ("past_floor", "?"),
        ("loose", "?"),
        ("shapings", "u1"),
        ("shaped", "?"),
    ],
    align=True,
)
FRAME = np.dtype(
    [
        ("origin_m", "f4", 3),
        ("rays", "f4", (3, 3)),
        ("to_cells", "f4", (3, 3)),
        *(
            (name, "f4")
            for name in ("cell_m", "now_s", "walked_m", "lasting_range_m", "fleeting_s", "keep_m", "drift", "passing_m")
        ),
        *((name, "i4") for name in ("side", "layers", "columns", "rows", "lasting_evidence", "full_evidence")),
    ]
)
