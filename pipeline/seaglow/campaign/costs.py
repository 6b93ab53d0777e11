"""What a snapshot costs in time, storage and memory. docs/performance.md says how these were measured."""

from dataclasses import dataclass

import numpy as np

from seaglow.imaging.images import TERMS
from seaglow.imaging.operators import operator_shapes
from seaglow.instrument.sampling import Sampling

# The yardstick F: one snapshot's share of a float32 product [256 x 7186] · [7186 x 4096] on one thread.
YARDSTICK_SHAPE = (256, 7186, 4096)
YARDSTICK_S = 0.76e-3
# Everything but the matrix product, in F, for each image of MIRAS's 4096 pixels.
OTHER_WORK_F = {"everything": 2.55, "statistics": 2.2}
SALINITY_F = 1.4
# Stored bytes for each pixel of an image, with its flags and ocean terms; and for each measured sample.
IMAGE_BYTES_PER_PIXEL = 7.1
VISIBILITY_BYTES_PER_SAMPLE = 7.6
# Level 1C: the arrays of its stores, and the time for each byte of a data block.
LEVEL1C_ARRAYS = 45
LEVEL1C_F_PER_BYTE = 7e-5
# A partial sum of a half-orbit, for each polarisation and square degree of map cell.
PARTIAL_BYTES = 125_000
# Python, its libraries and the maps; then the arrays of a block, for each pixel of each image.
PROCESS_BYTES = 450_000_000
_BLOCK_BYTES_PER_PIXEL = 4 * (20 + 3 * len(TERMS))


@dataclass(frozen=True)
class OperatorCosts:
    """`stored` and `building` are bytes; `product_f` is the time of one snapshot's matrix product."""

    stored: int
    building: int
    product_f: float

    @classmethod
    def of(cls, sampling: Sampling) -> "OperatorCosts":
        (equations, unknowns), (outside, _) = operator_shapes(sampling)
        elements = (equations + outside) * unknowns
        rows = 2 * sampling.weights.shape[1] * len(sampling.instrument.grid.xi)
        held = unknowns**2 + equations * outside
        building = 4 * (held + max(equations * unknowns, 2 * rows))
        return cls(4 * elements, building, elements / float(np.prod(YARDSTICK_SHAPE[1:])))


def worker_bytes(pixels: int, components: int, block: int) -> int:
    """A worker's memory beyond the shared operators."""
    return PROCESS_BYTES + _BLOCK_BYTES_PER_PIXEL * pixels * components * block


def level1c_worker_bytes(block_bytes: int) -> int:
    """A worker holds a whole data block, with its indices."""
    return PROCESS_BYTES + 2 * block_bytes
