"""The `[calibration]` table."""

from typing import Annotated

from pydantic import AfterValidator

from seaglow.settings import Number, Settings


def _is_a_fraction(value: float) -> float:
    if abs(value) > 0.25:
        raise ValueError(f"is {value:g}; it is a fraction, such as 0.02 for 2 %, between -0.25 and 0.25")
    return value


RelativeError = Annotated[Number, AfterValidator(_is_a_fraction)]


class CalibrationSettings(Settings):
    # The share by which the correlator's efficiency was overestimated; non-zero baselines gain as much.
    correlator_error: RelativeError = 0.0
