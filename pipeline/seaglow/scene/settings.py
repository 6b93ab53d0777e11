"""The `[scene]` table."""

from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from seaglow.scene import limits
from seaglow.scene.permittivity import PermittivityModel
from seaglow.settings import Settings

ATMOSPHERES = ("single-layer", "none")


def _number(allowed: limits.Limits, *, words: tuple[str, ...] = (), field: bool = False) -> BeforeValidator:
    """Accepts a number within its limits, or one of `words`. A `field` is one that varies over a map."""

    def check(value: Any) -> Any:
        if isinstance(value, str) and value in words:
            return value
        if isinstance(value, bool) or not isinstance(value, Real):
            choices = "".join(f' or "{word}"' for word in words)
            files = "; reading it from a file is not supported" if field and isinstance(value, str) else ""
            raise ValueError(f"needs a number{choices} (found {value!r}){files}")
        if complaint := allowed.complaint(float(value)):
            raise ValueError(complaint)
        return value

    return BeforeValidator(check)


class SceneSettings(Settings):
    """What the model of the scene assumes.

    Attributes
    ----------
    sss, sst, wind : practical salinity, Celsius and m/s at 10 m; unset, the bundled climatology
    tec : vertical electron content in TECU; unset, the orbit file's where it has one, else 10
    sky : K, uniform, the cosmic background included
    permittivity : the model of sea water
    atmosphere : "single-layer", "none", or a constant in K that is added to the sea's brightness
    land_x, land_y : K, in the antenna frame at the top of the atmosphere
    ice_latitude, ice_sst : ice is possible poleward of this latitude, or where the climatology is colder
    """

    sss: Annotated[float, _number(limits.SALINITY, field=True)] | None = None
    sst: Annotated[float, _number(limits.SEA_TEMPERATURE, field=True)] | None = None
    wind: Annotated[float, _number(limits.WIND, field=True)] | None = None
    tec: Annotated[float, _number(limits.ELECTRON_CONTENT, field=True)] | None = None
    sky: Annotated[float, _number(limits.BRIGHTNESS, field=True)] = 3.7
    permittivity: PermittivityModel = "klein-swift"
    atmosphere: Annotated[
        float | Literal["single-layer", "none"], _number(limits.BRIGHTNESS, words=ATMOSPHERES)
    ] = "single-layer"
    land_x: Annotated[float, _number(limits.BRIGHTNESS)] = 258.0
    land_y: Annotated[float, _number(limits.BRIGHTNESS)] = 285.0
    ice_latitude: Annotated[float, _number(limits.POLAR_LATITUDE)] = 60.0
    ice_sst: Annotated[float, _number(limits.SEA_TEMPERATURE)] = 2.0
