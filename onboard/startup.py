"""Builds the pipeline that a configuration asks for."""

from onboard.config import Config
from onboard.files import read_bytes
from onboard.perception.error_model import MAX_WEIGHTS_BYTES
from onboard.pipeline import Pipeline


def build_pipeline(config: Config) -> Pipeline:
    weights = read_bytes(config.weights, MAX_WEIGHTS_BYTES) if config.weights else None
    return Pipeline(config.load_rig(), config.mode, weights, **dict(config.safety), **dict(config.perception))


def provider_warning(config: Config, pipeline: Pipeline) -> str:
    """onnxruntime only warns when it cannot use the GPU, and then runs many times slower."""
    asked, model = config.perception.provider, pipeline.estimator.model
    if model.provider == "cpu" and (asked in ("cuda", "tensorrt") or (asked == "auto" and model.gpu_offered)):
        return f"onnxruntime was asked for {'TensorRT' if asked == 'tensorrt' else 'CUDA'}, and fell back to the CPU"
    return ""
