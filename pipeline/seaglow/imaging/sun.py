"""Removing the direct Sun from the visibilities: G at its own direction, with its strength fitted."""

import numpy as np
from scipy.special import j1

from seaglow.geometry.sun import SUN_RADIUS
from seaglow.imaging.departures import Filters
from seaglow.instrument.response import Response

# Nearer to the array's plane than this cosine, the beams hide even an active Sun.
_GRAZING = 0.01


def in_the_beam(sun: np.ndarray) -> np.ndarray:
    """(S,): whether directions (S, 2), which may be NaN, are in front of the array."""
    return np.asarray((sun**2).sum(axis=1) < 1 - _GRAZING**2)


def disc_taper(uv: np.ndarray, sun: np.ndarray) -> np.ndarray:
    """(S, baseline): the share of a point's visibility that the Sun's disc keeps, at directions (S, 2)."""
    across_sight = np.maximum((uv**2).sum(axis=1) - (sun @ uv.T) ** 2, 1e-9).astype(np.float32)
    x = np.float32(2 * np.pi * SUN_RADIUS) * np.sqrt(across_sight)
    return np.asarray(2 * j1(x) / x)


def sun_visibility(
    filters: Filters, sun: np.ndarray, products: tuple[str, ...], departures: np.ndarray
) -> np.ndarray:
    """complex64 (S, product, sample): the Sun at directions (S, 2), fitted to (S, product, baseline).

    X and Y each get their own strength. The Sun is unpolarised, so their mean serves for XY and YX.
    """
    instrument = filters.instrument
    response = Response(instrument, sun[:, 0], sun[:, 1], np.ones(len(sun)))
    taper = disc_taper(filters.uv, sun)
    found = np.zeros((len(sun), len(products), 1 + len(instrument.pairs)), np.complex64)
    total, fits = np.zeros(len(sun), np.float32), np.zeros(len(sun), np.float32)
    for index, product in enumerate(products):
        unit = response.visibilities(product, "x") + response.visibilities(product, "y")
        unit[:, 1:] *= taper
        if product[0] == product[1]:
            weights = np.where(np.isnan(departures[:, index]), 0, filters.compact)
            power = (weights * np.abs(unit[:, 1:]) ** 2).sum(axis=1)
            match = np.nansum(weights * (unit[:, 1:].conj() * departures[:, index]).real, axis=1)
            strength = np.divide(match, power, out=np.zeros_like(match), where=power > 0)
            total += strength
            fits += power > 0
        else:
            strength = total / np.maximum(fits, 1)
        found[:, index] = strength[:, None] * unit
    return found
