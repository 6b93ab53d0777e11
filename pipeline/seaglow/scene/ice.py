"""Where sea ice, which the model leaves out, might be."""

import numpy as np
from numba.extending import register_jitable

from seaglow.geometry.maps import value_at
from seaglow.scene.fields import daily_map
from seaglow.scene.settings import SceneSettings

# The latitude beyond which ice is possible, and a map that is negative wherever else it is.
IceLimits = tuple[float, np.ndarray]


def ice_limits(settings: SceneSettings, day: np.datetime64) -> IceLimits:
    """Ice is possible poleward of `ice_latitude`, and where the bundled climatology is under `ice_sst`.

    The `sst` setting plays no part: a constant sea temperature does not melt the real ice.
    """
    return settings.ice_latitude, daily_map("sst", day) - np.float32(settings.ice_sst)


@register_jitable(error_model="numpy", forceinline=True)
def may_hold_ice(limits: IceLimits, lat_deg: float, lon_deg: float) -> bool:
    """At one finite point."""
    return bool(abs(lat_deg) > limits[0] or value_at(limits[1], lat_deg, lon_deg) < 0)
