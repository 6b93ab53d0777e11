"""The physical ranges of the scene's quantities, shared by the settings and the public functions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Limits:
    low: float
    high: float
    unit: str

    def complaint(self, values: ArrayLike) -> str | None:
        """What is wrong with `values`, if anything. NaN is not judged."""
        values = np.asarray(values)
        outside = values[(values < self.low) | (values > self.high)]
        if not outside.size:
            return None
        return f"must be between {self.low:g} and {self.high:g} {self.unit} (found {outside[0]:g})"


SALINITY = Limits(0, 45, "on the practical salinity scale")
SEA_TEMPERATURE = Limits(-3, 40, "degrees Celsius, not kelvin")
WIND = Limits(0, 50, "m/s")
ELECTRON_CONTENT = Limits(0, 1000, "TECU")
BRIGHTNESS = Limits(0, 400, "K")
SKY = Limits(0, 1e5, "K")
FRACTION = Limits(0, 1, "as a fraction")
INCIDENCE = Limits(0, 90, "degrees")
POLAR_LATITUDE = Limits(0, 90, "degrees, north and south alike")
