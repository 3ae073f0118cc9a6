"""Opens onnxruntime sessions. On 1.23, that holds the interpreter lock for longer than a control tick.

onnxruntime is imported on first use, because the import itself can abort a Jetson that has cores offline.
"""

import contextlib
import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

Provider = Literal["auto", "tensorrt", "cuda", "cpu"]
PROVIDERS = {"tensorrt": "TensorrtExecutionProvider", "cuda": "CUDAExecutionProvider", "cpu": "CPUExecutionProvider"}
OPTIONS = {PROVIDERS["cuda"]: {"use_tf32": "0"}}
"""TF32 keeps 10 bits of each factor, which would move the bounds away from those that were trained and scored."""
Session = Any


def available_providers() -> list[str]:
    import onnxruntime

    return onnxruntime.get_available_providers()


def provider_chain(provider: Provider, available: list[str]) -> list[str]:
    """The provider asked for, then the slower ones. `auto` leaves TensorRT out: it rebuilds for each new weights."""
    order = list(PROVIDERS)
    names = order[order.index("cuda" if provider == "auto" else provider) :]
    return [PROVIDERS[name] for name in names if PROVIDERS[name] in available]


def provider_of(session: Session) -> str:
    return next(name for name, full in PROVIDERS.items() if full == session.get_providers()[0])


def open_session(
    graph: bytes,
    chain: Sequence[str] = (PROVIDERS["cpu"],),
    sides: Mapping[str, int] | None = None,
    optimise: bool = True,
    save_to: Path | None = None,
) -> Session:
    """`sides` fixes the graph's named dimensions. `save_to` receives the optimised graph."""
    import onnxruntime

    _share_one_arena()
    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.intra_op_num_threads = 1
    options.log_severity_level = 4  # Failures are raised instead.
    for name, side in (sides or {}).items():
        options.add_free_dimension_override_by_name(name, side)
    if not optimise:
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    if save_to:
        options.optimized_model_filepath = str(save_to)
    if PROVIDERS["tensorrt"] in chain:
        os.environ.setdefault("NVIDIA_TF32_OVERRIDE", "0")  # That provider has no option for it.
    each = [OPTIONS.get(name, {}) for name in chain]
    session = onnxruntime.InferenceSession(graph, options, list(chain), each, enable_fallback=False)
    session.disable_fallback()  # Before 1.23 the argument is ignored, and a run that fails moves to the CPU for good.
    return session


def on_device(values: Any, device: str) -> Any:
    import onnxruntime

    return onnxruntime.OrtValue.ortvalue_from_numpy(values, device, 0)


@functools.cache
def _share_one_arena() -> None:
    """With an arena for each session, working memory is scattered over the heap, and the process grows."""
    import onnxruntime

    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    arena = onnxruntime.OrtArenaCfg({"arena_extend_strategy": 1})  # By what is asked for, and not by doubling.
    with contextlib.suppress(RuntimeError):  # The program that uses us has registered its own.
        onnxruntime.create_and_register_allocator(onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place), arena)
