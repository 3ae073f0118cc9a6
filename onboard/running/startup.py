"""Builds the pipeline that a configuration asks for, and refuses a Jetson that cannot run it as asked."""

import subprocess
import sys
from pathlib import Path

from onboard.config import Config
from onboard.drivers import machine
from onboard.errors import BackendError
from onboard.files import read_bytes
from onboard.kernels.launcher import why_no_gpu
from onboard.perception.error_model import MAX_WEIGHTS_BYTES, SHIPPED
from onboard.pipeline import Pipeline
from onboard.rig import Rig

TRY_ONNXRUNTIME = (
    "import sys, onnxruntime as o; s = o.SessionOptions(); s.intra_op_num_threads = 1;"
    "o.InferenceSession(sys.argv[1], s, ['CPUExecutionProvider'])"
)


def build_pipeline(config: Config, root: Path = Path("/"), rig: Rig | None = None) -> Pipeline:
    """`root` is where /etc and /sys are. `rig` stands in for the configuration's own."""
    weights = read_bytes(config.weights, MAX_WEIGHTS_BYTES) if config.weights else None
    if problem := cores_problem(root):
        raise BackendError(problem)
    rig = rig or config.load_rig()
    pipeline = Pipeline(rig, config.mode, weights, **dict(config.safety), **dict(config.perception))
    if machine.is_jetson(root) and (problem := fallback(config, pipeline)):
        raise BackendError(
            f"this Jetson would run on its CPU, because {problem}: see docs/deploy.md, or ask for that with backend = "
            '"host" and provider = "cpu" under [perception]'
        )
    return pipeline


def cores_problem(root: Path = Path("/")) -> str:
    """With cores offline, onnxruntime may abort the process that loads it. So another process tries it first."""
    if not (offline := machine.offline_cores(root)):
        return ""
    trial = subprocess.run([sys.executable, "-c", TRY_ONNXRUNTIME, SHIPPED], capture_output=True, check=False)
    if trial.returncode >= 0:
        return ""
    return f"onnxruntime crashes with cores {', '.join(map(str, offline))} offline: choose a power mode that has all"


def fallback(config: Config, pipeline: Pipeline) -> str:
    """Why a part runs on the CPU although the configuration does not ask for that."""
    causes = []
    if config.perception.backend != "host" and pipeline.stereo.backend != "cuda":
        causes.append(why_no_gpu())
    if config.perception.provider != "cpu" and pipeline.estimator.model.provider == "cpu":
        offered = pipeline.estimator.model.gpu_offered
        causes.append("onnxruntime cannot load CUDA or cuDNN" if offered else "this onnxruntime is a build for the CPU")
    return ", and ".join(filter(None, causes))


def provider_warning(config: Config, pipeline: Pipeline) -> str:
    """onnxruntime only warns when it cannot use the GPU, and then runs many times slower."""
    asked, model = config.perception.provider, pipeline.estimator.model
    if model.provider == "cpu" and (asked in ("cuda", "tensorrt") or (asked == "auto" and model.gpu_offered)):
        return f"onnxruntime was asked for {'TensorRT' if asked == 'tensorrt' else 'CUDA'}, and fell back to the CPU"
    if asked == "tensorrt" and pipeline.estimator.first_provider != asked:
        return "onnxruntime was asked for TensorRT, which it lacks or cannot load, and fell back to CUDA"
    return ""
