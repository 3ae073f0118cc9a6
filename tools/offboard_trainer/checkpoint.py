"""A Trainer as bytes: a numpy archive of plain arrays, which is read without pickle."""

import io
import zipfile

import numpy as np
import torch

from onboard.errors import InputError, TrisightError
from onboard.perception.error_model import bound_model_in
from onboard.perception.sample import Sample
from tools.offboard_trainer.bound_network import BoundNetwork
from tools.offboard_trainer.export import from_onnx, to_onnx
from tools.offboard_trainer.trainer import Trainer

VERSION = 1
MAX_BYTES = 1 << 30
MOMENTS = ("exp_avg", "exp_avg_sq")


def dump(trainer: Trainer) -> bytes:
    blobs = {
        "weights": to_onnx(trainer.network, bound=trainer.bound.start if trainer.bound else None),
        "average": trainer.export(),
    }
    for store, samples in (("recent", trainer.recent), ("reservoir", trainer.reservoir)):
        blobs |= {f"{store}/{index:05d}": sample.to_bytes() for index, sample in enumerate(samples)}
    arrays = {name: np.frombuffer(blob, np.uint8) for name, blob in blobs.items()}
    for name, parameter in trainer.network.named_parameters():
        if state := trainer.optimiser.state.get(parameter):
            arrays |= {f"{moment}/{name}": state[moment].cpu().numpy() for moment in MOMENTS}
    file = io.BytesIO()
    np.savez(file, counts=np.array([VERSION, trainer.steps, trainer.retired]), **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def load(data: bytes) -> Trainer:
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > MAX_BYTES:
                raise InputError(f"it unpacks to more than {MAX_BYTES:,} bytes")
            return _restore(dict(archive))
    except (TrisightError, ValueError, KeyError, RuntimeError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"this is not a usable checkpoint: {error}") from None


def _restore(arrays: dict[str, np.ndarray]) -> Trainer:
    if (version := int(arrays["counts"][0])) != VERSION:
        raise InputError(f"it has version {version}, and this trisight reads version {VERSION}")
    trainer = Trainer(arrays["weights"].tobytes(), seed=int(arrays["counts"][1]))
    trainer.average.load_state_dict(from_onnx(arrays["average"].tobytes()).state_dict())
    if trainer.bound and (adapted := bound_model_in(arrays["average"].tobytes())):
        for network in (trainer.bound.network, trainer.bound.average):
            network.load_state_dict(BoundNetwork(adapted).state_dict())
    _, trainer.steps, trainer.retired = arrays["counts"].tolist()
    for store, samples in (("recent/", trainer.recent), ("reservoir/", trainer.reservoir)):
        samples.extend(Sample.from_bytes(arrays[name].tobytes()) for name in sorted(arrays) if name.startswith(store))
    for name, parameter in trainer.network.named_parameters():
        if f"{MOMENTS[0]}/{name}" in arrays:
            moments = {m: torch.empty_like(parameter).copy_(torch.from_numpy(arrays[f"{m}/{name}"])) for m in MOMENTS}
            trainer.optimiser.state[parameter] = {"step": torch.tensor(float(trainer.steps)), **moments}
    return trainer
