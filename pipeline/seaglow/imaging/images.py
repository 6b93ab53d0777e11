"""What imaging gives: temperatures, their differences from the model, and flags."""

from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from seaglow.geometry.platform import Platform


class Flag(IntFlag):
    """Bits of `flags` (snapshot, pixel). Stores hold these numbers, so they never change."""

    SKY = 1
    ALIASED = 2  # outside the extended alias-free field of view
    LAND = 4  # the footprint touches land; set inside that field of view only, like POSSIBLE_ICE
    POSSIBLE_ICE = 8
    BASELINES_FILLED = 16  # some baselines of the snapshot came from the model
    MOSTLY_FILLED = 32  # so many that the image leans on the model
    ZERO_BASELINE_FILLED = 64  # the image's mean level is the model's


# Where the ocean model does not describe the pixel.
NOT_OCEAN = Flag.SKY | Flag.ALIASED | Flag.LAND | Flag.POSSIBLE_ICE
# Where the difference from the model says nothing sure about the instrument or the sea.
UNFIT_FOR_STATISTICS = NOT_OCEAN | Flag.MOSTLY_FILLED | Flag.ZERO_BASELINE_FILLED

# Flags that hold for a whole snapshot, and how a user is told of them.
SNAPSHOT_FLAGS = {
    Flag.BASELINES_FILLED: "have baselines filled from the model",
    Flag.MOSTLY_FILLED: "have so many baselines filled from the model that they are kept out of statistics",
    Flag.ZERO_BASELINE_FILLED: "have their zero baseline from the model, and are kept out of statistics",
}

# What is kept of each ocean pixel, in K:
#   residual     the image minus the model, both apodized
#   slope        the image's change per unit of `correlator_error`
#   model_slope  the same as the model predicts it, free of the measurement's noise
TERMS = ("residual", "slope", "model_slope")


@dataclass(frozen=True)
class Residuals:
    """S snapshots: `terms` float32 (S, term, component, pixel), NaN off the ocean; `flags` (S, pixel)."""

    platform: Platform
    components: tuple[str, ...]
    terms: np.ndarray
    flags: np.ndarray


@dataclass(frozen=True)
class Images(Residuals):
    """With `tb`, float32 (S, component, pixel): K, apodized, NaN where the component was not measured."""

    tb: np.ndarray


def coast_in_view(flags: np.ndarray) -> np.ndarray:
    """(S,): the pixels of land or of open water in view, whichever are fewer."""
    land = np.count_nonzero(flags & Flag.LAND, axis=1)
    return np.asarray(np.minimum(land, np.count_nonzero((flags & NOT_OCEAN) == 0, axis=1)))
