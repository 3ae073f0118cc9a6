"""The robot's side of learning: offers samples, tries the weights that come back, and keeps those that pass."""

import logging

from onboard.config import Config
from onboard.drivers.trainer.link import Kind, RobotLink, unpack
from onboard.drivers.trainer.link_keys import RobotKeys, load_keys
from onboard.errors import InputError
from onboard.generations import Generations, checksum
from onboard.perception.error_model import MAX_WEIGHTS_BYTES
from onboard.pipeline import Observation, Pipeline
from onboard.safety.reasons import Reason

POLL_S = 0.05
log = logging.getLogger(__name__)


class Learner:
    def __init__(self, config: Config, pipeline: Pipeline) -> None:
        self._pipeline, self._period_s, self._offered_s = pipeline, 1 / config.trainer.samples_hz, float("-inf")
        self._store = Generations(config.state_folder / "weights", ".onnx", MAX_WEIGHTS_BYTES)
        self.accepted = self.refused = 0
        for weights in self._store.intact():
            if pipeline.load_weights(weights):
                break
            log.warning("stored weights %s are passed over: %s", checksum(weights), pipeline.refusal)
        keys = config.trainer.keys
        self.link = RobotLink(config.trainer.address, load_keys(keys, RobotKeys)) if keys else None

    def offer(self, observation: Observation) -> None:
        """Never waits. A frame from a faulty camera would teach the wrong thing."""
        if self.link and observation.fault is Reason.CLEAR and observation.stamp_s - self._offered_s >= self._period_s:
            self._offered_s = observation.stamp_s
            self.link.offer(observation.sample, observation.estimate.model.name)

    def serve(self) -> None:
        """One round of the link's thread."""
        message = self.link.exchange(POLL_S) if self.link else None
        if message is None:
            return
        try:
            name, weights = unpack(message, Kind.WEIGHTS)
            refusal = "" if checksum(weights) == name else "they are not what was sent"
        except InputError as error:
            weights, refusal = b"", str(error)
        if refusal or not self._pipeline.load_weights(weights):
            self.refused += 1
            log.warning("weights refused: %s", refusal or self._pipeline.refusal)
            return
        try:
            self._store.save(weights)
        except InputError as error:
            log.warning("the new weights will not survive a restart: %s", error)
        if not self._pipeline.estimator.model.own_network:
            log.warning("the new weights have another graph than trisight's, so loading them may have cost ticks")
        self.accepted += 1

    def close(self) -> None:
        if self.link:
            self.link.close()
