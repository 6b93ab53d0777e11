"""The Sun and radio interference in a block: removed from the visibilities, flagged and listed."""

import numpy as np

from seaglow.geometry.platform import Platform
from seaglow.geometry.rays import trace
from seaglow.geometry.sun import direct_sun, reflected_sun
from seaglow.imaging.departures import CO_POLAR, Filters
from seaglow.imaging.images import SOURCE, Flag
from seaglow.imaging.interference import MOST_SOURCES, SourceFinder
from seaglow.imaging.settings import ImagingSettings
from seaglow.imaging.sun import in_the_beam, sun_visibility
from seaglow.imaging.view import View
from seaglow.instrument.instrument import Instrument
from seaglow.instrument.polarisation import MODELLED

# How far flags reach from a source, in beamwidths. Waves spread the glint.
_FLAG_RADIUS = {Flag.SUN: 2.0, Flag.SUN_GLINT: 3.0, Flag.INTERFERENCE: 2.0}
# What is left of a source brighter than this can pass 0.1 K anywhere, so its whole snapshot is flagged.
_SWAMPING_K = 20_000


def remove_point_sources(
    instrument: Instrument,
    settings: ImagingSettings,
    platform: Platform,
    view: View,
    products: tuple[str, ...],
    visibility: np.ndarray,
) -> np.ndarray:
    """Changes `visibility` (S, product, sample) and `view.flags` in place. Returns the `SOURCE`s found."""
    filters = Filters.of(instrument)
    sun = direct_sun(platform)
    for flag, directions in ((Flag.SUN, sun), (Flag.SUN_GLINT, reflected_sun(platform))):
        rows = np.flatnonzero(in_the_beam(directions))
        _flag(instrument, view, rows, directions[rows], flag)
    sunny = in_the_beam(sun) & settings.remove_sun
    if not (settings.remove_sources or sunny.any()):
        return np.empty(0, SOURCE)

    measured = ~np.isnan(visibility.real[:, :, 1:]).all(axis=2)
    departures = np.full_like(visibility[:, :, 1:], np.nan)
    for index, product in enumerate(products):
        if len(rows := np.flatnonzero(measured[:, index])):
            departures[rows, index] = filters.departures(
                product, visibility[rows, index], view.scene(MODELLED, rows)
            )
    if sunny.any():
        fitted = sun_visibility(filters, sun[sunny], products, departures[sunny])
        visibility[sunny] -= fitted
        departures[sunny] -= fitted[:, :, 1:]
    if not settings.remove_sources:
        return np.empty(0, SOURCE)

    suspect = np.zeros(len(platform), bool)
    for index, product in enumerate(products):
        if product in CO_POLAR and len(rows := np.flatnonzero(measured[:, index])):
            peaks = filters.peaks(product, departures[rows, index], filters.compact)
            suspect[rows] |= peaks.max(axis=1) > settings.source_threshold_k
    found = [np.empty(0, SOURCE)]
    for row in np.flatnonzero(suspect):
        finder = SourceFinder(filters, products, departures[row], sun[row] if sunny[row] else None)
        fit = finder.find(settings.source_threshold_k)
        if len(fit.directions):
            visibility[row] -= fit.visibility
            _flag(instrument, view, np.full(len(fit.directions), row), fit.directions, Flag.INTERFERENCE)
            if len(fit.directions) == MOST_SOURCES or fit.peaks_k.max() > _SWAMPING_K:
                view.flags[row] |= np.uint16(Flag.INTERFERENCE)
            found.append(_listed(instrument, platform[row : row + 1], fit.directions, fit.peaks_k))
    return np.concatenate(found)


def _flag(instrument: Instrument, view: View, rows: np.ndarray, directions: np.ndarray, flag: Flag) -> None:
    pixels = instrument.grid.around(directions, _FLAG_RADIUS[flag] * instrument.beamwidth)
    view.flags[rows[:, None], pixels] |= np.uint16(flag)


def _listed(
    instrument: Instrument, platform: Platform, directions: np.ndarray, peaks_k: np.ndarray
) -> np.ndarray:
    rays = trace(platform, *directions.T)
    sources = np.empty(len(directions), SOURCE)
    sources["time"], sources["peak_k"] = platform.time, peaks_k
    sources["xi"], sources["eta"] = instrument.grid.folded(directions).T
    sources["latitude"], sources["longitude"] = rays.latitude_deg[0], rays.longitude_deg[0]
    return sources
