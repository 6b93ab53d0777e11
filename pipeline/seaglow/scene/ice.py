"""Where sea ice, which the model leaves out, might be."""

import numpy as np

from seaglow.geometry.maps import interpolate
from seaglow.scene.fields import by_day, daily_map
from seaglow.scene.settings import SceneSettings


def possible_ice(
    settings: SceneSettings, time: np.ndarray, lat_deg: np.ndarray, lon_deg: np.ndarray
) -> np.ndarray:
    """Whether points (S, P), seen at times (S,), may hold ice: bool (S, P), false for a NaN point.

    They may if they are poleward of `ice_latitude`, or if the bundled climatology is under `ice_sst`
    there. The `sst` setting plays no part: a constant sea temperature does not melt the real ice.
    """
    ice = np.abs(lat_deg) > settings.ice_latitude
    for day, snapshots in by_day(time):
        sst_c = interpolate(daily_map("sst", day), lat_deg[snapshots], lon_deg[snapshots])
        ice[snapshots] |= sst_c < settings.ice_sst
    return ice
