"""Samples that were not measured, taken from the model."""

import numpy as np

from seaglow.imaging.images import Flag
from seaglow.instrument.response import grid_response
from seaglow.instrument.sampling import Sampling

# With more than this share of its baselines filled, a snapshot is kept out of statistics.
_MOSTLY = 0.2


def model_zero_baseline(sampling: Sampling, product: str, scene: dict[str, np.ndarray]) -> np.ndarray:
    """complex64 (S,): the zero baseline of a scene given as (S, direction) by component."""
    response = grid_response(sampling.instrument)
    parts = sum(image @ response.zero_row(product, c, sampling.zero_antennas).T for c, image in scene.items())
    return np.ascontiguousarray(parts).view(np.complex64)[:, 0]


def fill_from_model(
    sampling: Sampling, missing: np.ndarray, scene: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The model's visibilities where `missing` (S, product, sample) is true, else zero; and flags (S,)."""
    instrument = sampling.instrument
    filled = np.zeros(missing.shape, np.complex64)
    for index, product in enumerate(sampling.mode.products):
        if missing[:, index, 0].any():
            filled[:, index, 0] = model_zero_baseline(sampling, product, scene)
        gaps = missing[:, index, 1:]
        rows, baselines = np.flatnonzero(gaps.any(axis=1)), np.flatnonzero(gaps.any(axis=0))
        if len(rows):
            seen = {component: image[rows] for component, image in scene.items()}
            values = grid_response(instrument).correlate(product, seen, instrument.pairs[baselines])
            filled[rows[:, None], index, 1 + baselines] = values
    share = missing[:, :, 1:].sum(axis=(1, 2)) / np.count_nonzero(sampling.weights[:, 1:])
    flags = (
        (share > 0) * Flag.BASELINES_FILLED
        | (share > _MOSTLY) * Flag.MOSTLY_FILLED
        | missing[:, :, 0].any(axis=1) * Flag.ZERO_BASELINE_FILLED
    )
    return filled * missing, flags.astype(np.uint16)
