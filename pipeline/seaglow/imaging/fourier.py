"""A scene's visibilities with the mean pattern and no fringe washing: Corbella et al. 2019, equation 11.

This is the G-matrix of the (u, v) that no baseline measures. It is a Fourier transform, so it also gives
a cheap estimate of all the others.
"""

from functools import lru_cache

import numba
import numpy as np
import scipy.fft

from seaglow.instrument.instrument import Instrument
from seaglow.instrument.response import grid_response


@lru_cache(maxsize=64)
def mean_beam(
    instrument: Instrument, product: str, component: str, antennas: tuple[int, ...] = ()
) -> np.ndarray:
    """(direction,): the zero baseline's row of G, over some antennas or all. It is real for XX and YY."""
    real, imag = grid_response(instrument).zero_row(
        product, component, antennas or range(instrument.antennas)
    )
    return np.asarray(real if product[0] == product[1] else real + 1j * imag)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _fold(folded: np.ndarray, scene: np.ndarray, beam: np.ndarray, alias_of: np.ndarray) -> None:
    """Weigh each direction by the beam, and add it to the pixel that it falls on."""
    pixels = folded.shape[1]
    for s in range(len(folded)):
        for p in range(pixels):
            folded[s, p] += scene[s, p] * beam[p]
        for n in range(len(alias_of)):
            folded[s, np.uint32(alias_of[n])] += scene[s, pixels + n] * beam[pixels + n]


def spectrum(instrument: Instrument, product: str, scene: dict[str, np.ndarray]) -> np.ndarray:
    """complex64 (S, N_T²): the visibility at every (u, v) of a scene, (S, direction) by component."""
    grid, snapshots = instrument.grid, len(next(iter(scene.values())))
    folded = np.zeros((snapshots, grid.pixels), np.float32 if product[0] == product[1] else np.complex64)
    for component, image in scene.items():
        if grid_response(instrument).sees(product, component):
            _fold(folded, image, mean_beam(instrument, product, component), grid.alias_of)
    return np.asarray(scipy.fft.fft2(folded.reshape(-1, *grid.shape)).reshape(folded.shape))
