"""The kernels read numpy's records as C++ structs, and nothing checks that when they run."""

import subprocess
from pathlib import Path

from onboard.kernels import grid, survey, travel
from onboard.safety.evidence import COLUMN, RAY

RECORDS = {
    "grid::Voxel": grid.VOXEL,
    "grid::Frame": grid.FRAME,
    "survey::View": survey.VIEW,
    "survey::Cell": survey.CELL,
    "survey::Memory": survey.MEMORY,
    "grid::Ray": RAY,
    "grid::Column": COLUMN,
    "travel::Camera": travel.CAMERA,
    "travel::Result": travel.RESULT,
}


def test_each_record_is_the_size_of_its_struct():
    checks = [f"static_assert(sizeof({name}) == {record.itemsize});" for name, record in RECORDS.items()]
    command = ["g++", "-std=c++17", "-fsyntax-only", "-I", Path(grid.__file__).with_name("src"), "-x", "c++", "-"]
    built = subprocess.run(command, input="\n".join(['#include "host.h"', *checks]), text=True, capture_output=True)
    assert built.returncode == 0, built.stderr
