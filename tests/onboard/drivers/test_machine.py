import math
import os
import threading
import tty

import pytest

from onboard.drivers.machine import hottest_c
from onboard.drivers.robots.stop_button import StopButton


def test_unreadable_zones_and_the_pmic_are_skipped(tmp_path):
    for index, (kind, reading) in enumerate(
        [("gpu-thermal", "61500"), ("PMIC-Die", "100000"), ("cv0", ""), ("off", "-256000")]
    ):
        (zone := tmp_path / f"thermal_zone{index}").mkdir()
        (zone / "type").write_text(kind + "\n")
        (zone / "temp").write_text(reading)
    assert hottest_c(tmp_path) == 61.5 and hottest_c(tmp_path / "none") is None


@pytest.mark.parametrize(
    ("answer", "closed"), [(lambda token: token, True), (lambda _: b"", False), (lambda _: bytes(8), False)]
)
def test_the_button_is_closed_only_when_its_own_token_comes_back(answer, closed, monkeypatch):
    monkeypatch.setattr("onboard.drivers.robots.stop_button.ECHO_TIMEOUT_S", 5 if closed else 0.1)
    loop, port = os.openpty()
    tty.setraw(port)
    wire = threading.Thread(target=lambda: os.write(loop, answer(os.read(loop, 8))))
    wire.start()
    button = StopButton(os.ttyname(port))
    button.poll()
    wire.join()
    assert math.isfinite(before_s := button.closed_at_s) == closed != button.open
    os.close(port)
    os.close(loop)  # Unplugged.
    button.poll()
    button.poll()
    assert button.closed_at_s == before_s and button.open
