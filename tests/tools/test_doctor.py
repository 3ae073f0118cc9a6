import onnxruntime
import pytest

from onboard.config import Config
from onboard.perception.error_model import PROVIDERS
from onboard.rig import Rig
from onboard.rig_file import save_rig
from tools.doctor import Doctor


@pytest.fixture
def config(tmp_path):
    save_rig(Rig.ideal(), tmp_path / "rig.toml")
    return Config(rig=tmp_path / "rig.toml", camera={"source": "v4l2", "devices": [tmp_path / "video0"]})


def test_no_video_device_points_at_the_driver_and_the_kernel(config, tmp_path):
    finding = Doctor(config, tmp_path).cameras()
    assert finding.level == "FAIL" and "driver does not match this kernel" in finding.text and finding.next_step


@pytest.mark.filterwarnings("ignore:Specified provider")
@pytest.mark.parametrize("asked", ["cuda", "auto"])
def test_a_fallback_to_the_cpu_is_shown(config, monkeypatch, asked):
    """`status` shows the same warning, from the same function."""
    assert Doctor(config).compute().level == "ok"
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [PROVIDERS["cuda"], PROVIDERS["cpu"]])
    finding = Doctor(Config(**dict(config) | {"perception": {"provider": asked}})).compute()
    assert (finding.level, finding.text) == ("FAIL", "onnxruntime was asked for CUDA, and fell back to the CPU")


def test_the_fastest_power_mode_is_found_by_name(config, tmp_path, monkeypatch):
    (tmp_path / "etc").mkdir()
    names = "15W", "25W", "MAXN_SUPER", "7W"
    (tmp_path / "etc" / "nvpmodel.conf").write_text(
        "".join(f"< POWER_MODEL ID={n} NAME={name} >\n" for n, name in enumerate(names))
    )
    (tmp_path / "nvpmodel").write_text("#!/bin/sh\necho 'NV Power Mode: 15W'; echo 0\n")
    (tmp_path / "nvpmodel").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert Doctor(config, tmp_path).power().next_step == "Run sudo nvpmodel -m 2."
