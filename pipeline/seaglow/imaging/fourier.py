"""A scene's visibilities with the mean pattern and no fringe washing: Corbella et al. 2019, equation 11.

This is the G-matrix of the (u, v) that no baseline measures. It is a Fourier transform, so it also gives
a cheap estimate of all the others.
"""

from functools import lru_cache

import numpy as np
import scipy.fft
from scipy import sparse

from seaglow.instrument.instrument import Instrument
from seaglow.instrument.response import grid_response


@lru_cache(maxsize=64)
def mean_beam(instrument: Instrument, product: str, component: str) -> np.ndarray:
    """(direction,): the zero baseline's row of G, over all antennas. It is real for a co-polar product."""
    real, imag = grid_response(instrument).zero_row(product, component, range(instrument.antennas))
    return np.asarray(real if product[0] == product[1] else real + 1j * imag)


@lru_cache(maxsize=64)
def _folding(instrument: Instrument, product: str, component: str) -> sparse.csr_array:
    """(pixel, direction): weighs directions by the beam, and adds each to the pixel that it falls on."""
    grid = instrument.grid
    pixel = np.append(np.arange(grid.pixels), grid.alias_of)
    return sparse.csr_array((mean_beam(instrument, product, component), (pixel, np.arange(len(pixel)))))


def spectrum(instrument: Instrument, product: str, scene: dict[str, np.ndarray]) -> np.ndarray:
    """complex64 (S, N_T²): the visibility at every (u, v) of a scene, (S, direction) by component."""
    seen = [component for component in scene if grid_response(instrument).sees(product, component)]
    folded = sum(_folding(instrument, product, component) @ scene[component].T for component in seen)
    images = np.ascontiguousarray(np.transpose(folded)).reshape(-1, *instrument.grid.shape)
    return np.asarray(scipy.fft.fft2(images).reshape(len(images), instrument.grid.pixels))
