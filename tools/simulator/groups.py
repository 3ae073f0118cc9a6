"""The campaign's families in groups, and the choice of trials among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from onboard.errors import InputError
from tools.simulator.going_scenes import CLEAR, HIDDEN, LEAVING, TEXTURELESS
from tools.simulator.hazard_scenes import EDGES, LYING, NO_EDGES
from tools.simulator.interior_scenes import INTERIORS, PAINTED_ROUTE
from tools.simulator.pattern_scenes import REPEATING
from tools.simulator.scenes import FAMILIES
from tools.simulator.trials import BASELINES_M, VARIANTS, Trial

Groups = Mapping[str, Mapping[str, int]]
"""Each group's families, and how many seeds each family gets unless told."""
GROUPS: Groups = {
    "stopping": dict.fromkeys([*FAMILIES, "furniture"], 15),
    "routes": {"safe route": 100, "tight route": 50},
    "clear": dict.fromkeys(CLEAR, 10),
    "leaving": dict.fromkeys(LEAVING, 6),
    "hidden": dict.fromkeys(HIDDEN, 6),
    "textureless": dict.fromkeys(TEXTURELESS, 6),
    "interiors": dict.fromkeys([*INTERIORS, PAINTED_ROUTE], 20),
    "patterns": dict.fromkeys(REPEATING, 20),
    "edges": dict.fromkeys(EDGES, 34),
    "no-edges": dict.fromkeys(NO_EDGES, 10),
    "glass-doors": {"glass door": 50, "open door": 10, "glass door ajar": 20},
    "lying": dict.fromkeys(LYING, 10),
    "sideways": {"sidestep": 10},
    "wander": {"wander": 2},
}


@dataclass(frozen=True)
class Choice:
    """What is left empty means all, or the usual."""

    first_seed: int
    seeds: int | None = None
    only: Sequence[str] = ()
    cameras: Sequence[int] = ()
    variants: Sequence[str] = ()

    def trials(self, groups: Groups, variants: Sequence[str]) -> list[Trial]:
        """Every chosen family and rig with each variant. They go seed by seed, so that a part is a fair sample."""
        counts = {family: count for group in groups.values() for family, count in group.items()}
        names = _known("family or group", self.only, [*groups, *(family for family in counts if family not in groups)])
        families = dict.fromkeys(family for name in names for family in groups.get(name, [name]))
        rigs = [int(n) for n in _known("number of cameras", [*map(str, self.cameras)], [*map(str, BASELINES_M)])]
        chosen = _known("variant", self.variants, variants)
        return [
            Trial(variant, family, self.first_seed + index, cameras)
            for index in range(self.seeds or max(counts.values()))
            for variant in chosen
            for family in families
            for cameras in rigs
            if index < (self.seeds or counts[family])
        ]


def _known(what: str, given: Sequence[str], valid: Sequence[str]) -> list[str]:
    """In any case, and with a hyphen for a space."""
    names = {name.lower().replace("-", " "): name for name in valid}
    try:
        return list(dict.fromkeys(names[name.lower().replace("-", " ")] for name in given or valid))
    except KeyError as error:
        raise InputError(f"unknown {what} {error}: use one of {', '.join(valid)}") from None


def campaign_trials(choice: Choice, ablation_seeds: int) -> list[Trial]:
    """Unless variants are named, the trainer is off, and the rest run on three cameras in the straight families."""

    def usual(trial: Trial) -> bool:
        early = trial.variant == "online" or trial.seed < choice.first_seed + ablation_seeds
        return trial.variant == "trainer off" or (early and trial.cameras == 3 and trial.family in FAMILIES)

    return [trial for trial in choice.trials(GROUPS, VARIANTS) if choice.variants or usual(trial)]
