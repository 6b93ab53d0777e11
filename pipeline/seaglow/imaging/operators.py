"""The inverse and the floor-error matrix: Corbella et al. 2019, sections 2.4 to 2.6.

Single precision is enough, since the extended G-matrix has a condition number of about 3.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from seaglow.errors import SettingsError
from seaglow.instrument.response import grid_response
from seaglow.instrument.sampling import Sampling

_BATCH = 512
# In the 1-norm, which for a Fourier matrix is already the number of pixels.
_WORST_CONDITION_PER_PIXEL = 1e3


@dataclass(frozen=True)
class Operators:
    """Both matrices, transposed so that a block of snapshots multiplies them from the left.

    `inverse` is (equation, component x pixel): the measured columns of the inverse of G_H.
    `floor_error` is (modelled component x outside direction, component x pixel): G_H⁻¹ G_NH.
    """

    inverse: np.ndarray
    floor_error: np.ndarray


def operator_shapes(sampling: Sampling) -> tuple[tuple[int, int], tuple[int, int]]:
    """The shapes of `inverse` and `floor_error`."""
    grid, mode = sampling.instrument.grid, sampling.mode
    unknowns = len(mode.components) * grid.pixels
    return (sampling.matrix.shape[0], unknowns), (len(mode.modelled) * len(grid.alias_of), unknowns)


def averaged_g(sampling: Sampling, component: str) -> np.ndarray:
    """float32 (equation, direction): one component's G-matrix after Hermitian extension and averaging."""
    response = grid_response(sampling.instrument)
    total = np.zeros((sampling.matrix.shape[0], response.directions), np.float32)
    for product in sampling.mode.products:
        if response.sees(product, component):
            rows = response.rows(product, component, sampling.zero_antennas)
            total += sampling.averaging_of(product) @ rows.reshape(-1, response.directions)
    return total


def extended_g(sampling: Sampling) -> tuple[np.ndarray, np.ndarray]:
    """G_H, square, and G_NH, which has the measured equations only.

    The measured equations come first. The rest of the (u, v) period follows, with the mean pattern and no
    fringe washing (equation 11).
    """
    instrument, mode = sampling.instrument, sampling.mode
    grid, response = instrument.grid, grid_response(instrument)
    (measured, unknowns), (outside, _) = operator_shapes(sampling)
    inside = np.empty((unknowns, len(mode.components), grid.pixels), np.float32)
    beyond = np.empty((measured, len(mode.modelled), len(grid.alias_of)), np.float32)
    for column, component in enumerate(mode.components):
        rows = averaged_g(sampling, component)
        inside[:measured, column] = rows[:, : grid.pixels]
        if component in mode.modelled:
            beyond[:, column] = rows[:, grid.pixels :]

    directions = np.stack([grid.xi, grid.eta])[:, : grid.pixels]
    row = measured
    for run in sampling.equations:
        zero = [response.zero_row(run.product, c, range(instrument.antennas)) for c in mode.components]
        beams = np.array(
            [run.factor * (real + 1j * imag)[: grid.pixels] for real, imag in zero], np.complex64
        )
        unmeasured = np.delete(grid.uv, run.points, axis=0)
        for start in range(0, len(unmeasured), _BATCH):
            turns = unmeasured[start : start + _BATCH] @ directions
            phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)[:, None]
            inside[row : row + len(phase)] = beams.real * np.cos(phase) + beams.imag * np.sin(phase)
            row += len(phase)
    return inside.reshape(unknowns, unknowns), beyond.reshape(measured, outside)


def build_operators(sampling: Sampling) -> Operators:
    """Invert the extended G-matrix (equation 12) and form the floor-error matrix (equation 14)."""
    inside, beyond = extended_g(sampling)
    # LAPACK works on columns, so it factors the transpose in place.
    norm = scipy.linalg.lapack.slange("1", inside.T)
    factors, pivots, _ = scipy.linalg.lapack.sgetrf(inside.T, overwrite_a=True)
    reciprocal_condition, _ = scipy.linalg.lapack.sgecon(factors, norm)
    if not reciprocal_condition * len(inside) * _WORST_CONDITION_PER_PIXEL > 1:
        raise SettingsError(
            f"instrument {sampling.instrument.description.name}: patterns: the G-matrix is too near singular "
            "to invert; the beams must see the whole fundamental period, with phases referred to each antenna"
        )
    measured_columns = np.eye(len(inside), len(beyond), dtype=np.float32, order="F")
    inverse = scipy.linalg.lu_solve(
        (factors, pivots), measured_columns, trans=1, overwrite_b=True, check_finite=False
    ).T
    del inside, factors
    return Operators(inverse, beyond.T @ inverse)
