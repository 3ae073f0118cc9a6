import subprocess
import sys
from types import SimpleNamespace

import onnxruntime
import pytest

from onboard.config import Config
from onboard.errors import BackendError
from onboard.kernels.launcher import choose_launcher
from onboard.perception import error_model
from onboard.perception.error_model import PROVIDERS, ErrorModel
from onboard.rig import Rig
from onboard.rig_file import save_rig
from onboard.running.startup import build_pipeline
from tests.support.weights import with_bias
from tools.doctor import Doctor, computer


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


def lay(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def asking(config, **perception):
    return Config(**dict(config) | {"perception": perception})


JETSON = {"etc/nv_tegra_release": "# R36 (release), REVISION: 4.3, GCID: 38968081, BOARD: generic, EABI: aarch64\n"}


def test_a_jetson_runs_on_its_cpu_only_when_asked(config, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    root = lay(tmp_path, JETSON)
    with pytest.raises(BackendError, match="CuPy is not installed, and this onnxruntime is a build for the CPU"):
        Doctor(config, root).compute()
    for half in ({"backend": "host"}, {"provider": "cpu"}):
        with pytest.raises(BackendError, match="would run on its CPU"):
            build_pipeline(asking(config, **half), root)
    assert Doctor(asking(config, backend="host", provider="cpu"), root).compute().level == "ok"


def test_a_gpu_that_is_not_ready_is_named_and_is_no_reason_to_take_the_cpu(monkeypatch):
    def is_available():
        raise RuntimeError("cudaErrorUnknown: unknown error")

    monkeypatch.setitem(sys.modules, "cupy", SimpleNamespace(is_available=is_available))
    with pytest.raises(BackendError, match=r"cudaErrorUnknown.*nvpmodel"):
        choose_launcher("auto")


def test_another_jetpack_is_named(config, tmp_path):
    assert computer.system(Doctor(config, lay(tmp_path, JETSON))).level == "ok"
    finding = computer.system(Doctor(config, lay(tmp_path, {"etc/nv_tegra_release": "# R38 (release), REVISION: 2.1"})))
    assert finding.level == "FAIL" and "JetPack 7" in finding.text


def test_offline_cores_are_found_and_a_crash_that_they_cause_is_caught_in_another_process(
    config, tmp_path, monkeypatch
):
    cpu = "sys/devices/system/cpu"
    doctor = Doctor(config, lay(tmp_path, {f"{cpu}/present": "0-7\n", f"{cpu}/online": "0-7\n"}))
    assert computer.cores(doctor).level == "ok"
    lay(tmp_path, {f"{cpu}/online": "0-3,6\n"})
    assert computer.cores(doctor).level == "warn" and "cores 4, 5, 7 are" in computer.cores(doctor).text
    monkeypatch.setenv("PYTHONPATH", str(lay(tmp_path, {"onnxruntime.py": "import os; os.kill(os.getpid(), 9)"})))
    assert computer.cores(doctor).level == "FAIL"
    with pytest.raises(BackendError, match="crashes with cores 4, 5, 7 offline"):
        build_pipeline(config, tmp_path)


def test_the_doctor_starts_without_loading_onnxruntime():
    check = "import sys, tools.cli.main, tools.doctor, onboard.running.process; sys.exit('onnxruntime' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.parametrize(
    ("allowed", "by_topic", "level"), [(212992, True, "warn"), (212992, False, "ok"), (8388608, True, "ok")]
)
def test_a_small_socket_buffer_matters_when_images_come_by_topic(config, tmp_path, allowed, by_topic, level):
    root = lay(tmp_path, {"proc/sys/net/core/rmem_max": f"{allowed}\n"})
    finding = computer.sockets(Doctor(Config(rig=config.rig) if by_topic else config, root))
    assert finding.level == level and ("sysctl" in finding.next_step) == (level == "warn")


@pytest.mark.parametrize(("error", "level"), [(0.0, "ok"), (0.02, "FAIL")])
def test_a_gpu_whose_bounds_differ_from_the_cpus_is_found(config, monkeypatch, error, level):
    """The GPU's route runs on the CPU here, with one logit off by `error`."""
    gpu = ErrorModel(with_bias({0: error}))
    gpu.provider, gpu.weights = "cuda", error_model.SHIPPED.read_bytes()
    monkeypatch.setattr(error_model, "GPU", "cpu")
    monkeypatch.setattr("onboard.pipeline.ErrorModel", lambda *_: gpu)
    assert Doctor(config).compute().level == level
    finding = Doctor(asking(config, provider="tensorrt")).compute()
    assert finding.level == "FAIL" and "TensorRT, which it lacks" in finding.text
