"""Ocean pixels as a flat list of geolocated looks."""

from dataclasses import dataclass

import numpy as np

from seaglow.geometry.land import distance_to_land_km
from seaglow.geometry.rays import trace
from seaglow.imaging.images import UNFIT_FOR_STATISTICS, Residuals
from seaglow.instrument.grid import Grid
from seaglow.instrument.polarisation import COMPONENTS

DIRECTIONS = ("ascending", "descending")


def day_of(time: np.ndarray) -> np.ndarray:
    """UTC days since 1970."""
    return time.astype("datetime64[D]").astype(np.int32)


@dataclass(frozen=True)
class Looks:
    """N looks, each one component of one pixel of one snapshot. `terms` is (N, term), the rest (N,).

    `pol` numbers the `COMPONENTS` and `direction` the `DIRECTIONS`.
    """

    terms: np.ndarray
    snapshot: np.ndarray
    day: np.ndarray
    direction: np.ndarray
    pol: np.ndarray
    pixel: np.ndarray
    latitude_deg: np.ndarray
    longitude_deg: np.ndarray
    incidence_deg: np.ndarray
    land_km: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "Looks":
        return Looks(**{name: values[which] for name, values in vars(self).items()})


def ocean_looks(grid: Grid, residuals: Residuals, *, alias_free_only: bool) -> Looks:
    """The looks of a block that are fit for statistics."""
    fit = (residuals.flags & UNFIT_FOR_STATISTICS) == 0
    pixels = np.flatnonzero(fit.any(axis=0) & (grid.alias_free | (not alias_free_only)))
    terms = residuals.terms.take(pixels, axis=-1)
    snapshot, component, column = np.nonzero(fit[:, None, pixels] & ~np.isnan(terms[:, 0]))

    rays = trace(residuals.platform, grid.xi[pixels], grid.eta[pixels])
    place = snapshot * len(pixels) + column
    latitude, longitude = rays.latitude_deg.take(place), rays.longitude_deg.take(place)
    return Looks(
        terms=terms[snapshot, :, component, column],
        snapshot=snapshot,
        day=day_of(residuals.platform.time)[snapshot],
        direction=(~residuals.platform.ascending).astype(np.int8)[snapshot],
        pol=np.array([COMPONENTS.index(name) for name in residuals.components], np.int8)[component],
        pixel=pixels[column],
        latitude_deg=latitude,
        longitude_deg=longitude,
        incidence_deg=rays.incidence_deg.take(place),
        land_km=distance_to_land_km(latitude, longitude),
    )
